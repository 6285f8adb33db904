# A total is for certain rows. In new data its `where` may select others, to which the whole total would then be given.

warn_moved_totals <- function(model, before) {
  totals <- function(model) Filter(function(entry) entry$kind == "total", model_evidence(model))
  for (pair in Map(list, old = totals(before), new = totals(model))) {
    change <- describe_other_rows(pair$old$rows, pair$new$rows, before, model)
    if (!is.null(change)) {
      warn_undercount(
        "evidence_rows", paste(quote_name(pair$new$name), "was given for other rows than it covers in the new `data`."),
        c(change, "Its whole total is taken to be that of these rows."),
        "Give `evidence` again with a total for them, or with a `where` that selects the old rows."
      )
    }
  }
}

# NULL if the rows seem to be the same ones, in any order and with any counts revised.
describe_other_rows <- function(old, new, before, model) {
  if (length(old) != length(new)) {
    return(paste0("It covered ", count_of(length(old), "row"), ", and now covers ", format_count(length(new)), "."))
  }
  shared <- intersect(names(Filter(is_plain_column, before$data)), names(Filter(is_plain_column, model$data)))
  is_key <- function(name) {
    labelled <- name %in% index_columns(before) || column_kind(before$data[[name]]) != "number"
    labelled || !is.null(time_period(name, before))
  }
  values <- function(data, name, rows) sort(identifier_text(data[[name]][rows]), method = "radix")
  differs <- function(name) !identical(values(before$data, name, old), values(model$data, name, new))
  changed <- Filter(differs, Filter(is_key, setdiff(shared, argument_columns)))
  if (length(changed) > 0) paste0("They differ in ", list_values(quote_name(changed)), ".")
}

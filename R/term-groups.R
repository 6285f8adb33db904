# The groups of an `iid()` term or of `by`, which are matched by identifier (R/table-identifiers.R).

group_keys <- function(values) {
  distinct <- unique(values)
  keys <- if (is.numeric(values) || is_text(values)) canonical_id(distinct) else as.character(distinct)
  keys[match(values, distinct)]
}

# `tables` holds the values of `variables` in `data`, and perhaps in `validation`.
distinct_groups <- function(tables, variables) {
  keys <- lapply(tables, group_keys)
  fitted <- unique(keys$data)
  if (is_text(tables$data)) warn_near_duplicates(group_labels(fitted), variables_name(variables))
  if (!is.null(keys$validation)) check_validation_groups(keys$validation, fitted, variables)
  sort(union(fitted, keys$validation), method = "radix")
}

check_validation_groups <- function(keys, fitted, variables) {
  local_row_numbers(NULL)
  check_new_groups(keys, fitted, variables, "validation")
  if (!any(keys %in% fitted)) {
    inform_undercount(
      "validation_groups", paste0("No ", quote_name(variables_name(variables)), " of `validation` is in `data`."),
      "The sample then tells of the groups' average and spread, and of none of them in particular."
    )
  }
}

group_labels <- function(keys) gsub("\u001f", ":", keys, fixed = TRUE)

# The keys of some rows. R writes midnight as a date alone, unless other times stand beside it.
fitted_groups <- function(values, known, variables, table) {
  keys <- group_keys(values)
  new <- which(!keys %in% known)
  if (length(new) > 0) {
    short <- function(keys) gsub(" 00:00:00", "", keys, fixed = TRUE)
    found <- match(short(keys[new]), short(known))
    keys[new[!is.na(found)]] <- known[found[!is.na(found)]]
    check_new_groups(keys, known, variables, table)
  }
  keys
}

# A new group that is an old one misspelt would quietly lose all that the fit knows of it.
check_new_groups <- function(keys, known, variables, table) {
  new <- setdiff(keys, known)
  if (length(new) == 0) {
    return(invisible())
  }
  near <- match(loose_id(new), loose_id(known))
  first <- which(!is.na(near))[1]
  if (!is.na(first)) {
    stop_undercount(
      "level", paste0(
        quote_name(variables_name(variables)), " is ", quote_value(group_labels(new[first])), " in ",
        list_rows(which(keys == new[first])), " of `", table, "`."
      ),
      paste0("The fit has ", quote_value(group_labels(known[near[first]])), ", which is almost the same."),
      "Spell it as the fit does, or give a new group a different name."
    )
  }
}

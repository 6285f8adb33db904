# A list is a source that sees some of a row's own cases: linked counts, or other registers. Its entry has the `count`
# in each of its `rows`, and perhaps how many of those are `matched` in the main register. The core draws each true
# count given the lists.

is_list_source <- function(entry) !is.null(evidence_kind(entry)[["observe"]])

list_sources <- function(model) Filter(is_list_source, model_evidence(model))

# What `core_predict()` needs of the lists. A row keeps what they saw if it is a fitted row, with its fitted count.
list_inputs <- function(model, rows) {
  entries <- list_sources(model)
  if (length(entries) == 0) {
    return(NULL)
  }
  fitted <- match(rows$stream, model$rows$stream)
  bounds <- function(rows) replace(cbind(rows$lower, rows$upper), is.na(rows$lower), -1)
  same <- rowSums(bounds(rows) != bounds(model$rows)[fitted, , drop = FALSE]) %in% 0
  list(
    sources = lapply(entries, function(entry) evidence_kind(entry)$describe(entry, model)),
    fitted = replace(rows$stream, !same, NA)
  )
}

inform_unused_lists <- function(model, newdata) {
  columns <- intersect(evidence_field(list_sources(model), "source"), names(newdata))
  columns <- Filter(function(name) any(is.na(match_fitted_rows(model, newdata)) & !is.na(newdata[[name]])), columns)
  if (length(columns) > 0) {
    inform_undercount(
      "unused_source",
      paste0("The new rows of `newdata` are predicted without ", list_values(quote_name(columns)), "."),
      "A second source is read only in the rows that were fitted.", "To use it, refit with `update(fit, data = )`."
    )
  }
}

# The columns that an item adds to the fit start with `prefix`, numbered if an earlier item has taken it.
unused_prefix <- function(prefix, model) {
  taken <- any(startsWith(as.character(names(model$further_parameters)), paste0(prefix, "_")))
  if (taken) paste0(prefix, length(model[["evidence"]]) + 1) else prefix
}

# That prefix is the item's name in the list, or else the name of the column that `input` is.
list_prefix <- function(item, input, otherwise, model) {
  expression <- input[["expression"]]
  if (is.name(expression)) otherwise <- as.character(expression)
  unused_prefix(if (nzchar(item$title)) item$title else otherwise, model)
}

# `run_prediction()` for the entry's rows, of the `type` "listed", "matched" or "listed_mean".
predict_list <- function(entry, model, inputs, type, group = NULL, probs = NULL) {
  source <- match(entry$name, evidence_field(list_sources(model), "name"))
  core_predict(
    take_core_rows(inputs$rows, entry$rows), inputs$draws, type, group, probs, inputs$seed, inputs$cores, inputs$keep,
    source
  )
}

compare_list <- function(entry, model, inputs) {
  totals <- predict_list(entry, model, inputs, "listed_mean", rep(1, length(entry$rows)))[, 1]
  observed <- sum(entry$count)
  # The square root of a Poisson count has an sd of about a half.
  score <- conflict_score(sqrt(totals), list(mean = sqrt(observed + 0.25), sd = 0.5))
  comparison("count", totals, observed_only(observed), score)
}

replicate_list <- function(entry, model, inputs, by) {
  groups <- source_groups(model$data, by, entry$rows)
  types <- c(count = "listed", matched = if (!is.null(entry[["matched"]])) "matched")
  Map(function(quantity, type) {
    draws <- predict_list(entry, model, inputs, type, groups$index)
    list(groups = groups, observed = group_sums(entry[[quantity]], groups), draws = draws)
  }, names(types), types)
}

# Makes a place in the table for the counts that are the inputs `names`. Any that it has are kept, unless they are to
# be replaced.
blank_counts <- function(item, names, data, replace) {
  for (name in names) {
    expression <- item$inputs[[name]][["expression"]]
    if (is.name(expression)) {
      absent <- is.na(data[[as.character(expression)]])
      if (all(absent) || replace) data[[as.character(expression)]] <- if (all(absent)) 0 else ifelse(absent, NA, 0)
    } else if (replace) {
      stop_argument(name, "the name of the column to simulate", input_text(item$inputs[[name]]))
    }
  }
  data
}

# A column of the table, from the `counts` of an entry's rows. Its `empty` rows have nobody at risk.
list_column <- function(counts, entry, model) {
  replace(rep(NA_real_, nrow(model$data)), c(entry$rows, entry$empty), c(counts, numeric(length(entry$empty))))
}

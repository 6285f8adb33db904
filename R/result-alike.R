# A result for areas says when its intervals take those areas to report alike.

# Whether the reporting formula gives the groups of the columns `by` no effects of their own. Times are left aside.
# Single rows, for a `by` of NULL, are grouped by the columns that index the model's terms.
assumes_alike <- function(model, by) {
  if (!has_reporting_rate(model) || all(model$rows$mechanism$complete) || !all(by %in% names(model$data))) {
    return(FALSE)
  }
  reporting <- model$parts$reporting
  terms <- c(reporting$terms, unexplained_terms(model))
  count <- function(columns) max(group_index(as.list(model$data)[unique(columns)], nrow(model$data)))
  places <- function(columns) Filter(function(name) is.null(time_period(name, model)), columns)
  own <- c(unlist(lapply(terms, term_columns)), unlist(lapply(factor_variables(reporting$fixed), `[[`, "columns")))
  areas <- places(by %||% index_columns(model))
  if (any(vapply(terms, is_row_term, NA))) {
    FALSE
  } else if (is.null(by) && length(areas) == 0) {
    length(terms) == 0 && nrow(model$data) > count(setdiff(names(model$data), places(names(model$data))))
  } else {
    count(c(own, areas)) > count(own)
  }
}

# The classes of answer that depend on how the missed cases are divided.
divided_answers <- c("counts", "rates", "reporting_rates", "ranks", "comparison")

alike_caveat <- function(class, by, model) {
  if (class %in% divided_answers && assumes_alike(model, by)) {
    paste(
      "These intervals assume that areas or groups with the same reporting covariates report alike, and are too narrow",
      "if they do not. See `?unexplained`."
    )
  }
}

#' A validation study of reporting
#'
#' Describes a study in which some cases were known by other means, and it was
#' seen how many of them the register held. Each row is binomial evidence on the
#' reporting rate: `reported` out of `total`, with the probability that the
#' reporting formula gives for that row's covariates and groups.
#'
#' @param data A data frame with a row for each group of known cases, and every
#'   column that the reporting formula uses.
#' @param reported,total Columns of `data`, bare or as strings, or numeric
#'   vectors: how many of the known cases were reported, and how many there were.
#' @return An object of class `undercount_validation`, for the `validation`
#'   argument of [undercount()].
#' @examples
#' counts <- data.frame(cases = c(31, 35, 42, 40))
#' audit <- validation_sample(data.frame(found = 43, known = 50), reported = found, total = known)
#' fit <- undercount(cases ~ 1, data = counts, validation = audit, cores = 1, seed = 1)
#' true_counts(fit, by = character())
#' @export
validation_sample <- function(data, reported = "reported", total = "total") {
  data <- clean_table(data)
  reported <- validation_counts(rlang::enquo(reported), data, "reported")
  total <- validation_counts(rlang::enquo(total), data, "total")
  if (any(reported > total)) {
    stop_undercount(
      "count", paste0("`reported` is greater than `total` in ", list_rows(which(reported > total)), "."),
      remedy = "`total` is the number of known cases, and `reported` is how many of those were reported."
    )
  }
  structure(list(data = data, reported = reported, total = total), class = "undercount_validation")
}

validation_counts <- function(quosure, data, name) {
  column <- column_argument(quosure, data, name)
  if (is.name(column$expression)) name <- as.character(column$expression)
  counts <- as_counts(column$value, name)
  if (anyNA(counts)) {
    stop_undercount(
      "missing",
      paste0(quote_name(name), " is missing in ", list_rows(which(is.na(counts))), " of the validation sample."),
      remedy = "Remove those rows."
    )
  }
  counts
}

#' @export
print.undercount_validation <- function(x, ...) {
  cat(
    "Validation sample: ", format_count(sum(x$reported)), " of ", format_count(sum(x$total)),
    " known cases reported, in ", count_of(length(x$total), "row"), "\n",
    sep = ""
  )
  invisible(x)
}

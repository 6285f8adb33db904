#' The draws as a data frame, matrix or array
#'
#' @inheritParams as.mcmc.list.undercount_fit
#' @param row.names A character vector with a name for each draw, or `NULL`.
#' @param optional,stringsAsFactors `TRUE` or `FALSE`. [data.frame()] passes these, and
#'   they change nothing: the columns always keep their names, and none holds text.
#' @param iters,chains `TRUE` or `FALSE`: whether to add a column with the iteration
#'   or the chain of each draw, as in coda.
#' @param drop `TRUE` or `FALSE`: whether to drop dimensions of length one.
#' @return `as.data.frame()` and `as.matrix()` give a row for each draw, chain after
#'   chain, and a column for each column of the fit. `as.array()` gives iterations by
#'   columns by chains, as in coda. For a table of estimates, see
#'   [tidy.undercount_fit()].
#' @examples
#' counts <- data.frame(cases = c(31, 35, 42))
#' fit <- undercount(cases ~ 1,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' head(as.data.frame(fit, include = "true"))
#' @export
as.data.frame.undercount_fit <- function(x, row.names = NULL, optional = FALSE, ..., # nolint: object_name_linter.
                                         include = character(),
                                         stringsAsFactors = FALSE) { # nolint: object_name_linter.
  check_flag(optional)
  check_flag(stringsAsFactors)
  with_row_names(as.data.frame(as.matrix(x, include = include, ...)), row.names)
}

with_row_names <- function(table, names) {
  if (!is.null(names)) {
    if (!is.atomic(names) || length(names) != nrow(table) || anyDuplicated(names) || anyNA(names)) {
      stop_argument("row.names", paste("a vector of", count_of(nrow(table), "distinct name")), names)
    }
    row.names(table) <- names
  }
  table
}

# coda's methods would serve, but they ignore the arguments with which other packages choose columns.

#' @rdname as.data.frame.undercount_fit
#' @export
as.matrix.undercount_fit <- function(x, iters = FALSE, chains = FALSE, include = character(), ...) {
  as.matrix(as.mcmc.list(x, include = include, ...), iters = check_flag(iters), chains = check_flag(chains))
}

#' @rdname as.data.frame.undercount_fit
#' @export
as.array.undercount_fit <- function(x, drop = TRUE, include = character(), ...) {
  as.array(as.mcmc.list(x, include = include, ...), drop = check_flag(drop))
}

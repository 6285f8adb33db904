#' Posterior means and covariances of the coefficients and scales
#'
#' @param object A fit from [undercount()].
#' @param ... Not used.
#' @return `coef()` gives a named numeric vector with a value for each column of
#'   the fit. The intercepts apply where `center` put them. `vcov()` gives the
#'   posterior covariance matrix of the same columns.
#' @examples
#' counts <- data.frame(year = 2015:2020, cases = c(31, 35, 42, 40, 51, 48))
#' fit <- undercount(cases ~ year,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' coef(fit)
#' vcov(fit)
#' @export
coef.undercount_fit <- function(object, ...) {
  check_no_dots(...)
  check_not_qdrg(parent.frame())
  colMeans(parameter_matrix(fit_draws(object)))
}

#' @rdname coef.undercount_fit
#' @param complete `TRUE` or `FALSE`. Both give the same matrix, since a column that
#'   cannot be estimated is no part of a fit.
#' @param correlation `TRUE` or `FALSE`: whether to give correlations instead.
#' @importFrom stats vcov
#' @export
vcov.undercount_fit <- function(object, complete = TRUE, correlation = FALSE, ...) {
  check_no_dots(...)
  check_flag(complete)
  draws <- parameter_matrix(fit_draws(object))
  if (check_flag(correlation)) stats::cor(draws) else stats::cov(draws)
}

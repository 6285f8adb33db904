#' Posterior means of the coefficients and scales
#'
#' @param object A fit from [undercount()].
#' @param ... Not used.
#' @return A named numeric vector with a value for each column of the fit. The
#'   intercepts apply where `center` put them.
#' @examples
#' counts <- data.frame(year = 2015:2020, cases = c(31, 35, 42, 40, 51, 48))
#' fit <- undercount(cases ~ year,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' coef(fit)
#' @export
coef.undercount_fit <- function(object, ...) {
  check_no_dots(...)
  colMeans(parameter_matrix(fit_draws(object)))
}

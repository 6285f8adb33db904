#' The priors of a fit
#'
#' Lists the prior of every column of a fit, defaults included. It works whether
#' brms, rstanarm or rstantools is attached before or after this package.
#'
#' @param object A fit from [undercount()].
#' @param ... Not used for a fit. Passed on with any other object.
#' @return A data frame with columns `parameter`, `class`, `prior` (as text)
#'   and `source` (`"user"` or `"default"`).
#' @examples
#' counts <- data.frame(year = 2015:2020, cases = c(31, 35, 42, 40, 51, 48))
#' fit <- undercount(cases ~ year,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' prior_summary(fit)
#' @export
prior_summary <- function(object, ...) {
  if (is_foreign(object, "rstantools")) {
    return(rstantools::prior_summary(object, ...))
  }
  prior_summary.undercount_fit(object, ...)
}

#' @method prior_summary undercount_fit
#' @exportS3Method rstantools::prior_summary undercount_fit
prior_summary.undercount_fit <- function(object, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  model <- fit_model(object)
  data.frame(
    parameter = model$parameters$name, class = model$parameters$class,
    prior = vapply(model$priors, format, "", USE.NAMES = FALSE), source = unname(model$prior_source)
  )
}

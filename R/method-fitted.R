#' Fitted values, residuals and the number of counts
#'
#' These describe the reported counts. For corrected ones, see [true_counts()].
#'
#' @inheritParams predict.undercount_fit
#' @param type A string: `"response"` for the count less its fitted value, or
#'   `"pearson"` for that over the standard deviation of a count with that mean
#'   (at the posterior median of `size`, for the negative binomial).
#' @return `fitted()` gives a numeric vector with the posterior mean of each row's
#'   expected reported count, \eqn{\pi \lambda}{pi * lambda}; in a censored model,
#'   of \eqn{\lambda}{lambda}. It allows for any false reports and `zeros`.
#'
#'   `residuals()` gives a vector of the same length, `NA` where a count is
#'   missing, suppressed or known to be censored.
#'
#'   `nobs()` gives the number of rows in the likelihood: those with a count or a
#'   range, and some exposure.
#' @examples
#' counts <- data.frame(year = 2015:2020, cases = c(31, 35, NA, 40, 51, 48))
#' fit <- undercount(cases ~ year,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' fitted(fit)
#' residuals(fit, type = "pearson")
#' nobs(fit)
#' @importFrom stats fitted nobs residuals
#' @export
fitted.undercount_fit <- function(object, newdata = NULL, seed = NULL, ...) {
  check_no_dots(...)
  expected_reported(fit_inputs(object, newdata, seed))
}

#' @rdname fitted.undercount_fit
#' @export
residuals.undercount_fit <- function(object, type = c("response", "pearson"), ...) {
  check_no_dots(...)
  type <- check_choice(type, c("response", "pearson"))
  inputs <- fit_inputs(object)
  expected <- expected_reported(inputs)
  residuals <- exact_counts(inputs$rows) - expected
  if (type == "response") {
    return(residuals)
  }
  size <- if (is.null(inputs$rows$size)) Inf else stats::median(parameter_matrix(inputs$draws)[, inputs$rows$size])
  ordinary <- if (is.null(zeros_kind(inputs$rows))) expected else expected_reported(without_zeros(inputs))
  residuals / ifelse(expected > 0, sqrt(expected * (1 + ordinary - expected + ordinary / size)), 1)
}

#' @rdname fitted.undercount_fit
#' @export
nobs.undercount_fit <- function(object, ...) {
  # `step()` and `sigma()` pass `use.fallback`, which matters only where the number has to be guessed.
  if (!identical(...names(), "use.fallback")) check_no_dots(...)
  sum(is_informative(fit_model(object)$rows))
}

# Works through the draws in batches, so that memory does not grow with them.
expected_reported <- function(inputs, cells = 2e6) {
  draws <- draw_count(inputs$draws)
  total <- 0
  for (keep in index_blocks(draws, nrow(inputs$data), cells)) total <- total + colSums(reported_means(inputs, keep))
  total / draws
}

# The expected reported count, as a matrix of the draws in `keep` by rows.
reported_means <- function(inputs, keep) run_prediction(inputs, "mean", keep = keep)

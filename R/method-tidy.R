#' A fit as tidy data frames
#'
#' @param x A fit from [undercount()].
#' @param conf.int `TRUE` or `FALSE`: whether to give intervals.
#' @param conf.level,level A number between 0 and 1: the probability in the
#'   central posterior interval.
#' @param exponentiate `TRUE` or `FALSE`: whether to exponentiate the coefficients'
#'   estimates and intervals. That gives rate ratios in the process and odds ratios
#'   in reporting. As in broom, `std.error` stays on the scale of the predictor.
#'   Scales and other parameters are left as they are.
#' @inheritParams predict.undercount_fit
#' @return `tidy()` has a row for each column of the fit: its `term` and `part`,
#'   the posterior mean and standard deviation as `estimate` and `std.error`,
#'   `conf.low`, `conf.high`, `rhat`, `ess_bulk` and `ess_tail`.
#'
#'   `glance()` has one row: `nobs`, `family`, the `observed` total, the median
#'   `true` total with `true_lower` and `true_upper`, `chains`, `ndraws` in all,
#'   `max_rhat`, `min_ess`, `divergences`, `converged`, and `feedback`: whether the
#'   counts could move the level of reporting.
#'
#'   `augment()` is the data with `.fitted` and `.resid` (see
#'   [fitted.undercount_fit()]), the median `.true` count with `.true_lower` and
#'   `.true_upper`, and the mean `.reporting_rate` if the model has one.
#' @examples
#' counts <- data.frame(year = 2015:2020, cases = c(31, 35, 42, 40, 51, 48))
#' fit <- undercount(cases ~ year,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' tidy(fit)
#' tidy(fit, exponentiate = TRUE)
#' glance(fit)
#' augment(fit)
#' @method tidy undercount_fit
#' @export
tidy.undercount_fit <- function(x, conf.int = TRUE, conf.level = 0.95, # nolint: object_name_linter.
                                exponentiate = FALSE, ...) {
  check_no_dots(...)
  check_flag(exponentiate)
  check_flag(conf.int)
  check_number(conf.level, above = 0, below = 1)
  estimates <- estimate_table(x, conf.level)
  table <- data.frame(
    term = estimates$parameter, part = fit_model(x)$parameters$part, estimate = estimates$mean,
    std.error = estimates$sd, conf.low = estimates$lower, conf.high = estimates$upper, fit_diagnostics(x)
  )
  if (exponentiate) {
    rows <- seq_len(coefficient_count(fit_model(x)))
    columns <- c("estimate", "conf.low", "conf.high")
    table[rows, columns] <- exp(table[rows, columns])
  }
  if (conf.int) table else table[setdiff(names(table), c("conf.low", "conf.high"))]
}

#' @rdname tidy.undercount_fit
#' @method glance undercount_fit
#' @export
glance.undercount_fit <- function(x, level = 0.95, ...) {
  check_no_dots(...)
  total <- true_counts(x, by = character(), level = level)
  diagnostics <- fit_diagnostics(x)
  data.frame(
    nobs = nobs(x), family = fit_model(x)$family, observed = total$observed,
    true = total$median, true_lower = total$lower, true_upper = total$upper,
    chains = length(x), ndraws = draw_count(fit_draws(x)),
    max_rhat = max(diagnostics$rhat), min_ess = min(diagnostics$ess_bulk, diagnostics$ess_tail),
    divergences = sum(fit_run(x)$divergences), converged = is.null(convergence_problem(x)),
    feedback = fit_model(x)[["feedback"]] %||% NA
  )
}

#' @rdname tidy.undercount_fit
#' @method augment undercount_fit
#' @export
augment.undercount_fit <- function(x, newdata = NULL, level = 0.95, seed = NULL, ...) {
  check_no_dots(...)
  probs <- interval_probs(level)
  inputs <- fit_inputs(x, newdata, seed)
  # data.table edits in place, so the result shares nothing with the fit.
  table <- rlang::duplicate(inputs$data)
  table$.fitted <- expected_reported(inputs)
  table$.resid <- exact_counts(inputs$rows) - table$.fitted
  true <- interval_columns(run_prediction(inputs, "true", probs = probs))
  table[c(".true", ".true_lower", ".true_upper")] <- true[c("median", "lower", "upper")]
  if (has_reporting_rate(inputs)) table$.reporting_rate <- run_prediction(inputs, "reporting_rate", probs = 0.5)$mean
  table
}

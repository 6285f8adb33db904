#' How far the missed total can be trusted
#'
#' Fits the model again under the alternatives that a referee would ask for, one
#' at a time, and says which assumption matters most.
#'
#' @section The alternatives:
#' They are chosen from the model itself.
#'
#' * **A lower and a higher level.** The odds of being reported that a prior, a
#'   benchmark or a validation sample gives are halved, and doubled. `complete` rows
#'   are given 10% less, and more, disease than rows like them, and each case 10%
#'   fewer, and more, linked counts. All sources move together.
#' * **A wider prior.** The standard deviations of the reporting prior, of benchmarks
#'   and of the unknown chances of linked counts are doubled.
#' * **Each reporting covariate** is dropped, and is moved to the process, with
#'   every term that uses it. So is each grouping of a random term.
#' * **The row effect**, `iid()`, moves to the other formula. If both have one, each
#'   is dropped in turn.
#' * **The other family.** Poisson counts become negative binomial, or the reverse.
#'
#' In a censored model, a `censored` formula and its prior are varied as a
#' reporting formula is, and a known threshold moves to censor about a quarter
#' more, and fewer, rows. Rows marked by a column, and an estimated threshold, are
#' left as they are, and the result says that the level was not varied.
#'
#' Which assumption matters most depends on the size of these steps. They are
#' conventions, not bounds: [prior_sensitivity()] and
#' [update()][update.undercount_fit] try others.
#'
#' @section The length of the refits:
#' A ratio of totals needs fewer draws than a fit's every result does. So unless the
#' fit was given its `draws`, a refit has a quarter of its `target_ess` and `max_iterations`,
#' and its R-hat may be five times as far above one, so 1.05 by default.
#' `ratio_mcse` says how much chance that leaves in each ratio. The limits of the
#' intervals are rougher still. `full = TRUE` runs each refit as long as a fit.
#'
#' @inheritSection prior_sensitivity Running in parallel
#' @param fit A fit from [undercount()] or [undercount_censored()].
#' @param full `TRUE` or `FALSE`: whether refits must meet the fit's own targets.
#' @param x The result of `stress_test()`, or some of its rows.
#' @inheritParams prior_sensitivity
#' @return A data frame with a row for each alternative: the `assumption`; the
#'   missed total under it, as `unreported_median`, `unreported_lower` and
#'   `unreported_upper`; the `ratio` of that median to the fit's own; whether the
#'   refit `converged`; `problem`, the text of any error or warnings; and
#'   `ratio_mcse`, the Monte Carlo standard error of the ratio. A refit that failed has
#'   `NA` for its numbers.
#'
#'   `print()` names the assumption whose ratio is furthest from one, up or down,
#'   among the refits that converged. `plot()` returns a ggplot.
#' @examples
#' districts <- data.frame(cases = c(12, 30, 9, 41, 22, 17), clinics = c(1, 4, 0, 6, 3, 2))
#' fit <- undercount(cases ~ 1, ~clinics, districts, prior_rate(0.7, 0.6, 0.8), cores = 1, seed = 1)
#' stress <- stress_test(fit)
#' stress
#' plot(stress)
#' @export
stress_test <- function(fit, level = 0.95, seed = NULL, full = FALSE) {
  model <- fit_model(fit)
  check_single_model(model)
  if (is_delayed(model)) check_reporting_rate(model)
  check_flag(full)
  original <- stress_summary(fit, NULL, level)
  if (!is.null(seed)) resolve_seed(seed)
  jobs <- stress_alternatives(model)
  if (!full) jobs <- lapply(jobs, c, list(sampling = short_run(fit_sampling(fit))))
  results <- refit_grid(fit, jobs, stress_summary, level, seed = seed)
  report_grid(results, quote_value(vapply(jobs, `[[`, "", "assumption")))
  new_stress_test(jobs, results, original, level, model$response$name)
}

# Changes to a fit's `sampling` for a run that stops sooner. One that stores few draws is first checked after as few.
short_run <- function(sampling) {
  control <- sampling$control
  control$target_ess <- control$target_ess / 4
  control$max_iterations <- max(10, control$max_iterations %/% 4)
  control$target_rhat <- 1 + 5 * (control$target_rhat - 1)
  control$max_stored <- min(control$max_stored, max(50, ceiling(6 * control$target_ess / sampling$chains)))
  if (is.null(sampling$draws)) list(control = control) else list()
}

# All that a worker sends back. `error` is the Monte Carlo error of the median.
stress_summary <- function(fit, job, level) {
  missed <- run_prediction(fit_inputs(fit), "unreported", rep(1, nrow(fit_model(fit)$data)))
  limits <- stats::setNames(draw_interval(missed, interval_probs(level)), stress_limits)
  chains <- matrix(missed, ncol = length(fit))
  error <- if (all(missed == missed[1])) 0 else suppressWarnings(posterior::mcse_median(chains))
  c(limits, list(converged = is.null(convergence_problem(fit)), error = unname(error)))
}

stress_limits <- c("unreported_median", "unreported_lower", "unreported_upper")

new_stress_test <- function(jobs, results, original, level, response) {
  field <- function(name, failed) vapply(results, function(result) result$value[[name]] %||% failed, failed)
  assumption <- vapply(jobs, `[[`, "", "assumption")
  subjects <- stats::setNames(vapply(jobs, `[[`, "", "subject"), assumption)
  table <- data.frame(assumption, lapply(stats::setNames(nm = stress_limits), field, NA_real_))
  table$ratio <- undefined_as_na(table$unreported_median / original$unreported_median)
  table$converged <- field("converged", FALSE)
  table$problem <- grid_problems(results)
  errors <- sqrt(field("error", NA_real_)^2 + (table$ratio * (original$error %||% NA))^2)
  table$ratio_mcse <- ifelse(is.finite(table$ratio), errors / original$unreported_median, NA_real_)
  notes <- c(
    if (!any(startsWith(assumption, "Lower level"))) {
      "What sets the level of reporting in this model was not varied, and it may matter more than anything here."
    },
    if (!original$converged) "The fit itself has not converged, so no ratio can be relied on."
  )
  heading <- paste0("Unreported ", response, " as fitted: ", format_estimate(original, level, "unreported_"), ".")
  new_answer(
    table, "stress_test", heading, notes,
    original = original[names(original) != "error"], level = level, response = response, subjects = subjects
  )
}

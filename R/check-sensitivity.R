#' How much the answer depends on the reporting prior
#'
#' Fits the model again for every combination of a mean and a standard deviation
#' of the reporting prior, and shows how the totals and the ranking of areas move.
#' Any `evidence` stays in every fit; [stress_test()] varies the evidence itself.
#'
#' @section Running in parallel:
#' The fits run through the future package, if it is installed, under your
#' [future::plan()]. Results are the same under every plan. With several workers,
#' each fit uses one thread. For a progress bar, wrap the call in
#' `progressr::with_progress()`. A fit that fails gives a warning and a `problem`
#' in the result, and the others are kept. If a worker dies, fits that the plan
#' can no longer start are run in the calling process, with a warning.
#'
#' @param mean,sd Numeric vectors, on the logit scale: use `qlogis()` for a rate.
#'   `NULL` takes the fit's own mean and one less and more, or its own standard
#'   deviation, halved and doubled.
#' @param by A character vector of columns to total by, or `character()` for the
#'   grand total.
#' @param area A character vector of columns that define the areas to rank. `NULL`
#'   takes the areas of the fit's map or, if it has none, its rows.
#' @param rank_by A string. Areas are ranked by their median `"true"` rate (or
#'   count, with no offset) or `"unreported"` count, highest first, or by their
#'   median `"reporting_rate"`, lowest first.
#' @param seed A whole number, or `NULL` for the fit's own, from which each fit's
#'   seed is drawn.
#' @param x The result of `prior_sensitivity()`.
#' @param type A string: `"totals"` or `"ranks"`.
#' @param ... Not used.
#' @inheritParams true_counts
#' @return A list of class `undercount_sensitivity` with three data frames, each of
#'   which starts with `prior_mean` and `prior_sd`.
#'   * `grid` has a row for each prior: `prior_rate` and `posterior_rate`, the
#'     medians of the rate at the centre; `rank_correlation` (Spearman's) and
#'     `rank_shift` (the largest move) against the original fit; and `problem`,
#'     the text of any error or warnings.
#'   * `totals` has the columns of [true_counts()].
#'   * `ranks` has the `area` columns (or `row`), `value`, `rank` and `original_rank`.
#'
#'   Its `original` holds the original fit's totals. `plot()` returns a ggplot, and
#'   `print()` its argument, invisibly. Ranks also move by Monte Carlo error: the
#'   row for the fit's own prior shows by how much.
#' @examples
#' districts <- data.frame(cases = c(12, 30, 9, 41, 22, 17), clinics = c(1, 4, 0, 6, 3, 2))
#' fit <- undercount(cases ~ 1, ~clinics, districts, prior_rate(0.7, 0.6, 0.8), cores = 1, seed = 1)
#' sensitivity <- prior_sensitivity(fit, mean = qlogis(c(0.5, 0.7, 0.9)), sd = 0.3)
#' sensitivity
#' plot(sensitivity)
#' @export
prior_sensitivity <- function(fit, mean = NULL, sd = NULL, by = character(), level = 0.95, area = NULL,
                              rank_by = c("true", "unreported", "reporting_rate"), seed = NULL) {
  model <- check_reporting_rate(fit_model(fit))
  check_single_model(model)
  grid <- prior_grid(model, mean, sd)
  if (is.null(by)) stop_argument("by", "a character vector of columns", by)
  if (!is.null(area) && (!is.character(area) || length(area) == 0)) stop_argument("area", "names of columns", area)
  request <- list(
    by = by, level = level, area = area %||% area_column(model),
    rank_by = check_choice(rank_by, c("true", "unreported", "reporting_rate"))
  )
  original <- sensitivity_summary(fit, NULL, request)
  if (any(vapply(informative_evidence(model), is_benchmark, NA))) {
    inform_undercount(
      "benchmark", "Each prior is added to the fit's benchmarks, which still hold the level.",
      remedy = "To see how much the answer depends on the benchmarks themselves, use `stress_test()`."
    )
  }
  priors <- as.list(model$arguments$priors)
  priors[[reporting_intercept]] <- NULL
  jobs <- Map(function(mean, sd) {
    list(changes = list(reporting_prior = prior_normal(mean, sd), priors = priors))
  }, grid$prior_mean, grid$prior_sd)
  results <- refit_grid(fit, jobs, sensitivity_summary, request, seed = seed)
  report_grid(results, vapply(jobs, function(job) format(job$changes$reporting_prior), ""))
  labels <- list(response = model$response$name, ranking = ranking_name(model, request))
  new_sensitivity(grid, results, original, c(request, labels))
}

prior_grid <- function(model, mean, sd) {
  prior <- model$priors[[reporting_intercept]]
  if (is.null(prior)) {
    stop_undercount(
      "prior", "The reporting formula has no intercept, so there is no single reporting prior to vary.",
      remedy = "Change its coefficients' priors with `update(fit, priors = )`."
    )
  }
  prior <- logit_moments(prior)
  mean <- mean %||% (prior$mean + c(-1, 0, 1))
  sd <- sd %||% (prior$sd * c(0.5, 1, 2))
  numbers <- function(x) is.numeric(x) && length(x) > 0 && all(is.finite(x))
  if (!numbers(mean)) stop_argument("mean", "a vector of finite numbers on the logit scale", mean)
  if (any(abs(mean) > 15)) stop_argument("mean", "on the logit scale, such as `qlogis(0.85)` for 85%", mean)
  if (!numbers(sd) || any(sd <= 0)) stop_argument("sd", "a vector of positive numbers", sd)
  expand.grid(prior_mean = unique(as.numeric(mean)), prior_sd = unique(as.numeric(sd)), KEEP.OUT.ATTRS = FALSE)
}

# All that a worker sends back.
sensitivity_summary <- function(fit, job, request) {
  list(
    totals = true_counts(fit, by = request$by, level = request$level),
    ranks = area_ranks(fit, request$area, request$rank_by), rate = stats::median(stats::plogis(intercept_draws(fit)))
  )
}

area_ranks <- function(fit, area, rank_by) {
  model <- fit_model(fit)
  groups <- group_rows(model$data, area)
  value <- switch(rank_by,
    true = if (has_offset(model$parts$process)) true_rates(fit, area)$median else true_counts(fit, area)$median,
    unreported = true_counts(fit, area)$unreported_median,
    reporting_rate = median_reporting_rates(fit, groups)
  )
  if (is.null(area)) groups$table$row <- seq_along(value)
  bind_groups(groups, list(value = value, rank = rank_values(if (rank_by == "reporting_rate") value else -value)))
}

new_sensitivity <- function(grid, results, original, request) {
  done <- which(!grid_failed(results))
  values <- lapply(results[done], `[[`, "value")
  stack <- function(field) {
    tables <- lapply(values, `[[`, field)
    priors <- grid[rep(done, vapply(tables, nrow, 1)), c("prior_mean", "prior_sd")]
    data.frame(priors, do.call(rbind, tables), row.names = NULL, check.names = FALSE)
  }
  measure <- function(f) replace(rep(NA_real_, nrow(grid)), done, vapply(values, f, 1))
  before <- original$ranks$rank
  grid$prior_rate <- stats::plogis(grid$prior_mean)
  grid$posterior_rate <- measure(function(value) value$rate)
  grid$rank_correlation <- measure(function(value) rank_correlation(value$ranks$rank, before))
  grid$rank_shift <- measure(function(value) max(0, abs(value$ranks$rank - before), na.rm = TRUE))
  grid$problem <- grid_problems(results)
  ranks <- stack("ranks")
  ranks$original_rank <- rep(before, length(done))
  structure(
    c(list(grid = grid, totals = stack("totals"), ranks = ranks, original = original$totals), request),
    class = "undercount_sensitivity"
  )
}

# There is no ranking if all areas are tied.
rank_correlation <- function(a, b) {
  known <- !is.na(a + b)
  if (length(unique(a[known])) > 1 && length(unique(b[known])) > 1) stats::cor(a[known], b[known]) else NA_real_
}

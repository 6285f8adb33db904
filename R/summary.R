#' Summarise a fit
#'
#' Shows the estimates with their diagnostics, the reporting prior as a rate,
#' and the observed total beside the corrected one.
#'
#' @param object A fit from [undercount()].
#' @param x A fit, or its summary.
#' @param level A number between 0 and 1: the probability in the intervals.
#' @param digits A whole number of significant digits.
#' @param ... Not used.
#' @return `summary()` returns a list of class `undercount_summary`, with
#'   * `estimates`: a data frame with columns `parameter`, `mean`, `sd`, `median`,
#'     `lower`, `upper`, `rhat`, `ess_bulk` and `ess_tail`;
#'   * `total`: the grand total, from [true_counts()];
#'   * `reporting_prior`: the prior of the reporting intercept, if there is one;
#'   * `divergences`: the number of divergent trajectories;
#'   * `converged`: whether every column met the targets of [undercount_control()].
#'
#'   `print()` returns its argument, invisibly.
#' @examples
#' counts <- data.frame(year = 2015:2020, cases = c(31, 35, 42, 40, 51, 48))
#' fit <- undercount(cases ~ year, data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1)
#' summary(fit, level = 0.9)
#' @export
summary.undercount_fit <- function(object, level = 0.95, ...) {
  model <- fit_model(object)
  structure(
    list(
      estimates = estimate_table(object, level), total = true_counts(object, by = character(), level = level),
      reporting_prior = model$priors[["reporting_(Intercept)"]], divergences = sum(fit_run(object)$divergences),
      converged = is.null(convergence_problem(object)), level = level,
      text = list(model = model_lines(model), reporting = reporting_lines(model), sampling = sampling_lines(object))
    ),
    class = "undercount_summary"
  )
}

estimate_table <- function(fit, level) {
  draws <- parameter_matrix(fit_draws(fit))
  quantiles <- unname(apply(draws, 2, stats::quantile, interval_probs(level)))
  data.frame(
    parameter = colnames(draws), mean = colMeans(draws), sd = apply(draws, 2, stats::sd),
    median = quantiles[1, ], lower = quantiles[2, ], upper = quantiles[3, ], fit_diagnostics(fit),
    row.names = NULL
  )
}

#' @rdname summary.undercount_fit
#' @export
print.undercount_summary <- function(x, digits = 3, ...) {
  writeLines(c(x$text$model, "", paste0("Estimates, with ", format(100 * x$level), "% intervals:")))
  print_estimates(x$estimates[names(x$estimates) != "median"], digits)
  writeLines(c("", x$text$reporting, total_lines(x$total, x$level), "", x$text$sampling))
  invisible(x)
}

total_lines <- function(total, level) {
  interval <- function(prefix) {
    values <- format_count(unlist(total[paste0(prefix, c("median", "lower", "upper"))]))
    paste0(values[1], " (median; ", format(100 * level), "% interval ", values[2], " to ", values[3], ")")
  }
  notes <- c(
    if (!is.null(total$missing)) paste("rows with no count:", format_count(total$missing)),
    if (!is.null(total$suppressed)) paste("suppressed counts, at their lower bounds:", format_count(total$suppressed))
  )
  c(
    paste0("Observed total: ", format_count(total$observed), if (!is.null(notes)) paste0(" (", toString(notes), ")")),
    paste0("True total:     ", interval("")),
    paste0("Unreported:     ", interval("unreported_"))
  )
}

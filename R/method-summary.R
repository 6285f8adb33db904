#' Summarise a fit
#'
#' Shows the estimates with their diagnostics, the observed total beside the
#' corrected one, and what the data taught about the reporting rate.
#'
#' @section What the data taught:
#' The prior is set beside the posterior for two rates.
#' * **At the centre**: the inverse logit of the reporting intercept, to which
#'   the reporting prior applies. Where a benchmark takes that prior's place, the
#'   prior shown is what the benchmark implies there.
#' * **Over all cases**: observed over true cases in the rows that have a count,
#'   which is what agencies quote. Its prior divides each observed count by a
#'   rate drawn from the priors of the whole reporting part (1,000 draws).
#'
#' `prior_weight` is the intercept's posterior variance over its prior variance.
#' That is also the share of a small shift in the prior's mean that the posterior
#' mean follows. The summary credits the data with the level only where some data
#' measure it, such as complete rows or a validation sample. It then says that the
#' level comes almost wholly from the prior from a weight of 0.7 up, and mostly from
#' the data below 0.2. With `feedback = TRUE` the posterior can be narrower than
#' the prior without such data, but only because of the assumed shapes of the curves and effects.
#'
#' @section Where the counts would pull the level:
#' A fit that holds the level also learns how well each level would account for the counts alone.
#' The summary shows the level that they favour, within about 2.5 standard deviations of the one
#' that was held. Any model that is a little wrong favours some level, so this is a check of the model
#' and no estimate of reporting. The fit warns only if the held level is plainly worse: if the log
#' likelihood ratio exceeds 10, plus a quarter for each row with a count, after allowing for any overdispersion.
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
#'   * `reporting`: a data frame with columns `quantity` (`"centre"` or
#'     `"overall"`), `distribution` (`"prior"` or `"posterior"`), `median`, `lower`
#'     and `upper`, or `NULL` for a model with no reporting rate;
#'   * `prior_weight`: a number, or `NULL` with no reporting intercept or with
#'     a benchmark in the place of its prior;
#'   * `divergences`: the number of divergent trajectories;
#'   * `converged`: whether every column met the targets of [undercount_control()];
#'   * `evidence`: `NULL`, or a data frame with a row for each item of evidence. It
#'     has the `item`'s name; the `quantity` (`"share"`, `"total"` or `"count"`); what
#'     the item says, as `stated`, `stated_lower` and `stated_upper`; and the fit's
#'     `median`, `lower` and `upper`. For a validation sample and linked counts,
#'     `stated` is what was observed in all rows, and the fit gives its expected value;
#'   * `feedback`: whether the counts could move the level, or `NA` with no reporting rate;
#'   * `level_check`: `NULL`, or a data frame with a row for each `level` that was held. It has the share at
#'     which it was `held`; the share that the counts alone `favoured`; whether they would go `beyond` that,
#'     as it ends the range examined; and the `log_ratio` of the two shares' likelihoods.
#'
#'   `print()` returns its argument, invisibly. `plot()` of a summary returns a
#'   ggplot of `reporting`.
#' @examples
#' counts <- data.frame(year = 2015:2020, cases = c(31, 35, 42, 40, 51, 48))
#' fit <- undercount(cases ~ year,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' summary(fit, level = 0.9)
#' plot(summary(fit))
#' @export
summary.undercount_fit <- function(object, level = 0.95, ...) {
  check_no_dots(...)
  model <- fit_model(object)
  total <- true_counts(object, by = character(), level = level)
  thinned <- has_reporting_rate(model)
  weight <- if (thinned) prior_weight(object)
  pull <- level_pull_note(object)
  check <- counts_pull(object)
  structure(
    list(
      estimates = estimate_table(object, level), total = total,
      reporting_prior = if (thinned) model$priors[[reporting_intercept]],
      reporting = if (thinned) reporting_level(object, total, level), prior_weight = weight,
      divergences = sum(fit_run(object)$divergences), converged = is.null(convergence_problem(object)), level = level,
      text = list(
        model = model_lines(model), reporting = reporting_lines(model), basis = basis_coefficients(model),
        verdict = evidence_verdict(weight, model, pull) %||% verdict_lines(weight, model, pull),
        sampling = sampling_lines(object), feedback = if (thinned) feedback_lines(model, check)
      ),
      evidence = comparison_table(compare_evidence(object, 2000), level),
      feedback = model[["feedback"]] %||% NA, level_check = check
    ),
    class = "undercount_summary"
  )
}

estimate_table <- function(fit, level) {
  draws <- parameter_matrix(fit_draws(fit))
  data.frame(parameter = colnames(draws), summarise_columns(draws, level), fit_diagnostics(fit), row.names = NULL)
}

#' @rdname summary.undercount_fit
#' @export
print.undercount_summary <- function(x, digits = 3, ...) {
  writeLines(c(x$text$model, "", paste0("Estimates, with ", format(100 * x$level), "% intervals:")))
  print_without_basis(x$estimates[names(x$estimates) != "median"], x$text$basis, digits)
  taught <- c(
    level_lines(x[["reporting"]], x$level), evidence_lines(x[["evidence"]], x$level), x$text$verdict, x$text$feedback
  )
  writeLines(c(
    "", x$text$reporting, total_lines(x$total, x$level), if (length(taught) > 0) c("", taught), "", x$text$sampling
  ))
  invisible(x)
}

#' @rdname summary.undercount_fit
#' @export
plot.undercount_summary <- function(x, ...) {
  check_no_dots(...)
  rates <- x[["reporting"]]
  if (NROW(rates) == 0) stop_undercount("no_reporting_rate", "This model has no reporting rate to plot.")
  rates$quantity <- factor(level_names[rates$quantity], rev(level_names))
  rates$distribution <- tools::toTitleCase(rates$distribution)
  ggplot2::ggplot(rates, ggplot2::aes(.data$median, .data$quantity, colour = .data$distribution)) +
    ggplot2::geom_pointrange(
      ggplot2::aes(xmin = .data$lower, xmax = .data$upper),
      position = ggplot2::position_dodge(0.5), size = 0.3
    ) +
    ggplot2::scale_x_continuous(labels = label_percent) +
    scale_prior_posterior() +
    ggplot2::labs(x = paste("Reporting rate, with", interval_name(x$level)), y = NULL) +
    theme_undercount()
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
    if (!is.null(total$late_median)) paste0("Still to come:  ", interval("late_")),
    paste0("Unreported:     ", interval("unreported_"))
  )
}

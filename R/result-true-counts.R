#' Corrected counts and totals
#'
#' Summarises the true counts, row by row or in groups. Totals are summed within
#' each draw, so their intervals allow for what the rows have in common.
#'
#' @param fit A fit from [undercount()], [undercount_censored()],
#'   [average_placement()] or [pool_fits()].
#' @param by A character vector of columns to total by, `character()` for one
#'   grand total, or `NULL` for each row.
#' @param add_up `TRUE` or `FALSE`: whether to add estimates that sum to the total.
#' @param x The result of `true_counts()`, or some of its rows.
#' @inheritParams predict.undercount_fit
#' @return A data frame with the `by` columns, then `observed`; the `mean`,
#'   `median`, `lower` and `upper` of the true count; and the same four for its
#'   unreported part (`unreported_mean` and so on).
#'
#'   With [false_reports()], `false_median`, `false_lower` and `false_upper` count those.
#'   The true count is then the observed one, less the false, plus the unreported.
#'
#'   If any counts are missing or suppressed, further columns `missing` and
#'   `suppressed` say how many such rows each total holds. The true count
#'   includes a prediction for them. `observed` leaves out missing counts (it is
#'   `NA` if all are missing), and takes suppressed ones at their lower bounds.
#'
#'   Medians do not add up. With `add_up`, a last column `allocated` has whole numbers
#'   that sum to the rounded median of the grand total. Each is the group's observed
#'   count, plus a share of the rest in proportion to the mean of its own rest.
#'
#'   A fit from [undercount_delayed()] also gives the reports that are still to come
#'   (`late_mean` and so on). Its unreported cases are those that will never come.
#'
#'   `plot()` returns a ggplot of the intervals beside the observed counts: a series,
#'   if `by` has a time. See `vignette("time")`.
#' @examples
#' counts <- data.frame(year = rep(2019:2020, each = 3), cases = c(31, 35, 42, 40, 51, 48))
#' fit <- undercount(cases ~ year,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' true_counts(fit, by = "year", level = 0.9)
#' true_counts(fit, by = character())
#' plot(true_counts(fit, by = "year"))
#' @export
true_counts <- function(fit, by = NULL, level = 0.95, newdata = NULL, seed = NULL, add_up = FALSE) {
  probs <- interval_probs(level)
  check_flag(add_up)
  inputs <- fit_inputs(fit, newdata, seed)
  groups <- group_rows(inputs$data, by)
  true <- run_prediction(inputs, "true", groups$index, probs)
  model <- fit_model(fit)
  table <- bind_groups(groups, c(
    list(observed = observed_totals(inputs$rows, groups)),
    interval_columns(true), interval_columns(true$unreported, "unreported_"), inexact_columns(inputs$rows, groups),
    if (is_delayed(model)) late_counts(inputs, groups, probs), false_columns(inputs, groups, probs)
  ))
  if (add_up) {
    total <- run_prediction(inputs, "true", rep(1, nrow(inputs$data)), 0.5)$quantiles[1]
    allocated <- allocate_total(round(total), table$observed, table$mean)
    table <- bind_groups(list(table = table), list(allocated = allocated))
  }
  name <- paste("True", model$response$name)
  counts <- new_grouped_answer(table, "counts", groups, model, NULL, eventual_note(model), level = level, name = name)
  attach_fitted_series(counts, model, newdata, function() true_counts(fit, by, level, seed = seed))
}

# Moves the means to sum to `total`, each in proportion to its distance from the count, and rounds by largest remainder.
allocate_total <- function(total, observed, mean) {
  open <- abs(mean - ifelse(is.na(observed), 0, observed))
  exact <- mean + if (sum(open) > 0) (total - sum(mean)) * open / sum(open) else 0
  whole <- floor(exact + 1e-9)
  whole + (rank(whole - exact, ties.method = "first") <= total - sum(whole))
}

#' @rdname true_counts
#' @export
plot.undercount_counts <- function(x, ...) {
  check_no_dots(...)
  plot_answer(x, "observed", answer_about(x)$notes)
}

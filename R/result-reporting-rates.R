#' Reporting rates, the chance that they are low, and their ranks
#'
#' Says where reporting is worst, and how sure that is.
#'
#' A group's rate is the chance that one of its cases is reported: the mean of
#' its rows' rates, weighted by their expected true counts. (A group with no
#' population takes the plain mean.) Groups are ranked within each draw, and
#' ties share their average rank.
#'
#' The chance of being below a given rate depends strongly on the reporting
#' prior. The ranks depend on it far less.
#'
#' @param by A character vector of columns that define the groups, such as
#'   areas; `character()` for all rows together; or `NULL` for each row.
#' @param below A number between 0 and 1, or `NULL`: a rate to compare with.
#' @param x The result of `reporting_rates()`, or some of its rows.
#' @inheritParams true_counts
#' @return A data frame with the `by` columns; the rate's `mean`, `sd`, `median`,
#'   `lower` and `upper`; `probability_below`, if `below` is given; and the median
#'   `rank` with `rank_lower` and `rank_upper`. Rank 1 has the lowest rate.
#'
#'   `plot()` returns a ggplot of the rates: a series, if `by` has a time.
#' @seealso [plot_map()] to map them, and [rank_areas()] for ranks within each year.
#' @examples
#' districts <- data.frame(
#'   name = letters[1:6], cases = c(12, 30, 9, 41, 22, 17), clinics = c(1, 4, 0, 6, 3, 2)
#' )
#' fit <- undercount(cases ~ 1, ~clinics, districts, prior_rate(0.7, 0.6, 0.8), cores = 1, seed = 1)
#' rates <- reporting_rates(fit, by = "name", below = 0.6)
#' rates
#' plot(rates)
#' @export
reporting_rates <- function(fit, by = NULL, level = 0.95, below = NULL) {
  check_reporting_rate(fit_model(fit))
  interval_probs(level)
  if (!is.null(below)) check_number(below, above = 0, below = 1)
  groups <- group_rows(fit_model(fit)$data, by)
  inputs <- reporting_rate_inputs(fit, groups)
  type <- reporting_rate_type(groups)
  results <- summarise_groups(inputs, groups, function(...) predict_rows(inputs, type, ...), function(rates, block) {
    table <- summarise_columns(rates, level, inputs$cores)
    if (!is.null(below)) table$probability_below <- colMeans(rates < below)
    table
  })
  ranks <- core_ranks(inputs$rows, inputs$draws, type, groups$index, interval_probs(level), inputs$cores)
  results[c("rank", "rank_lower", "rank_upper")] <- replace(ranks, is.na(results$mean), NA)
  new_grouped_answer(
    bind_groups(groups, results), "reporting_rates", groups, fit_model(fit), NULL,
    level = level, name = "Reporting rate", below = below
  )
}

#' @rdname reporting_rates
#' @export
plot.undercount_reporting_rates <- function(x, ...) {
  check_no_dots(...)
  below <- answer_about(x)$below
  notes <- if (!is.null(below)) paste0("The dashed line is at ", label_percent(below), ".")
  plot_answer(x, notes = notes, line = below, labels = label_percent)
}

# What `fit_inputs()` gives, but that the rows of a group with no population, and so no cases, get equal weights.
reporting_rate_inputs <- function(fit, groups) {
  inputs <- fit_inputs(fit)
  empty <- (group_sums(inputs$rows$process$offset > -Inf, groups) == 0)[groups$index]
  if (any(empty)) inputs$rows$process <- flatten_rows(inputs$rows$process, empty)
  inputs
}

reporting_rate_type <- function(groups) if (is.null(groups$index)) "reporting_rate" else "reported_share"

median_reporting_rates <- function(fit, groups) {
  drop(run_prediction(reporting_rate_inputs(fit, groups), reporting_rate_type(groups), groups$index, 0.5)$quantiles)
}

# Sets a predictor to zero in the rows that are `flat`.
flatten_rows <- function(part, flat) {
  part$offset[flat] <- 0
  part$design[flat, ] <- 0
  part$terms <- lapply(part$terms, function(term) replace(term, "weight", list(replace(term$weight, flat, 0))))
  part
}

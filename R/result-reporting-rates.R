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
  rates <- group_rate_draws(fit, groups)
  results <- c(summarise_columns(rates, level), if (!is.null(below)) list(probability_below = colMeans(rates < below)))
  new_grouped_answer(
    bind_groups(groups, c(results, summarise_ranks(rates, level))), "reporting_rates", groups, fit_model(fit), NULL,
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

# Draws by groups. A group with no population has no cases to weight its rows by.
group_rate_draws <- function(fit, groups) {
  check_draw_matrix(fit, nrow(groups$table), "Use `by` to make fewer groups.")
  inputs <- fit_inputs(fit)
  if (is.null(groups$index)) {
    return(run_prediction(inputs, "reporting_rate"))
  }
  empty <- (group_sums(inputs$rows$process$offset > -Inf, groups) == 0)[groups$index]
  if (any(empty)) inputs$rows$process <- flatten_rows(inputs$rows$process, empty)
  run_prediction(inputs, "reported_share", groups$index)
}

# Sets a predictor to zero in the rows that are `flat`.
flatten_rows <- function(part, flat) {
  part$offset[flat] <- 0
  part$design[flat, ] <- 0
  part$terms <- lapply(part$terms, function(term) replace(term, "weight", list(replace(term$weight, flat, 0))))
  part
}

#' An overview of a fit
#'
#' Four panels: the true total beside the observed one; the reporting rate at the
#' centre, prior against posterior; each row's true count against its observed
#' one; and the rows' reporting rates in order. A model with no reporting rate has
#' only the first and third. The heights of densities are relative.
#'
#' @param x A fit from [undercount()].
#' @param level A number between 0 and 1: the probability in the intervals.
#' @param ... Not used.
#' @return A ggplot.
#' @seealso [effect_curves()], [plot_map()], [plot_totals()], [plot_prior_posterior()]
#' @examples
#' districts <- data.frame(cases = c(12, 30, 9, 41, 22, 17), clinics = c(1, 4, 0, 6, 3, 2))
#' fit <- undercount(cases ~ 1, ~clinics, districts, prior_rate(0.7, 0.6, 0.8), cores = 1, seed = 1)
#' plot(fit)
#' @export
plot.undercount_fit <- function(x, level = 0.95, ...) {
  check_no_dots(...)
  model <- fit_model(x)
  interval_probs(level)
  titles <- wrap_text(width = 26, c(
    paste("True total of", model$response$name), "Reporting rate at the centre",
    "True against observed count, by row", "Reporting rate by row, lowest first"
  ))
  panel <- function(i, table) data.frame(panel = factor(titles, titles)[rep(i, nrow(table))], table)
  thinned <- has_reporting_rate(model)
  ggplot2::ggplot() +
    total_layers(x, function(table) panel(1, table)) +
    (if (thinned && reporting_intercept %in% model$parameters$name) centre_layers(x, function(table) panel(2, table))) +
    count_layers(x, level, function(table) panel(3, table)) +
    (if (thinned) rate_layers(x, level, function(table) panel(4, table))) +
    ggplot2::facet_wrap("panel", ncol = 2, scales = "free") +
    ggplot2::scale_x_continuous(
      breaks = few_breaks, labels = label_number, guide = ggplot2::guide_axis(check.overlap = TRUE)
    ) +
    ggplot2::scale_y_continuous(breaks = few_breaks, labels = label_number) +
    prior_posterior_key() +
    ggplot2::labs(x = NULL, y = NULL, caption = paste0("Rows show medians and ", interval_name(level), "s.")) +
    theme_undercount()
}

total_layers <- function(fit, panel) {
  inputs <- fit_inputs(fit)
  bars <- histogram_bars(run_prediction(inputs, "true", rep(1, nrow(inputs$data)))[, 1])
  bars$density <- bars$density / max(bars$density)
  observed <- data.frame(value = sum(inputs$rows$lower, na.rm = TRUE), density = 0:1)
  list(
    histogram_layer(panel(bars)),
    ggplot2::geom_line(ggplot2::aes(.data$value, .data$density, colour = "Observed"), panel(observed))
  )
}

centre_layers <- function(fit, panel) {
  both <- prior_posterior_panel(fit_model(fit), reporting_intercept, intercept_draws(fit), rate = TRUE)
  top <- max(both$prior$density, both$posterior$density)
  both <- lapply(both, function(table) panel(replace(table, "density", table$density / top)))
  list(histogram_layer(both$posterior), prior_layer(both$prior))
}

count_layers <- function(fit, level, panel) {
  rows <- true_counts(fit, level = level)
  rows <- panel(rows[!is.na(rows$observed), ])
  equality <- ggplot2::geom_line(ggplot2::aes(.data$observed, .data$observed, colour = "Observed"), rows)
  c(list(equality), row_layers(rows, "observed"))
}

rate_layers <- function(fit, level, panel) {
  rates <- predict(fit, type = "reporting_rate", level = level)
  row_layers(panel(data.frame(position = rank(rates$median, ties.method = "first"), rates)), "position")
}

row_layers <- function(rows, along) {
  list(
    ggplot2::geom_linerange(
      ggplot2::aes(.data[[along]], ymin = .data$lower, ymax = .data$upper), rows,
      colour = plot_colour("light"), linewidth = 0.3
    ),
    ggplot2::geom_point(ggplot2::aes(.data[[along]], .data$median), rows, colour = plot_colour("posterior"), size = 0.4)
  )
}

#' Which rows are censored, and where the threshold lies
#'
#' @param fit A fit from [undercount_censored()].
#' @param x The result of `censoring_summary()`.
#' @param level A number between 0 and 1: the probability in the threshold's
#'   printed interval.
#' @inheritParams predict.undercount_fit
#' @return A list of class `undercount_censoring`, with
#'   * `rows`: a data frame with each row's `observed` count and its posterior
#'     `probability` of being censored;
#'   * `threshold`: for an estimated threshold, a data frame with each cut point's
#'     `value`, the number of fitted `rows` that it censors, and its `prior` and
#'     `posterior` probability. Otherwise `NULL`.
#'
#'   `plot()` returns a ggplot of each row's probability against its count.
#' @examples
#' counts <- data.frame(cases = c(21, 19, 4, 25, 18, 22, 6, 20))
#' fit <- undercount_censored(cases ~ 1, counts,
#'   censored = ~ 0 + offset(qlogis(0.01)), cores = 1, seed = 1
#' )
#' censoring_summary(fit)$rows
#' @export
censoring_summary <- function(fit, level = 0.95, newdata = NULL, seed = NULL) {
  model <- fit_model(fit)
  check_number(level, above = 0, below = 1)
  check_prediction_type(model, "censored", newdata)
  inputs <- fit_inputs(fit, newdata, seed)
  probability <- run_prediction(inputs, "censored", probs = 0.5)$mean
  structure(
    list(
      rows = data.frame(observed = inputs$rows$lower, probability = probability),
      threshold = if (!is.null(model[["threshold"]]$log_prior)) threshold_table(fit),
      level = level, text = censoring_lines(model)
    ),
    class = "undercount_censoring"
  )
}

# From the cut that censors most to the one that censors least.
threshold_table <- function(fit) {
  model <- fit_model(fit)
  threshold <- model$threshold
  cuts <- length(threshold$cuts)
  rank <- model$rows$mechanism$rank
  data.frame(
    value = cut_values(threshold), rows = length(rank) - cumsum(tabulate(rank, cuts)),
    prior = exp(threshold$log_prior), posterior = run_prediction(fit_inputs(fit), "cut", probs = 0.5)$mean
  )
}

#' @rdname censoring_summary
#' @export
print.undercount_censoring <- function(x, ...) {
  probability <- x$rows$probability
  writeLines(c(
    x$text,
    if (!is.null(x$threshold)) {
      c(threshold_line(x$threshold, "prior", x$level), threshold_line(x$threshold, "posterior", x$level))
    },
    paste0(
      "Expected number of censored rows: ", label_number(round(sum(probability), 1)), " of ",
      format_count(length(probability)), "."
    ),
    if (any(probability > 0.5)) paste0("More likely censored than not: ", list_rows(which(probability > 0.5)), ".")
  ))
  invisible(x)
}

#' @rdname censoring_summary
#' @export
plot.undercount_censoring <- function(x, ...) {
  check_no_dots(...)
  ggplot2::ggplot(x$rows, ggplot2::aes(.data$observed, .data$probability)) +
    ggplot2::geom_point(colour = plot_colour("posterior"), size = 0.8, na.rm = TRUE) +
    ggplot2::scale_x_continuous(labels = label_number) +
    ggplot2::scale_y_continuous(labels = label_percent, limits = c(0, 1)) +
    ggplot2::labs(x = "Observed count, by row", y = "Chance of being censored") +
    theme_undercount()
}

threshold_line <- function(table, column, level) {
  table <- table[order(table$value), ]
  at <- pmin(findInterval(interval_probs(level), cumsum(table[[column]]), left.open = TRUE) + 1, nrow(table))
  shown <- if (is.numeric(table$value)) vapply(table$value[at], format, "", digits = 5) else format(table$value[at])
  paste0(
    "Threshold, ", column, ": ", shown[1], " (median; ", format(100 * level), "% interval ", shown[2], " to ",
    shown[3], ")"
  )
}

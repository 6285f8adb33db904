#' @rdname prior_predictive
#' @param digits A whole number of digits to print.
#' @export
print.undercount_prior_predictive <- function(x, digits = 4, ...) {
  writeLines(paste0(
    "Totals of ", x$response, " implied by the priors (", count_of(nrow(x$true), "draw"), ", ",
    label_percent(x$level), " intervals):"
  ))
  print_check_table(x$table, c("observed", "median", "lower", "upper"), digits)
  outside <- x$table$observed < x$table$lower | x$table$observed > x$table$upper
  surprise <- x$exact && any(outside[x$table$quantity == "reported"])
  writeLines(c(character(), if (surprise) "An observed total is outside the priors' interval for it.", x$notes))
  invisible(x)
}

#' @rdname prior_predictive
#' @export
plot.undercount_prior_predictive <- function(x, ...) {
  check_no_dots(...)
  plot <- if (length(x$by) == 0) prior_total_histogram(x) else prior_total_intervals(x)
  plot + ggplot2::scale_x_continuous(paste("Total of", x$response), breaks = power_breaks, labels = power_labels) +
    theme_undercount()
}

quantity_factor <- function(quantity) factor(quantity, c("true", "reported"), c("True", "Reported"))

prior_total_histogram <- function(x) {
  draws <- data.frame(
    quantity = quantity_factor(rep(names(x$totals), lengths(x$totals))), position = power_position(unlist(x$totals))
  )
  shown <- trim_draws(draws$position, absurd = log10(model_limits$count))
  observed <- stats::na.omit(x$table$observed[1])
  ggplot2::ggplot(draws[shown, ], ggplot2::aes(.data$position)) +
    ggplot2::geom_histogram(bins = 40, fill = plot_colour("prior")) +
    ggplot2::geom_vline(xintercept = power_position(as.vector(observed)), colour = plot_colour("observed")) +
    ggplot2::facet_wrap("quantity", ncol = 1) +
    ggplot2::labs(y = "Prior draws", caption = plot_caption(c(
      if (length(observed) > 0) "The line is the observed total.", trimmed_note(shown, draws$quantity), x$notes
    )))
}

prior_total_intervals <- function(x) {
  labels <- do.call(paste, c(unname(as.list(x$table[x$by])), sep = ", "))
  table <- data.frame(
    lapply(x$table[c("observed", "median", "lower", "upper")], power_position),
    group = factor(labels, rev(unique(labels))), quantity = quantity_factor(x$table$quantity)
  )
  ggplot2::ggplot(table, ggplot2::aes(.data$median, .data$group)) +
    ggplot2::geom_pointrange(ggplot2::aes(xmin = .data$lower, xmax = .data$upper), colour = plot_colour("prior")) +
    ggplot2::geom_point(ggplot2::aes(.data$observed), shape = 4, na.rm = TRUE) +
    ggplot2::facet_wrap("quantity", ncol = 1) +
    ggplot2::scale_y_discrete(toString(x$by), guide = ggplot2::guide_axis(check.overlap = TRUE)) +
    ggplot2::labs(caption = plot_caption(c(
      paste("Prior medians and", label_percent(x$level), "intervals."),
      if (any(is.infinite(table$upper))) "Those that reach the edge have no finite end.",
      if (!all(is.na(table$observed))) "Crosses are the observed totals.", x$notes
    )))
}

#' @rdname pp_check.undercount_fit
#' @export
print.undercount_pp_statistics <- function(x, digits = 4, ...) {
  writeLines(paste0("Replicates of ", x$response, ", with ", label_percent(x$level), " intervals:"))
  table <- x$table
  table$p_value <- sprintf("%.3f", table$p_value)
  print_check_table(table, c("observed", "median", "lower", "upper"), digits)
  extreme <- which(x$table$distribution == "posterior" & abs(x$table$p_value - 0.5) > x$level / 2)
  verdict <- paste0("The fitted model seldom reproduces the observed ", list_values(x$table$statistic[extreme]), ".")
  write_sentences(c(character(), if (length(extreme) > 0) verdict, x$notes))
  invisible(x)
}

#' @rdname pp_check.undercount_fit
#' @export
print.undercount_pp_intervals <- function(x, ...) {
  table <- x$table
  outside <- function(rows, side) if (length(rows) > 0) paste0(side, " the interval: ", list_rows(table$row[rows]), ".")
  writeLines(c(
    coverage_sentence(x), outside(which(table$lower_difference > 0), "Below"),
    outside(which(table$upper_difference < 0), "Above"), x$notes
  ))
  invisible(x)
}

coverage_sentence <- function(x) {
  paste0(
    label_percent(x$level), " predictive intervals cover ", label_percent(round(x$coverage, 3)), " of ",
    count_of(nrow(x$table), "count"), "."
  )
}

#' @rdname pp_check.undercount_fit
#' @export
plot.undercount_pp_statistics <- function(x, ...) {
  check_no_dots(...)
  draws <- statistic_panels(x$draws, x$table)
  lines <- statistic_panels(x$table[!is.na(x$table$observed), ], x$table)
  shown <- unsplit(lapply(split(draws, draws$panel), trim_panel), draws$panel)
  ggplot2::ggplot(draws[shown, ], ggplot2::aes(.data$value, fill = .data$distribution)) +
    ggplot2::geom_histogram(binwidth = bar_width, show.legend = FALSE) +
    ggplot2::geom_vline(ggplot2::aes(xintercept = .data$observed), lines, colour = plot_colour("observed")) +
    ggplot2::facet_wrap("panel", ncol = length(unique(draws$distribution)), scales = "free") +
    ggplot2::scale_x_continuous(
      breaks = few_breaks, labels = label_number, guide = ggplot2::guide_axis(check.overlap = TRUE)
    ) +
    ggplot2::scale_y_continuous(breaks = NULL) +
    scale_prior_posterior() +
    ggplot2::labs(
      x = paste("Replicates of", x$response), y = NULL,
      caption = plot_caption(c("Lines are the observed values.", trimmed_note(shown, draws$panel), x$notes))
    ) +
    theme_undercount()
}

# A prior's replicates are absurd when they are beyond any count that could be fitted.
trim_panel <- function(panel) {
  most <- model_limits$count
  absurd <- c(mean = log10(most), variance = log10(most^2), log_mse = log(most^2), zeros = 1)
  trim_draws(panel$value, if (panel$distribution[1] == "Prior") absurd[[panel$statistic[1]]] else Inf)
}

# Adds each row's panel. Prior means and variances span many orders of magnitude, and are shown as logs.
statistic_panels <- function(rows, table) {
  is_logged <- function(x) x$distribution == "prior" & x$statistic %in% c("mean", "variance")
  heading <- function(x) c(prior = "Prior", posterior = "Posterior")[x$distribution]
  title <- function(x) {
    name <- c(mean = "mean", variance = "variance", log_mse = "log MSE", zeros = "share of zeros")[x$statistic]
    paste0(heading(x), ": ", ifelse(is_logged(x), "log10 ", ""), name)
  }
  rows$panel <- factor(title(rows), title(table))
  for (column in intersect(c("value", "observed"), names(rows))) {
    rows[[column]][is_logged(rows)] <- log10(rows[[column]][is_logged(rows)])
  }
  rows$distribution <- unname(heading(rows))
  rows
}

#' @rdname pp_check.undercount_fit
#' @export
plot.undercount_pp_intervals <- function(x, ...) {
  check_no_dots(...)
  table <- x$table[!is.na(x$table$observed), ]
  points <- data.frame(
    observed = rep(table$observed, 2), difference = c(table$lower_difference, table$upper_difference),
    limit = rep(c("Lower limit", "Upper limit"), each = nrow(table))
  )
  ggplot2::ggplot(points, ggplot2::aes(power_position(.data$observed), .data$difference, colour = .data$limit)) +
    ggplot2::geom_hline(yintercept = 0, linewidth = 0.3) +
    ggplot2::geom_point(size = 0.7, alpha = 0.7, stroke = 0.2) +
    ggplot2::scale_x_continuous(paste("Observed", x$response), breaks = power_breaks, labels = power_labels) +
    ggplot2::scale_y_continuous("Predictive limit less observed", labels = label_number) +
    scale_categories(2) +
    ggplot2::guides(colour = ggplot2::guide_legend(override.aes = list(size = 2, alpha = 1))) +
    ggplot2::labs(caption = plot_caption(c(
      coverage_sentence(x), if (nrow(table) < nrow(x$table)) "Only exact counts are shown.", x$notes
    ))) +
    theme_undercount()
}

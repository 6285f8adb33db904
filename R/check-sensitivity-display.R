#' @rdname prior_sensitivity
#' @param digits A whole number of digits to print.
#' @export
print.undercount_sensitivity <- function(x, digits = 3, ...) {
  check_whole(digits, to = 22)
  grid <- x$grid
  percent <- function(rate) ifelse(is.na(rate), "failed", sprintf("%.0f%%", 100 * rate))
  writeLines(c(paste0("Sensitivity to the reporting prior: ", count_of(nrow(grid), "fit"), "."), ""))
  totals <- x$totals
  shown <- c(
    sensitivity_priors(totals), totals[x$by], lapply(totals[c("observed", "median", "lower", "upper")], format_count)
  )
  writeLines(paste0("True ", x$response, " (median and ", interval_name(x$level), "):"))
  print(data.frame(shown, check.names = FALSE), row.names = FALSE)
  writeLines(c("", strwrap(width = 80, paste0(
    "Reporting rate at the centre, and ranks of ", x$ranking, " against the original fit's:"
  ))))
  moves <- list(
    "posterior rate" = percent(grid$posterior_rate), "rank correlation" = round(grid$rank_correlation, digits),
    "largest shift" = grid$rank_shift
  )
  print(data.frame(c(sensitivity_priors(grid), moves), check.names = FALSE), row.names = FALSE)
  troubled <- which(!is.na(grid$problem))
  if (length(troubled) > 0) {
    writeLines(c("", paste0("Warning: there were problems with the fits in ", list_rows(troubled), " of `$grid`.")))
  }
  invisible(x)
}

sensitivity_priors <- function(table) {
  list(
    mean = signif(table$prior_mean, 3), sd = signif(table$prior_sd, 3),
    "prior rate" = sprintf("%.0f%%", 100 * stats::plogis(table$prior_mean))
  )
}

ranking_name <- function(model, request) {
  measure <- switch(request$rank_by,
    true = if (has_offset(model$parts$process)) "true rate" else paste("true", model$response$name),
    unreported = paste("unreported", model$response$name),
    reporting_rate = "reporting rate"
  )
  paste(toString(request$area %||% "rows"), "by", measure)
}

#' @rdname prior_sensitivity
#' @export
plot.undercount_sensitivity <- function(x, type = c("totals", "ranks"), ...) {
  check_no_dots(...)
  plot <- if (check_choice(type, c("totals", "ranks")) == "totals") plot_moving_totals(x) else plot_moving_ranks(x)
  troubled <- sum(!is.na(x$grid$problem))
  notes <- c(plot$labels$caption, if (troubled > 0) paste(count_of(troubled, "fit"), "failed or gave warnings."))
  plot + ggplot2::labs(caption = if (length(notes) > 0) paste(notes, collapse = "\n")) + theme_undercount()
}

# The levels of a grid's means or standard deviations, with labels that stay distinct.
grid_factor <- function(x, label) {
  values <- sort(unique(x))
  factor(match(x, values), seq_along(values), make.unique(label(values), " "))
}

label_rate <- function(logit) vapply(signif(stats::plogis(logit), 2), label_percent, "")

label_sd <- function(sd) as.character(signif(sd, 2))

plot_moving_totals <- function(x) {
  totals <- x$totals
  totals$.sd <- grid_factor(totals$prior_sd, label_sd)
  totals$.group <- group_factor(totals[x$by])
  original <- data.frame(x$original[c("observed", "median")], .group = group_factor(x$original[x$by]))
  means <- sort(unique(totals$prior_mean))
  gap <- if (length(means) > 1) min(diff(means)) else 1
  totals$.x <- totals$prior_mean + 0.4 * gap * ((as.integer(totals$.sd) - 0.5) / nlevels(totals$.sd) - 0.5)
  ggplot2::ggplot(totals, ggplot2::aes(.data$.x, .data$median, colour = .data$.sd)) +
    ggplot2::geom_hline(ggplot2::aes(yintercept = .data$observed), original, linewidth = 0.3, na.rm = TRUE) +
    ggplot2::geom_hline(ggplot2::aes(yintercept = .data$median), original, linewidth = 0.3, linetype = "dashed") +
    (if (length(means) > 1) ggplot2::geom_line(linewidth = 0.3)) +
    ggplot2::geom_pointrange(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), size = 0.15) +
    (if (length(x$by) > 0) ggplot2::facet_wrap(".group", scales = "free_y", ncol = 2)) +
    ggplot2::scale_x_continuous(
      breaks = means, labels = label_rate, guide = ggplot2::guide_axis(check.overlap = TRUE)
    ) +
    ggplot2::scale_y_continuous(labels = label_number) +
    scale_categories(nlevels(totals$.sd), "Prior sd (logit)") +
    ggplot2::labs(
      x = "Prior median of the reporting rate", y = paste0("True ", x$response, ", with ", interval_name(x$level)),
      caption = "Solid line: observed. Dashed line: the original fit."
    )
}

plot_moving_ranks <- function(x) {
  ranks <- x$ranks
  ranks$.mean <- grid_factor(ranks$prior_mean, label_rate)
  ranks$.sd <- grid_factor(ranks$prior_sd, function(sd) paste("sd", label_sd(sd)))
  ggplot2::ggplot(ranks, ggplot2::aes(.data$original_rank, .data$rank)) +
    ggplot2::geom_abline(colour = plot_colour("prior"), linewidth = 0.3) +
    ggplot2::geom_point(colour = plot_colour("posterior"), size = 0.4, alpha = 0.6, na.rm = TRUE) +
    ggplot2::facet_grid(.sd ~ .mean) +
    ggplot2::scale_x_continuous(breaks = few_breaks) +
    ggplot2::scale_y_continuous(breaks = few_breaks) +
    ggplot2::labs(
      x = "Rank in the original fit", y = "Rank under each prior", subtitle = wrap_text(paste("Ranks of", x$ranking))
    )
}

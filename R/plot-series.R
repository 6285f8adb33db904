# Results by a time: a line with a ribbon, in a panel for each other group.

most_panels <- 30

# `table` has `median`, `lower`, `upper` and perhaps `.reported`. The rest is as in `plot_answer()`.
plot_series <- function(table, time, others, axis, notes = NULL, line = NULL, labels = label_number) {
  frame <- series_frame(table, time, others, axis, notes, labels)
  table <- frame$data
  reported <- !is.null(table$.reported)
  if (any(table$unreported_median > 0, na.rm = TRUE) && !is.null(table$late_median)) {
    table$.eventual <- table$.reported + table$late_median
  }
  projected <- is_projected(table)
  # A projection starts from the last fitted time, so that the line has no gap.
  joined <- projected | stats::ave(projected, table$.panel, FUN = function(x) c(x[-1], FALSE))
  estimate <- function(rows, alpha, linetype) {
    list(
      ggplot2::geom_ribbon(
        ggplot2::aes(ymin = .data$lower, ymax = .data$upper), table[rows, ],
        fill = plot_colour("posterior"), alpha = alpha, na.rm = TRUE
      ),
      series_line("median", "True", table[rows, ], linetype)
    )
  }
  roles <- c(True = "posterior", Reported = "accent", `With late reports` = "second")
  colours <- vapply(roles, plot_colour, "")
  frame +
    (if (!is.null(line)) ggplot2::geom_hline(yintercept = line, linewidth = 0.3, linetype = "dashed")) +
    (if (!is.null(table$.eventual)) series_line(".eventual", "With late reports", table)) +
    (if (reported) series_line(".reported", "Reported", table)) +
    estimate(!projected, 0.25, "solid") +
    (if (any(projected)) estimate(joined, 0.12, "22")) +
    ggplot2::scale_colour_manual(NULL, values = colours, breaks = names(colours)) +
    (if (!reported) ggplot2::guides(colour = "none")) +
    ggplot2::labs(caption = plot_caption(c(frame$labels$caption, if (any(projected)) "Dashes are a projection.")))
}

series_line <- function(column, name, rows, linetype = "solid") {
  ggplot2::geom_line(
    ggplot2::aes(y = .data[[column]], colour = name), rows,
    linewidth = 0.4, linetype = linetype, na.rm = TRUE, show.legend = if (linetype == "solid") NA else FALSE
  )
}

# The times after a series' last report.
is_projected <- function(table) {
  unreported <- is.na(table$.reported %||% numeric(nrow(table)))
  stats::ave(unreported, table$.panel, FUN = function(x) rev(cumsum(rev(!x))) == 0 & !all(x))
}

# A plot with axes and panels, and no layers. Its data are in order of `.time`, and have each row's `.panel`.
series_frame <- function(table, time, others, axis, notes, labels = label_number) {
  times <- table[[time]]
  table$.time <- time_positions(times)
  table$.panel <- group_factor(table[others])
  panels <- nlevels(table$.panel)
  if (panels > most_panels) {
    notes <- c(notes, paste("Only the first", most_panels, "of", format_count(panels), "groups are shown."))
  }
  table <- table[as.integer(table$.panel) <= most_panels & !is.na(times), ]
  columns <- ceiling(sqrt(min(panels, most_panels)))
  guide <- ggplot2::guide_axis(check.overlap = TRUE)
  ggplot2::ggplot(table[order(table$.time), ], ggplot2::aes(.data$.time, group = 1)) +
    time_scale(table$.time, if (is.ordered(times)) levels(times), if (columns > 1) 3 else 5, guide) +
    ggplot2::scale_y_continuous(labels = labels, n.breaks = if (columns > 2) 3, guide = guide) +
    (if (length(others) > 0) {
      strip <- ggplot2::as_labeller(function(text) shorten_label(text, 48 %/% columns))
      # Small panels have no room for an axis each.
      ggplot2::facet_wrap(".panel", ncol = columns, scales = if (columns > 3) "fixed" else "free_y", labeller = strip)
    }) +
    ggplot2::labs(x = time, y = wrap_text(axis, 26), caption = plot_caption(notes)) +
    theme_undercount() +
    ggplot2::theme(
      strip.text = ggplot2::element_text(margin = ggplot2::margin(b = 1)), panel.spacing.y = grid::unit(1, "mm")
    )
}

# About `n` breaks. Years have no comma, and no break falls between whole times. `periods` label 1, 2 and so on.
time_scale <- function(times, periods, n, guide) {
  if (inherits(times, c("Date", "POSIXct"))) {
    scale <- if (inherits(times, "Date")) ggplot2::scale_x_date else ggplot2::scale_x_datetime
    return(scale(guide = guide))
  }
  whole <- all(times %% 1 == 0, na.rm = TRUE)
  breaks <- function(limits) Filter(function(x) !whole || x %% 1 == 0, round(pretty(limits, n), 10))
  labels <- function(x) if (is.null(periods)) identifier_text(x) else periods[match(x, seq_along(periods))]
  ggplot2::scale_x_continuous(breaks = breaks, labels = labels, guide = guide)
}

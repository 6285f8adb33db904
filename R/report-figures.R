# A report's figures. They draw the numbers of its tables, in its language. They use base graphics, since a dozen
# ggplots would take longer than the fit.

# `draw` is a function with no arguments. Sizes are in millimetres.
draw_figure <- function(draw, caption, width = 95, height = 62) {
  path <- tempfile(fileext = ".png")
  previous <- grDevices::dev.cur()
  grDevices::png(gsub("%", "%%", path, fixed = TRUE), width, height, units = "mm", res = 220, pointsize = 9)
  on.exit(unlink(path))
  graphics::par(las = 1, mgp = c(1.8, 0.4, 0), tcl = 0, col.axis = "grey25", xpd = FALSE)
  tryCatch(draw(), finally = {
    grDevices::dev.off()
    if (previous > 1) grDevices::dev.set(previous)
  })
  figure_block(readBin(path, "raw", file.size(path)), caption, width, height)
}

axis_text <- function(words, at, percent) if (percent) say_percent(words, at) else say_value(words, at)

# What a figure shows: an `estimate` (its median and limits) in a `style` ("count", "number", "percent" or "ratio"), the
# `title` of their axis, the sentences of its `caption`, and any `reported` values to set beside them.
new_plot <- function(estimate, style, title, caption, reported = NULL) {
  list(estimate = estimate, style = style, title = title, caption = paste(caption, collapse = " "), reported = reported)
}

# An axis is list(at, labels, limits, title). That of counts or rates starts at zero.
value_axis <- function(words, plot) {
  reference <- c(count = 0, number = 0, percent = NA, ratio = 1)[[plot$style]]
  at <- pretty(range(unlist(plot$estimate), plot$reported, reference, finite = TRUE), 4)
  list(at = at, labels = axis_text(words, at, plot$style == "percent"), limits = range(at), title = plot$title)
}

column_axis <- function(report, x, column) {
  position <- if (is_text(x)) seq_along(x) else as.numeric(x)
  at <- if (is_text(x) || length(x) <= 6) x else pretty(x, 4)
  if (is.numeric(x) && all(x %% 1 == 0)) at <- at[at %% 1 == 0]
  list(
    at = if (is_text(x)) position else as.numeric(at), labels = say_values(report, at, column),
    limits = range(position), title = label_of(report, column), position = position
  )
}

# Draws the axes, and a legend if there are reported values.
open_plot <- function(words, plot, x, y) {
  left <- max(graphics::strwidth(y$labels, "inches")) + 0.1
  legend <- !is.null(plot$reported)
  graphics::par(mai = c(0.42, left + if (is.null(y$title)) 0 else 0.17, if (legend) 0.25 else 0.08, 0.22))
  graphics::plot.new()
  graphics::plot.window(x$limits, y$limits)
  graphics::abline(v = x$at, h = y$at, col = "grey92", lwd = 0.7)
  graphics::axis(1, x$at, x$labels, lwd = 0)
  graphics::axis(2, y$at, y$labels, lwd = 0, gap.axis = -1)
  graphics::title(xlab = x$title)
  graphics::title(ylab = y$title, line = left / graphics::par("csi"))
  if (legend) {
    graphics::legend(
      "bottom", inset = 1, legend = paste0(c(say(words, "legend_true"), say(words, "legend_reported")), "  "),
      col = plot_colour(c("posterior", "accent")), pch = c(16, 4), horiz = TRUE, bty = "n", xpd = TRUE, text.width = NA
    )
  }
}

# A line in a band, along the values `x` of a column.
series_figure <- function(plot, report, x, column) {
  estimate <- plot$estimate
  known <- is.finite(estimate$upper)
  if (!any(known)) {
    return(NULL)
  }
  axis <- column_axis(report, x, column)
  position <- axis$position
  colour <- plot_colour("posterior")
  shade <- grDevices::adjustcolor(colour, 0.25)
  draw_figure(caption = plot$caption, function() {
    open_plot(report, plot, axis, value_axis(report, plot))
    if (plot$style == "ratio") graphics::abline(h = 1, lty = 2, lwd = 0.7)
    for (run in split(which(known), cumsum(!known)[known])) {
      band <- c(estimate$lower[run], rev(estimate$upper[run]))
      graphics::polygon(position[c(run, rev(run))], band, col = shade, border = if (length(run) == 1) shade else NA)
    }
    graphics::lines(position, estimate$median, col = colour, lwd = 1.5)
    if (!is.null(plot$reported)) {
      size <- if (length(x) > 30) 0.4 else 0.9
      graphics::points(position, estimate$median, col = colour, pch = 16, cex = size)
      graphics::lines(position, plot$reported, "o", col = plot_colour("accent"), pch = 4, cex = size, lwd = 0.8)
    }
  })
}

# A point on a line for each of some named groups, if they are few enough to read. `line` is a value to compare with.
groups_figure <- function(plot, report, names, line = NULL) {
  estimate <- plot$estimate
  if (!any(is.finite(estimate$median)) || length(names) > 40) {
    return(NULL)
  }
  lines <- lapply(strwrap(shorten_label(names, 80), 32, simplify = FALSE), shorten_label, 32)
  y <- rev(seq_along(names))
  axis <- list(at = y, labels = vapply(lines, paste, "", collapse = "\n"), limits = range(y) + c(-0.4, 0.4))
  draw_figure(caption = plot$caption, height = 22 + (1 + 3.5 * max(lengths(lines))) * length(names), function() {
    open_plot(report, plot, value_axis(report, plot), axis)
    graphics::abline(v = line, lty = 2, lwd = 0.7)
    graphics::segments(estimate$lower, y, estimate$upper, y, col = plot_colour("posterior"), lwd = 1.5)
    graphics::points(estimate$median, y, col = plot_colour("posterior"), pch = 16)
    if (!is.null(plot$reported)) graphics::points(plot$reported, y, col = plot_colour("accent"), pch = 4)
  })
}

# Round numbers that split the values into up to six classes of about one size.
map_breaks <- function(values) {
  limits <- stats::quantile(values[is.finite(values)], seq(0, 1, length.out = 7), names = FALSE)
  gaps <- pmin(diff(limits)[-1], diff(limits)[-6])
  inner <- signif(round(limits[2:6], -magnitude(ifelse(gaps > 0, gaps, limits[2:6]))), 3)
  sort(unique(inner[inner > limits[1] & inner <= limits[7]]))
}

# `values` has one value, or NA, for each polygon. Darker is worse, so a share is coloured in reverse.
map_figure <- function(report, values, breaks, caption, percent = FALSE) {
  colours <- grDevices::hcl.colors(length(breaks) + 2, "YlGnBu")[seq_len(length(breaks) + 1)]
  if (!percent) colours <- rev(colours)
  fill <- replace(colours[findInterval(values, breaks) + 1], is.na(values), plot_colour("missing"))
  shown <- axis_text(report, if (length(breaks) > 0) breaks else signif(max(values, na.rm = TRUE), 3), percent)
  draw_figure(caption = caption, height = 95, function() {
    graphics::par(mai = c(0.4, 0, 0, 0))
    plot(report$map$geometry, col = fill, border = "grey40", lwd = 0.15)
    edges <- seq(0.1, 0.9, length.out = length(colours) + 1)
    x <- graphics::grconvertX(edges, "ndc")
    y <- graphics::grconvertY(c(0.1, 0.2, 0.32), "inches")
    graphics::rect(x[-length(x)], y[2], x[-1], y[3], col = colours, border = "white", xpd = NA)
    graphics::text(if (length(breaks) > 0) x[seq_along(breaks) + 1] else mean(x), y[1], shown, xpd = NA)
  })
}

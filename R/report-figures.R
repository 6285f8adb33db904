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

# Opens a plot with room for the labels of its vertical axis. Each axis is list(at, labels, limits, title).
open_plot <- function(x, y, legend) {
  left <- max(graphics::strwidth(y$labels, "inches")) + 0.1
  graphics::par(mai = c(if (is.null(x$title)) 0.22 else 0.42, left, if (legend) 0.25 else 0.08, 0.22))
  graphics::plot.new()
  graphics::plot.window(x$limits, y$limits)
  graphics::abline(v = x$at, h = y$at, col = "grey92", lwd = 0.7)
  graphics::axis(1, x$at, x$labels, lwd = 0)
  graphics::axis(2, y$at, y$labels, lwd = 0, gap.axis = -1)
  graphics::title(xlab = x$title)
}

# An axis for estimates. It starts at zero unless they are ratios or shares, whose changes would be lost.
value_axis <- function(words, values, style) {
  at <- pretty(range(values, if (style %in% c("count", "number")) 0, finite = TRUE), 4)
  list(at = at, labels = axis_text(words, at, style == "percent"), limits = range(at))
}

draw_legend <- function(words) {
  graphics::legend(
    "bottom", inset = 1, legend = c(say(words, "legend_true"), say(words, "legend_reported")), horiz = TRUE, bty = "n",
    col = plot_colour(c("posterior", "accent")), pch = c(16, 4), xpd = TRUE, text.width = NA
  )
}

# Estimates along the values `x` of a column, as a line in a band, over any `reported` values.
series_figure <- function(report, x, column, estimate, style, caption, reported = NULL) {
  if (!any(is.finite(estimate$median))) {
    return(NULL)
  }
  position <- if (is_text(x)) seq_along(x) else as.numeric(x)
  at <- if (is_text(x) || length(x) <= 6) x else pretty(x, 4)
  if (is.numeric(x) && all(x %% 1 == 0)) at <- at[at %% 1 == 0]
  axis <- list(
    at = if (is_text(x)) position else as.numeric(at), labels = say_values(report, at, column),
    limits = range(position), title = label_of(report, column)
  )
  colour <- plot_colour("posterior")
  draw_figure(caption = caption, function() {
    open_plot(axis, value_axis(report, c(unlist(estimate), reported, if (style == "ratio") 1), style), !is.null(reported))
    if (style == "ratio") graphics::abline(h = 1, lty = 2, lwd = 0.7)
    known <- is.finite(estimate$upper)
    for (run in split(which(known), cumsum(!known)[known])) {
      band <- c(estimate$lower[run], rev(estimate$upper[run]))
      shade <- grDevices::adjustcolor(colour, 0.25)
      graphics::polygon(position[c(run, rev(run))], band, col = shade, border = if (length(run) == 1) shade else NA)
    }
    size <- if (length(x) > 30) 0.4 else 0.9
    graphics::lines(position, estimate$median, col = colour, lwd = 1.5)
    if (!is.null(reported)) {
      graphics::points(position, estimate$median, col = colour, pch = 16, cex = size)
      graphics::lines(position, reported, "o", col = plot_colour("accent"), pch = 4, cex = size, lwd = 0.8)
      draw_legend(report)
    }
  })
}

# Estimates for some named groups, each a point on a line. `line` is a value to compare them with.
groups_figure <- function(report, names, estimate, style, caption, reported = NULL, line = NULL) {
  if (!any(is.finite(estimate$median)) || length(names) > 40) {
    return(NULL)
  }
  labels <- wrap_text(shorten_label(names, 80), 32)
  labels <- vapply(strsplit(labels, "\n"), function(lines) paste(shorten_label(lines, 32), collapse = "\n"), "")
  step <- 1 + 3.5 * max(lengths(strsplit(labels, "\n")), 1)
  y <- rev(seq_along(names))
  draw_figure(caption = caption, height = 18 + step * length(names), function() {
    x <- value_axis(report, c(unlist(estimate), reported, line), style)
    open_plot(x, list(at = y, labels = labels, limits = range(y) + c(-0.4, 0.4)), !is.null(reported))
    graphics::abline(v = line, lty = 2, lwd = 0.7)
    graphics::segments(estimate$lower, y, estimate$upper, y, col = plot_colour("posterior"), lwd = 1.5)
    graphics::points(estimate$median, y, col = plot_colour("posterior"), pch = 16)
    if (!is.null(reported)) {
      graphics::points(reported, y, col = plot_colour("accent"), pch = 4)
      draw_legend(report)
    }
  })
}

# Up to six classes that hold about as many of the values each, between round numbers.
map_breaks <- function(values) {
  limits <- stats::quantile(values[is.finite(values)], seq(0, 1, length.out = 7), names = FALSE)
  unit <- 10^(magnitude(diff(range(limits))) - 2)
  inner <- round(limits[2:6], pmin(-magnitude(pmin(diff(limits)[-1], diff(limits)[-6])), -log10(unit) + 1))
  unique(inner[inner > limits[1] & inner <= limits[7]])
}

# `values` has one value, or NA, for each polygon.
map_figure <- function(report, values, breaks, caption, percent = FALSE) {
  breaks <- sort(breaks)
  colours <- grDevices::hcl.colors(length(breaks) + 2, "YlGnBu", rev = !percent)[if (percent) -(length(breaks) + 2) else -1]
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

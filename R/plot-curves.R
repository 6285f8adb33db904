#' @rdname effect_curves
#' @export
plot.undercount_curves <- function(x, ...) {
  check_no_dots(...)
  check_columns(c("variable", "value", "label", "measure", "mean", "lower", "upper"), x, "x")
  curves <- as.data.frame(x)
  alike <- length(unique(curves$measure)) == 1
  panel <- wrap_text(curves$variable, 24)
  grouped <- which(!is.na(curves[["group"]]))
  panel[grouped] <- paste0(panel[grouped], " (", shorten_label(as.character(curves[["group"]][grouped])), ")")
  if (!alike) panel <- paste0(wrap_text(paste(curves$measure, "by"), 24), "\n", panel)
  curves$panel <- factor(panel, unique(panel))
  sizes <- tabulate(curves$panel)[curves$panel]
  # Nothing lies between the two values of a binary covariate.
  binary <- is.na(curves$label) & sizes <= 2
  curves$label[binary] <- vapply(signif(curves$value[binary], 6), label_plain, "")
  dated <- function(labels) rep(length(labels) > 2 && !is.null(column_dates(labels)), length(labels))
  line <- is.na(curves$label) | unsplit(lapply(split(curves$label, curves$panel), dated), curves$panel)
  curves$value <- axis_positions(curves, line)
  categories <- curves[!line, ]
  smooth <- curves[line, ]
  colour <- plot_colour("posterior")
  ggplot2::ggplot(curves, ggplot2::aes(.data$value, .data$mean, ymin = .data$lower, ymax = .data$upper)) +
    ggplot2::geom_ribbon(data = smooth, fill = colour, alpha = 0.25) +
    ggplot2::geom_line(data = smooth, colour = colour) +
    ggplot2::geom_pointrange(data = categories, colour = colour, size = 0.2) +
    ggplot2::geom_blank(ggplot2::aes(.data$value - 0.4), categories) +
    ggplot2::geom_blank(ggplot2::aes(.data$value + 0.4), categories) +
    mixed_axis(curves[!is.na(curves$label), ]) +
    ggplot2::scale_y_continuous(labels = label_number) +
    ggplot2::facet_wrap(
      "panel",
      ncol = min(2, nlevels(curves$panel)), scales = if (alike) "free_x" else "free",
      strip.position = if (alike) "bottom" else "top"
    ) +
    ggplot2::labs(x = NULL, y = if (alike) wrap_text(curves$measure[1], 40)) +
    theme_undercount() +
    ggplot2::theme(strip.placement = "outside", strip.text = ggplot2::element_text(size = 8))
}

# All panels share one kind of axis. Categories and dates are therefore placed far beyond every number, where
# `mixed_axis()` can tell them apart. The dates of a `line` keep their spacing.
axis_positions <- function(curves, line) {
  labelled <- !is.na(curves$label)
  start <- 100 + 10 * ceiling(max(0, abs(curves$value[!labelled])))
  positions <- replace(curves$value, labelled, start + seq_len(sum(labelled)) + 10 * as.integer(curves$panel[labelled]))
  for (rows in split(which(labelled & line), curves$panel[labelled & line], drop = TRUE)) {
    positions[rows] <- stats::approx(range(curves$value[rows]), range(positions[rows]), curves$value[rows])$y
  }
  positions
}

# Years read badly with a comma.
label_plain <- function(x) {
  if (all(abs(x) < 1e4, na.rm = TRUE)) gsub(",", "", label_number(x), fixed = TRUE) else label_number(x)
}

mixed_axis <- function(categories) {
  breaks <- function(limits) {
    inside <- categories$value[categories$value >= limits[1] & categories$value <= limits[2]]
    if (length(inside) == 0) few_breaks(limits) else if (length(inside) <= 12) inside else range(inside)
  }
  labels <- function(x) {
    ifelse(x %in% categories$value, shorten_label(categories$label)[match(x, categories$value)], label_plain(x))
  }
  crowded <- any(tapply(nchar(categories$label) + 2, categories$panel, sum) > 24, na.rm = TRUE)
  guide <- if (crowded) ggplot2::guide_axis(angle = 45) else ggplot2::guide_axis(check.overlap = TRUE)
  ggplot2::scale_x_continuous(breaks = breaks, labels = labels, guide = guide)
}

# The density of the counts over those of their replicates.

# `completed` and `replicates` are matrices of draws by rows. The draws of `completed` differ only where a count is
# not known exactly, and each distinct one has a curve.
plot_densities <- function(completed, replicates, about) {
  observed <- power_position(unique(completed))
  replicates <- power_position(replicates)
  # One bandwidth makes the curves comparable, and its floor keeps small counts from showing as spikes.
  spread <- if (ncol(observed) > 1) stats::bw.nrd0(observed[1, ]) else 0
  bandwidth <- max(spread, diff(power_position(stats::median(completed) + 0:1)) / 2)
  ends <- range(observed, replicates) + c(-3, 3) * bandwidth
  curves <- function(counts, source) {
    do.call(rbind, lapply(seq_len(nrow(counts)), function(draw) {
      density <- stats::density(counts[draw, ], bandwidth, from = max(ends[1], 0), to = ends[2], n = 256)
      data.frame(source = source, draw = draw, position = density$x, density = density$y)
    }))
  }
  table <- rbind(curves(replicates, "Replicates"), curves(observed, "Observed"))
  lines <- function(source, ...) ggplot2::geom_line(data = table[table$source == source, ], ...)
  ggplot2::ggplot(table, ggplot2::aes(.data$position, .data$density, group = .data$draw, colour = .data$source)) +
    lines("Replicates", linewidth = 0.25, alpha = 0.5) +
    lines("Observed", linewidth = if (nrow(observed) > 1) 0.25 else 0.6) +
    ggplot2::scale_x_continuous(about$response, breaks = power_breaks, labels = power_labels) +
    ggplot2::scale_y_continuous("Density", breaks = NULL) +
    ggplot2::scale_colour_manual(
      NULL,
      values = c(Observed = plot_colour("observed"), Replicates = plot_colour("light"))
    ) +
    ggplot2::labs(caption = plot_caption(about$notes)) +
    theme_undercount()
}

# Histograms and axes for counts that span many orders of magnitude, as those drawn from a prior do.

# Which draws to put in a histogram. Vague priors give some that would squeeze all others into one bar: those
# far from the rest, and those above `absurd`, unless that would leave under a quarter.
trim_draws <- function(values, absurd = Inf) {
  kept <- is.finite(values) & values <= max(absurd, stats::quantile(values, 0.25, type = 1))
  ends <- stats::quantile(values[kept], c(0.025, 0.975), names = FALSE)
  reach <- if (isTRUE(diff(ends) > 0)) diff(ends) else Inf
  kept & values >= ends[1] - reach & values <= ends[2] + reach
}

# About 30 bars, each as many steps wide where the values are discrete.
bar_width <- function(values) {
  step <- ggplot2::resolution(values, zero = FALSE)
  step * max(1, ceiling(diff(range(values)) / 30 / step))
}

trimmed_note <- function(shown, panel) {
  share <- label_percent(signif(max(tapply(!shown, panel, mean), na.rm = TRUE), 2))
  if (!all(shown)) paste("Up to", share, "of a panel's draws are off the scale.")
}

# Counts are drawn at log10(1 + count), so that zero has a place.
power_position <- function(total) log10(1 + total)

power_breaks <- function(limits) {
  if (diff(limits) < 0.7) {
    return(power_position(pmax(0, pretty(10^limits - 1, 3))))
  }
  counts <- grDevices::axisTicks(pmax(0, limits), log = TRUE, nint = 4)
  counts <- counts[counts > 1]
  power_position(c(0, counts[seq(1, length(counts), by = ceiling(length(counts) / 5))]))
}

power_labels <- function(positions) {
  totals <- signif(10^positions - 1, 6)
  ifelse(totals >= 1e6, format(totals, scientific = TRUE, trim = TRUE), label_number(totals))
}

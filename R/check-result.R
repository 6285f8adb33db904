# What `prior_predictive()`, `pp_check()` and `convergence_check()` return: a list whose `table` is the tidy result.

new_check <- function(class, table, ...) {
  structure(list(table = table, ...), class = c(paste0("undercount_", class), "undercount_check"))
}

#' @export
as.data.frame.undercount_check <- function(x, ...) x$table

# The median and a central interval, as a list. The draws may be infinite, so no mean is taken.
draw_interval <- function(draws, probs) {
  stats::setNames(as.list(stats::quantile(draws, probs, names = FALSE)), c("median", "lower", "upper"))
}

# Numbers that may differ by many orders of magnitude, each formatted alone.
format_each <- function(x, digits = 4) {
  vapply(x, function(value) {
    format(value, digits = digits, big.mark = ",", scientific = isTRUE(abs(value) >= 1e12))
  }, "")
}

print_check_table <- function(table, numbers) {
  table[numbers] <- lapply(table[numbers], format_each)
  print(table, row.names = FALSE)
}

plot_caption <- function(sentences) if (length(sentences) > 0) wrap_text(paste(sentences, collapse = " "), 62)

# Which draws to put in a histogram. Vague priors give a few that would squeeze all others into one bar.
trim_draws <- function(values) {
  ends <- stats::quantile(values[is.finite(values)], c(0.025, 0.975), names = FALSE)
  reach <- if (isTRUE(diff(ends) > 0)) diff(ends) else Inf
  is.finite(values) & values >= ends[1] - reach & values <= ends[2] + reach
}

trimmed_note <- function(shown) if (!all(shown)) paste0("Off the scale: ", count_of(sum(!shown), "value"), ".")

# Counts are drawn at log10(1 + count), so that zero has a place.
power_position <- function(total) log10(1 + total)

power_breaks <- function(limits) {
  totals <- if (diff(limits) < 2) pretty(10^limits - 1, 3) else 10^unique(round(pretty(limits, 4)))
  power_position(totals[totals >= 0])
}

power_labels <- function(positions) {
  totals <- signif(10^positions - 1, 6)
  ifelse(totals > 1e6, format(totals, scientific = TRUE, trim = TRUE), label_number(totals))
}

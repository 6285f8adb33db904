# Central intervals and the summaries that hold them.

# The median, then the ends of a central interval.
interval_probs <- function(level) {
  check_number(level, above = 0, below = 1)
  c(0.5, (1 - level) / 2, (1 + level) / 2)
}

interval_name <- function(level) paste(label_percent(level), "interval")

# A summary from `core_predict()` at `interval_probs()`, as named columns.
interval_columns <- function(summary, prefix = "") {
  quantiles <- summary$quantiles
  columns <- list(mean = summary$mean, median = quantiles[, 1], lower = quantiles[, 2], upper = quantiles[, 3])
  stats::setNames(columns, paste0(prefix, names(columns)))
}

# The median and a central interval, as a list. The draws may be infinite, so no mean is taken.
draw_interval <- function(draws, probs) {
  stats::setNames(as.list(stats::quantile(draws, probs, names = FALSE)), c("median", "lower", "upper"))
}

# A data frame of mean, sd, median, lower and upper, with a row for each column of a matrix of draws.
# All are NA for a column with an undefined draw.
summarise_columns <- function(draws, level, cores = 1) {
  values <- core_summarise(draws, interval_probs(level), cores)
  stats::setNames(as.data.frame(values), c("mean", "sd", "median", "lower", "upper"))
}

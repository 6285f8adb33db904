# A data frame of mean, sd, median, lower and upper, with a row for each column of a matrix of draws.
summarise_columns <- function(draws, level) {
  probs <- interval_probs(level)
  values <- vapply(seq_len(ncol(draws)), function(j) {
    x <- draws[, j]
    c(mean(x), stats::sd(x), stats::quantile(x, probs, names = FALSE))
  }, numeric(5))
  stats::setNames(as.data.frame(t(values)), c("mean", "sd", "median", "lower", "upper"))
}

# Splits `1:n` into blocks such that a block by `width` makes a small matrix.
index_blocks <- function(n, width, cells = 2.5e5) {
  unname(split(seq_len(n), (seq_len(n) - 1) %/% max(1, cells %/% width)))
}

interval_name <- function(level) paste(label_percent(level), "interval")

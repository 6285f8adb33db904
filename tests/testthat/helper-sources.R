# Posteriors of small models by brute force: each row's likelihood is summed over its true count, from the plain
# account of how its cases are observed. Nothing here uses the package's cells or its gamma factors.

true_values <- 0:120

# `points` is a grid of the unknowns other than the process intercept, with their `log_prior`. `observe(row, y)` gives
# the probability of a row's data at each point, if its true count is `y`. `empty` is the chance of having no cases.
# Returns the posterior means of the process intercept, of the `points`' columns and of each row's true count.
sum_over_true <- function(rows, points, log_prior, observe, size = Inf, empty = 0) {
  process <- seq(1, 4.2, by = 0.05)
  mass <- outer(true_values, exp(process), function(y, mean) dnbinom(y, size = size, mu = mean))
  sums <- lapply(seq_len(rows), function(row) {
    given <- vapply(true_values, function(y) rep_len(observe(row, y), nrow(points)), numeric(nrow(points)))
    list(
      likelihood = (1 - empty) * given %*% mass + empty * given[, 1],
      true = (1 - empty) * given %*% (true_values * mass)
    )
  })
  weight <- Reduce(`*`, lapply(sums, `[[`, "likelihood"), outer(exp(log_prior), dnorm(process, 2.6, 0.3)))
  weight <- weight / sum(weight)
  true <- vapply(sums, function(row) sum((weight * row$true / row$likelihood)[weight > 0]), 1)
  c(sum(colSums(weight) * process), colSums(rowSums(weight) * points), true)
}

# The fit that `sum_over_true()` describes. Its prior holds a finite `size` to within half a percent.
summed_fit <- function(data, ..., size = Inf, priors = list(), process = cases ~ 1) {
  priors$process_intercept <- prior_normal(2.6, 0.3)
  if (is.finite(size)) priors$size <- prior_gamma(4e4, 4e4 / size)
  suppressMessages(quick_fit(
    process, ~1, data, prior_normal(0.3, 0.6), ...,
    family = if (is.finite(size)) "negbin" else "poisson", priors = priors, draws = 3000, feedback = TRUE
  ))
}

summed_logits <- seq(-2.4, 3, by = 0.15)

expect_summed <- function(fit, expected) {
  draws <- as.matrix(fit)
  expect_mean(cbind(draws[, colnames(draws) != "size"], predict(fit, summary = FALSE)), expected)
}

# The probability that `y` cases give these `counts`, where each has a cell with these `chances` or else is in none.
# `chances` is points by cells.
in_cells <- function(counts, chances, y) {
  if (y < sum(counts)) {
    return(0)
  }
  exp(
    lfactorial(y) - lfactorial(y - sum(counts)) + drop(log(chances) %*% counts) +
      (y - sum(counts)) * log1p(-rowSums(chances))
  )
}

# `deaths_table()` with a simulated laboratory register, which has 40% of all cases, and with six silent rows.
registers_table <- function() {
  table <- deaths_table()
  table$silent <- seq_len(64) %% 10 == 0
  with_seed(5, {
    missed <- stats::rpois(64, table$cases * exp(-0.5 - table$w))
    table$matched <- as.numeric(stats::rbinom(64, table$cases, 0.4))
    table$laboratory <- table$matched + stats::rbinom(64, missed, 0.4)
  })
  table
}

# The cells of `registers_table()`, one for each case.
register_cases <- function(table = registers_table()) {
  counts <- c(table$cases - table$matched, table$matched, table$laboratory - table$matched)
  rows <- rep(seq_len(3 * nrow(table)), counts)
  data.frame(
    table[(rows - 1) %% nrow(table) + 1, c("area", "year")],
    notified = rows <= 2 * nrow(table), tested = rows > nrow(table), row.names = NULL
  )
}

registers_model <- function(evidence, data = registers_table(), ...) evidence_model(evidence, data = data, ...)

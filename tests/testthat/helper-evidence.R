# `small_table()` with simulated deaths. About 73% of its cases are reported, and half of the others die.
deaths_table <- function() {
  table <- small_table()
  odds_missed <- exp(-0.5 - table$w)
  table$deaths <- with_seed(4, as.numeric(stats::rpois(64, 0.9 * table$cases * (0.05 + 0.5 * odds_missed))))
  table
}

evidence_model <- function(evidence, reporting = ~w, data = deaths_table(), ..., center = TRUE) {
  given <- list(...)
  build_model(thinning_arguments(
    cases ~ offset(log(population)) + x, reporting, data, given$reporting_prior, as.list(given$priors), "poisson",
    rlang::quo(!!given$complete), given$validation, center, evidence,
    feedback = given$feedback
  ))
}

evidence_fit <- function(evidence, process = cases ~ offset(log(population)) + x + iid(area), reporting = ~w,
                         data = deaths_table(), reporting_prior = NULL, ...) {
  quick_fit(process, reporting, data, reporting_prior, ..., evidence = evidence)
}

# Draws of the true total and of the logit of the share reported, over some rows.
benchmark_quantities <- function(fit, rows = TRUE) {
  expected <- predict(fit, type = "expected", summary = FALSE)[, rows, drop = FALSE]
  rate <- predict(fit, type = "reporting_rate", summary = FALSE)[, rows, drop = FALSE]
  list(total = rowSums(expected), logit = stats::qlogis(rowSums(expected * rate) / rowSums(expected)))
}

# Whether `ranks` are uniform, by their mean, their spread and both tails.
expect_uniform <- function(ranks) {
  expect_mean(cbind(ranks, (ranks - 0.5)^2, ranks < 0.05, ranks > 0.95), c(0.5, 1 / 12, 0.05, 0.05))
}

# Whether the columns of `draws` have the means and variances of a density that is known on an even grid. `values`
# holds those columns at each point.
expect_quadrature <- function(draws, values, log_density) {
  weight <- exp(log_density - max(log_density))
  values <- as.matrix(values)
  means <- colSums(weight * values) / sum(weight)
  variances <- colSums(weight * sweep(values, 2, means)^2) / sum(weight)
  expect_mean(cbind(draws, sweep(as.matrix(draws), 2, means)^2), c(means, variances))
}

# Four rows whose rates differ by known offsets, for models small enough to integrate.
tiny_table <- function() {
  data.frame(
    cases = c(21, 48, 12, 70), deaths = c(6, 7, NA, 9), exposure = c(1, 2, 0.5, 3), shift = c(-0.8, 0.3, 0, 0.5),
    late = c(FALSE, FALSE, TRUE, TRUE), coverage = c(0.9, 0.8, NA, 1), x = c(-1, 0, 2, 1)
  )
}

tiny_fit <- function(evidence, reporting = ~ offset(shift), priors = list(), ..., feedback = TRUE) {
  priors$process_intercept <- prior_normal(3.5, 1)
  as.matrix(quick_fit(
    cases ~ offset(log(exposure)), reporting, tiny_table(), ...,
    priors = priors, evidence = evidence, feedback = feedback, draws = 3000
  ))
}

# An even grid over the two intercepts of `tiny_fit()` and any further unknowns. It is sheared along the ridge that
# the counts leave, which keeps its cells equal. `expected` and `rate` are points by rows.
tiny_grid <- function(..., shift = tiny_table()$shift, logit = seq(-3, 7, by = 0.1)) {
  table <- tiny_table()
  grid <- expand.grid(reported = seq(2.4, 3.9, by = 0.05), logit = logit, ...)
  rate <- stats::plogis(outer(grid$logit, shift, "+"))
  grid$process <- grid$reported - log(drop(rate %*% table$exposure) / sum(table$exposure))
  expected <- outer(exp(grid$process), table$exposure)
  counts <- stats::dnbinom(
    rep(table$cases, each = nrow(grid)),
    size = if (is.null(grid$log_size)) Inf else exp(grid$log_size), mu = expected * rate, log = TRUE
  )
  log_density <- rowSums(matrix(counts, nrow(grid))) + stats::dnorm(grid$process, 3.5, 1, log = TRUE)
  c(grid, list(expected = expected, rate = rate, log_density = log_density))
}

grid_share <- function(grid, rows = 1:4) rowSums((grid$expected * grid$rate)[, rows]) / rowSums(grid$expected[, rows])

# The log likelihood of the deaths in `tiny_table()`, given a matrix of their means.
grid_deaths <- function(mean) {
  deaths <- rep(tiny_table()$deaths, each = nrow(mean))
  rowSums(matrix(stats::dpois(deaths, mean, log = TRUE), nrow(mean))[, -3])
}

# The log density of the logit of a beta variable.
logit_beta <- function(rate, a, b) a * log(rate) + b * log1p(-rate)

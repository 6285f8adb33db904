# Small inputs for the calls in R/core.R.

# `n` draws of parameters that never change.
constant_draws <- function(n, ...) {
  list(parameters = list(matrix(c(0, ...), n, 1 + ...length(), byrow = TRUE)), effects = list(), n_effects = 0)
}

offset_part <- function(offset) {
  list(offset = offset, design = matrix(0, length(offset), 0), coefficients = integer(), terms = list())
}

# Rows whose means and rates are given. With `negbin`, the size is the first value of `constant_draws()`.
offset_rows <- function(expected, lower, upper = lower, rate = NULL, negbin = FALSE, mechanism = NULL) {
  n <- length(expected)
  if (is.null(mechanism)) {
    mechanism <- if (is.null(rate)) list(kind = "direct") else list(kind = "thinning", complete = logical(n))
  }
  list(
    process = offset_part(log(expected)), reporting = if (!is.null(rate)) offset_part(rep_len(stats::qlogis(rate), n)),
    size = if (negbin) 2, lower = rep_len(lower, n), upper = rep_len(upper, n), mechanism = mechanism,
    stream = seq_len(n)
  )
}

pack_effects <- function(effects) writeBin(as.double(t(effects)), raw(), size = 4, endian = "little")

# A model with an effect for each area in the process and for each row in reporting, and made-up draws of it.
# Parameters: two process coefficients, the reporting intercept, the two scales.
made_up_model <- function(areas = 30, times = 3, draws = 50, chains = 2, level = 3) {
  n <- areas * times
  area <- rep(seq_len(areas), times)
  x <- stats::rnorm(n)
  around <- function(centre, sd) matrix(stats::rnorm(draws * length(centre), centre, sd), draws, byrow = TRUE)
  area_effect <- stats::rnorm(areas, 0, 0.5)
  parameters <- replicate(chains, around(c(level, 0.8, 2, 0.5, 0.4), 0.02), simplify = FALSE)
  effects <- replicate(chains, cbind(around(area_effect, 0.05), around(numeric(n), 0.4)), simplify = FALSE)
  count <- stats::rpois(n, exp(level + 0.8 * x + area_effect[area]) * stats::plogis(stats::rnorm(n, 2, 0.4)))
  part <- function(design, coefficients, effect) {
    terms <- list(list(effect = effect, weight = rep(1, n)))
    list(offset = numeric(n), design = design, coefficients = coefficients, terms = terms)
  }
  list(
    rows = list(
      process = part(cbind(1, x), 1:2, area), reporting = part(matrix(1, n), 3, areas + seq_len(n)),
      lower = count, upper = count, mechanism = list(kind = "thinning", complete = logical(n)), stream = seq_len(n)
    ),
    draws = list(parameters = parameters, effects = lapply(effects, pack_effects), n_effects = areas + n),
    parameters = do.call(rbind, parameters), effects = do.call(rbind, effects)
  )
}

# The log probability of `lower` to `upper`, by R's own functions. An infinite size is the Poisson.
log_count_between <- function(lower, upper, mean, size = Inf) {
  if (upper == Inf) {
    return(stats::pnbinom(lower - 1, size, mu = mean, lower.tail = FALSE, log.p = TRUE))
  }
  vapply(mean, function(mu) {
    terms <- stats::dnbinom(lower:upper, size, mu = mu, log = TRUE)
    if (max(terms) == -Inf) -Inf else max(terms) + log(sum(exp(terms - max(terms))))
  }, numeric(1))
}

# Checks a distribution function at the draws' deciles and far quantiles, to 4.5 standard errors.
expect_distributed <- function(draws, cdf, label = "draws") {
  at <- unique(stats::quantile(draws, c(0.005, 1:9 / 10, 0.995), type = 1, names = FALSE))
  wanted <- pmin(vapply(at, cdf, numeric(1)), 1)
  error <- sqrt(wanted * (1 - wanted) / length(draws)) + 1 / length(draws)
  testthat::expect_lt(max(abs(stats::ecdf(draws)(at) - wanted) / error), 4.5, label = label)
}

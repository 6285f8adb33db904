own_iid <- function(scale, ...) {
  term <- list(term = 1, scale = scale, share = "whole", precision = list(kind = "identity"))
  list(utils::modifyList(term, list(...)))
}

# Gives each row an effect of its own in both parts. The parameters are a zero, the size and then `...`.
with_own_effects <- function(rows, effects, size, ...) {
  term <- list(effect = seq_along(effects), weight = rep(1, length(effects)))
  rows$process$terms <- list(term)
  if (!is.null(rows$reporting)) rows$reporting$terms <- list(term)
  list(rows = rows, draws = c(constant_draws(1, size, ...), list(extra = t(effects))))
}

# The log of the mean of exp(f(x)) for normal x, on a fine grid.
log_normal_mean <- function(f, mean, sd, points = 8001) {
  z <- seq(-10, 10, length.out = points)
  terms <- f(mean + sd * z) + stats::dnorm(z, log = TRUE)
  max(terms) + log(sum(exp(terms - max(terms))) * (z[2] - z[1]))
}

expect_near <- function(found, wanted) testthat::expect_lt(max(abs(found - wanted)), 3e-4)

test_that("point, tail and interval probabilities match R's far into both tails", {
  cases <- expand.grid(lower = c(0, 1, 17, 900, 2e5, 3e9), ratio = c(1e-4, 0.5, 0.999, 1, 1.003, 30))
  cases <- merge(cases, data.frame(width = c(0, 3, 80, Inf)))
  mean <- pmax(cases$lower, 1) * cases$ratio
  upper <- cases$lower + cases$width
  for (size in c(Inf, 0.01, 1, 40, 3e5, 1e12)) {
    rows <- offset_rows(mean, cases$lower, upper, negbin = is.finite(size))
    found <- core_log_lik(rows, constant_draws(1, size), cores = 1)[1, ]
    wanted <- suppressWarnings(mapply(log_count_between, cases$lower, upper, mean, size))
    # R's own incomplete beta function underflows, and loses digits shortly before.
    known <- wanted > -600 | upper < Inf | size == Inf
    expect_lt(max((abs(found - wanted) / (1 + abs(wanted)))[known]), 1e-7, label = size)
    expect_true(all(is.finite(found)))
  }
})

test_that("thinning, complete rows and missing counts give the plain likelihood", {
  rows <- offset_rows(c(10, 10, 10), c(4, 4, NA), rate = 0.3)
  rows$mechanism$complete[2] <- TRUE
  expect_equal(core_log_lik(rows, constant_draws(1), cores = 1)[1, ], c(stats::dpois(4, c(3, 10), log = TRUE), 0))
})

test_that("a row's own effect is integrated out of either part", {
  lower <- c(0, 3, 1, 60, 60, 30000, 39900, 30000, 5)
  upper <- c(0, 3, 4, 60, Inf, 30000, 39900, Inf, Inf)
  expected <- c(2, 40, 9, 100, 100, 4e4, 4e4, 4e4, 3)
  for (size in c(Inf, 3)) {
    for (sd in c(0.02, 0.5, 2.5)) {
      rows <- offset_rows(expected, lower, upper, rate = 0.75, negbin = is.finite(size))
      model <- with_own_effects(rows, numeric(9), size, sd)
      wanted <- function(mean_at) {
        vapply(1:9, function(i) {
          at <- function(x) log_count_between(lower[i], upper[i], expected[i] * mean_at(x), size)
          if (i == 7 && sd < 0.1) NA else log_normal_mean(at, 0, sd, if (i == 3) 201 else 20001)
        }, numeric(1))
      }
      process <- core_log_lik(model$rows, model$draws, list(process = own_iid(3)), 2)
      expect_near(stats::na.omit(process[1, ] - wanted(function(x) 0.75 * exp(x))), 0)
      reporting <- core_log_lik(model$rows, model$draws, list(reporting = own_iid(3)), 2)
      expect_near(stats::na.omit(reporting[1, ] - wanted(function(x) stats::plogis(log(3) + x))), 0)
    }
  }
})

test_that("an integrand with two modes is integrated whole", {
  model <- with_own_effects(offset_rows(100, 66, rate = stats::plogis(7)), 0.4, Inf, 1.8)
  model$rows$process$terms <- list()
  density <- function(x) stats::dpois(66, 100 * stats::plogis(x)) * stats::dnorm(x, 7, 1.8)
  wanted <- stats::integrate(density, -5, 20, rel.tol = 1e-9, abs.tol = 0)$value
  expect_near(core_log_lik(model$rows, model$draws, list(reporting = own_iid(3)), 1), log(wanted))
})

test_that("effects are integrated out of both parts at once", {
  count <- c(0, 12, 20000)
  expected <- c(3, 10, 3e4)
  model <- with_own_effects(offset_rows(expected, count, rate = 0.8), c(0.3, -1, 0.1), Inf, 0.1, 0.9)
  wanted <- vapply(1:3, function(i) {
    given <- function(logit) {
      at <- function(x) stats::dpois(count[i], expected[i] * stats::plogis(logit) * exp(x), log = TRUE)
      log_normal_mean(at, 0, 0.1, 801)
    }
    log_normal_mean(Vectorize(given), log(4), 0.9, 201)
  }, numeric(1))
  expect_near(core_log_lik(model$rows, model$draws, list(process = own_iid(3), reporting = own_iid(4)), 1), wanted)
})

test_that("structured effects are conditioned on their neighbours", {
  count <- c(4, 30, 11, 0, 19)
  effects <- c(-0.5, 0.8, 0.1, -1, 0.6)
  weight <- c(1, 0.5, -2, 1, 1)
  model <- with_own_effects(offset_rows(rep(10, 5), count), effects, Inf, 0.7, 0.3, -0.6)
  model$rows$process$terms[[1]]$weight <- weight
  check <- function(precision, dense, share, variance) {
    integrate <- own_iid(3, share = share, proportion = 4, first = 1, precision = precision, rows = 1:5 != 4)
    wanted <- vapply(1:5, function(i) {
      at <- function(x) stats::dpois(count[i], 10 * exp(weight[i] * x), log = TRUE)
      mean <- -sum(dense[i, -i] * effects[-i]) / dense[i, i]
      if (i == 4) at(effects[i]) else log_normal_mean(at, mean, 0.7 * sqrt(variance / dense[i, i]))
    }, numeric(1))
    expect_near(core_log_lik(model$rows, model$draws, list(process = integrate), 1), wanted)
  }
  walk <- crossprod(diff(diag(5), differences = 2))
  at <- which(walk != 0 & lower.tri(walk, diag = TRUE), arr.ind = TRUE)
  check(list(kind = "sparse", row = at[, 1], column = at[, 2], value = walk[at]), walk, "proportion", 0.3)
  series <- c(1, 1, 1, 2, 2)
  covariance <- (-0.6)^as.matrix(stats::dist(c(1, 2, 5, 1, 3))) * outer(series, series, "==")
  check(list(kind = "autoregressive", correlation = 5, gap = c(0, 1, 3, 0, 2)), solve(covariance), "remainder", 0.7)
})

test_that("an effect that rows share is refused", {
  model <- with_own_effects(offset_rows(c(3, 3), 1), c(0, 0), Inf, 1)
  model$rows$process$terms[[1]]$effect <- c(1, 1)
  expect_error(
    core_log_lik(model$rows, model$draws, list(process = own_iid(3)), 1), "shared",
    class = "undercount_error_invalid"
  )
})

test_that("censored mixtures weigh the count against the bound", {
  count <- c(9, 3, 14, 7)
  effects <- c(0.2, -0.4, 0.1, 0)
  rank <- c(1, 2, 3, 3)
  prior <- c(0.1, 0.3, 0.6)
  drawn <- function(upper) mapply(log_count_between, count, upper, 10 * exp(effects))
  averaged <- function(upper) {
    average <- function(z, top) log_normal_mean(function(x) log_count_between(z, top, 10 * exp(x)), 0, 0.5, 201)
    mapply(average, count, upper)
  }

  mechanism <- list(kind = "threshold", rank = rank, log_prior = log(prior))
  model <- with_own_effects(offset_rows(rep(10, 4), count, mechanism = mechanism), effects, Inf, 0.5)
  predictive <- function(own) {
    vapply(1:4, function(i) {
      by_cut <- function(value) vapply(1:3, function(cut) value(ifelse(rank > cut, Inf, count)), numeric(1))
      others <- proportions(prior * exp(by_cut(function(upper) sum(drawn(upper)[-i]))))
      log(sum(others * exp(by_cut(function(upper) own(upper)[i]))))
    }, numeric(1))
  }
  expect_equal(core_log_lik(model$rows, model$draws, cores = 1)[1, ], predictive(drawn))
  expect_near(core_log_lik(model$rows, model$draws, list(process = own_iid(3)), 1), predictive(averaged))

  rows <- offset_rows(rep(10, 4), count, rate = 0.7, mechanism = list(kind = "random_censoring"))
  model <- with_own_effects(rows, effects, Inf, 0.5, 2)
  mixture <- function(own, chance) log((1 - chance) * exp(own(count)) + chance * exp(own(Inf)))
  logit <- stats::qlogis(0.7)
  expect_equal(core_log_lik(model$rows, model$draws, cores = 1)[1, ], mixture(drawn, stats::plogis(logit + effects)))
  chance <- exp(log_normal_mean(function(x) stats::plogis(x, log.p = TRUE), logit, 2))
  both <- list(process = own_iid(3), reporting = own_iid(4))
  expect_near(core_log_lik(model$rows, model$draws, both, 1), mixture(averaged, chance))
})

test_that("absurd draws give a log-likelihood of at most zero, or NaN where the nodes run out", {
  cases <- expand.grid(offset = c(-1e300, -1e9, -800, 0, 800, 1e9, 1e300), width = c(0, 3, 100, Inf))
  for (size in c(Inf, 1e-300, 2)) {
    for (sd in c(1e-200, 0.5, 1e300)) {
      rows <- offset_rows(rep(1, 28), 20, 20 + cases$width, rate = 0.5, negbin = is.finite(size))
      rows$process$offset <- cases$offset
      model <- with_own_effects(rows, numeric(28), size, sd)
      found <- core_log_lik(model$rows, model$draws, list(process = own_iid(3), reporting = own_iid(3)), 2)
      expect_lt(max(found, na.rm = TRUE), 1e-3, label = paste(size, sd))
      if (sd < 1) expect_false(anyNA(found[abs(cases$offset) <= 800]))
    }
  }
})

draws_of <- function(rows, draws, type, ..., seed = 1, cores = 2) {
  core_predict(rows, draws, type, ..., seed = seed, cores = cores)
}

many <- 20003

test_that("stored and extra effects are read back, and enter the predictors", {
  set.seed(1)
  model <- made_up_model()
  model$draws$extra <- matrix(stats::rnorm(200), 100)
  effects <- cbind(model$effects, model$draws$extra)
  expect_equal(core_effects(model$draws, c(122, 3, 120)), effects[, c(122, 3, 120)], tolerance = 1e-6)

  rows <- model$rows
  rows$process$offset <- stats::rnorm(90)
  rows$process$terms[[2]] <- list(effect = rep(c(121, NA, 122), 30), weight = stats::rnorm(90))
  rows$mechanism$complete[5] <- TRUE
  added <- t(effects[, rows$process$terms[[2]]$effect]) * rows$process$terms[[2]]$weight
  added[is.na(added)] <- 0
  fixed <- rows$process$design %*% t(model$parameters[, 1:2]) + rows$process$offset
  expected <- exp(t(fixed + added) + effects[, rep(1:30, 3)])
  rate <- stats::plogis(model$parameters[, 3] + effects[, 31:120])
  rate[, 5] <- 1
  expect_equal(draws_of(rows, model$draws, "expected"), expected, tolerance = 1e-6)
  expect_equal(draws_of(rows, model$draws, "reporting_rate"), rate, tolerance = 1e-6)
  expect_equal(draws_of(rows, model$draws, "expected", keep = c(77, 2)), expected[c(77, 2), ], tolerance = 1e-6)
})

test_that("true counts are observed plus unreported, whatever the grouping, cores or order", {
  set.seed(2)
  model <- made_up_model(areas = 70)
  rows <- model$rows
  rows$lower[1:3] <- c(NA, 1, 10)
  rows$upper[1:3] <- c(NA, 4, Inf)
  true <- draws_of(rows, model$draws, "true")
  expect_identical(true, draws_of(rows, model$draws, "observed") + draws_of(rows, model$draws, "unreported"))
  expect_identical(true, draws_of(rows, model$draws, "true", cores = 1))
  expect_false(identical(true, draws_of(rows, model$draws, "true", seed = 2)))

  group <- sample(c(rep(1, 150), rep(3:22, 3)))
  totals <- draws_of(rows, model$draws, "true", group = group)
  expect_identical(totals, true %*% outer(group, 1:22, "=="))

  plain <- offset_rows(c(5, 50, 500), 3, rate = 0.5)
  reversed <- offset_rows(c(500, 50, 5), 3, rate = 0.5)
  reversed$stream <- 3:1
  expect_identical(draws_of(plain, constant_draws(40), "true"), draws_of(reversed, constant_draws(40), "true")[, 3:1])
})

test_that("summaries are those of the draws", {
  set.seed(3)
  model <- made_up_model()
  model$rows$lower[1] <- model$rows$upper[1] <- NA
  probs <- c(0.5, 0.025, 1, 0.975, 0, 0.5)
  summarise <- function(type, group) {
    x <- draws_of(model$rows, model$draws, type, group = group)
    quantiles <- t(apply(x, 2, stats::quantile, probs, names = FALSE))
    list(mean = colMeans(x), sd = apply(x, 2, stats::sd), quantiles = quantiles)
  }
  for (group in list(NULL, rep(1:2, 45))) {
    for (type in c("true", "reported", "reporting_rate")) {
      wanted <- c(summarise(type, group), if (type == "true") list(unreported = summarise("unreported", group)))
      expect_equal(draws_of(model$rows, model$draws, type, group = group, probs = probs), wanted)
    }
  }
})

test_that("replicates follow R's distributions from tiny means to huge ones", {
  means <- c(1e-3, 0.7, 9, 79, 81, 1e3, 3e9, 9e13, 1e16)
  for (size in c(Inf, 0.05, 3, 1e12)) {
    rows <- offset_rows(2 * means, 0, rate = 0.5, negbin = is.finite(size))
    found <- draws_of(rows, constant_draws(many, size), "reported")
    for (i in seq_along(means)) {
      expect_distributed(found[, i], function(x) stats::pnbinom(x, size, mu = means[i]), paste(size, means[i]))
    }
  }
})

test_that("rows and seeds give independent streams", {
  rows <- offset_rows(rep(20, 4), NA, rate = 0.5)
  draws <- constant_draws(many)
  found <- cbind(
    draws_of(rows, draws, "observed"), draws_of(rows, draws, "unreported"),
    draws_of(rows, draws, "reported"), draws_of(rows, draws, "reported", seed = 2)
  )
  expect_lt(max(abs(stats::cor(found) - diag(16))), 4.7 / sqrt(many))
})

test_that("true counts follow Bayes' rule for known, suppressed and missing counts", {
  lower <- c(0, 25, 1, 30, NA)
  upper <- c(0, 25, 4, Inf, NA)
  y <- 0:1500
  for (size in c(Inf, 1.5)) {
    rows <- offset_rows(rep(20, 5), lower, upper, rate = 0.6, negbin = is.finite(size))
    found <- draws_of(rows, constant_draws(many, size), "true")
    for (i in 1:5) {
      from <- function(z) stats::pbinom(z - 1, y, 0.6, lower.tail = FALSE)
      weight <- stats::dnbinom(y, size, mu = 20) * if (i == 5) 1 else from(lower[i]) - from(upper[i] + 1)
      expect_distributed(found[, i], function(x) sum(weight[y <= x]) / sum(weight), paste(size, i))
    }
  }
})

test_that("bounded counts follow the truncated distribution far into both tails", {
  cases <- rbind(
    c(5, 1, Inf), c(5, 7, Inf), c(0.01, 40, Inf), c(100, 104, Inf), c(1e4, 10060, Inf), c(1e4, 5e4, Inf),
    c(2e9, 2e9 + 1e5, Inf), c(1e-8, 1, 4), c(1e7, 1, 4), c(20, 10, 35), c(1e4, 0, 200), c(300, 0, 280),
    c(1e6, 1e6 - 40, 1e6 + 40), c(3, 50, 400)
  )
  for (size in c(Inf, 0.02, 4, 1e9)) {
    rows <- offset_rows(cases[, 1], cases[, 2], cases[, 3], negbin = is.finite(size))
    found <- draws_of(rows, constant_draws(4000, size), "true")
    expect_true(all(t(found) >= cases[, 2] & t(found) <= cases[, 3]))
    for (i in seq_len(nrow(cases))) {
      from <- function(x) if (x > cases[i, 3]) -Inf else log_count_between(x, cases[i, 3], cases[i, 1], size)
      expect_distributed(found[, i], function(x) -expm1(from(x + 1) - from(cases[i, 2])), paste(size, i))
    }
  }
})

test_that("random censoring draws each row's indicator from its posterior", {
  rows <- offset_rows(c(10, 10, 10), c(6, 15, NA), rate = 0.3, mechanism = list(kind = "random_censoring"))
  bound <- 0.3 * stats::ppois(c(5, 14), 10, lower.tail = FALSE)
  exact <- 0.7 * stats::dpois(c(6, 15), 10)
  expect_equal(draws_of(rows, constant_draws(1), "censored")[1, ], c(bound / (bound + exact), 0.3))
  found <- draws_of(rows, constant_draws(many), "true")
  expect_distributed(found[, 1], function(x) 1 - 0.3 * stats::ppois(x, 10, FALSE) / (bound + exact)[1])
  expect_distributed(found[, 3], function(x) stats::ppois(x, 10))
  expect_true(all(draws_of(rows, constant_draws(50), "observed")[, 1] == 6))
})

test_that("a threshold's cut follows its posterior and is shared by all rows", {
  count <- c(9, 8, 12, 7, NA, 6)
  rank <- c(1, 2, 3, 3, 3, 4)
  prior <- c(0.01, 0.04, 0.25, 0.7)
  mechanism <- list(kind = "threshold", rank = rank, log_prior = log(prior))
  rows <- offset_rows(rep(10, 6), count, mechanism = mechanism)
  exact <- stats::dpois(count, 10)
  bound <- stats::ppois(count - 1, 10, lower.tail = FALSE)
  posterior <- proportions(prior * vapply(1:4, function(cut) prod(ifelse(rank > cut, bound, exact), na.rm = TRUE), 1))
  censored <- c(0, cumsum(posterior))[rank]
  expect_equal(draws_of(rows, constant_draws(40), "cut", probs = numeric())$mean, posterior)
  expect_equal(draws_of(rows, constant_draws(1), "censored")[1, ], censored)

  raised <- draws_of(rows, constant_draws(many), "unreported") > 0
  both <- censored[2] * prod(1 - (exact / bound)[c(2, 4)])
  expect_lt(abs(mean(raised[, 2] & raised[, 4]) - both), 4 * sqrt(both * (1 - both) / many))
  expect_false(any(raised[, c(1, 5)]))

  alone <- offset_rows(10, 7, mechanism = utils::modifyList(mechanism, list(rank = 3)))
  alone$stream <- 4
  alone$evidence <- rows
  expect_identical(draws_of(alone, constant_draws(99), "true")[, 1], draws_of(rows, constant_draws(99), "true")[, 4])
})

test_that("no exposure gives no cases, and absurd draws give counts or Inf", {
  for (size in c(Inf, 0, 1e-300, 2, 1e300)) {
    rows <- offset_rows(rep(1, 12), c(NA, 3, 1), c(NA, 3, 400), rate = 0.5, negbin = size < Inf)
    rows$process$offset <- rep(c(-Inf, -900, 690, 900), each = 3)
    rows$lower[1:3] <- rows$upper[1:3] <- NA
    for (logit in c(-900, 0, 900)) {
      rows$reporting$offset[] <- logit
      found <- draws_of(rows, constant_draws(20, size), "true")
      expect_true(all(found[, 1:3] == 0))
      expect_true(all(found >= 0 & found == floor(found)), label = paste(size, logit))
    }
  }
  huge <- draws_of(offset_rows(1e300, NA, rate = 0.5), constant_draws(20), "true", probs = 0.5)
  expect_equal(huge$mean, 1e300)
})

test_that("a type that the model lacks is refused", {
  direct <- offset_rows(3, 1)
  for (type in c("reporting_rate", "cut", "100%s")) {
    expect_error(draws_of(direct, constant_draws(2), type), class = "undercount_error_invalid")
  }
})

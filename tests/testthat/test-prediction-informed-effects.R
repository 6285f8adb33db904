# Inputs for new rows under draws whose parameters are all `given`, and whose effects are from the prior.
held_inputs <- function(model, given, newdata, n = 2000) {
  draws <- with_seed(1, prior_draws(model, n, stats::setNames(given, model$parameters$name)))
  inform_effects(c(prediction_inputs(model, draws, newdata, seed = 2), list(seed = 2, cores = 1)), model)
}

held_model <- function(process, reporting = ~1, table = data.frame(area = c("a", "b"), cases = 5), ...) {
  suppressMessages(quick_model(process, reporting, table, ...))
}

expect_moments <- function(draws, values, weight) {
  mean <- colSums(weight * cbind(values))
  expect_mean(draws, mean)
  expect_mean(t(t(draws) - mean)^2, colSums(weight * cbind(values)^2) - mean^2)
}

test_that("a new row's effects in both parts match quadrature, from no cases to very many", {
  grid <- seq(-5, 5, by = 0.02)
  for (count in c(0, 4, 60, 1e6)) {
    for (size in c(Inf, if (count < 100) 2)) {
      model <- held_model(cases ~ iid(), ~ iid(), family = if (size < Inf) "negbin" else "poisson")
      centre <- log(max(count, 3))
      inputs <- held_inputs(model, c(centre, 1, 0.5, 0.8, size[size < Inf]), data.frame(area = "c", cases = count))
      # The grid is in the logit and the log mean of the reported count, which a large count pins.
      points <- expand.grid(logit = 1 + grid[c(TRUE, FALSE, FALSE)], mean = centre + grid / if (count > 100) 1e3 else 1)
      process <- points$mean - plogis(points$logit, log.p = TRUE)
      weight <- grid_weights(
        dnbinom(count, size, mu = exp(points$mean), log = TRUE) + dnorm(process, centre, 0.5, log = TRUE) +
          dnorm(points$logit, 1, 0.8, log = TRUE)
      )
      draws <- cbind(log(run_prediction(inputs, "expected")), qlogis(run_prediction(inputs, "reporting_rate")))
      expect_moments(draws, cbind(process, points$logit), weight)
    }
  }
})

test_that("ranges and censored counts inform a new effect by their own likelihoods", {
  table <- data.frame(area = c("a", "b"), cases = 5, low = c(TRUE, FALSE))
  mean <- exp(seq(-1, 5, by = 0.02))
  check <- function(model, given, new, likelihood) {
    draws <- log(run_prediction(held_inputs(model, given, new), "expected"))
    expect_moments(draws, log(mean), prop.table(likelihood * dnorm(log(mean), 2, 0.6)))
  }
  new <- data.frame(area = "c", cases = 12, low = TRUE)
  censored <- function(...) censored_model(cases ~ iid(area), table, ...)
  check(censored(quote(low)), c(2, 0.6), new, ppois(11, mean, lower.tail = FALSE))
  check(censored(quote(low), likelihood = "uniform"), c(2, 0.6), new, uniform_mass(12, mean))
  new$cases <- 2
  check(censored(quote(~1), prior_normal(0, 1)), c(2, 0, 0.6), new, uniform_mass(2, mean) + dpois(2, mean))
  model <- held_model(count_between(least, most) ~ iid(area), ~1, transform(table, least = 5, most = 5))
  check(model, c(2, 0, 0.6), data.frame(area = "c", least = 1, most = 4), ppois(4, mean / 2) - dpois(0, mean / 2))
})

test_that("effects that rows share, or that depend on one another, match weighted draws from their prior", {
  graph <- small_graph()
  table <- data.frame(year = c(1, 2, 4), area = c(1, 2, 3), group = "a", cases = 5)
  later <- data.frame(year = c(3, 6, 6, 8), area = c(6, 6, 7, 16), group = "b", cases = c(9, 2, 4, NA))
  models <- list(
    list(cases ~ iid(area) + iid(), c(0.5, 0.3)), list(cases ~ rw1(year) + iid(area), c(0.4, 0.3)),
    list(cases ~ ar1(year), c(0.6, 0.7)), list(cases ~ rw1(year, by = group), 0.4),
    list(cases ~ rw2(year, by = group), c(0.15, 0.05)), list(cases ~ bym2(area, graph, by = group), c(0.6, 0.7))
  )
  for (case in models) {
    model <- held_model(case[[1]], ~1, table)
    given <- c(2, 0.5, case[[2]])
    # With the fitted effects all zero, the new ones have the same prior in every draw.
    inputs <- function(n) {
      draws <- with_seed(1, prior_draws(model, n, stats::setNames(given, model$parameters$name)))
      draws$extra[] <- 0
      c(prediction_inputs(model, draws, later, seed = 2), list(seed = 2, cores = 1))
    }
    prior <- run_prediction(inputs(4e4), "expected")
    weight <- grid_weights(colSums(dpois(later$cases[1:3], t(prior[, 1:3]) * plogis(0.5), log = TRUE)))
    expect_moments(log(run_prediction(inform_effects(inputs(1000), model), "expected")), log(prior), weight)
  }
})

test_that("new counts give the missed cases of a refit, for new areas and for those on the map without data", {
  graph <- small_graph()
  table <- small_table()
  held <- table$area %in% c(6, 7)
  new <- transform(table[held, ], cases = cases * ifelse(area == 6, 3, 1))
  for (process in c(cases ~ iid(area) + iid(), cases ~ icar(area, graph))) {
    process <- update(process, . ~ . + x + offset(log(population)))
    fit <- quick_fit(process, ~1, table[!held, ], prior_normal(1, 0.05), draws = 400)
    refit <- quick_fit(process, ~1, rbind(table[!held, ], new), prior_normal(1, 0.05), draws = 400)
    missed <- function(...) true_counts(..., by = "area", newdata = new)$unreported_mean
    expect_equal(missed(fit), missed(refit), tolerance = 0.05)
    expect_equal(predict(fit, new[8:1, ], "expected")[8:1, ], predict(fit, new, "expected"), ignore_attr = TRUE)
  }
})

test_that("held-out counts are scored and replicated without informing their effects", {
  fit <- quick_fit(cases ~ iid(area), ~w)
  new <- data.frame(area = 99, w = 0.5, cases = 500)
  expect_gt(predict(fit, new, "expected")$median, 400)
  expect_lt(max(median(posterior_predict(fit, new)), predict(fit, new, "reported")$median), 100)
  expect_lt(median(log_lik(fit, new)), -100)
  expect_warning(predict(fit, new[-2], "expected"), "`w`", class = "undercount_warning_uninformed")
})

test_that("counts follow the given parameters and the returned effects", {
  table <- data.frame(x = rep(0:1, 5000), group = rep(1:10, each = 1000), full = rep(c(TRUE, FALSE), c(100, 9900)))
  parameters <- c(
    "process_(Intercept)" = 2, process_x = 0.5, "reporting_(Intercept)" = 1, "process_sd_iid(group)" = 0.3, size = 4
  )
  simulated <- simulate_undercount(
    cases ~ x + iid(group), ~1, table,
    family = "negbin", complete = full, parameters = parameters, seed = 1
  )
  truth <- simulated$truth
  effects <- unname(simulated$effects[["process_iid(group)"]][as.character(table$group)])
  expect_identical(simulated$parameters, parameters)
  expect_equal(truth$expected, exp(2 + 0.5 * (table$x - 0.5) + effects))
  expect_equal(truth$reporting_rate, ifelse(table$full, 1, plogis(1)))
  expect_identical(simulated$data$cases, truth$reported)
  residual <- with(truth, (true - expected) / sqrt(expected + expected^2 / 4))
  expect_mean(cbind(residual, residual^2, truth$reported - truth$true * truth$reporting_rate), c(0, 1, 0))
})

test_that("parameters are drawn from the priors, and validation counts are simulated too", {
  audit <- validation_sample(data.frame(reported = 0, total = 1e6))
  simulate <- function(seed) {
    suppressMessages(
      simulate_undercount(~1, ~1, data.frame(id = 1:2), prior_normal(1, 0.5), validation = audit, seed = seed),
      classes = "undercount_message_drawn"
    )
  }
  runs <- lapply(1:100, simulate)
  logit <- vapply(runs, function(run) run$parameters[["reporting_(Intercept)"]], 1)
  expect_mean(cbind(logit, (logit - 1)^2), c(1, 0.25))
  expect_lt(max(abs(vapply(runs, function(run) run$validation$reported, 1) / 1e6 - plogis(logit))), 4 * 0.0005)
  expect_identical(simulate(1), runs[[1]])
  expect_named(runs[[1]]$data, c("id", "reported"))
})

test_that("parameters that the model lacks or cannot take are refused", {
  simulate <- function(parameters) simulate_undercount(~ iid(), ~1, data.frame(id = 1:2), parameters = parameters)
  expect_refusal(simulate(c(slope = 1)), "argument", "`slope`")
  expect_refusal(simulate(c("process_sd_iid()" = -1)), "argument", "impossible")
  expect_refusal(simulate(NULL), "reporting_prior")
  expect_message(simulate(c("reporting_(Intercept)" = 1)), "process_sd_iid", class = "undercount_message_drawn")
})

test_that("the slopes' scale is drawn only for slopes that are drawn", {
  table <- data.frame(w = 1:4, v = c(0, 1, 1, 0))
  given <- c("process_(Intercept)" = 3, "reporting_(Intercept)" = 1, reporting_w = 0.2, reporting_v = -1)
  simulate <- function(parameters, ...) simulate_undercount(~1, ~ w + v, table, parameters = parameters, seed = 1, ...)
  expect_no_message(whole <- simulate(given))
  expect_identical(whole$parameters, given)
  expect_identical(whole, simulate(given, priors = list(defaults = "fixed")))
  expect_identical(whole, simulate(given, priors = list(slope_scale = prior_half_normal(1))))
  expect_message(simulate(given[-4]), "`reporting_v` and `reporting_slope_scale`", class = "undercount_message_drawn")
  expect_equal(suppressMessages(simulate(c(given[-4], reporting_slope_scale = 0)))$parameters[["reporting_v"]], 0)
  expect_refusal(simulate(c(given, reporting_slope_scale = -1)), "argument", "impossible.*`reporting_slope_scale`")
})

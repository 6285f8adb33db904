outcomes <- function(grid, a, b) grid$expected * (a * grid$rate + b * (1 - grid$rate))

by_row <- function(grid, values) rep(values, each = nrow(grid$rate))

test_that("linked counts with known chances match quadrature, under the weak default prior", {
  grid <- tiny_grid()
  mean <- outcomes(grid, 0.05, 0.5) * by_row(grid, tiny_table()$coverage * tiny_table()$exposure / 2)
  draws <- tiny_fit(linked_counts(deaths, 0.05, 0.5, coverage, exposure = exposure / 2), reporting_prior = NULL)
  log_density <- grid$log_density + grid_deaths(mean) + dnorm(grid$logit, 0, 1.5, log = TRUE)
  expect_quadrature(draws, cbind(grid$process, grid$logit), log_density)
})

test_that("each unknown chance matches quadrature, with a beta or a logit-normal prior", {
  grid <- tiny_grid(chance = seq(-5, 4, by = 0.2))
  chance <- plogis(grid$chance)
  expect_item <- function(item, mean, log_prior) {
    log_density <- grid$log_density + grid_deaths(mean) + log_prior + logit_beta(plogis(grid$logit), 4, 2)
    draws <- tiny_fit(item, reporting_prior = prior_beta(4, 2))
    expect_quadrature(draws, cbind(grid$process, grid$logit, chance), log_density)
  }
  expect_item(linked_counts(deaths, 0.05, prior_beta(6, 5)), outcomes(grid, 0.05, chance), logit_beta(chance, 6, 5))
  expect_item(
    linked_counts(deaths, prior_normal(-2.5, 0.5), 0.4), outcomes(grid, chance, 0.4),
    dnorm(grid$chance, -2.5, 0.5, log = TRUE)
  )
  # A survey of a fifth of the population, with a test of uncertain sensitivity.
  expect_item(
    linked_counts(deaths, 1, 1, prior_beta(12, 6), exposure = 0.2), grid$expected * chance * 0.2,
    logit_beta(chance, 12, 6)
  )
})

test_that("a formula for the share recorded matches quadrature, wherever it is centred", {
  grid <- tiny_grid(level = seq(-1, 3, by = 0.25), slope = seq(-2.5, 2.5, by = 0.25), logit = seq(-2, 4, by = 0.2))
  item <- linked_counts(deaths, 0.05, 0.5, ~x, prior_normal(1, 0.4))
  priors <- dnorm(grid$logit, 1, 0.6, log = TRUE) + dnorm(grid$level, 1, 0.4, log = TRUE) +
    dnorm(grid$slope, 0, 0.5, log = TRUE)
  # The rows with deaths have a mean `x` of zero.
  for (at in c(0, 1.5)) {
    recorded <- plogis(grid$level + outer(grid$slope, tiny_table()$x - at))
    draws <- tiny_fit(
      item,
      priors = list(recorded_slopes = prior_normal(0, 0.5)), reporting_prior = prior_normal(1, 0.6),
      center = if (at == 0) TRUE else list(x = at)
    )
    expect_equal(colnames(draws)[3:4], c("deaths_recorded_(Intercept)", "deaths_recorded_x"))
    log_density <- grid$log_density + priors + grid_deaths(outcomes(grid, 0.05, 0.5) * recorded)
    expect_quadrature(draws, cbind(grid$process, grid$logit, grid$level, grid$slope), log_density)
  }
})

test_that("a count or a chance is a column, a string, an expression or a vector", {
  table <- transform(deaths_table(), fatality = 0.05)
  model <- function(item) evidence_model(item, data = table)
  expected <- model(linked_counts(deaths, 0.05, 0.5))
  half <- 0.5
  expect_same_model(model(linked_counts("deaths", "fatality", half)), expected)
  expect_same_model(model(linked_counts(table$deaths, fatality, 10 * fatality)), expected)
  expect_same_model(model(linked_counts(deaths_table()$deaths, rep(0.05, 64), 1 / 2)), expected)
})

test_that("impossible linked counts and chances are refused, with their rows", {
  with_values <- function(item = linked_counts(deaths, 0.05, 0.5), ...) {
    evidence_model(item, data = transform(deaths_table(), ...))
  }
  expect_refusal(with_values(deaths = replace(deaths, 7, -1)), "count", "row 7")
  expect_refusal(with_values(deaths = deaths + 0.5), "count", "whole number")
  expect_refusal(with_values(deaths = NA_real_), "evidence", "no fitted row has a count")
  expect_refusal(with_values(linked_counts(died, 0.05, 0.5)), "column", "`died`")
  expect_refusal(linked_counts(deaths, 5, 50), "argument", "`if_reported` must be between 0 and 1.*percentages")
  expect_refusal(linked_counts(deaths, 0.05), "argument", "`if_missed`")
  expect_refusal(with_values(linked_counts(deaths, 0.05, -0.5)), "argument", "`if_missed` must be between")
  by_column <- linked_counts(deaths, 0.05, 0.5, recorded = held)
  expect_refusal(with_values(by_column, held = replace(w, 9, 1.2)), "argument", "`recorded`.*row 9")
  expect_refusal(with_values(by_column, held = replace(w, 9, NA)), "argument", "row 9.*set the count to `NA`")
  expect_silent(with_values(by_column, held = replace(w, 9, NA), deaths = replace(deaths, 9, NA)))
  expect_refusal(with_values(by_column, held = "most"), "type", "`recorded`")
  expect_refusal(with_values(by_column, held = replace(w, 9, 0), deaths = 3), "conflict", "row 9")
  expect_refusal(with_values(linked_counts(deaths, 0.05, prior_half_normal(1))), "argument", "prior_beta")
  expect_refusal(with_values(linked_counts(deaths, 0.05, ~x)), "argument", "`if_missed`")
  expect_refusal(with_values(linked_counts(deaths, 1, 1, exposure = x)), "value", "`exposure` is negative")
})

test_that("a formula for `recorded` needs its prior, and only it takes one", {
  rate <- prior_beta(9, 1)
  expect_refusal(evidence_model(linked_counts(deaths, 0.05, 0.5, ~x)), "prior", "`recorded_prior` must be given")
  expect_refusal(evidence_model(linked_counts(deaths, 0.05, 0.5, 0.9, rate)), "prior", "is not one")
  expect_refusal(evidence_model(linked_counts(deaths, 0.05, 0.5, ~ rw1(year), rate)), "formula", "rw1")
  expect_refusal(evidence_model(linked_counts(deaths, 0.05, 0.5, ~ s(x), rate)), "formula", "s\\(x\\)")
  expect_refusal(evidence_model(linked_counts(deaths, 0.05, 0.5, ~ increasing(x), rate)), "formula", "increasing")
})

test_that("linked counts that cannot see a missed case do not stand in for the prior", {
  expect_refusal(evidence_model(linked_counts(deaths, 0.2, 0)), "reporting_prior", "left open by `linked_counts")
})

test_that("two sources keep their unknowns apart", {
  table <- transform(deaths_table(), admitted = 2 * deaths)
  unknowns <- function(...) grep("if_missed", evidence_model(list(...), data = table)$parameters$name, value = TRUE)
  chance <- prior_beta(5, 5)
  expect_equal(
    unknowns(linked_counts(deaths, 0.05, chance), hospital = linked_counts(admitted, 0.1, chance)),
    c("deaths_if_missed", "hospital_if_missed")
  )
  expect_length(unique(unknowns(linked_counts(deaths + 0, 0.05, chance), linked_counts(admitted + 0, 0.1, chance))), 2)
})

test_that("simulated linked counts have the documented mean, and rows that the source lacks stay missing", {
  table <- data.frame(w = rep(0:1, 1000), seen = rep(c(0.5, 1), each = 1000), deaths = c(NA, rep(0, 1999)))
  simulated <- simulate_undercount(
    cases ~ 1, ~w, table,
    center = FALSE, seed = 1, evidence = linked_counts(deaths, 0.05, prior_beta(5, 5), 0.8, exposure = seen),
    parameters = c(
      "process_(Intercept)" = log(200), "reporting_(Intercept)" = 0, reporting_w = 2, deaths_if_missed = 0.6
    )
  )
  mean <- 200 * (0.05 * plogis(2 * table$w) + 0.6 * plogis(-2 * table$w)) * 0.8 * table$seen
  expect_equal(which(is.na(simulated$data$deaths)), 1)
  residual <- ((simulated$data$deaths - mean) / sqrt(mean))[-1]
  expect_mean(cbind(residual, residual^2), 0:1)
})

test_that("the chains start near the level that linked counts suggest, unless a prior was given", {
  table <- data.frame(cases = 1000, deaths = 100, population = 1e5, x = 1:4)
  item <- linked_counts(deaths, 0.05, 0.5)
  # Fifty deaths beyond those of the reported cases mean a hundred missed cases.
  expect_equal(describe_model(evidence_model(item, ~1, table))$first_level, log(10))
  expect_null(describe_model(evidence_model(item, ~1, table, reporting_prior = prior_beta(9, 1)))$first_level)
})

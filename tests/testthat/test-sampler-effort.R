# Kinds of table that need their own part of the change of variables. Without it each takes many times the gradients
# allowed here. Work is counted and not timed, and the limits are about three times what is needed.

# A run of fixed length may fall just short of the targets for convergence.
effort <- function(...) {
  fit <- suppressWarnings(
    suppressMessages(undercount(..., draws = 500, seed = 1, cores = 2)),
    classes = "undercount_warning_convergence"
  )
  sum(attr(fit, "run")$gradients) / min(core_diagnostics(lapply(coda::as.mcmc.list(fit), as.matrix))$ess_bulk)
}

simulated_rows <- function(areas, times, mean, row_sd) {
  set.seed(1)
  rows <- expand.grid(area = seq_len(areas), time = seq_len(times))
  rows$w <- rnorm(nrow(rows))
  rows$true <- mean * exp(rnorm(areas, sd = 0.4))[rows$area]
  rows$rate <- plogis(0.5 * rows$w + rnorm(nrow(rows), sd = row_sd))
  rows
}

test_that("deaths in every row do not hold back the scales", {
  skip_on_cran()
  skip_if_not_installed("coda")
  rows <- simulated_rows(100, 3, 600, 0.3)
  rows$cases <- rpois(300, rows$true * rows$rate)
  rows$deaths <- rpois(300, rows$true * (0.05 * rows$rate + 0.5 * (1 - rows$rate)))
  deaths <- linked_counts(deaths, 0.05, prior_beta(30, 30))
  expect_lt(effort(cases ~ iid(area), ~ w + iid(), rows, evidence = deaths), 60)
})

test_that("deaths and a reporting effect by group are tuned within a warm-up of fixed length", {
  skip_on_cran()
  skip_if_not_installed("coda")
  rows <- transform(simulated_rows(80, 1, 500, 0), region = area %% 20)
  rows$cases <- rpois(80, rows$true * rows$rate)
  rows$deaths <- rpois(80, rows$true * (0.05 * rows$rate + 0.5 * (1 - rows$rate)))
  deaths <- linked_counts(deaths, 0.05, prior_beta(30, 30))
  expect_lt(effort(cases ~ iid(area), ~ w + iid(region), rows, evidence = deaths, warmup = 150), 100)
})

test_that("large counts mix well when the size can be anything from small to infinite", {
  skip_on_cran()
  skip_if_not_installed("coda")
  rows <- simulated_rows(50, 3, 1e6, 0.15)
  rows$cases <- rnbinom(150, size = 300, mu = rows$true * rows$rate)
  expect_lt(effort(cases ~ iid(area), ~ w + iid(), rows, prior_normal(0, 0.5), family = "negbin"), 60)
})

test_that("a row effect in each formula mixes well, however the two share the variance", {
  skip_on_cran()
  skip_if_not_installed("coda")
  rows <- simulated_rows(200, 3, 1e4, 0.4)
  rows$cases <- rpois(600, rows$true * rows$rate * exp(rnorm(600, sd = 0.1)))
  expect_lt(effort(cases ~ iid(area) + iid(), ~ w + iid(), rows, prior_normal(0, 0.5)), 100)
})

test_that("large counts mix well with an area effect in each formula and a covariate that varies within areas", {
  skip_on_cran()
  skip_if_not_installed("coda")
  rows <- simulated_rows(60, 6, 5e5, 0)
  rows$cases <- rpois(360, rows$true * plogis(0.5 * rows$w + rnorm(60, sd = 0.5)[rows$area]))
  expect_lt(effort(cases ~ iid(area), ~ w + iid(area), rows, prior_normal(0, 0.5)), 30)
})

test_that("large counts mix well when some rows are almost fully reported", {
  skip_on_cran()
  skip_if_not_installed("coda")
  rows <- simulated_rows(60, 4, 1e5, 1.3)
  rows$cases <- rpois(240, rows$true * rows$rate)
  expect_lt(effort(cases ~ iid(area), ~ w + iid(), rows, prior_normal(0, 0.5)), 120)
})

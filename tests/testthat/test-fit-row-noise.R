# Simulated areas over three years, with these standard deviations of row noise in each part.
noisy_table <- function(process, reporting, seed = 1) {
  with_seed(seed, {
    table <- data.frame(area = rep(1:40, 3), population = round(exp(rnorm(40, 12, 0.7))), w = rnorm(40))
    true <- rpois(120, table$population * exp(-7 + rnorm(40, 0, 0.3) + rnorm(120, 0, process)))
    cbind(table, cases = rbinom(120, true, plogis(2 + 0.4 * table$w + rnorm(120, 0, reporting))))
  })
}

noisy_fit <- function(table, reporting = ~ w + iid(), process = cases ~ offset(log(population)) + iid(area), ...) {
  suppressWarnings(
    undercount(process, reporting, table, prior_normal(2, 0.6), ..., feedback = TRUE, cores = 1, seed = 1)
  )
}

test_that("noise in incidence that is read as missed cases gets a message, whose remedy lowers the total", {
  expect_message(fit <- noisy_fit(noisy_table(0.1, 0.3)), "iid()", fixed = TRUE, class = "undercount_message_row_noise")
  expect_no_message(mended <- suppressWarnings(update(fit, . ~ . + iid())))
  missed <- function(fit) true_counts(fit, by = character())$unreported_median
  expect_lt(missed(mended), missed(fit))
  expect_no_message(suppressWarnings(update(fit, feedback = FALSE)))
})

test_that("models that allow for the variation are quiet", {
  for (sd in c(0.3, 0.7)) expect_no_message(noisy_fit(noisy_table(0, sd)))
  expect_no_message(noisy_fit(noisy_table(0, 0), ~w))
  expect_no_message(noisy_fit(noisy_table(0.2, 0), ~w, family = "negbin"))
  sparse <- with_seed(1, data.frame(population = exp(rnorm(500, -3, 2))))
  sparse$cases <- with_seed(2, rpois(500, sparse$population))
  expect_no_message(noisy_fit(sparse, ~1, cases ~ offset(log(population))))
})

test_that("overdispersion gets a message with its size, in censored models too", {
  table <- with_seed(1, data.frame(cases = rnbinom(2000, size = 25, mu = 50), w = runif(2000)))
  fit <- quick_fit(cases ~ 1, ~1, table)
  found <- overdispersion(matrix_inputs(fit), 1:2000)
  expect_equal(found$ratio, var(table$cases) / mean(table$cases), tolerance = 0.01)
  expect_message(inform_row_noise(fit), "iid()", fixed = TRUE, class = "undercount_message_overdispersion")
  expect_message(inform_row_noise(quick_censored(cases ~ 1, table)), class = "undercount_message_overdispersion")
})

test_that("the likelihood with noise in the process matches numerical integration", {
  inputs <- list(rows = list(lower = c(0, 40), upper = c(0, 40)), cores = 1)
  wanted <- vapply(c(0, 40), function(z) integrate(function(x) dpois(z, exp(x)) * dnorm(x, 3, 0.3), 0, 6)$value, 1)
  expect_equal(drop(log_lik_with_noise(inputs, cbind(3, 3), 0.3)), log(wanted), tolerance = 1e-3)
})

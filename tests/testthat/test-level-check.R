# Counts that follow the curve of a known offset, with 77% reported at its centre.
curve_fit <- function(prior, cases = 300, ...) {
  table <- data.frame(shift = seq(-1.5, 1.5, length.out = 8))
  table$cases <- round(cases * plogis(1.2 + table$shift))
  without_noise_messages(undercount(cases ~ 1, ~ offset(shift), table, prior, cores = 1, seed = 1, ...))
}

# The counts' log likelihood at a logit, with the process intercept at its best.
curve_profile <- function(fit, logit) {
  table <- fit_model(fit)$data
  dmultinom(table$cases, prob = plogis(logit + table$shift), log = TRUE)
}

test_that("the summary says that the level was held, and where the counts alone would pull it", {
  fit <- expect_silent(curve_fit(prior_normal(0.7, 0.4)))
  summary <- summary(fit)
  check <- summary$level_check
  expect_false(summary$feedback)
  expect_equal(c(check$held, check$favoured), plogis(c(0.7, 1.2)), tolerance = 0.02)
  expect_false(check$beyond)
  expect_equal(check$log_ratio, curve_profile(fit, 1.2) - curve_profile(fit, 0.7), tolerance = 0.1)
  expect_output(print(summary), "level was held.*would\\spull\\sit\\sfrom\\s6[67]")
  joint <- summary(curve_fit(prior_normal(0.7, 0.4), feedback = TRUE))
  expect_null(joint$level_check)
  expect_output(print(joint), "feedback = TRUE")
})

test_that("counts that say nothing of the level are not said to pull it", {
  expect_output(print(summary(quick_fit(reporting = ~1))), "hardly\\spull")
})

test_that("a level that forces a plainly worse account of the counts gets a warning, and is still held", {
  expect_warning(fit <- curve_fit(prior_normal(-1, 0.3), 3000), "or higher", class = "undercount_warning_level_forced")
  expect_uniform(pnorm(intercept_draws(fit), -1, 0.3))
})

test_that("a fit that has feedback only through its priors says so if the counts have moved its level", {
  table <- data.frame(w = seq(-2, 2, length.out = 12))
  table$cases <- round(5000 * plogis(1.2 + table$w))
  fit_with <- function(prior, ...) {
    undercount(cases ~ 1, ~w, table, prior, list(slopes = prior_normal(0, 2)), cores = 1, seed = 1, ...)
  }
  expect_message(fit_with(prior_normal(0.5, 0.4)), "`feedback = FALSE`", class = "undercount_message_feedback")
  expect_no_message(fit_with(prior_normal(0.5, 0.4), feedback = TRUE), class = "undercount_message_feedback")
  expect_no_message(fit_with(prior_normal(1.2, 0.005)), class = "undercount_message_feedback")
  expect_no_message(fit_with(prior_normal(1.2, 0.1), feedback = FALSE))
})

test_that("with random effects in reporting, the intercept is held to what the audit alone says", {
  table <- data.frame(shift = seq(-1.5, 1.5, length.out = 24))
  table$cases <- round(3000 * plogis(1.5 + table$shift))
  audit <- validation_sample(data.frame(shift = 0, reported = rep(4:6, c(2, 6, 2)), total = 10))
  fit_with <- function(feedback) {
    quick_fit(
      cases ~ 1, ~ offset(shift) + iid(), table, prior_normal(0, 2),
      priors = list(sd = prior_half_normal(0.02)), validation = audit, feedback = feedback, draws = 500
    )
  }
  level <- seq(-2, 2, 0.001)
  weights <- proportions(dnorm(level, 0, 2) * dbinom(50, 100, plogis(level)))
  held <- intercept_draws(suppressWarnings(fit_with(FALSE), classes = "undercount_warning_level_forced"))
  expect_lt(abs(mean(held) - sum(weights * level)), 0.05)
  expect_equal(sd(held), sqrt(sum(weights * level^2)), tolerance = 0.2)
  expect_gt(mean(intercept_draws(suppressWarnings(fit_with(TRUE), classes = "undercount_warning_conflict"))), 1)
})

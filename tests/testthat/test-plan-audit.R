test_that("planned widths are those of the conjugate posterior, by weights and by refits", {
  # With large counts and a beta prior, the missed total is the count times the odds of a beta variable.
  fit <- quick_fit(cases ~ 1, ~1, data.frame(cases = c(1e5, 1e5)), prior_beta(14, 6), draws = 2000)
  width <- function(reported, n) {
    limits <- function(p) 1 / stats::qbeta(p, 14 + reported, 6 + n - reported)
    limits(0.025) - limits(0.975)
  }
  plan <- expect_silent(plan_audit(fit, n = c(30, 200), simulations = 400))
  expect_equal(plan$design, c("all", "all"))
  expect_equal(plot(plan)$data$median, plan$width_median)
  for (i in 1:2) {
    reported <- with_seed(1, stats::rbinom(1e4, plan$n[i], stats::rbeta(1e4, 14, 6)))
    expect_equal(plan$width_median[i], stats::median(width(reported, plan$n[i])) / width(0, 0), tolerance = 0.2)
  }
  job <- list(rows = 1:2, total = c(3000, 3000))
  audits <- list(reported = rbind(c(2000, 2010), 1), width = c(1, 5), rough = c(TRUE, FALSE))
  expect_message(widths <- refit_audits(fit, job, audits, 0.95, 1), "needs 1 refit")
  expect_equal(widths, c(2e5 * width(4010, 6000), 5), tolerance = 0.15)
})

test_that("weights agree with a refit where each audited row has an effect of its own", {
  fit <- quick_fit(cases ~ offset(log(population)) + x, ~ w + iid(), draws = 2000)
  inputs <- fit_inputs(fit)
  missed <- count_draws(fit, type = "unreported")[, 1]
  job <- audit_job(1:4, 120, small_table()$cases, fit_model(fit), inputs)
  expect_equal(sum(job$total), 120)
  expect_lte(max(abs(job$total - 120 * prop.table(small_table()$cases[1:4]))), 1)
  audits <- with_seed(1, simulate_audits(job, 1, 1, missed, interval_probs(0.8), 3))
  refitted <- suppressMessages(
    unconverged(refit_audits(fit, job, replace(audits, "rough", list(rep(TRUE, 3))), 0.8, 1))
  )
  expect_equal(audits$width, refitted, tolerance = 0.2)
})

test_that("a row effect is integrated out of an audit's likelihood", {
  for (total in c(1, 12, 400)) {
    reported <- round(0.6 * total)
    density <- function(z) stats::dbinom(reported, total, stats::plogis(1 + 0.8 * z)) * stats::dnorm(z)
    exact <- log(stats::integrate(density, -6, 6)$value)
    expect_equal(audit_log_likelihood(reported, total, c(1, 1), c(0.8, 0))[1], exact, tolerance = 1e-3)
  }
})

test_that("designs that cannot be audited are refused", {
  fit <- quick_fit(complete = area == 1)
  expect_refusal(plan_audit(fit, where = list(city = area == 1)), "audit", "where\\$city")
  expect_refusal(plan_audit(fit, where = list(area > 1)), "argument", "names")
  expect_refusal(plan_audit(fit, where = list(a = w)), "argument", "TRUE or FALSE")
  expect_refusal(plan_audit(fit, n = 0), "argument", "`n`")
})

test_that("totals follow the closed form when the prior all but fixes the rate", {
  table <- small_table()
  fit <- quick_fit(cases ~ offset(log(population)), ~1, draws = 1000)
  result <- unconverged(prior_sensitivity(fit, mean = qlogis(c(0.5, 0.8)), sd = 0.001))
  # The unreported total is negative binomial, with sd at most 63; 4 errors at 500 effective draws are 0.3%.
  expect_equal(result$totals$mean, sum(table$cases) / c(0.5, 0.8), tolerance = 0.004)
  expect_equal(result$grid$posterior_rate, c(0.5, 0.8), tolerance = 0.001)
  expect_equal(result$ranks$row, rep(1:64, 2))
})

test_that("ranks and totals are those of separate fits, on any workers", {
  fit <- negbin_fit()
  run <- function() unconverged(prior_sensitivity(fit, c(0, 2), 0.3, by = "year", area = "area", seed = 5))
  result <- run()
  seed <- with_seed(5, sample.int(.Machine$integer.max, 2))[2]
  separate <- quick_fit(
    cases ~ offset(log(population)) + x * kind, ~w,
    reporting_prior = prior_normal(2, 0.3), family = "negbin", draws = 300, seed = seed
  )
  expect_equal(result$totals[5:8, -(1:2)], true_counts(separate, "year"), ignore_attr = TRUE)
  rates <- cbind(true_rates(separate, "area")$median, true_rates(fit, "area")$median)
  expect_equal(result$ranks$rank[17:32], rank(-rates[, 1]))
  expect_equal(result$grid$rank_correlation[2], cor(rates, method = "spearman")[1, 2])
  expect_equal(result$grid$rank_shift[2], max(abs(rank(rates[, 1]) - rank(rates[, 2]))))
  expect_output(print(result), "area by true rate")
  expect_draws(plot(result))
  expect_draws(plot(result, "ranks"))
  expect_identical(with_workers(run()), result)
})

test_that("the default grid surrounds the fit's prior, however that was given", {
  fit <- quick_fit(reporting_prior = NULL, priors = list("reporting_(Intercept)" = prior_normal(1, 0.4)), draws = 20)
  expect_warning(result <- prior_sensitivity(fit, rank_by = "reporting_rate"), class = "undercount_warning_grid_warned")
  expect_equal(result$grid[1:2], expand.grid(prior_mean = 0:2, prior_sd = c(0.2, 0.4, 0.8)), ignore_attr = TRUE)
  expect_match(result$grid$problem, "not converged")
  expect_output(print(result), "Warning")
})

test_that("a failed fit keeps its row of the grid", {
  request <- list(by = character(), level = 0.9, area = NULL, rank_by = "unreported", response = "cases")
  original <- sensitivity_summary(negbin_fit(), NULL, request)
  results <- list(failed_job(simpleError("no")), list(value = original))
  result <- new_sensitivity(data.frame(prior_mean = 0:1, prior_sd = 1), results, original, request)
  expect_equal(result$grid$problem, c("no", NA))
  expect_equal(result$totals$prior_mean, 1)
  expect_output(print(result), "failed")
  expect_draws(plot(result))
})

test_that("bad grids are refused before any fit", {
  expect_refusal(prior_sensitivity(negbin_fit(), mean = 85), "argument", "logit")
  expect_refusal(prior_sensitivity(negbin_fit(), sd = 0), "argument")
  expect_refusal(prior_sensitivity(negbin_fit(), by = "Year"), "column")
  expect_refusal(prior_sensitivity(quick_censored()), "no_reporting_rate")
})

test_that("functions that need a maximised likelihood point to loo()", {
  fit <- quick_fit(draws = 20)
  for (name in c("AIC", "BIC", "logLik", "deviance", "sigma", "anova", "drop1", "add1", "extractAIC", "step")) {
    expect_refusal(getExportedValue("stats", name)(fit), "unsupported", "loo_compare")
  }
  expect_refusal(stats::AIC(stats::glm(cases ~ x, stats::poisson, small_table()), fit), "unsupported")
})

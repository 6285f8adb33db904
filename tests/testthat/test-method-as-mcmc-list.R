test_that("included columns line up with their chains", {
  fit <- shared_fit()
  expect_identical(names(attributes(coda::as.mcmc.list(fit))), "class")
  draws <- coda::as.mcmc.list(fit, include = c("true", "reporting_rate", "effects"))
  expect_equal(coda::nvar(draws), 12 + 64 + 64 + (16 + 16 + 4 + 64))
  expect_identical(coda::mcpar(draws[[2]]), coda::mcpar(fit[[2]]))
  expect_equal(as.vector(draws[[2]][, "true[3]"]), predict(fit, summary = FALSE)[1001:2000, 3])
  expect_refusal(coda::as.mcmc.list(fit, include = "rates"), "argument", "reporting_rate")
})

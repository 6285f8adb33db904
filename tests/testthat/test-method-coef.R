test_that("vcov() matches coef(), and glm()'s covariance where the data outweigh the priors", {
  table <- small_table()
  fit <- quick_fit(cases ~ offset(log(population)) + x, ~1, draws = 2000)
  expect_identical(dimnames(vcov(fit)), rep(list(names(coef(fit))), 2))
  expected <- vcov(stats::glm(cases ~ offset(log(population)) + x, stats::poisson, table))["x", "x"]
  squares <- (as.matrix(fit)[, "process_x"] - coef(fit)[["process_x"]])^2
  expect_lt(abs(vcov(fit)["process_x", "process_x"] - expected), 4 * posterior::mcse_mean(squares))
  expect_equal(vcov(fit, correlation = TRUE), stats::cov2cor(vcov(fit, complete = FALSE)))
})

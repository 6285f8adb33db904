test_that("fitted values and residuals follow from the coefficients", {
  table <- awkward_table()
  mean <- colMeans(awkward_means())
  expect_equal(fitted(awkward_fit()), mean)
  expect_equal(expected_reported(fit_inputs(awkward_fit()), cells = 12345), mean)
  expect_equal(fitted(awkward_fit(), newdata = table[c(40, 5), ]), mean[c(40, 5)])
  response <- ifelse(table$least == table$most, table$cases - mean, NA)
  expect_equal(residuals(awkward_fit()), response)
  pearson <- response / sqrt(mean + mean^2 / stats::median(awkward_size()))
  expect_equal(residuals(awkward_fit(), "pearson"), replace(pearson, 2, 0))
  expect_identical(nobs(awkward_fit()), 38L)
})

test_that("a censored row has a fitted value but no residual", {
  fit <- bounded_fit()
  expect_equal(fitted(fit), predict(fit, type = "expected")$mean)
  expect_identical(is.na(residuals(fit)), small_table()$w > 0.8)
})

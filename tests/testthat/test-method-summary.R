test_that("the summary holds the draws' own statistics and the totals", {
  fit <- shared_fit()
  summary <- summary(fit, level = 0.8)
  draws <- as.matrix(fit)
  expect_equal(coef(fit), colMeans(draws))
  expect_equal(summary$estimates$upper, unname(apply(draws, 2, quantile, 0.9)))
  expect_equal(summary$estimates$rhat, unname(apply(draws, 2, function(x) posterior::rhat(matrix(x, ncol = 2)))))
  expect_equal(summary$total$mean, mean(rowSums(predict(fit, summary = FALSE))))
  expect_output(print(summary), paste("Observed total:", format_count(sum(small_table()$cases))))
})

test_that("a rate given where a logit was meant shows in the printed fit", {
  fit <- quick_fit(reporting_prior = prior_normal(0.85, 0.05))
  expect_output(print(fit), "Reporting prior at average covariates: 70%")
  expect_output(print(summary(fit)), "Reporting prior at average covariates: 70%")
})

test_that("a misspelt argument is not ignored", {
  expect_refusal(summary(shared_fit(), prob = 0.9), "argument", "`prob`")
  expect_refusal(coef(shared_fit(), part = "process"), "argument", "`part`")
})

test_that("the chances of the cuts and of the rows agree", {
  table <- data.frame(cases = c(7, 4, 9, 1, 2, 0), x = c(6, 5, 4, 3, 2, 1))
  fit <- quick_censored(cases ~ 1, table, quote(threshold(x, side = "below", prior = c(2, 4))))
  found <- censoring_summary(fit)
  cuts <- found$threshold
  expect_equal(cuts[c("value", "rows", "prior")], data.frame(value = 4:2, rows = 3:1, prior = 1 / 3))
  expect_equal(found$rows$probability, drop(outer(table$x, cuts$value, "<") %*% cuts$posterior))
  expect_equal(censoring_summary(fit, newdata = data.frame(x = 3.5))$rows$probability, cuts$posterior[1])
  expect_output(print(found), "prior: 3 \\(median; 95% interval 2 to 4\\).*posterior: 4 .*rows 4, 5 and 6")
})

test_that("a known row is censored even where its count is missing", {
  table <- data.frame(cases = c(7, NA, 2, NA), w = c(0.9, 0.8, 0.1, 0.2))
  found <- censoring_summary(suppressMessages(quick_censored(cases ~ 1, table)))
  expect_equal(found$rows, data.frame(observed = table$cases, probability = c(0, 0, 1, 1)))
  expect_null(found$threshold)
})

test_that("a hierarchical fit has no censored rows", {
  expect_refusal(censoring_summary(shared_fit()), "not_censored")
  expect_refusal(predict(shared_fit(), type = "censored"), "not_censored")
})

test_that("suppressed counts are predicted within their bounds", {
  table <- data.frame(least = c(12, 1, 0, 7, 5), most = c(12, 4, 0, 7, Inf))
  fit <- quick_fit(count_between(least, most) ~ 1, ~1, table)
  observed <- predict(fit, type = "observed", summary = FALSE)
  expect_true(all(t(observed) >= table$least & t(observed) <= table$most))
  expect_gt(length(unique(observed[, 2])), 1)
  expect_equal(predict(fit, summary = FALSE), observed + predict(fit, type = "unreported", summary = FALSE))
  total <- true_counts(fit, by = character())
  expect_equal(c(total$observed, total$suppressed), c(25, 2))
  expect_identical(predict(fit, table[2, ], summary = FALSE)[, 1], predict(fit, summary = FALSE)[, 2])
})

test_that("bounds that are not a range are refused", {
  expect_refusal(count_between(c(1, 5), c(4, 2)), "count", "row 2")
  expect_refusal(count_between(c(1, NA), c(4, 2)), "count", "row 2")
  expect_refusal(count_between(Inf, Inf), "count")
  expect_refusal(count_between(1:2, 1:3), "argument")
  expect_refusal(quick_model(cbind(cases, cases) ~ 1), "count", "count_between")
})

test_that("a column may be bare, a string, an expression or a vector, and a known threshold is the same", {
  table <- transform(small_table(), low = w < 0.3)
  name <- "low"
  outside <- table$low
  for (censored in expression(low, "low", name, outside, threshold(-w, -0.3), threshold("w", 0.3, "below"))) {
    expect_same_model(censored_model(data = table, censored = censored), censored_model())
  }
  formula <- censoring_forms$random
  expect_same_model(censored_model(censored = quote(eval(formula))), censored_model(censored = formula))
})

test_that("a model in which every row is censored is refused, with the reason", {
  for (censored in expression(TRUE, w > 0, threshold(w, at = -1), threshold(w, prior = c(-2, -1)))) {
    expect_refusal(censored_model(censored = censored), "all_censored", "prior alone")
  }
  table <- small_table()
  table$cases[table$w >= 0.3] <- NA
  expect_refusal(suppressMessages(censored_model(data = table)), "all_censored")
  expect_warning(
    censored_model(cases ~ kind, censored = quote(kind == "town")), "kindtown",
    class = "undercount_warning_censored_effect"
  )
})

test_that("a formula needs a prior, and no other form takes one", {
  expect_refusal(censored_model(censored = quote(~w)), "censoring_prior", "prior_rate")
  expect_refusal(censored_model(censored = quote(~ 0 + w)), "censoring_prior", "no intercept")
  expect_refusal(censored_model(censoring_prior = prior_normal(0, 1)), "prior", "censoring_prior")
  expect_refusal(censored_model(censored = quote(~w), censoring_prior = 0.2), "prior", "prior_rate")
  model <- censored_model(censored = quote(~w), censoring_prior = prior_normal(0.85, 0.05))
  expect_match(reporting_lines(model), "chance of censoring at average covariates: 70%")
})

test_that("a `censored` that says nothing usable is refused", {
  expect_refusal(undercount_censored(cases ~ x, small_table()), "argument", "`censored` must say")
  expect_refusal(censored_model(censored = NULL), "argument", "`censored` must say")
  expect_refusal(censored_model(censored = quote(cases ~ w)), "argument", "nothing on its left")
  expect_refusal(censored_model(censored = quote(w)), "type", "`w`.*rows 1, 2")
  expect_refusal(censored_model(censored = quote(W)), "column", "`W`")
  expect_refusal(censored_model(censored = quote(ifelse(area == 2, NA, w < 0.3))), "value", "rows 2, 18")
})

test_that("ranges are taken with known censoring, and refused otherwise", {
  table <- data.frame(least = c(12, 1, 6, 7), most = c(12, 4, Inf, 9), w = c(0.9, 0.5, 0.6, 0.1))
  fit <- quick_censored(count_between(least, most) ~ 1, table)
  expect_equal(true_counts(fit)$suppressed, c(0, 1, 0, 0))
  expect_equal(censoring_summary(fit)$rows$probability, c(0, 0, 1, 1))
  expect_true(all(predict(fit, summary = FALSE)[, 2] %in% 1:4))
  expect_refusal(censored_model(count_between(least, most) ~ 1, table, quote(threshold(w))), "count", "rows 2, 3 and 4")
})

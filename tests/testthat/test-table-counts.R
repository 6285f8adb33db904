with_count <- function(value, row = 2) {
  table <- small_table()
  table$cases[row] <- value
  table
}

test_that("a count a rounding error from a whole number is that number", {
  expect_same_model(quick_model(data = with_count(12.0000001)), quick_model(data = with_count(12)))
})

test_that("fractional, negative, infinite and huge counts are refused", {
  for (value in c(12.5, -1, Inf, 1e13)) expect_refusal(quick_model(data = with_count(value)), "count", "`cases`.*row 2")
})

test_that("suppressed counts as text show how to pass them", {
  for (value in c("<5", "Suppressed")) {
    expect_refusal(quick_model(data = with_count(value)), "text", paste0(value, ".*row 2.*count_between"))
  }
  expect_refusal(quick_model(data = with_count("1 204")), "text", "separators")
})

test_that("a missing count is kept out of the likelihood, predicted and counted", {
  expect_message(fit <- quick_fit(data = with_count(NA)), "row 2", class = "undercount_message_missing")
  expect_equal(sum(is.na(describe_model(fit_model(fit))$observations$lower)), 1)
  totals <- true_counts(fit, by = "year")
  expect_equal(totals$missing, c(1, 0, 0, 0))
  expect_equal(sum(totals$observed), sum(small_table()$cases[-2]))
  expect_identical(true_counts(fit)$observed[2], NA_real_)
  expect_mean(predict(fit, summary = FALSE)[, 2] - predict(fit, type = "expected", summary = FALSE)[, 2], 0)
  expect_output(print(summary(fit)), "rows with no count: 1")
})

test_that("with no population the true count is zero, and a case is an error", {
  table <- with_count(0)
  table$population[2] <- 0
  expect_true(all(predict(quick_fit(data = table), summary = FALSE)[, 2] == 0))
  table$cases[2] <- 3
  expect_refusal(quick_model(data = table), "exposure", "`population`.*row 2")
  table$population[2] <- -1
  expect_refusal(quick_model(data = table), "value", "row 2")
})

test_that("a coefficient that only missing counts have is named, unless it was given a prior", {
  table <- transform(small_table(), cases = replace(cases, year == 2014, NA))
  model <- function(...) suppressMessages(quick_model(..., data = table))
  expect_warning(model(cases ~ factor(year)), "2014", class = "undercount_warning_uncounted_effect")
  expect_silent(model(cases ~ year))
  expect_silent(model(cases ~ factor(year), priors = list(slopes = prior_normal(0, 0.1))))
})

test_that("with every count missing, a fit with a reporting slope returns its priors", {
  table <- data.frame(cases = NA, w = 1:5)
  priors <- list(process_intercept = prior_normal(2, 1), slopes = prior_normal(-1, 0.5))
  fit <- suppressMessages(quick_fit(cases ~ 1, ~w, table, priors = priors, draws = 1000))
  scores <- scale(as.matrix(fit), c(2, 1, -1), c(1, 0.3, 0.5))
  expect_mean(cbind(scores, scores^2), rep(0:1, each = 3))
})

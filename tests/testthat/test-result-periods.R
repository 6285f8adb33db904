monthly <- with_seed(1, {
  table <- expand.grid(month = 1:12, year = 2018:2019, age = c("young", "old"), stringsAsFactors = FALSE)
  table$date <- as.Date(paste(table$year, table$month, 1, sep = "-"))
  table$population <- ifelse(table$age == "old", 1e5, 2e5) + 100 * table$month
  transform(table, cases = stats::rpois(48, 40))
})
fit <- quick_fit(cases ~ offset(log(population)) + age + year, ~1, monthly)

test_that("`over` averages populations, and the heading says what a rate is for", {
  people <- as.vector(rowsum(monthly$population, monthly$year)) / 12
  draws <- 1e5 * t(t(sum_columns(predict(fit, summary = FALSE), monthly$year)) / people)
  for (over in c("month", "date")) {
    rates <- expect_silent(true_rates(fit, "year", over = over))
    expect_equal(rates$population, people)
    expect_equal(rates$observed, 1e5 * as.vector(rowsum(monthly$cases, monthly$year)) / people)
    expect_equal(rates$upper, column_quantiles(draws, 0.975))
    expect_output(print(rates), "population in a year")
  }
  expect_output(print(true_rates(fit, "year")), "population in a month")
  expect_output(print(true_rates(fit, "age", over = "month")), "population in a year")
  expect_output(print(true_rates(fit, "age", over = "date")), "over all values of date")
  expect_output(print(true_rates(fit, "month", over = "year")), "over all values of year")
})

test_that("standardised rates, ratios, trends and ranks take `over`", {
  standard <- data.frame(age = c("young", "old"), weight = 1:2)
  yearly <- true_rates(fit, "year", standard = standard, over = "month")
  expect_equal(yearly$median, 12 * true_rates(fit, "year", standard = standard)$median)
  expect_equal(compare_rates(fit, "year", over = "month")$median, compare_rates(fit, "year")$median)
  expect_equal(rate_trend(fit, over = "month")$median, rate_trend(fit)$median)
  expect_equal(rank_areas(fit, "age", "year", over = "month")$median, 12 * rank_areas(fit, "age", "year")$median)
})

test_that("an unfinished year warns, and an `over` that cannot be meant is refused", {
  expect_warning(
    true_rates(fit, "year", newdata = monthly[monthly$date < "2019-07-01", ], over = "month"), "\"2019\" has 6",
    class = "undercount_warning_over"
  )
  expect_refusal(true_rates(fit, "month", over = "month"), "over")
  expect_refusal(true_rates(fit, over = "month"), "over")
  expect_refusal(true_rates(fit, "age", over = "year"), "over", "still be summed")
  expect_refusal(true_rates(fit, "year", over = "Month"), "column")
})

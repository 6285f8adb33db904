test_that("rates are totals over populations", {
  table <- small_table()
  for (fit in list(shared_fit(), negbin_fit())) {
    people <- as.vector(tapply(table$population, table$kind, sum))
    draws <- sum_columns(predict(fit, summary = FALSE), table$kind)
    rates <- true_rates(fit, "kind", level = 0.9, per = 1000)
    expect_equal(rates$population, people)
    expect_equal(rates$observed, 1000 * as.vector(tapply(table$cases, table$kind, sum)) / people)
    expect_equal(rates$upper, 1000 * column_quantiles(draws, 0.95) / people)
    expect_equal(rates$unreported_mean, rates$mean - rates$observed)
    expect_equal(true_rates(fit, "kind", population = population / 2, per = 500)$mean, rates$mean)
  }
})

test_that("missing counts and empty places do not dilute a rate", {
  table <- small_table()
  table$cases[1] <- NA
  table[2, c("cases", "population")] <- 0
  fit <- suppressMessages(quick_fit(data = table))
  expect_equal(true_rates(fit, character())$observed, 1e5 * sum(table$cases[-1]) / sum(table$population[-1]))
  expect_equal(true_rates(fit)$mean[2], NA_real_)
})

test_that("a rate needs a proper population", {
  fit <- quick_fit(cases ~ x)
  expect_refusal(true_rates(fit), "population")
  expect_refusal(true_rates(fit, population = x), "value", "negative")
  expect_refusal(true_rates(fit, population = "people"), "column")
  expect_equal(true_rates(fit, population = "population")$population, small_table()$population)
})

test_that("an offset in thousands is pointed out, since the rates are then of thousands", {
  fit <- quick_fit(cases ~ offset(log(population / 1000)))
  expect_message(thousands <- true_rates(fit, "year"), "population/1000", class = "undercount_message_exposure")
  expect_equal(expect_silent(true_rates(fit, "year", population = population))$mean, thousands$mean / 1000)
})

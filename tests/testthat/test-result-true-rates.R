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

test_that("smoothed rates and the chance of exceeding a threshold are arithmetic on the draws", {
  table <- small_table()
  fit <- shared_fit()
  people <- as.vector(rowsum(table$population, table$area))
  rate <- function(draws) t(1e5 * t(sum_columns(draws, table$area)) / people)
  expected <- predict(fit, type = "expected", summary = FALSE)
  rates <- true_rates(fit, "area", level = 0.8, type = "expected", above = 90)
  expect_equal(rates$mean, colMeans(rate(expected)))
  expect_equal(rates$lower, column_quantiles(rate(expected), 0.1))
  expect_equal(rates$probability_above, colMeans(rate(expected) > 90))
  missed <- expected * (1 - predict(fit, type = "reporting_rate", summary = FALSE))
  expect_equal(rates$unreported_median, column_quantiles(rate(missed), 0.5))
  true <- true_rates(fit, "area", above = 90)
  expect_equal(true$probability_above, colMeans(rate(predict(fit, summary = FALSE)) > 90))
  expect_equal(true[-ncol(true)], as.data.frame(true_rates(fit, "area")))
  expect_output(print(rates), "Smoothed true cases per 100,000 population in a year, with 80%")
  expect_draws(plot(rates))
  expect_draws(plot(true_rates(fit)))
})

test_that("a rate that equals its threshold is not above it", {
  fit <- quick_fit(cases ~ offset(log(population)), data = transform(small_table(), population = 7e4))
  true <- predict(fit, summary = FALSE)
  expect_equal(true_rates(fit, above = 1e5 * 63 / 7e4)$probability_above, colMeans(true > 63))
})

test_that("standardised rates are weighted means of the strata's, in every kind of fit", {
  table <- small_table()
  weights <- data.frame(kind = factor(c("town", "rural", "city")), weight = c(50, 30, 20))
  share <- c(town = 0.5, rural = 0.3, city = 0.2)[table$kind]
  weight <- 1e5 * share / stats::ave(table$population, table$year, table$kind, FUN = sum)
  for (fit in list(negbin_fit(), quick_censored(censored = censoring_forms$estimated))) {
    for (type in c("true", "expected")) {
      draws <- sum_columns(t(t(predict(fit, type = type, summary = FALSE)) * weight), table$year)
      rates <- true_rates(fit, "year", type = type, standard = weights, above = 80)
      expect_equal(rates$upper, column_quantiles(draws, 0.975))
      expect_equal(rates$probability_above, colMeans(draws > 80))
      expect_equal(rates$observed, as.vector(rowsum(table$cases * weight, table$year)))
    }
  }
  expect_equal(rates$unreported_mean, rep(NA_real_, 4))
  towns <- true_rates(fit, "year", standard = transform(weights, weight = c(1, 0, 0)))
  expect_equal(towns$median, subset(true_rates(fit, c("year", "kind")), kind == "town")$median)
})

test_that("a standard that does not match the table is refused, and a group that lacks a stratum has no rate", {
  weights <- data.frame(kind = c("town", "rural", "city"), weight = 3:1)
  rates <- function(standard, by = "year", ...) true_rates(negbin_fit(), by, standard = standard, ...)
  expect_refusal(rates(weights[-2, ]), "standard", "no weight for \"rural\"")
  expect_refusal(rates(weights[c(1, 1:3), ]), "standard", "more than one")
  expect_refusal(rates(rbind(weights, list("camp", 1))), "standard", "\"camp\"")
  expect_refusal(rates(transform(weights, weight = -weight)), "standard", "negative")
  expect_refusal(rates(weights["kind"]), "column", "weight")
  expect_refusal(rates(weights, NULL), "standard", "`by`")
  expect_refusal(rates(weights, "area"), "standard", "no standardised rate")
  fewer <- subset(small_table(), year != 2012 | kind != "city")
  expect_warning(partial <- rates(weights, newdata = fewer), "\"2012\"", class = "undercount_warning_standard")
  expect_equal(partial$median, replace(rates(weights)$median, 2, NA))
  expect_refusal(rates(NULL, above = -1), "argument")
})

test_that("new rows have rates of their own population", {
  fit <- shared_fit()
  later <- transform(small_table()[1:16, c("area", "x", "kind", "population")], year = 2016, population = 1e4)
  rates <- true_rates(fit, "year", type = "expected", newdata = later)
  expect_equal(rates$mean, 1e5 * sum(predict(fit, later, type = "expected")$mean) / 16e4)
  expect_equal(unlist(rates[c("population", "observed", "unreported_mean")]), c(16e4, NA, NA), ignore_attr = TRUE)
  later$w <- 0.5
  halved <- true_rates(fit, "year", population = 2 * population, newdata = later)
  expect_equal(halved$median, 1e5 * true_counts(fit, "year", newdata = later)$median / 32e4)
})

test_that("an offset of expected cases is pointed out", {
  table <- transform(small_table(), expected = population * sum(cases) / sum(population))
  fit <- quick_fit(cases ~ offset(log(expected)), data = table)
  expect_message(true_rates(fit, "year"), "count people", class = "undercount_message_exposure")
  expect_silent(true_rates(fit, "year", per = 1))
})

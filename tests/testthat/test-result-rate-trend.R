lm_change <- function(rates, times) expm1(unname(stats::coef(stats::lm(log(rates) ~ times))[2]))

test_that("a trend is the least-squares slope of each draw's log rates", {
  table <- small_table()
  draws <- predict(negbin_fit(), summary = FALSE)
  trends <- suppressMessages(rate_trend(negbin_fit(), by = "kind", level = 0.8))
  expect_named(trends, c("kind", "observed", "mean", "median", "lower", "upper", "probability_falling"))
  own <- table$kind == "town"
  people <- drop(rowsum(table$population[own], table$year[own]))
  rates <- t(sum_columns(draws[, own], table$year[own])) / people
  changes <- expm1(stats::coef(stats::lm(log(rates) ~ I(2011:2014)))[2, ])
  expect_equal(trends$mean[3], mean(changes))
  expect_equal(trends$lower[3], unname(quantile(changes, 0.1)))
  expect_equal(trends$probability_falling[3], mean(changes < 0))
  expect_equal(trends$observed[3], lm_change(drop(rowsum(table$cases[own], table$year[own])) / people, 2011:2014))
  expect_draws(plot(trends))
})

test_that("a standardised trend is that of the standardised rates", {
  standard <- data.frame(kind = c("city", "rural", "town"), weight = c(5, 1, 2))
  trend <- rate_trend(shared_fit(), standard = standard)
  expect_equal(trend$observed, lm_change(true_rates(shared_fit(), "year", standard = standard)$observed, 2011:2014))
})

test_that("dates give the change for a year, whatever their spacing", {
  table <- transform(small_table(), month = as.Date(paste0("2020-", year - 2010, "-01")))
  table$week <- as.Date("2020-01-06") + 7 * (table$year - 2011)
  fit <- quick_fit(cases ~ offset(log(population)) + year, data = table)
  step <- log1p(rate_trend(fit)$observed)
  expect_equal(log1p(suppressMessages(rate_trend(fit, "month"))$observed), 12 * step)
  expect_equal(log1p(suppressMessages(rate_trend(fit, "week"))$observed), 365.25 / 7 * step)
})

test_that("a trend that cannot be had is NA or refused, and one that is assumed says so", {
  fit <- shared_fit()
  expect_warning(trend <- rate_trend(fit, by = "x"), class = "undercount_warning_trend")
  expect_true(all(is.na(trend[c("observed", "median", "probability_falling")])))
  expect_refusal(rate_trend(fit, "kind"), "time")
  expect_refusal(rate_trend(fit, "Year"), "column")
  expect_refusal(rate_trend(fit, by = "year"), "argument")
  expect_message(rate_trend(negbin_fit()), class = "undercount_message_assumed")
})

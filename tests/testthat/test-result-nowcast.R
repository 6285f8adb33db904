test_that("reported, late and never reported cases are sums of the cells' draws, and add up to the true count", {
  fit <- delayed_fit()
  cells <- small_triangle()
  totals <- function(type) sum_columns(predict(fit, type = type, summary = FALSE), cells$time)
  result <- nowcast(fit, level = 0.8)
  expect_equal(result$observed, as.vector(rowsum(cells$count, cells$time, na.rm = TRUE)))
  expect_equal(result$upper, column_quantiles(totals("observed"), 0.9))
  expect_equal(result$late_lower, column_quantiles(totals("observed"), 0.1) - result$observed)
  expect_equal(result$late_upper[1:11], rep(0, 11))
  expect_equal(result$unreported_median, column_quantiles(totals("true") - totals("observed"), 0.5))
  true <- true_counts(fit, "time")
  expect_equal(true$mean, true$observed + true$late_mean + true$unreported_mean)
  for (plot in list(plot(result), plot(nowcast(fit, "area")), plot(true), plot_totals(fit, "area"))) expect_draws(plot)
  expect_equal(ggplot2::layer_data(plot(result), 1)$y, result$median + result$unreported_median)
  expect_refusal(nowcast(negbin_fit()), "not_delayed")
})

test_that("a population is counted once, not at each delay", {
  fit <- delayed_fit()
  counts <- true_counts(fit, "time")
  rates <- true_rates(fit, "time")
  expect_equal(rates$population, rep(4e5, 14))
  for (name in c("observed", "median", "late_upper", "unreported_mean")) expect_equal(rates[[name]], counts[[name]] / 4)
  expect_equal(true_rates(fit, "area", over = "time")$population, c(1e5, 3e5))
  expect_equal(true_rates(fit, c("time", "delay"))$population, rep(4e5, 56))
  standard <- data.frame(area = c("north", "south"), weight = c(1, 3))
  expect_equal(true_rates(fit, "time", standard = standard)$mean, rates$mean)
})

test_that("with fixed delays and a free total for each time, the nowcast is the chain ladder's", {
  cells <- subset(small_triangle(), area == "south")
  fit <- quick_delayed(count ~ factor(time), cells, delay = ~ factor(delay), family = "poisson", draws = 500)
  so_far <- t(apply(matrix(cells$count, 4), 2, cumsum))
  growth <- vapply(1:3, function(d) sum(so_far[1:(14 - d), d + 1]) / sum(so_far[1:(14 - d), d]), 1)
  ladder <- so_far[cbind(12:14, 3:1)] * cumprod(rev(growth))
  result <- nowcast(fit)[12:14, ]
  # The posterior's sd is a quarter of the interval, and the draws are worth at least 300.
  expect_lt(max(abs(result$mean - ladder) / ((result$upper - result$lower) / 4)), 4 / sqrt(300))
  expect_equal(true_counts(fit, "time")$median, nowcast(fit)$median)
  expect_output(print(true_counts(fit, "time")), "reported in the end")
})

test_that("the default model learns each area's delays", {
  cells <- small_triangle()
  latest <- nowcast(delayed_fit(), c("time", "area"))[27:28, ]
  final <- as.vector(with(cells[cells$time == max(cells$time), ], rowsum(final, area)))
  # One distribution of delays for both would double the north's total, and lose a third of the south's.
  expect_lt(max(abs(log(latest$median / final))), 0.2)
})

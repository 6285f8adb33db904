test_that("an area's rate, chance and rank are those of its weighted draws", {
  area <- small_table()$area
  for (fit in list(shared_fit(), negbin_fit())) {
    expected <- predict(fit, type = "expected", summary = FALSE)
    rows <- predict(fit, type = "reporting_rate", summary = FALSE)
    draws <- sum_columns(rows * expected, area) / sum_columns(expected, area)
    ranks <- t(apply(draws, 1, rank))
    rates <- reporting_rates(fit, "area", level = 0.8, below = 0.7)
    expect_equal(rates$area, 1:16)
    expect_equal(rates$mean, colMeans(draws))
    expect_equal(rates$lower, column_quantiles(draws, 0.1))
    expect_equal(rates$probability_below, colMeans(draws < 0.7))
    expect_equal(rates$rank, column_quantiles(ranks, 0.5, type = 1))
    expect_equal(rates$rank_upper, column_quantiles(ranks, 0.9, type = 1))
    expect_equal(reporting_rates(fit)$median, column_quantiles(rows, 0.5))
  }
})

test_that("ranks are exact where there are too many to find in one pass", {
  table <- do.call(rbind, lapply(0:4, function(copy) transform(small_table(), w = round(w + copy / 7, 1))))
  for (reporting in c(~w, ~ w + iid())) {
    fit <- quick_fit(reporting = reporting, data = table, draws = 65)
    ranks <- t(apply(predict(fit, type = "reporting_rate", summary = FALSE), 1, rank))
    found <- reporting_rates(fit, level = 0.8)[c("rank", "rank_lower", "rank_upper")]
    wanted <- lapply(c(0.5, 0.1, 0.9), column_quantiles, draws = ranks, type = 1)
    expect_equal(as.list(found), wanted, ignore_attr = TRUE)
  }
})

test_that("areas that the model cannot tell apart are tied, even one with no population", {
  table <- small_table()
  table[table$area == 3, c("cases", "population")] <- 0
  rates <- reporting_rates(quick_fit(reporting = ~1, data = table), "area")
  expect_equal(c(rates$rank_lower, rates$rank_upper), rep(8.5, 32))
})

test_that("percentages and censored fits are refused", {
  expect_refusal(reporting_rates(negbin_fit(), below = 80), "argument")
  expect_refusal(reporting_rates(quick_censored()), "no_reporting_rate")
})

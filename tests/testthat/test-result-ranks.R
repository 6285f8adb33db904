test_that("areas are ranked within each draw and year, the worst first", {
  fit <- negbin_fit()
  table <- small_table()
  own <- table$year == 2013
  draws <- list(
    true = -1e5 * t(t(predict(fit, summary = FALSE)) / table$population),
    unreported = -predict(fit, type = "unreported", summary = FALSE),
    reporting_rate = predict(fit, type = "reporting_rate", summary = FALSE)
  )
  for (measure in names(draws)) {
    all <- rank_areas(fit, "area", "year", measure, top = 3, level = 0.8)
    result <- all[all$year == 2013, ]
    ranks <- t(apply(draws[[measure]][, own], 1, rank))[, result$area]
    expect_false(is.unsorted(result$rank))
    expect_equal(result$rank, column_quantiles(ranks, 0.5, type = 1))
    expect_equal(result$rank_upper, column_quantiles(ranks, 0.9, type = 1))
    expect_equal(result$probability_top, colMeans(ranks <= 3))
    expect_equal(result$mean, abs(colMeans(draws[[measure]][, own]))[result$area])
  }
  expect_draws(plot(result))
  rates <- rank_areas(fit, "area", "year")[33:48, ]
  expect_equal(rates$observed_rank, rank(-table$cases[own] / table$population[own])[rates$area])
})

test_that("an area with nobody has no rank, and arguments that would be ignored are refused", {
  ranks <- rank_areas(negbin_fit(), "area", population = population * (area != 3))
  expect_identical(ranks$area[is.na(ranks$rank)], 3L)
  expect_lte(max(ranks$rank_upper, na.rm = TRUE), 15)
  expect_refusal(rank_areas(negbin_fit(), "area", rank_by = "unreported", over = "year"), "argument")
  expect_refusal(rank_areas(negbin_fit()), "argument", "`by`")
})

test_that("ratios are taken within each draw", {
  table <- small_table()
  people <- as.vector(rowsum(table$population, table$year))
  reported <- as.vector(rowsum(table$cases, table$year)) / people
  for (fit in list(shared_fit(), quick_censored(cases ~ offset(log(population)) + year))) {
    for (type in c("true", "expected")) {
      rates <- t(t(sum_columns(predict(fit, type = type, summary = FALSE), table$year)) / people)
      ratios <- rates / rates[, 2]
      result <- expect_silent(compare_rates(fit, "year", 2012, level = 0.9, type = type))
      expect_named(result, c("year", "mean", "median", "lower", "upper", "probability_above", "observed_ratio"))
      expect_equal(result$mean, colMeans(ratios))
      expect_equal(c(result$lower, result$median), c(column_quantiles(ratios, 0.05), column_quantiles(ratios, 0.5)))
      expect_equal(result$probability_above, colMeans(ratios > 1))
      expect_equal(result$observed_ratio, reported / reported[2])
      expect_identical(result$upper[2], 1)
    }
  }
  expect_output(print(result), "relative to year 2012")
  expect_draws(plot(result))
})

test_that("a reference may be the first group, one group, or one within each of others", {
  fit <- shared_fit()
  expect_equal(compare_rates(fit, "year"), compare_rates(fit, "year", "2011"))
  towns <- subset(small_table(), kind == "town")
  within <- compare_rates(fit, c("kind", "year"), list(year = 2013))
  expect_equal(within$upper[within$kind == "town"], compare_rates(fit, "year", 2013, newdata = towns)$upper)
  one <- compare_rates(fit, c("kind", "year"), list(year = 2013, kind = "town"))
  expect_equal(one$mean[one$kind == "town"], within$mean[within$kind == "town"])
  expect_equal(sum(one$lower == 1), 1)
  weights <- data.frame(kind = c("town", "rural", "city"), weight = c(1, 0, 0))
  expect_equal(compare_rates(fit, "year", 2013, standard = weights)$mean, within$mean[within$kind == "town"])
})

test_that("better reporting is not mistaken for more disease", {
  table <- with_seed(1, {
    table <- data.frame(year = rep(1:2, each = 60), population = 1e6, w = stats::rnorm(120) + rep(0:1, each = 60))
    transform(table, cases = stats::rpois(120, 2000 * stats::plogis(w)))
  })
  fit <- quick_fit(cases ~ offset(log(population)) + year, ~w, table, prior_normal(0.5, 0.1), draws = 300)
  change <- compare_rates(fit, "year", level = 0.999)[2, ]
  expect_gt(change$observed_ratio, 1.2)
  expect_true(change$lower < 1 && 1 < change$upper && change$upper < 1.05)
})

test_that("what the formulas settle in advance is said", {
  expect_message(result <- compare_rates(negbin_fit(), "year"), "no term for `year`", class = "undercount_message")
  expect_output(print(result), "no term for `year`")
  table <- transform(small_table(), state = area > 8, time = year - 2011)
  fit <- quick_fit(cases ~ offset(log(population)) + iid(area) + time, ~1, table)
  expect_silent(compare_rates(fit, "state"))
  expect_output(print(expect_silent(compare_rates(fit, "year"))), "same reporting rate")
})

test_that("a comparison that cannot be made says why", {
  fit <- shared_fit()
  expect_refusal(compare_rates(fit), "argument", "`by`")
  expect_refusal(compare_rates(fit, "year", 2020), "reference", "\"2011\"")
  expect_refusal(compare_rates(fit, "year", 2011:2012), "argument")
  expect_refusal(compare_rates(fit, c("kind", "year"), 2011), "argument", "named list")
  expect_refusal(compare_rates(fit, c("kind", "area"), list(kind = "town", area = 1)), "reference")
  expect_refusal(compare_rates(quick_fit(cases ~ year), "year"), "population")
  gaps <- subset(small_table(), kind != "city" | year != 2011)
  expect_warning(
    result <- compare_rates(fit, c("kind", "year"), list(year = 2011), newdata = gaps), "city, 2012",
    class = "undercount_warning_ratio"
  )
  expect_equal(is.na(result$median), result$kind == "city")
  rare <- quick_fit(cases ~ offset(log(people)) + id, ~1, data.frame(id = c("a", "b"), people = 1e4, cases = c(0, 9)))
  expect_warning(compare_rates(rare, "id"), "expected", class = "undercount_warning_ratio")
})

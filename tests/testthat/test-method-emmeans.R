test_that("marginal means are those of glm(), corrected for reporting", {
  skip_if_not_installed("emmeans")
  process <- cases ~ kind * factor(year) + poly(x, 2) + offset(log(population))
  table <- transform(small_table(), cases = 20 * cases)
  fit <- quick_fit(process, ~1, table, prior_normal(0, 0.001), draws = 400)
  for (specs in c(~kind, ~year)) {
    means <- function(model) suppressMessages(summary(emmeans::emmeans(model, specs, offset = 9))$emmean)
    # The standard errors are about 0.01, and the Monte Carlo errors under a tenth of that.
    expect_lt(max(abs(means(fit) - log(2) - means(stats::glm(process, stats::poisson, table)))), 0.004)
  }
  expect_refusal(emmeans::qdrg(object = fit, data = table), "unsupported", "emmeans")
})

test_that("curves, trends and the reporting part give the fit's own predictions", {
  skip_if_not_installed("emmeans")
  table <- transform(small_table(), day = as.Date("2020-01-01") + area)
  fit <- quick_fit(cases ~ s(x, k = 4) + day + rw2(year) + iid(area), ~ w + kind, table)
  grid <- emmeans::ref_grid(fit, part = "reporting", at = list(w = 0.2, kind = "town"))
  rate <- predict(fit, data.frame(w = 0.2, kind = "town"), type = "reporting_rate")$median
  expect_equal(summary(grid, type = "response")$prob, rate, tolerance = 1e-4)
  trend <- summary(emmeans::emtrends(fit, ~1, var = "year"), point.est = mean)$year.trend
  expect_equal(trend, coef(fit)[["process_rw2(year):trend"]], tolerance = 1e-6)
})

test_that("a curve is the predictor averaged over rows, interactions included", {
  fit <- negbin_fit()
  table <- transform(small_table(), population = 1)
  average <- function(...) {
    rowMeans(log(predict(fit, transform(table, ...)[c("population", "x", "kind")], "expected", summary = FALSE)))
  }
  draws <- cbind(average(x = -1), average(x = 2))
  curve <- function(...) effect_curves(fit, "x", at = list(x = c(-1, 2)), level = 0.8, ...)
  expect_equal(curve(per = 1000)$mean, 1000 * colMeans(exp(draws)))
  expect_equal(curve(scale = "link", per = 1)$lower, column_quantiles(draws, 0.1))
  expect_equal(curve(relative = TRUE)$upper, column_quantiles(exp(draws - average()), 0.9))
  kinds <- effect_curves(fit, "kind", scale = "link", per = 1)
  expect_equal(kinds$label, c("city", "rural", "town"))
  expect_equal(kinds$mean[2], mean(average(kind = "rural")))
})

test_that("relative curves are the polynomial and the random walk themselves", {
  fit <- shared_fit()
  table <- small_table()
  curves <- effect_curves(fit, c("x", "year"), scale = "link", relative = TRUE)
  x <- curves[curves$variable == "x", ]
  expect_equal(range(x$value), range(table$x))
  expect_equal(x$mean, drop(predict(poly(table$x, 2), x$value) %*% coef(fit)[2:3]))
  walk <- colMeans(term_effects(fit_model(fit), fit_draws(fit), "process_rw1(year)"))
  expect_equal(curves$mean[curves$variable == "year"], unname(walk - mean(walk)))
})

test_that("a reporting curve is the inverse logit, wherever the intercept is", {
  fit <- quick_fit(reporting = ~ w + offset(x), center = FALSE)
  draws <- plogis(as.matrix(fit)[, 3:4] %*% rbind(1, c(0, 0.5)) + mean(small_table()$x))
  expect_equal(effect_curves(fit, "w", at = list(w = c(0, 0.5)))$median, column_quantiles(draws, 0.5))
})

test_that("curves are drawn for every kind of covariate, under the user's names", {
  table <- small_table()
  table[["a {b} 5%"]] <- table$x > 0
  table$day <- as.Date("2020-01-01") + 7 * table$area
  fit <- quick_fit(cases ~ `a {b} 5%` + factor(area %% 2) + rw2(year) + ar1(day) + cut(w, 3), ~x, table)
  curves <- effect_curves(fit)
  expect_setequal(curves$variable, c("a {b} 5%", "area", "year", "day", "w", "x"))
  expect_draws(plot(curves))
  expect_equal(levels(plot(curves[curves$variable == "a {b} 5%", ])$data$panel), "a {b} 5%")
  expect_draws(plot(effect_curves(negbin_fit(), part = "reporting")))
})

test_that("requests that make no sense are refused", {
  expect_refusal(effect_curves(negbin_fit(), "year"), "argument", "among")
  expect_refusal(effect_curves(negbin_fit(), at = list(X = 1)), "argument")
  expect_refusal(effect_curves(shared_fit(), at = list(year = 2020)), "argument")
  expect_refusal(effect_curves(quick_fit(cases ~ 1, ~1)), "column")
  expect_refusal(effect_curves(quick_censored(), part = "reporting"), "no_reporting_rate")
})

test_that("a binary covariate is drawn as points, and dates as a line", {
  table <- transform(small_table(), urban = as.numeric(x > 0), day = as.Date("2020-01-01") + 7 * area^2)
  plot <- plot(effect_curves(quick_fit(cases ~ urban + rw1(day), ~1, table)))
  line <- ggplot2::layer_data(plot, 2)$x
  expect_equal(diff(line) / diff(line)[1], diff((1:16)^2) / 3)
  expect_equal(plot$layers[[3]]$data$label, c("0", "1"))
})

test_that("`over` gives a curve's rate for several periods", {
  expect_equal(effect_curves(negbin_fit(), "x", over = "year")$mean, 4 * effect_curves(negbin_fit(), "x")$mean)
})

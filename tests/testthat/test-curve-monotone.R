# The posterior means of an intercept and two steps, by quadrature. `log_likelihood` takes the three groups' linear
# predictors, and `spread` gives the sd of the scale's half-normal prior from the intercept.
monotone_means <- function(fit, part, log_likelihood, spread) {
  draws <- as.matrix(fit)[, paste0(part, c("_(Intercept)", "_increasing(class):2", "_increasing(class):3"))]
  midpoints <- function(from, to, n) from + (to - from) * (seq_len(n) - 0.5) / n
  intercepts <- midpoints(min(draws[, 1]) - 0.3, max(draws[, 1]) + 0.3, 30)
  # Steps and scales are squares of evenly spaced values, since the prior has a spike where all are near zero.
  grid <- expand.grid(a = intercepts, b = midpoints(0, 2.2, 40)^2, c = midpoints(0, 2.2, 40)^2)
  # With three equal classes, this factor gives the curve an expected variance of one.
  factor <- 1 / sqrt(4 / 9 + 2 / 9 * 2 / pi)
  prior <- Reduce(`+`, lapply(midpoints(0, 3, 60)^2, function(scale) {
    sqrt(scale) * stats::dnorm(scale, 0, spread(grid$a)) *
      stats::dnorm(grid$b, 0, factor * scale) * stats::dnorm(grid$c, 0, factor * scale)
  }))
  predictors <- grid$a + cbind(0, grid$b, grid$b + grid$c) - (2 * grid$b + grid$c) / 3
  prior <- prior * sqrt(grid$b * grid$c) * stats::dnorm(grid$a, 1, 0.5)
  weights <- grid_weights(log(prior) + log_likelihood(predictors))
  list(draws = draws, expected = colSums(grid * weights))
}

test_that("a monotone effect matches quadrature in either part", {
  table <- data.frame(class = ordered(1:3), cases = c(14, 30, 27), exposure = c(10, 10, 10), all = TRUE)
  poisson <- function(means) drop(log(means) %*% table$cases) - rowSums(means)
  fit <- undercount(
    cases ~ offset(log(exposure)) + increasing(class), ~1, table,
    complete = all, priors = list(process_intercept = prior_normal(1, 0.5)), draws = 4000, cores = 1, seed = 1
  )
  found <- monotone_means(fit, "process", function(x) poisson(10 * exp(x)), function(a) 1)
  expect_mean(found$draws, found$expected)
  fit <- quick_fit(
    cases ~ 0 + offset(log(4 * exposure)), ~ increasing(class), table, prior_normal(1, 0.5), 4, 4000,
    feedback = TRUE
  )
  spread <- function(a) stats::plogis(-1) / stats::plogis(-a)
  found <- monotone_means(fit, "reporting", function(x) poisson(40 * stats::plogis(x)), spread)
  expect_mean(found$draws, found$expected)
})

test_that("four classes' rates are recovered when only the best one's is known", {
  rates <- c(0.3, 0.5, 0.5, 0.75, 0.95)
  table <- with_seed(2, {
    table <- data.frame(quality = ordered(rep(1:5, 40)), x = stats::rnorm(200))
    transform(table, cases = stats::rbinom(200, stats::rpois(200, exp(5 + 0.3 * x)), rates))
  })
  fit <- undercount(
    cases ~ x, ~ increasing(quality), table, prior_rate(0.95, 0.94, 0.96),
    center = list(quality = "5"), cores = 1, seed = 1
  )
  found <- reporting_rates(fit, "quality")
  expect_lt(max(abs(found$mean - rates) / found$sd), 3)
  expect_lt(max(found$sd), 0.02)
  # The best class may instead be audited, or be complete.
  audit <- validation_sample(data.frame(quality = "5", reported = 1900, total = 2000))
  fit <- undercount(cases ~ x, ~ increasing(quality), table, validation = audit, cores = 1, seed = 1)
  found <- reporting_rates(fit, "quality")
  expect_lt(max(abs(found$mean - rates) / found$sd), 3)
  fit <- undercount(cases ~ x, ~ increasing(quality), table, complete = quality == 5, cores = 1, seed = 1)
  found <- reporting_rates(fit, "quality")[1:4, ]
  expect_lt(max(abs(found$mean - rates[1:4] / 0.95) / found$sd), 3)
})

test_that("every draw is monotone, even against the data, and a flat stretch stays flat", {
  table <- curved_table()
  table$cases <- with_seed(1, stats::rpois(200, exp(5 - 2 * pmax(table$x - 0.5, 0) - 0.03 * table$z)))
  fit <- quick_fit(cases ~ decreasing(x), ~ increasing(z), table)
  expect_true(all(diff(t(fixed_draws(fit))[order(table$x), ]) <= 1e-12))
  expect_true(all(diff(t(fixed_draws(fit, "reporting"))[order(table$z), ]) >= -1e-12))
  curve <- suppressMessages(effect_curves(fit, "x", scale = "link", at = list(x = c(0.05, 0.4, 0.95, 2, 3))))$mean
  expect_lt(curve[1] - curve[2], 0.05)
  expect_equal(curve[2] - curve[3], 0.9, tolerance = 0.08)
  expect_equal(curve[4], curve[5])
})

test_that("at a scale of one, the prior's curves have a variance of one over the rows", {
  model <- curve_model(cases ~ increasing(exp(5 * x)))
  draws <- with_seed(1, prior_parameters(model, 4000, c("process_sd_increasing(exp(5 * x))" = 1)))
  curves <- tcrossprod(draws[, 2:6], model$rows$process$design[, -1])
  expect_mean(rowMeans(curves^2), 1)
})

test_that("levels with no rows keep their steps, and factors with no order or the wrong one are caught", {
  table <- transform(curved_table(), quality = factor(quality, 0:5, ordered = TRUE))
  fit <- quick_fit(cases ~ s(x), ~ increasing(quality), table)
  expect_length(grep("^reporting_increasing", coda::varnames(fit)), 5)
  expect_message(
    rates <- predict(fit, data.frame(quality = c("4", "5")), type = "reporting_rate"), "from their prior",
    class = "undercount_message_extrapolation"
  )
  expect_gt(rates$mean[2], rates$mean[1])
  expect_refusal(predict(fit, data.frame(quality = "6"), type = "reporting_rate"), "level")
  expect_refusal(curve_model(cases ~ increasing(group)), "type", "ordered = TRUE")
  expect_refusal(curve_model(cases ~ increasing(quality, k = 2)), "formula", "Leave out `k`")
  expect_refusal(curve_model(cases ~ increasing(x, by = group)), "formula", "`by`")
  expect_refusal(curve_model(cases ~ increasing(all)), "formula", "at least 2")
  graded <- function(labels) curve_model(cases ~ increasing(grade), data = cbind(table, grade = ordered(labels)))
  expect_input_warning(graded(c("low", "medium", "high", "high")), "level_order", "high < low < medium")
  expect_input_warning(graded(c("0-4", "5-9", "10-14", "15+")), "level_order")
  expect_silent(graded(c("A", "B", "C", "D")))
})

test_that("rows of the data as newdata get their own values", {
  fit <- shared_fit()
  table <- small_table()
  for (type in setdiff(prediction_types, "censored")) {
    all <- predict(fit, type = type, summary = FALSE)
    expect_equal(predict(fit, table[7, ], type, summary = FALSE), all[, 7, drop = FALSE])
    expect_equal(predict(fit, table[c(40, 2), ], type, summary = FALSE), all[, c(40, 2)])
  }
  expect_equal(predict(fit, table[names(table) != "cases"], "reporting_rate"), predict(fit, type = "reporting_rate"))
})

test_that("predictions are the linear predictors that the draws give", {
  fit <- shared_fit()
  table <- small_table()
  draws <- as.matrix(coda::as.mcmc.list(fit, include = "effects"))
  effect <- function(term, labels) draws[, paste0(term, "[", labels, "]")]
  design <- cbind(1, scale(stats::model.matrix(~ poly(x, 2) + kind, table)[, -1], scale = FALSE))
  log_rate <- draws[, 1:5] %*% t(design) + effect("process_icar(area)", table$area) +
    effect("process_iid(area)", table$area) + effect("process_rw1(year)", table$year)
  expect_equal(predict(fit, type = "expected", summary = FALSE), unname(t(t(exp(log_rate)) * table$population)))
  rate <- plogis(draws[, 6:7] %*% rbind(1, table$w - mean(table$w)) + effect("reporting_iid()", 1:64))
  summary <- predict(fit, type = "reporting_rate", level = 0.8)
  expect_equal(summary$sd, unname(apply(rate, 2, sd)))
  expect_equal(summary$lower, unname(apply(rate, 2, quantile, 0.1)))
})

test_that("what an expression learns from the data stays the fit's", {
  table <- small_table()
  fit <- quick_fit(cases ~ I(x - mean(x)) + exp(scale(w)) + relevel(factor(kind), "town") + cut(area, 3), ~1)
  expect_equal(predict(fit, table[5, ], "expected"), predict(fit, type = "expected")[5, ], ignore_attr = TRUE)
  expect_refusal(predict(quick_fit(cases ~ rank(x)), table[5, ]), "formula", "other rows")
})

test_that("bad newdata is refused as bad data is", {
  fit <- shared_fit()
  row <- small_table()[1, ]
  expect_refusal(predict(fit, transform(row, kind = "abroad")), "level", "abroad")
  expect_refusal(predict(fit, transform(row, area = 99)), "area", "99")
  expect_refusal(predict(fit, transform(row, x = NA)), "missing", "`x`.*row 1 of `newdata`")
  expect_refusal(predict(fit, transform(row, w = "0,5")), "type", "`w`")
  expect_refusal(predict(fit, transform(row, x = "0,5")), "type", "`x`")
  expect_refusal(predict(fit, transform(row, cases = -1)), "count")
  expect_refusal(predict(fit, transform(row, population = 0)), "exposure")
  expect_refusal(predict(fit, row["x"]), "column")
  expect_refusal(predict(fit, new_data = row), "argument", "new_data")
  expect_refusal(predict(quick_fit(cases ~ iid(kind)), transform(row, kind = "Town")), "level", "\"town\"")
})

# Effects at new rows, for draws from the prior. Jointly with the fitted rows' they must follow that prior.
prior_effects <- function(process, table, newdata, given) {
  model <- suppressMessages(quick_model(process, ~1, cbind(table, cases = 1)))
  values <- stats::setNames(c(numeric(coefficient_count(model)), given), model$parameters$name)
  inputs <- prediction_inputs(model, with_seed(1, prior_draws(model, 4000, values)), newdata, seed = 2)
  log(core_predict(inputs$rows, inputs$draws, "expected", seed = 1, cores = 1))
}

test_that("new times continue a random walk, between, before and after, in old and new copies", {
  table <- data.frame(year = c(1, 2, 6), group = "a")
  years <- c(-1, 1, 2, 3, 4.5, 6, 7, 10)
  for (group in c("a", "b")) {
    effects <- prior_effects(cases ~ rw1(year, by = group), table, data.frame(year = years, group = group), 0.5)
    steps <- t(diff(t(effects)))
    expect_mean(cbind(steps^2, steps[, -1] * steps[, -7]), c(0.25 * diff(years), numeric(6)))
  }
  effects <- prior_effects(cases ~ rw2(year), table, data.frame(year = -2:9), 0.5)
  bends <- t(diff(t(effects), differences = 2))
  expect_mean(cbind(bends^2, bends[, -1] * bends[, -10]), rep(c(0.25, 0), c(10, 9)))
})

test_that("new times of an autoregression have its stationary covariance", {
  table <- data.frame(year = c(1, 2, 6))
  years <- c(-1, 1, 2, 3, 5, 6, 7, 9)
  effects <- prior_effects(cases ~ ar1(year), table, data.frame(year = years), c(0.5, -0.8))
  expect_mean(cbind(effects^2, effects[, -1] * effects[, -8]), 0.25 * c(rep(1, 8), (-0.8)^diff(years)))
  expect_refusal(prior_effects(cases ~ ar1(year), table, data.frame(year = 2.5), c(0.5, 0)), "time", "rw1")
})

test_that("a new group has one fresh effect, and each new row its own", {
  table <- data.frame(group = c("a", "b"))
  effects <- prior_effects(cases ~ iid(group) + iid(), table, data.frame(group = c("c", "c", "d")), c(1, 0.5))
  expect_mean(effects * effects[, 1], c(1.25, 1, 0))
})

test_that("an area without data is predicted from its neighbours, the same way each time", {
  graph <- small_graph()
  table <- transform(small_table(), cases = ifelse(area %in% c(2, 5), 10, 1) * cases)
  table <- table[!table$area %in% c(1, 16), ]
  fit <- quick_fit(cases ~ offset(log(population)) + icar(area, graph) + iid(year), ~1, table)
  new <- data.frame(area = c(1, 16), year = 2020, population = 1e4)
  predicted <- predict(fit, new, "expected")
  expect_gt(predicted$median[1], 3 * predicted$median[2])
  expect_identical(predict(fit, new, "expected"), predicted)
  expect_false(identical(predict(fit, new, "expected", seed = 2), predicted))
})

test_that("complete rows of newdata are reported in full", {
  fit <- quick_fit(complete = year >= 2014)
  new <- transform(small_table()[1:2, ], year = c(2010, 2015))
  expect_identical(predict(fit, new, "reporting_rate")$mean == 1, c(FALSE, TRUE))
  expect_refusal(predict(fit, transform(new[names(new) != "year"], x = 0)), "column", "`year`")
  flags <- small_table()$year == 2014
  expect_identical(predict(quick_fit(complete = flags), small_table()[c(1, 64), ])$sd == 0, c(FALSE, TRUE))
})

test_that("a lag or a running sum, which new rows cannot have, is refused", {
  previous <- function(x) c(0, x[-length(x)])
  for (process in c(cases ~ previous(x), cases ~ cumsum(x))) {
    expect_refusal(predict(quick_fit(process), small_table()[5, ]), "formula", "depends on the other rows")
  }
})

test_that("new rows that look like a fitted one, and like each other, have independent counts", {
  fit <- quick_fit(cases ~ kind, ~1, small_table()[c("cases", "kind")], draws = 1000)
  new <- data.frame(kind = rep("city", 200))
  expected <- rowSums(predict(fit, new, "expected", summary = FALSE))
  expect_mean((rowSums(predict(fit, new, summary = FALSE)) - expected)^2 / expected, 1)
})

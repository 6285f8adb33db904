test_that("the design is R's own model matrix, centred", {
  table <- transform(small_table(), town = kind == "town", rank = ordered(year))
  process <- cases ~ poly(x, 2) * kind + rank + w:town + splines::ns(population, 2)
  expected <- stats::model.matrix(process, table)
  design <- function(center) quick_model(process, ~1, center = center, data = table)$rows$process$design
  expect_equal(design(FALSE), expected, ignore_attr = TRUE)
  expect_identical(colnames(design(FALSE)), colnames(expected))
  expect_equal(design(TRUE)[, -1], scale(expected[, -1], scale = FALSE), ignore_attr = TRUE)
})

test_that("a named centre puts the intercept at those values and averages over the rest", {
  table <- small_table()
  model <- quick_model(cases ~ poly(x, 2) + kind + year, center = list(x = 1, kind = "town", w = 0.25))
  expect_equal(unname(model$parts$process$center), c(0, predict(poly(table$x, 2), 1), 0, 1, 2012.5))
  expect_equal(model$rows$reporting$design[, "w"], table$w - 0.25)
  expect_refusal(quick_model(center = list(z = 1)), "argument", "`z`")
  expect_refusal(quick_model(center = list(x = "high")), "type", "`x`")
  expect_equal(quick_model(cases ~ 0 + x)$rows$process$design[, 1], table$x)
})

test_that("offsets in both parts add up, in fits and predictions", {
  table <- small_table()
  fit <- quick_fit(cases ~ offset(log(population)) + offset(x), ~ offset(w))
  expect_equal(sort(describe_model(fit_model(fit))$process$offset), sort(log(table$population) + table$x))
  draws <- as.matrix(fit)
  new <- data.frame(population = 1000, x = 2, w = -1)
  expect_equal(predict(fit, new, "expected", summary = FALSE)[, 1], 1000 * exp(2 + draws[, 1]))
  expect_equal(predict(fit, new, "reporting_rate", summary = FALSE)[, 1], plogis(draws[, 2] - 1))
  expect_refusal(quick_model(cases ~ offset(population)), "offset", "offset\\(log\\(population\\)\\)")
})

test_that("constant and collinear columns are dropped by name, and unused levels quietly", {
  table <- transform(small_table(), one = 0.1, twice = 2 * x + 1, country = "A")
  for (column in c("one", "twice", "country")) {
    process <- stats::reformulate(c("offset(log(population))", "x", column), "cases")
    expect_warning(model <- quick_model(process, data = table), column, class = "undercount_warning_collinear")
    expect_same_model(model, quick_model())
  }
  table$kind <- factor(table$kind, c("abroad", "city", "rural", "town"))
  expect_same_model(expect_silent(quick_model(cases ~ kind, data = table)), quick_model(cases ~ kind))
})

test_that("infinite covariates and too many coefficients are refused", {
  expect_refusal(quick_model(cases ~ log(area - 1)), "value", "infinite in rows 1, 17")
  expect_refusal(quick_model(cases ~ factor(id), ~1, data.frame(cases = 1, id = 1:1100)), "limit", "iid")
})

test_that("a covariate that depends on the row order keeps its meaning", {
  model <- quick_model(cases ~ c(0, diff(x)) + cumsum(w), ~1, center = FALSE)
  expect_equal(unname(model$rows$process$design[, -1]), with(small_table(), cbind(c(0, diff(x)), cumsum(w))))
})

test_that("one learnt basis inside another gives the design of glm(), in new rows too", {
  table <- small_table()
  for (process in c(cases ~ poly(scale(x), 2), cases ~ scale(poly(x, 2)), cases ~ scale(splines::ns(scale(x), 3)))) {
    model <- quick_model(process, ~1, table, center = FALSE)
    expected <- stats::model.matrix(process, table)
    expect_equal(model$rows$process$design, expected, ignore_attr = TRUE)
    expect_equal(part_rows(model$parts$process, model, table[5, ])$design, expected[5, ], ignore_attr = TRUE)
  }
})

test_that("integers do not overflow", {
  table <- data.frame(cases = 1:3, people = c(2000000L, 9000000L, 44000000L), days = 365L)
  model <- quick_model(cases ~ offset(log(people * days)) + scale(people * days), ~1, table)
  expect_equal(model$rows$process$offset, log(365 * table$people))
  expect_equal(part_rows(model$parts$process, model, table[3, ])$offset, log(365 * 4.4e7))
  expect_equal(column_argument(rlang::quo(people * days), table, "population")$value, 365 * table$people)
})

test_that("too many coefficients are refused before any basis is built", {
  withr::local_seed(1)
  table <- data.frame(cases = 1, x = runif(2400), z = runif(2400), g = gl(120, 20))
  # A basis for `by = 0 * z` would fail with another error.
  wide <- c(
    cases ~ s(z, by = I(0 * z)) + s(x, by = g), cases ~ s(z, by = I(0 * z), k = 600) + increasing(x, k = 600),
    cases ~ poly(x, 1500), cases ~ splines::ns(x, df = 1500)
  )
  for (process in wide) expect_refusal(quick_model(process, ~1, table), "limit")
})

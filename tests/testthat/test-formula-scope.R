holds_environment <- function(x) {
  if (is.environment(x)) {
    return(!identical(x, baseenv()))
  }
  inner <- c(if (is.list(x) || is.call(x)) as.list(unclass(x)), attributes(x))
  (is.function(x) && !is.primitive(x)) || any(vapply(inner, holds_environment, NA))
}

test_that("a fit keeps what its formulas name, and no workspace", {
  unrelated <- numeric(1e6)
  power <- 2
  bend <- function(x) abs(x)^power
  shape <- function(x) {
    unrelated <- bend(x)
    unrelated + 1
  }
  outside <- small_table()$w
  degree <- 2
  expect_warning(
    fit <- quick_fit(cases ~ shape(x) + poly(outside, degree), ~1), "`outside`.*position",
    class = "undercount_warning_workspace"
  )
  expect_false(holds_environment(fit))
  expect_lt(length(serialize(fit, NULL)), 1e5)
  before <- predict(fit, data.frame(x = 1, outside = 0.5))
  power <- degree <- 3
  expect_identical(predict(fit, data.frame(x = 1, outside = 0.5)), before)
  expect_same_model(build_model(model_arguments(fit_model(fit))), fit_model(fit))
  expect_false(holds_environment(shared_fit()))
})

test_that("a column taken from another table by `$` is refused", {
  other <- small_table()
  expect_refusal(quick_model(cases ~ other$x), "column", "name alone")
})

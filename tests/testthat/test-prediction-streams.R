test_that("different new groups and rows are independent across calls, and the same ones agree", {
  fit <- quick_fit(cases ~ iid(area), ~ iid(), draws = 500)
  draw <- function(area, type) predict(fit, data.frame(area = area), type, summary = FALSE)
  parameters <- as.matrix(fit)
  effects <- function(area) {
    mean <- draw(area, "expected")
    rate <- draw(area, "reporting_rate")
    cbind(
      (log(mean) - parameters[, 1]) / parameters[, 3], (qlogis(rate) - parameters[, 2]) / parameters[, 4],
      (draw(area, "observed") - mean * rate) / sqrt(mean * rate)
    )
  }
  expect_mean(effects(101) * effects(102), 0)
  expect_identical(draw(c(102, 101), "true"), cbind(draw(102, "true"), draw(101, "true")))
})

test_that("a fit saved without named streams still keeps new groups apart", {
  fit <- quick_fit(cases ~ iid(area), ~1, draws = 500)
  attr(fit, "model")$named_streams <- NULL
  effect <- function(area) log(predict(fit, data.frame(area = area), "expected", summary = FALSE)) - as.matrix(fit)[, 1]
  expect_mean(effect(101) * effect(102), 0)
})

test_that("similar strings get different keys, whatever is beside them", {
  text <- c("", paste0("area", 1:20000), "ab", "ba")
  expect_false(anyDuplicated(text_keys(text)) > 0)
  expect_identical(text_keys("ab"), text_keys(text)[20002])
})

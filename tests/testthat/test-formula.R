test_that("lme4's independent forms are iid terms", {
  expect_same_model(quick_model(cases ~ (1 | area)), quick_model(cases ~ iid(area)))
  expect_same_model(quick_model(cases ~ (0 + x | area)), quick_model(cases ~ iid(area, slope = x)))
  expect_same_model(quick_model(cases ~ (x || area)), quick_model(cases ~ iid(area) + iid(area, slope = x)))
  expect_same_model(quick_model(cases ~ (1 | kind / year)), quick_model(cases ~ iid(kind) + iid(kind, by = year)))
  expect_refusal(quick_model(cases ~ (x | area)), "formula", "iid\\(area\\) \\+ iid\\(area, slope = x\\)")
})

test_that("terms work when masked or qualified, and leave the fixed part as written", {
  iid <- offset <- function(...) stop("masked")
  qualified <- quick_model(cases ~ stats::offset(x) + undercount::iid("area"))
  expect_same_model(quick_model(cases ~ iid(area) + offset(x)), qualified)
  expect_same_model(quick_model(cases ~ sapply(x, abs)), quick_model(cases ~ abs(x)))
  expect_named(quick_model(cases ~ iid(area) - 1 + x)$parts$process$columns, "x")
  expect_length(quick_model(cases ~ I(x > 0 | area > 8))$parts$process$columns, 2)
  expect_named(quick_model(cases ~ ., ~1, small_table()[c("cases", "x")])$parts$process$columns[2], "x")
})

test_that("malformed terms are refused", {
  malformed <- c(
    cases ~ x:iid(area), cases ~ x - iid(area), cases ~ iid(area) + (1 | area), cases ~ icar(area),
    cases ~ rw1(year, order = 2), cases ~ iid(by = area), cases ~ icar(area, nowhere), cases ~ log(iid(area)),
    cases ~ x + cases
  )
  for (process in malformed) expect_refusal(quick_model(process), "formula")
  expect_refusal(quick_model(cases ~ iid(area, slope = kind)), "type", "`kind`")
})

test_that("a lag that shifts nothing is refused", {
  expect_refusal(quick_model(cases ~ exp(stats::lag(x))), "formula", "shifts no values")
})

test_that("operators between groups are read as nesting or refused, and arithmetic that is meant is kept", {
  expect_same_model(quick_model(cases ~ iid(area / year)), quick_model(cases ~ (1 | area / year)))
  expect_same_model(quick_model(cases ~ iid((area:year))), quick_model(cases ~ iid(area:year)))
  expect_same_model(quick_model(cases ~ iid(area, slope = x:w)), quick_model(cases ~ iid(area, slope = x * w)))
  misread <- c(
    cases ~ iid(area * year), cases ~ iid(area + year), cases ~ iid(area %in% year), cases ~ rw1(year * area),
    cases ~ rw1(year, by = area / kind), cases ~ icar(area + year, small_graph())
  )
  for (process in misread) expect_refusal(quick_model(process), "formula", "`a:b`")
  width <- 2
  size <- function(process) length(quick_model(process)$parts$process$terms[[1]]$keys)
  expect_equal(size(cases ~ iid(year / width)), 4)
  expect_equal(size(cases ~ iid(100 * year + area)), 64)
  expect_equal(size(cases ~ iid(I(year + area))), 19)
  expect_equal(size(cases ~ rw1(year - area)), 19)
})

test_that("other packages' terms get our spelling, and the user's own functions are left alone", {
  expect_refusal(quick_model(cases ~ f(area, model = "iid")), "formula", "iid\\(group\\)")
  expect_refusal(quick_model(cases ~ ar1(factor(year) + 0 | area)), "formula", "by = area")
  expect_refusal(quick_model(cases ~ ar(time = year, gr = area)), "formula", "ar1\\(time\\)")
  expect_refusal(quick_model(cases ~ car(W, gr = area)), "formula", "icar\\(")
  expect_refusal(quick_model(cases | cens(w) ~ x), "formula", "count_between")
  f <- function(x) abs(x)
  expect_same_model(quick_model(cases ~ f(x)), quick_model(cases ~ abs(x)))
})

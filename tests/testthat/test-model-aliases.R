test_that("rows that need the effect of a column that was left out warn, and no others", {
  table <- transform(small_table(), lab = as.numeric(kind == "city"))
  fit <- expect_input_warning(quick_fit(cases ~ 1, ~ kind + lab, table), "collinear")
  new <- data.frame(kind = c("city", "town", "town"), lab = c(1, 0, 1))
  expect_silent(predict(fit, new[1:2, ], type = "reporting_rate"))
  expect_input_warning(predict(fit, new, type = "reporting_rate"), "inestimable", "row 3 .*`lab`")
  expect_input_warning(what_if(fit, lab = 1), "inestimable", "`lab`")
  expect_silent(what_if(fit, lab = 1, kind = "city"))
})

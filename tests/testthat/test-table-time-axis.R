timed_model <- function(process, time) quick_model(process, ~1, data.frame(cases = 5, time = time))

test_that("a stray date that shortens the step of ar1() warns", {
  weeks <- as.Date("2020-01-06") + 7 * 0:9
  expect_silent(timed_model(cases ~ ar1(time), weeks[-4]))
  expect_warning(timed_model(cases ~ ar1(time), weeks + (1:10 == 4)), "7 steps", class = "undercount_warning_time")
})

test_that("a time between steps is refused, and the remedy offered works", {
  table <- data.frame(time = c(2010, 2012, 2014, 2016), cases = c(20, 25, 28, 40))
  between <- data.frame(time = 2013, cases = NA)
  for (process in c(cases ~ ar1(time), cases ~ rw2(time))) {
    expect_refusal(predict(quick_fit(process, ~1, table), between), "time", "counts `NA`")
    fit <- suppressMessages(quick_fit(process, ~1, rbind(table, between)))
    expect_equal(predict(fit, between), predict(fit)[5, ], ignore_attr = TRUE)
  }
})

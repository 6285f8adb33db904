coded_model <- function(process, time) quick_model(process, ~1, data.frame(cases = 5, time = time))

test_that("a year and a period in one number warn in any term, and the remedy spaces them evenly", {
  coded <- list(
    c(202011, 202012, 202101, 202102), c(202052, 202053, 202101, 202102), c(201452, 201453, 201501, 201502),
    c(20203, 20204, 20211, 20212), 20200130 + c(0, 1, 71, 72), c(2018.3, 2018.4, 2019.1, 2019.2),
    c(2018.11, 2018.12, 2019.01, 2019.02), c(2018.51, 2018.52, 2019.01, 2019.02), c(2018.2, 2019.1, 2019.2, 2020.1),
    c(2019364, 2019365, 2020001, 2020002)
  )
  for (time in coded) {
    remedy <- suggested_code(coded_model(cases ~ rw1(time), time))[2]
    model <- expect_silent(coded_model(stats::as.formula(paste0("cases ~ rw1(", remedy, ")")), time))
    expect_equal(model$rows$process$terms[[1]]$key, 0:3)
  }
  for (process in c(cases ~ time, cases ~ s(time), cases ~ increasing(time), cases ~ poly(time, 2))) {
    expect_input_warning(coded_model(process, coded[[2]]), "time", "202053 and 202101 are then 48 apart")
  }
  expect_input_warning(coded_model(cases ~ rw1(as.numeric(time)), as.character(coded[[1]])), "time", "plain number")
  for (mark in c("", ".")) {
    expect_input_warning(coded_model(cases ~ time, as.numeric(paste0(rep(2018:2019, each = 12), mark, 1:12))), "time")
  }
})

test_that("codes that are evenly spaced, compared or used as groups are quiet until a new row crosses a year", {
  even <- list(202001:202012, c(1990, 2000, 2001), 19001:19030, 2018.5 + 0:4, 2018 + 0:20 / 10, 2018 + 0:30 / 12)
  for (time in even) expect_silent(coded_model(cases ~ rw1(time), time))
  expect_silent(coded_model(cases ~ iid(time) + I(time > 202012), c(202011, 202012, 202101)))
  model <- coded_model(cases ~ rw1(time), 202001:202012)
  expect_input_warning(new_rows(model, data.frame(time = 202101), "process"), "time", "fit again")
})

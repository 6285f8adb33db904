period_model <- function(periods) {
  quick_model(cases ~ rw1(time), ~1, data.frame(cases = 5, time = factor(periods, periods, ordered = TRUE)))
}

months <- seq(as.Date("2018-01-01"), by = "month", length.out = 30)
month_names <- month.abb[as.POSIXlt(months)$mon + 1]
calendars <- list(
  paste(month_names, format(months, "%Y")), paste0(month_names, format(months, "-%y")), format(months, "%m/%Y"),
  format(months, "%d/%m/%Y"), month.name, paste0("W", 1:20), paste0("Q", 1:4, " ", rep(2018:2020, each = 4)),
  paste0(rep(2019:2020, each = 52), "-W", 1:52)
)

test_that("periods in alphabetical order warn, and the same periods listed in order of time do not", {
  words <- list(
    c("janeiro", "fevereiro", "abril", "maio", "junho"), c("Mon", "Tue", "Wed", "Thu", "Fri"),
    c("spring", "summer", "autumn", "winter"), c("0-4", "5-14", "15-24", "25-64", "65+")
  )
  for (periods in c(calendars, words)) {
    expect_input_warning(period_model(sort(periods)), "time", "order of time")
    model <- expect_silent(period_model(periods))
    expect_equal(model$rows$process$terms[[1]]$key, seq_along(periods) - 1)
  }
})

test_that("levels that skip periods warn, and unused levels fill the gap", {
  sorted <- list(1990:2010, format(months), format(months, "%Y%m"), paste0(2001:2012, "/", sprintf("%02d", 2:13)))
  for (periods in c(calendars, sorted)) {
    expect_input_warning(period_model(periods[-(4:5)]), "time", "leave out")
    table <- data.frame(cases = 5, time = factor(periods[-(4:5)], periods, ordered = TRUE))
    model <- expect_silent(quick_model(cases ~ rw1(time), ~1, table))
    expect_equal(model$rows$process$terms[[1]]$key, seq_along(periods)[-(4:5)] - 1)
  }
})

test_that("orders that were chosen, and even steps, raise no alarm", {
  chosen <- list(
    c(40:52, 1:20), month.abb[c(7:12, 1:6)], LETTERS[1:8], c(1990, 1995, 2000), c("early", "late", "peak"),
    paste0(rep(2020:2021, c(53, 9)), "-W", c(1:53, 1:9))
  )
  for (periods in chosen) expect_silent(period_model(periods))
})

test_that("dates read without their format warn", {
  table <- data.frame(cases = 5, time = as.Date(c("01/02/2020", "08/02/2020", "15/02/2020")))
  expect_input_warning(quick_model(cases ~ rw1(time), ~1, table), "time", "format")
})

# As grates keeps its weeks: a count since 1970, which is not numeric and has an `as.Date()` method.
counted_weeks <- function(dates) {
  .S3method("is.numeric", "counted_week", function(x) FALSE)
  .S3method("as.Date", "counted_week", function(x, ...) .Date(7 * unclass(x) - 3))
  .S3method("[", "counted_week", function(x, ...) structure(NextMethod(), class = "counted_week"))
  structure((as.numeric(dates) + 3) %/% 7, class = "counted_week")
}

mondays <- as.Date("2020-12-14") + 7 * c(0:3, 16)
in_zone <- function(dates, zone, clock = "00:00") as.POSIXct(paste(dates, clock), zone)

test_that("the same weeks are the same dates and steps, however they are written", {
  written <- list(
    mondays, format(mondays), factor(format(mondays, "%G-W%V")), counted_weeks(mondays),
    in_zone(mondays, "Europe/Berlin"), in_zone(mondays, "Pacific/Auckland", "12:00"),
    .POSIXct(in_zone(mondays, "Europe/London"), "UTC")
  )
  for (time in written) {
    expect_equal(column_kind(time), "time")
    expect_equal(column_dates(time), mondays)
    model <- expect_silent(quick_model(cases ~ ar1(time), ~1, new_table(list(cases = 1:5, time = time), 5)))
    expect_equal(model$rows$process$terms[[1]]$key, c(0:3, 16))
    expect_equal(time_period("time", model), "week")
  }
  expect_equal(column_dates(as.numeric(format(mondays, "%G%V"))), mondays)
})

test_that("months, quarters and other columns are told apart", {
  quarters <- as.Date(c("2019-07-01", "2019-10-01", "2020-01-01"))
  written <- list(
    c("2019-07", "2019-10", "2020-01"), c("2019 Q3", "2019 Q4", "2020 Q1"), c(2019.3, 2019.4, 2020.1),
    c(201907, 201910, 202001), structure(2019.5 + 0:2 / 4, class = "yearqtr")
  )
  for (time in written) expect_equal(column_dates(time), quarters)
  others <- list(2001:2010, 2018.5 + 0:4, 2018 + 0:8 / 4, c("2010-11", "2011-12"), letters, ordered(1:3))
  expect_equal(vapply(others, column_kind, ""), rep(c("number", "identifier", "ordered"), c(3, 2, 1)))
  model <- quick_model(cases ~ rw1(area) + rw1(age), data = transform(small_table(), age = area))
  periods <- lapply(c("year", "area", "age", "x"), time_period, model)
  expect_equal(periods, list("year", "step", NULL, NULL))
})

test_that("every term reads a new row's date alike in any class and zone", {
  days <- as.Date("2021-03-24") + 0:7
  fitted <- list(days, in_zone(days, "America/Lima"))
  new <- list(days, format(days), in_zone(days, "Asia/Tokyo"), .POSIXct(in_zone(days, "UTC"), "America/Lima"))
  for (time in fitted) {
    table <- data.frame(cases = 1:8, time = time)
    for (process in c(cases ~ time + iid(time) + rw1(time), cases ~ s(time, k = 4), cases ~ factor(time))) {
      model <- quick_model(process, ~1, table)
      for (same in c(new, list(.POSIXct(as.POSIXct(time), "Asia/Tokyo")))) {
        expect_equal(part_rows(model$parts$process, model, data.frame(time = same)), model$rows$process)
      }
      expect_refusal(part_rows(model$parts$process, model, data.frame(time = "24/03/2021")), "time", "dates")
    }
  }
  hours <- data.frame(cases = 1:3, time = in_zone(days[1], "UTC") + 3600 * c(0, 6, 12))
  model <- quick_model(cases ~ iid(time), ~1, hours)
  expect_equal(part_rows(model$parts$process, model, hours[1, ])$terms[[1]]$level, 1)
})

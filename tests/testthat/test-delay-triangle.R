monday <- as.Date("2024-01-01")
cases <- with_seed(1, {
  onset <- monday + sample(0:69, 400, replace = TRUE)
  data.frame(area = c("a", "b"), onset = onset, received = onset + stats::rgeom(400, 0.1))
})
triangle <- function(..., data = cases) suppressMessages(reporting_triangle(data, onset, "received", ...))

test_that("each cell counts its cases, is zero if it could be known, and is NA if not", {
  starts <- list(
    day = function(x) x, week = function(x) as.Date(cut(x, "week")), month = function(x) as.Date(cut(x, "month"))
  )
  now <- as.Date("2024-03-31")
  for (unit in names(starts)) {
    cells <- triangle(now = now, unit = unit, by = "area")
    expect_named(cells, c("area", "time", "delay", "count"))
    periods <- seq(starts[[unit]](min(cases$onset)), now + 200, by = unit)
    due <- periods[match(cells$time, periods) + cells$delay]
    key <- paste(cases$area, starts[[unit]](cases$onset), starts[[unit]](cases$received))
    expected <- as.vector(table(factor(key, paste(cells$area, cells$time, due))))
    expect_equal(cells$count, ifelse(due > now, NA, expected))
    expect_equal(sum(cells$count, na.rm = TRUE), sum(cases$received <= now))
  }
})

test_that("weeks end on `now`, and a period that it falls inside is not taken for whole", {
  now <- as.Date("2024-03-06")
  rolling <- triangle(now = now)
  expect_equal(max(rolling$time), now - 6)
  expect_equal(sum(rolling$count, na.rm = TRUE), sum(cases$received <= now))
  so_far <- cases[cases$received <= now, ]
  expect_message(fixed <- reporting_triangle(so_far, onset, received, now, week_start = 1), "unfinished week")
  expect_true(all(is.na(fixed$count[fixed$time + 7 * fixed$delay > now - 7])))
  expect_equal(sum(fixed$count, na.rm = TRUE), sum(cases$received <= as.Date("2024-03-03")))
  expect_true(all(is.na(subset(triangle(now = now, unit = "month"), time > "2024-02-15")$count)))
})

test_that("counts that are dated by their week or month give their own triangle back", {
  for (unit in c("week", "month")) {
    cells <- triangle(now = "2024-03-31", unit = unit, by = "area")
    periods <- seq(min(cells$time), by = unit, length.out = 40)
    dated <- transform(cells, due = format(periods[match(time, periods) + delay]))[which(cells$count > 0), ]
    now <- max(cells$time)
    expect_equal(expect_silent(reporting_triangle(dated, time, due, now, unit, by = "area", count = count)), cells)
  }
  expect_refusal(reporting_triangle(dated, time, due), "count", "count = count")
})

test_that("no case is lost without a word", {
  expect_message(short <- reporting_triangle(cases, onset, received, max_delay = 2), "longer delay")
  expect_equal(c(max(short$delay), sum(short$count, na.rm = TRUE)), c(2, 400))
  later <- paste(sum(cases$received > "2024-03-03"), "cases reported after")
  expect_message(reporting_triangle(cases, onset, received, "2024-03-03"), later)
  expect_refusal(reporting_triangle(cases, received, onset), "delay", "swapped")
  expect_refusal(triangle(data = transform(cases, onset = replace(onset, 7, NA))), "missing", "row 7")
  expect_refusal(triangle(data = transform(cases, onset = format(onset, "%d/%m/%Y"))), "time")
  expect_refusal(triangle(now = "2023-01-01"), "data")
  empty <- triangle(by = "area", data = transform(cases, area = factor(area, c("b", "c", "a"))))
  expect_equal(c(tapply(empty$count, empty$area, sum, na.rm = TRUE)), c(b = 200, c = 0, a = 200))
})

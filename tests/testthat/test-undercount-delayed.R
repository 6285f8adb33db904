term_labels <- function(fit) unname(vapply(model_terms(fit_model(fit)), `[[`, "", "label"))

test_that("the default delay fits the table, and a row effect is shared by a row's cells", {
  usual <- c("rw1(delay)", "rw1(time, by = delay)", "iid(report_step)")
  expect_equal(term_labels(delayed_fit()), c("rw1(time)", usual, "iid(delay:area)"))
  expect_output(print(delayed_fit()), "process: +count ~ offset\\(log\\(people\\)\\) \\+ rw1\\(time\\)\ndelay: ")
  daily <- transform(small_triangle(), time = min(time) + as.numeric(time - min(time)) / 7, state = "one")
  expect_silent(fit <- quick_delayed(count ~ iid(), daily, delay = ~ . - iid(report_step), draws = 10))
  expect_equal(term_labels(fit), c("iid(time:area)", usual[1:2], "iid(delay:area)", "iid(report_weekday)"))
  data <- fit_model(fit)$data
  expect_equal(match(data$report_weekday, c("Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat")) - 1,
               as.POSIXlt(data$time + data$delay)$wday)
})

test_that("a table that is no triangle is refused, or warned of", {
  cells <- small_triangle()
  fit <- function(data, ...) quick_delayed(data = data, draws = 10, ...)
  expect_refusal(fit(cells[!is.na(cells$count), ]), "delay", "every delay")
  expect_refusal(fit(rbind(cells, cells[3, ])), "delay", "row 113")
  expect_refusal(fit(transform(cells, delay = delay / 2)), "delay", "whole number")
  expect_refusal(fit(cells[-1]), "column")
  expect_refusal(fit(cells, delay = ~clinics), "formula")
  expect_refusal(fit(cells, reporting = ~clinics), "reporting_prior")
  expect_warning(fit(transform(cells, count = ifelse(is.na(count), 0, count))), "all zero")
  expect_warning(fit(small_triangle(5)), "longest delay")
})

test_that("a register that opened late is not read as one with long delays", {
  cells <- expand.grid(delay = 0:7, time = 1:16)
  closed <- cells$time + cells$delay < 9
  cells$count <- ifelse(cells$time + cells$delay > 16, NA, ifelse(closed, 0, 10))
  cells$count[cells$time + cells$delay == 9] <- 10 * (1 + cells$delay[cells$time + cells$delay == 9])
  fit <- quick_delayed(count ~ rw1(time), cells)
  expect_equal(fit_model(fit)$data$report_open, as.numeric(!closed))
  expect_null(fit_model(delayed_fit())$data$report_open)
  latest <- nowcast(fit)[16, ]
  expect_true(latest$lower < 80 && 80 < latest$upper)
})

test_that("an update keeps the terms of the delay, and can change them, the triangle or the level", {
  again <- function(fit, ...) unconverged(update(fit, ..., draws = 10))
  plain <- quick_delayed(draws = 10)
  expect_equal(coef(again(plain)), coef(plain))
  expect_equal(term_labels(again(plain, count ~ rw2(time))), c("rw2(time)", term_labels(plain)[-1]))
  expect_equal(term_labels(again(plain, delay = ~ rw1(delay))), c("rw1(time)", "rw1(delay)"))
  later <- again(plain, data = small_triangle(15), reporting_prior = prior_rate(0.5, 0.4, 0.6))
  expect_gt(nowcast(later)$unreported_median[15], 0)
  expect_equal(nrow(compare_fits(plain, later)), 14)
  expect_output(print(summary(later)), "Still to come")
})

test_that("later times can be predicted", {
  later <- merge(data.frame(time = as.Date("2024-04-08"), area = "north", people = 1e5, clinics = 1), list(delay = 0:3))
  rates <- suppressMessages(true_rates(delayed_fit(), c("area", "time"), newdata = later))
  expect_equal(rates$population, 1e5)
  expect_equal(rates$mean, sum(suppressMessages(predict(delayed_fit(), later))$mean))
  expect_refusal(predict(delayed_fit(), later[names(later) != "delay"]), "column", "row for each delay")
})

test_that("verbs that do not apply say why", {
  plain <- quick_delayed(draws = 10)
  for (verb in list(reporting_rates, stress_test, censoring_summary, prior_sensitivity)) {
    expect_refusal(verb(plain), "delayed")
  }
  expect_refusal(write_report(delayed_fit(), tempfile(fileext = ".html")), "delayed")
  expect_refusal(effect_curves(quick_delayed(count ~ clinics, draws = 10)), "delayed", "relative")
  expect_refusal(quick_delayed(evidence = linked_counts(final, 0.05, prior_beta(30, 30))), "delayed")
})

test_that("a condition that recycles or compares a column with itself is refused", {
  table <- small_table()
  year <- 2012
  expect_refusal(quick_fit(subset = year == c(2011, 2012)), "condition", "%in%")
  expect_refusal(quick_model(complete = w > 0.5 & !(kind != c("town", "city"))), "condition", "%in%")
  expect_refusal(quick_fit(subset = year == year), "condition", ".env\\$year")
  expect_refusal(quick_model(complete = table$year >= year), "condition", "itself")
  expect_silent(quick_model(complete = year %in% c(2011, 2012) & x > w))
})

test_that(".data and .env mean the column and the object, in a later update too", {
  year <- 2012
  column <- "population"
  fit <- quick_fit(
    cases ~ x,
    subset = .data$year >= .env$year, complete = .data[["year"]] == .env$year, offset = log(.data[[column]])
  )
  expected <- quick_fit(cases ~ x, subset = year >= 2012, complete = year == 2012, offset = log(population))
  expect_same_model(fit_model(fit), fit_model(expected))
  arguments <- list(data = clean_table(small_table()[64:1, ]))
  expect_message(
    chosen <- repeat_subset(arguments, fit_model(fit)$arguments$subset, TRUE), "year >= 2012.*rows 49",
    class = "undercount_message_subset"
  )
  expect_equal(chosen$subset$rows, 1:48)
  expect_refusal(quick_fit(subset = .data$yaer > 1), "column", "yaer")
})

test_that("a `complete` that marks no row warns, unless that is plainly meant", {
  expect_input_warning(quick_model(complete = kind == "Town"), "condition", "no row.*\"town\"")
  expect_input_warning(quick_model(complete = rep(FALSE, 64)), "condition")
  expect_same_model(expect_silent(quick_model(complete = FALSE)), quick_model())
  expect_silent(quick_fit(complete = kind == "town", subset = kind != "town"))
})

test_that("`where` is read as the other conditions are", {
  bind <- function(year) bind_input(hold_input(rlang::quo(.data$year == .env$year)), small_table(), "where")
  expect_equal(bind(2012)$expression, quote(year == 2012))
  expect_refusal(bind(2011:2012), "condition", "%in%")
})

test_that("a validation group that is a fitted one misspelt is refused", {
  model <- function(kind) {
    quick_model(reporting = ~ iid(kind), validation = validation_sample(data.frame(kind, reported = 8, total = 10)))
  }
  expect_refusal(model(c("city", "Town")), "level", "\"Town\" in row 2 of `validation`")
  expect_message(model("abroad"), class = "undercount_message_validation_groups")
  expect_silent(model(c("abroad", "city")))
})

test_that("one group spelt in two ways warns, in a factor, a term or `by`", {
  table <- small_table()
  table$kind[2] <- "Town "
  for (process in c(cases ~ kind, cases ~ iid(kind), cases ~ rw1(year, by = kind))) {
    expect_warning(quick_model(process, data = table), "\"Town \"", class = "undercount_warning_near_duplicate")
  }
  table$dose <- c(1.1, 1.01)
  expect_silent(quick_model(cases ~ factor(dose), data = table))
})

test_that("something must say how much is missed", {
  expect_refusal(quick_model(reporting_prior = NULL), "reporting_prior", "prior_rate")
  expect_refusal(quick_model(reporting_prior = NULL, complete = year > 2020), "reporting_prior")
  expect_refusal(quick_model(reporting_prior = NULL, priors = list(slopes = prior_normal(0, 1))), "reporting_prior")
  model <- quick_model(reporting_prior = NULL, complete = year == 2014)
  expect_equal(model$priors[["reporting_(Intercept)"]], prior_normal(0, 1.5))
})

test_that("a reporting part with no intercept takes its level from priors that the user gave", {
  model <- function(reporting, ...) quick_model(reporting = reporting, reporting_prior = NULL, ...)
  expect_refusal(quick_model(reporting = ~ 0 + kind), "prior", "has none")
  expect_refusal(model(~ 0 + kind), "reporting_prior")
  expect_refusal(model(~ 0 + kind, priors = list(reporting_kindcity = prior_normal(1, 1))), "reporting_prior")
  expect_length(model(~ 0 + kind, priors = list(slopes = prior_normal(1, 1)))$parts$reporting$columns, 3)
  known <- quick_fit(reporting = ~ 0 + offset(qlogis(0.8)), reporting_prior = NULL)
  expect_equal(predict(known, type = "reporting_rate")$mean, rep(0.8, 64))
})

test_that("`complete` is a column, its name, an expression or a vector", {
  table <- transform(small_table(), full = year == 2014, coded = as.numeric(year == 2014))
  expected <- quick_model(data = table, complete = full)
  expect_identical(expected$rows$mechanism$complete, table$full)
  expect_same_model(quick_model(data = table, complete = "full"), expected)
  expect_same_model(quick_model(data = table, complete = coded), expected)
  expect_same_model(quick_model(complete = year == 2014), expected)
  expect_same_model(quick_model(complete = table$full), expected)
  expect_refusal(quick_model(complete = kind), "type", "`kind`")
  expect_refusal(quick_model(complete = "absent"), "column", "`absent`")
  expect_refusal(quick_model(complete = ifelse(area == 2, NA, TRUE)), "value", "rows 2, 18")
})

test_that("a covariate in both parts warns, unless other data can place it", {
  expect_warning(quick_model(reporting = ~ poly(x, 2)), "`x`", class = "undercount_warning_both_parts")
  expect_silent(quick_model(reporting = ~x, complete = year == 2014))
})

test_that("complete rows with a level of their own warn, unless something else says how much is missed", {
  model <- function(process, ...) quick_model(process, complete = year == 2014, ...)
  expect_warning(model(cases ~ factor(year), reporting_prior = NULL), class = "undercount_warning_confounded")
  expect_silent(model(cases ~ factor(year)))
  expect_silent(model(cases ~ year, reporting_prior = NULL))
})

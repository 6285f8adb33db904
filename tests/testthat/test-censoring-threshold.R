test_that("a row at the threshold is not censored, on either side, in numbers or dates", {
  table <- data.frame(cases = 5:8, x = 1:4, day = as.Date("2020-01-01") + 0:3)
  censored <- function(expression) censored_model(cases ~ 1, table, expression)$rows$upper == Inf
  expect_identical(censored(quote(threshold(x, at = 2))), table$x > 2)
  expect_identical(censored(quote(threshold(x, at = 2, side = "below"))), table$x < 2)
  expect_identical(censored(quote(threshold(day, as.Date("2020-01-03"), "below"))), table$x < 3)
  expect_refusal(censored(quote(threshold(day, 3))), "argument", "dates")
  expect_identical(cut_values(censored_model(cases ~ 1, table, quote(threshold(day)))$threshold), table$day)
})

test_that("the prior of a cut is that of the thresholds that it stands for, however far out", {
  cuts <- function(prior, side) {
    censored_model(cases ~ 1, data.frame(cases = 1, x = 1:4), quote(threshold(x, side = side, prior = prior)))$threshold
  }
  below <- cuts(prior_normal(2.2, 0.7), "below")
  expect_equal(cut_values(below), 4:1)
  expect_equal(exp(below$log_prior), prop.table(-diff(pnorm(c(4:1, -Inf), 2.2, 0.7))))
  expect_equal(cuts(prior_normal(2.5, 0.01), "above")$log_prior[c(1, 4)], pnorm(c(-50, -150), log.p = TRUE))
  expect_equal(cut_values(cuts(c(1.5, 3), "above")), c(1.5, 2, 3))
  expect_equal(cut_values(cuts(c(1.5, 3.5), "below")), c(3.5, 3, 2))
})

test_that("many cut points are thinned, and the fit says so", {
  expect_message(
    model <- censored_model(cases ~ 1, data.frame(cases = 3, x = 1:2000), quote(threshold(x))),
    "2,000 cut points", class = "undercount_message_cuts"
  )
  expect_length(model$threshold$cuts, 500)
  expect_equal(range(model$threshold$cuts), c(1, 2000))
})

test_that("threshold() is found when masked, and can be made beforehand", {
  made <- threshold(w, at = 0.3, side = "below")
  threshold <- function(...) stop("another package's")
  expect_same_model(censored_model(censored = censoring_forms$known), censored_model())
  expect_same_model(censored_model(censored = quote(made)), censored_model())
})

test_that("bad thresholds are refused", {
  for (call in expression(
    threshold(), threshold(w, "1"), threshold(w, NA_real_), threshold(w, side = "up"), threshold(w, prior = 2:1),
    threshold(w, 1, prior = 1:2), threshold(w, prior = prior_beta(1, 1))
  )) {
    expect_refusal(censored_model(censored = call), "argument")
  }
  expect_refusal(censored_model(censored = quote(threshold(kind))), "type", "`kind`")
  expect_refusal(censored_model(censored = quote(threshold(v))), "column", "`v`")
  expect_refusal(censored_model(censored = quote(threshold(0 * w))), "threshold", "one cut point")
})

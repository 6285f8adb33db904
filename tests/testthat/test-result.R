test_that("an answer keeps its heading with its rows, and is a plain data frame once reshaped", {
  rates <- true_rates(negbin_fit(), "year")
  expect_output(print(rates[2:3, ]), "per 100,000")
  expect_draws(plot(rates[2:3, ]))
  for (plain in list(rates[c("year", "median")], rbind(rates, rates), as.data.frame(rates))) {
    expect_identical(class(plain), "data.frame")
    expect_null(attr(plain, "about"))
  }
  expect_identical(rates[, "median"], rates$median)
  rates$median <- NULL
  expect_refusal(plot(rates), "column", "median")
})

test_that("an answer's row names stay automatic, and every answer has a plot", {
  expect_null(rownames(as.matrix(true_counts(negbin_fit(), "year"))))
  censoring <- censoring_summary(quick_censored())
  for (x in list(spatial_effects(shared_fit()), spatial_share(shared_fit()), censoring)) expect_draws(plot(x))
})

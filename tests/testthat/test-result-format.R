test_that("estimates are rounded at the second digit of their interval's width", {
  table <- data.frame(
    name = letters[1:5], mean = 1, median = c(83412, 0.04567, 2400, 7, NA), lower = c(80123, 0.0412, 12.3, 7, NA),
    upper = c(87950, 0.0498, 51234, 7, NA)
  )
  shown <- c(
    "83,400 (80,100 to 88,000)", "0.0457 (0.0412 to 0.0498)", "2,400 (12 to 51,000)", "7.00 (7.00 to 7.00)", NA
  )
  expect_equal(format_intervals(table), data.frame(name = table$name, estimate = shown))
  expect_equal(format_intervals(table[2, ], 1, percent = TRUE, language = "pt")$estimate, "4,6% (4,1% a 5,0%)")
  expect_refusal(format_intervals(table[1:3]), "argument", "lower")
})

test_that("each verb's intervals are found, and rounding stays within a twentieth of the width", {
  fit <- shared_fit()
  counts <- true_counts(fit, "year")
  shown <- format_intervals(counts)
  expect_named(shown, c("year", "observed", "estimate", "unreported"))
  exact <- as.data.frame(counts)[paste0("unreported_", estimate_columns)]
  error <- matrix(numbers_in(shown$unreported), 4, byrow = TRUE) - exact
  expect_lte(max(abs(error) / (counts$unreported_upper - counts$unreported_lower)), 0.05)
  shares <- format_intervals(reporting_rates(fit, "kind"), percent = TRUE)
  expect_match(shares$estimate, "%)$")
  expect_match(shares$rank, "^\\d \\(\\d to \\d\\)$")
  expect_match(format_intervals(tidy(fit, conf.int = TRUE))$estimate, " to ")
})

test_that("the summary sets each item beside the fit's value for it", {
  table <- deaths_table()
  audit <- validation_sample(data.frame(w = c(0.2, 0.8), reported = c(14, 15), total = 20))
  evidence <- list(
    national = benchmark_share(prior_beta(36, 14)),
    benchmark_total(650, 520, 812.5, where = year == 2014, expected = TRUE),
    linked_counts(deaths, 0.05, 0.5, 0.9), audit
  )
  fit <- expect_no_warning(evidence_fit(evidence, draws = 500))
  found <- summary(fit, level = 0.9)$evidence
  expect_equal(
    found$item, c("national", "benchmark_total(where = year == 2014)", "linked_counts(deaths)", "validation_sample()")
  )
  expect_equal(found$stated, c(qbeta(0.5, 36, 14), 650, sum(table$deaths), 29 / 40))
  expect_equal(found$stated_upper, c(qbeta(0.95, 36, 14), 650 * 1.25^(qnorm(0.95) / qnorm(0.975)), NA, NA))
  rate <- predict(fit, type = "reporting_rate", summary = FALSE)
  draws <- cbind(
    plogis(benchmark_quantities(fit)$logit), benchmark_quantities(fit, table$year == 2014)$total,
    rowSums(0.9 * predict(fit, type = "expected", summary = FALSE) * (0.05 * rate + 0.5 * (1 - rate))),
    rowMeans(predict(fit, data.frame(w = c(0.2, 0.8)), type = "reporting_rate", summary = FALSE))
  )
  expect_equal(found$median, apply(draws, 2, median), tolerance = 1e-5)
  expect_equal(found$lower, apply(draws, 2, quantile, 0.05, names = FALSE), tolerance = 1e-5)
  expect_output(print(summary(fit)), "national +72.3% \\(58.9% to 83.4%\\).*comes from the evidence")
})

test_that("evidence that conflicts with other evidence, a prior or the counts is named, and stays with the fit", {
  conflict <- function(pattern, ...) {
    suppressWarnings(classes = "undercount_warning_evidence_misfit", {
      expect_warning(fit <- evidence_fit(..., reporting = ~1), pattern, class = "undercount_warning_conflict")
    })
    fit
  }
  high <- benchmark_share(prior_rate(0.9, 0.87, 0.925))
  fit <- conflict("`survey` and `agency`", list(survey = high, agency = benchmark_total(4000, 3700, 4325)))
  expect_output(print(fit), "Warning: In conflict.*`survey`")
  conflict("`survey` and `reporting_prior`", list(survey = high), reporting_prior = prior_beta(50, 50))
  conflict("`survey`", list(survey = high, validation_sample(data.frame(reported = 90, total = 200))))
  conflict("`deaths_if_missed`", list(high, linked_counts(deaths, 0.05, prior_beta(30, 70))))
  # The reported cases alone should have given twice as many deaths.
  conflict("`register`", list(register = linked_counts(deaths, 0.4, 0.6)))
})

test_that("linked counts that scatter too widely get a warning", {
  table <- transform(deaths_table(), deaths = deaths * rep(c(0, 2), each = 32))
  expect_warning(
    evidence_fit(linked_counts(deaths, 0.05, 0.5, 0.9), data = table), "times as much from row to row",
    class = "undercount_warning_evidence_misfit"
  )
})

test_that("the conflict score is the gap between two normal sources, in standard deviations", {
  # Sources at 0 and 5, each with an sd of one, have a posterior that is normal(2.5, sqrt(0.5)).
  draws <- qnorm(ppoints(1e4), 2.5, sqrt(0.5))
  expect_equal(conflict_score(draws, list(mean = 0, sd = 1)), 5 / sqrt(2), tolerance = 1e-3)
  expect_equal(conflict_score(qnorm(ppoints(1e4)), list(mean = 0, sd = 1)), 0)
})

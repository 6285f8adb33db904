skip_if_not_installed("bayesplot")

test_that("a source's totals lie among their replicates, but for a year in which it changed", {
  table <- registers_table()
  audit <- validation_sample(data.frame(w = c(0.2, 0.8), reported = c(13, 16), total = 20))
  items <- list(
    linked_counts(deaths, 0.05, 0.5, 0.9), lab = second_register(laboratory, matched, dependence = 0), audit
  )
  fit <- evidence_fit(items, data = table, reporting_prior = NULL, draws = 500)
  check <- as.data.frame(bayesplot::pp_check(fit, evidence = TRUE, by = character(), level = 0.999))
  expect_equal(check$quantity, c("count", "count", "matched", "count"))
  expect_equal(check$observed, c(colSums(table[c("deaths", "laboratory", "matched")]), 29), ignore_attr = TRUE)
  expect_false(any(is_outside(check)))
  rows <- bayesplot::pp_check(fit, evidence = "laboratory")
  expect_equal(rows$table$row, rep(1:64, 2))
  expect_gt(mean(!is_outside(rows$table)), 0.85)
  expect_output(print(rows), "the 20 furthest of 128")

  table$deaths[table$year == 2013] <- round(table$deaths[table$year == 2013] / 2)
  changed <- suppressWarnings(evidence_fit(items, data = table, reporting_prior = NULL))
  check <- bayesplot::pp_check(changed, evidence = "deaths", by = "year")
  expect_output(print(check), "furthest first:\\s+year\\s+2013")
  expect_s3_class(ggplot2::ggplot_build(plot(check)), "ggplot_built")

  refuse <- function(...) expect_error(bayesplot::pp_check(...), class = "undercount_error")
  refuse(fit, evidence = "births")
  refuse(fit, by = "year")
  refuse(fit, "zeros", evidence = TRUE)
  refuse(fit, evidence = TRUE, by = "year")
  refuse(evidence_fit(benchmark_share(prior_beta(7, 3))), evidence = TRUE)
})

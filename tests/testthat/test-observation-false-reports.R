test_that("false reports in some rows match quadrature, in both families", {
  data <- data.frame(cases = c(9, 4, 15, 17), doubtful = c(FALSE, FALSE, TRUE, TRUE))
  grid <- expand.grid(process = seq(1, 4.2, by = 0.08), logit = summed_logits, share = seq(0.01, 0.8, by = 0.02))
  false <- outer(grid$share, data$doubtful)
  mean <- exp(grid$process) * plogis(grid$logit) / (1 - false)
  cases <- rep(data$cases, each = nrow(grid))
  for (size in c(Inf, 4)) {
    log_density <- rowSums(matrix(dnbinom(cases, size = size, mu = mean, log = TRUE), nrow(grid))) +
      dnorm(grid$process, 2.6, 0.3, log = TRUE) + dnorm(grid$logit, 0.3, 0.6, log = TRUE) +
        dbeta(grid$share, 4, 12, log = TRUE)
    true <- cases * (1 - false) + exp(grid$process) * plogis(-grid$logit) * (1 + cases / size) / (1 + mean / size)
    fit <- summed_fit(data, evidence = false_reports(prior_beta(4, 12), where = doubtful), size = size)
    expect_summed(fit, apply(cbind(grid, true), 2, weighted.mean, exp(log_density)))
  }
})

test_that("a true count is the observed less the false plus the unreported, and can be below the observed", {
  table <- small_table()
  items <- list(false_reports(0.2, where = year > 2012), false_reports(prior_beta(100, 900)))
  fit <- quick_fit(
    cases ~ offset(log(population)) + x + iid(area) + factor(year), ~1, evidence = items,
    reporting_prior = prior_normal(3, 0.1)
  )
  draw <- function(type, ...) predict(fit, ..., type = type, summary = FALSE)
  expect_equal(draw("true"), draw("observed") - draw("false") + draw("unreported"))
  counts <- true_counts(fit, by = "year")
  expect_equal(tail(names(counts), 3), c("false_median", "false_lower", "false_upper"))
  expect_equal(counts$false_median / counts$observed, c(0.1, 0.1, 0.28, 0.28), tolerance = 0.05)
  expect_true(all(counts$upper < counts$observed))
  expect_equal(sum(fitted(fit)), sum(table$cases), tolerance = 0.02)
  expect_equal(mean(rowSums(draw("reported"))), sum(table$cases), tolerance = 0.02)
  expect_equal(summary(fit)$reporting$median[4], plogis(3), tolerance = 0.01)
  moved <- transform(table, x = x + 1e-9)
  expect_equal(mean(rowSums(draw("false", moved))), sum(counts$false_median), tolerance = 0.02)
  expect_equal(fitted(fit, moved), fitted(fit))
  skip_if_not_installed("rstantools")
  mean <- draw("expected") * draw("reporting_rate") / outer(
    1 - as.matrix(fit)[, "false_share"], 1 - 0.2 * (table$year > 2012)
  )
  expect_equal(
    rstantools::log_lik(fit, integrate = FALSE), t(dpois(table$cases, t(mean), log = TRUE)), ignore_attr = TRUE
  )
})

test_that("false reports do not set the level, and must leave some real ones", {
  expect_error(evidence_model(false_reports(0.1)), class = "undercount_error_reporting_prior")
  model <- function(item) evidence_model(item, reporting_prior = prior_normal(1, 1))
  expect_error(model(false_reports(3)), "proportions", class = "undercount_error_argument")
  expect_error(model(false_reports(1, area == 2)), "`share` is 1 in rows 2, 18", class = "undercount_error_argument")
  expect_error(model(false_reports(0.1, year > 2020)), "selects no row", class = "undercount_error_evidence")
})

test_that("a register's estimate allows for false reports, which it never has", {
  # Of 10,000 cases, half are reported and 40% tested. A fifth of the reports are false.
  data <- data.frame(cases = 6250, total = 4000, both = 2000)
  items <- list(second_register(total, both, dependence = 0), false_reports(0.2))
  counts <- true_counts(quick_fit(cases ~ 1, ~1, data, NULL, evidence = items, draws = 1000))
  expect_equal(c(counts$median, counts$false_median), c(1e4, 1250), tolerance = 0.005)
})

test_that("a total may be below the reports if some are false, but not below the people in two registers", {
  data <- data.frame(cases = c(600, 650), total = c(400, 420), both = c(200, 190))
  fit <- quick_fit(cases ~ 1, ~1, data, NULL, evidence = list(benchmark_total(1150), false_reports(0.2)), draws = 300)
  expect_setequal(rowSums(predict(fit, summary = FALSE)), 1150)
  expect_equal(true_counts(fit, by = character())$unreported_median, 150, tolerance = 0.05)
  refuse <- function(...) {
    expect_error(quick_fit(cases ~ 1, ~1, data, NULL, evidence = list(...)), class = "undercount_error_conflict")
  }
  refuse(benchmark_total(900), false_reports(0.2))
  refuse(benchmark_total(1500), second_register(total, both))
})

test_that("false reports with an uncertain share cost few more gradients, however large the counts", {
  table <- transform(small_table(), cases = 1000 * cases)
  work <- function(...) sum(fit_run(quick_fit(cases ~ x + iid(), data = table, ...))$gradients)
  expect_lt(work(evidence = false_reports(prior_beta(3, 97), year > 2011)), 3 * work())
  table$cases <- 1e5 + 10 * seq_len(64)
  work <- function(...) sum(fit_run(quick_fit(cases ~ year, ~1, data = table, ...))$gradients)
  expect_lt(work(evidence = false_reports(prior_beta(3, 97))), 3 * work())
})

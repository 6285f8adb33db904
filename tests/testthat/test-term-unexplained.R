uneven_fit <- function(reporting = ~ w + unexplained(area, sd = 0.5), ...) quick_fit(reporting = reporting, ...)

grand_draws <- function(fit, type, rows = TRUE) rowSums(predict(fit, type = type, summary = FALSE)[, rows])

logit_gaps <- function(fit, plain) {
  rate <- function(fit) stats::qlogis(predict(fit, type = "reporting_rate", summary = FALSE))
  rate(fit) - rate(plain)
}

test_that("effects come from their prior, and leave the fit, the reported means and the level as they are", {
  plain <- uneven_fit(~w, draws = 500)
  fit <- uneven_fit(draws = 500)
  expect_identical(coef(fit), coef(plain))
  expect_equal(fitted(fit), fitted(plain))
  expect_equal(log_lik(fit), log_lik(plain))
  expect_equal(grand_draws(fit, "expected"), grand_draws(plain, "expected"))
  gaps <- logit_gaps(fit, plain)
  # Rows 1 and 17 are of one area. The difference between two areas is free of the shift that they share.
  expect_equal(gaps[, 1], gaps[, 17])
  expect_lt(abs(sd(gaps[, 1] - gaps[, 2]) / sqrt(2) - 0.5), 4 * 0.5 / sqrt(2000))
  expect_lt(abs(mean(gaps[, 1] - gaps[, 2])), 4 * sqrt(0.5 / 1000))
  width <- function(fit) with(true_counts(fit, by = "area"), upper - lower)
  expect_true(all(width(fit) > width(plain)))
  expect_output(print(fit), "Unexplained reporting, by area: sd 0.5")
})

test_that("effects may be by row, with an sd that has a prior and survives a refit", {
  fit <- local({
    spread <- prior_exponential(2)
    uneven_fit(~ w + unexplained(sd = spread), draws = 500)
  })
  gaps <- logit_gaps(fit, uneven_fit(~w, draws = 500))
  # Each draw has an sd of its own, whose mean and sd are both a half.
  expect_lt(abs(mean(apply(gaps, 1, sd)) - 0.5), 4 * 0.5 / sqrt(1000))
  expect_gt(sd(apply(gaps, 1, sd)), 0.4)
  refit <- suppressMessages(suppressWarnings(update(fit, reporting = ~ . - w, draws = 20)))
  expect_identical(unexplained_terms(fit_model(refit))[[1]]$sd, prior_exponential(2))
})

test_that("each benchmark keeps its level, an exact total is met, and complete rows stay complete", {
  table <- small_table()
  rate <- prior_rate(0.7, 0.6, 0.8)
  shares <- list(benchmark_share(rate, where = year == 2011), benchmark_share(rate, where = area < 5))
  fits <- lapply(c(~w, ~ w + unexplained(area, sd = 1)), function(reporting) {
    suppressWarnings(uneven_fit(reporting, reporting_prior = NULL, evidence = shares, complete = area == 16))
  })
  for (rows in list(table$year == 2011, table$area < 5, table$area == 16)) {
    expect_equal(grand_draws(fits[[2]], "expected", rows), grand_draws(fits[[1]], "expected", rows), tolerance = 1e-5)
  }
  expect_true(all(grand_draws(fits[[2]], "unreported", table$area == 16) == 0))
  exact <- uneven_fit(reporting_prior = NULL, evidence = benchmark_total(3500))
  expect_true(all(grand_draws(exact, "true") == 3500))
  expect_equal(predict(exact, table[5:9, ]), predict(exact)[5:9, ], ignore_attr = TRUE)
})

test_that("a negative binomial total stays as it is, however uneven the rows' noise", {
  table <- with_seed(1, data.frame(cases = rnbinom(30, size = 1, mu = 1e5)))
  totals <- lapply(c(~1, ~ unexplained(sd = 1)), function(reporting) {
    grand_draws(uneven_fit(reporting, process = cases ~ 1, data = table, family = "negbin"), "true")
  })
  expect_lt(max(abs(totals[[2]] / totals[[1]] - 1)), 0.01)
})

test_that("new rows share their group's effect, and new groups get their own", {
  fit <- uneven_fit(draws = 500)
  new <- data.frame(area = c(1, 1, 99), population = 5e4, x = 0, w = c(0.2, 0.8, 0.2))
  gap <- function(data) {
    rate <- function(fit) qlogis(predict(fit, data, type = "reporting_rate", summary = FALSE))
    rate(fit) - rate(uneven_fit(~w, draws = 500))
  }
  gaps <- gap(new)
  expect_equal(gaps[, 2], gap(NULL)[, 1])
  expect_lt(abs(sd(gaps[, 3] - gaps[, 1]) / sqrt(2) - 0.5), 4 * 0.5 / sqrt(2000))
  expect_equal(fitted(fit, new), fitted(uneven_fit(~w, draws = 500), new))
})

test_that("the other verbs carry the term", {
  fit <- uneven_fit()
  plain <- uneven_fit(~w)
  is_wider <- function(verb, ...) {
    widths <- lapply(list(fit, plain), function(x) with(suppressMessages(verb(x, ...)), mean(upper - lower)))
    expect_gt(widths[[1]], 1.2 * widths[[2]])
  }
  is_wider(true_rates, by = "area")
  is_wider(reporting_rates, by = "area")
  is_wider(rank_areas, by = "area", rank_by = "unreported")
  expect_true(all(what_if(fit, w = w + 1e-9 * (w < 0.5))$gain_upper == 0))
  expect_s3_class(summary(fit), "undercount_summary")
  expect_error(plan_audit(fit), "`iid\\(\\)` in its place", class = "undercount_error_audit")
  assumptions <- function(fit) vapply(stress_alternatives(fit_model(fit)), `[[`, "", "assumption")
  expect_identical(assumptions(fit), assumptions(plain))
  other <- uneven_fit(data = transform(small_table(), w = replace(w, 1, 0.5)))
  average <- suppressWarnings(suppressMessages(average_placement(fit, ~x, weights = "prior")))
  for (mixed in list(suppressWarnings(pool_fits(list(fit, other))), average)) {
    rates <- qlogis(predict(mixed, type = "reporting_rate", summary = FALSE))
    expect_gt(sd(rates[, 1] - rates[, 2]), 0.55)
  }
})

test_that("the report states the term, or else that areas are taken to report alike", {
  written <- function(fit, language = "en") {
    file <- tempfile(fileext = ".html")
    on.exit(unlink(file))
    suppressWarnings(suppressMessages(write_report(fit, file, area = "area", time = character(), language = language)))
    paste(readLines(file, encoding = "UTF-8"), collapse = " ")
  }
  text <- written(uneven_fit(~ unexplained(area, sd = 0.5)))
  expect_match(text, "assumed standard deviation of 0.5", fixed = TRUE)
  expect_false(grepl("report alike", text))
  expect_match(written(uneven_fit(~ unexplained(sd = prior_gamma(10, 20))), "pt"), "entre linhas que as contagens")
  expect_match(written(uneven_fit(~ iid(kind))), "report alike.*report alike")
})

test_that("simulations and prior draws have the effects", {
  simulated <- simulate_undercount(
    ~1, ~ unexplained(sd = 0.7), data.frame(row = 1:800), prior_normal(0, 1),
    parameters = c(`process_(Intercept)` = 3, `reporting_(Intercept)` = 0), seed = 1
  )$truth
  expect_lt(abs(sd(qlogis(simulated$reporting_rate)) - 0.7), 4 * 0.7 / 40)
  expect_equal(simulated$expected * simulated$reporting_rate, rep(exp(3) / 2, 800))
  expect_equal(mean(simulated$expected), exp(3))
  fit <- uneven_fit(~ unexplained(area, sd = 0.5))
  rates <- qlogis(run_prediction(prior_inputs(fit_model(fit), 1000, 1, fit_sampling(fit)), "reporting_rate"))
  expect_lt(abs(sd(rates[, 1] - rates[, 2]) / sqrt(2) - 0.5), 4 * 0.5 / sqrt(2000))
})

test_that("a term that is misplaced, or has no proper sd, is refused", {
  refused <- function(pattern, ...) expect_error(uneven_fit(...), pattern, class = "undercount_error_formula")
  refused("lacks `sd`", ~ unexplained(area))
  for (sd in alist(-1, w, c(1, 2), prior_normal(0, 1))) {
    refused("positive number", eval(bquote(~ unexplained(sd = .(sd)))))
  }
  refused("only in the `reporting`", ~w, process = cases ~ unexplained(area, sd = 1))
  refused("Use `iid\\(area\\)`", data = deaths_table(), evidence = linked_counts(deaths, 0.05, 0.5))
})

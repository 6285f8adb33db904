test_that("a share matches quadrature, alone and beside a prior", {
  grid <- tiny_grid()
  values <- cbind(grid$process, grid$logit)
  draws <- tiny_fit(benchmark_share(prior_beta(14, 6), where = late), reporting_prior = NULL)
  expect_quadrature(draws, values, grid$log_density + logit_beta(grid_share(grid, 3:4), 14, 6))
  draws <- tiny_fit(benchmark_share(prior_normal(1.2, 0.4)), reporting_prior = prior_normal(0.5, 0.5))
  stated <- dnorm(qlogis(grid_share(grid)), 1.2, 0.4, log = TRUE) + dnorm(grid$logit, 0.5, 0.5, log = TRUE)
  expect_quadrature(draws, values, grid$log_density + stated)
})

test_that("an expected total matches quadrature over itself, though part of it lies below the cases reported", {
  table <- tiny_table()
  # The late rows have 3.5 of the exposure. Nothing but the benchmark and the process's prior weighs on this grid.
  grid <- expand.grid(reported = seq(2.7, 3.6, by = 0.004), process = seq(2.702, 4.6, by = 0.004))
  grid <- grid[grid$process > grid$reported, ]
  log_density <- dpois(sum(table$cases), sum(table$exposure) * exp(grid$reported), log = TRUE) +
    dnorm(grid$process + log(3.5), log(105), log(1.5) / qnorm(0.975), log = TRUE) +
    dnorm(grid$process, 3.5, 1, log = TRUE)
  draws <- tiny_fit(benchmark_total(105, 70, 157.5, where = late, expected = TRUE), ~1, reporting_prior = NULL)
  rate <- exp(grid$reported - grid$process)
  expect_quadrature(cbind(draws[, 1], plogis(draws[, 2])), cbind(grid$process, rate), log_density)
})

test_that("overlapping benchmarks multiply, with negative binomial counts", {
  grid <- tiny_grid(log_size = seq(1.5, 5.5, by = 0.2))
  evidence <- list(
    benchmark_share(prior_beta(14, 6), where = late), benchmark_share(prior_normal(0.6, 0.5)),
    benchmark_total(200, 160, 250, where = exposure > 0.7, level = 0.8, expected = TRUE)
  )
  draws <- tiny_fit(evidence, priors = list(size = prior_gamma(8, 0.2)), reporting_prior = NULL, family = "negbin")
  stated <- logit_beta(grid_share(grid, 3:4), 14, 6) + dnorm(qlogis(grid_share(grid)), 0.6, 0.5, log = TRUE) +
    dnorm(log(rowSums(grid$expected[, -3])), log(200), log(1.25) / qnorm(0.9), log = TRUE) +
    dgamma(exp(grid$log_size), 8, 0.2, log = TRUE) + grid$log_size
  draws[, 3] <- log(draws[, 3])
  expect_quadrature(draws, cbind(grid$process, grid$logit, grid$log_size), grid$log_density + stated)
})

test_that("a share means what it says", {
  ranks <- function(reporting, a, b) {
    evidence <- benchmark_share(prior_beta(a, b), where = area <= 60)
    fit <- evidence_fit(evidence, cases ~ x + iid(area), reporting, idle_table(), draws = 1500)
    pbeta(plogis(benchmark_quantities(fit, 1:60)$logit), a, b)
  }
  # A default normal(0, 1.5) on top would take this from 92% to 89%.
  expect_uniform(ranks(~1, 22, 2))
  expect_uniform(ranks(~ w1 + w2 + w3 + iid(region), 21, 9))
  expect_uniform(ranks(~ w1 + w2 + w3 + iid(region), 22, 2))
})

test_that("a total means what it says", {
  table <- idle_table()
  estimate <- sum(table$cases[1:60]) / 0.6
  evidence <- benchmark_total(estimate, estimate / 1.3, estimate * 1.3, where = area <= 60)
  for (reporting in list(~1, ~ w1 + w2 + w3 + iid(region))) {
    fit <- evidence_fit(evidence, cases ~ x + iid(area), reporting, table, draws = 1500)
    expect_uniform(plnorm(benchmark_quantities(fit, 1:60)$total, log(estimate), log(1.3) / qnorm(0.975)))
  }
})

test_that("each region's benchmark means what it says, where the regions have levels of their own", {
  table <- transform(idle_table(), half = ifelse(area <= 50, "north", "south"))
  estimate <- sum(table$cases[51:100]) / 0.5
  evidence <- list(
    benchmark_share(prior_beta(18, 2), where = half == "north"),
    benchmark_total(estimate, estimate / 1.3, estimate * 1.3, where = half == "south")
  )
  fit <- expect_no_warning(evidence_fit(evidence, cases ~ half + x + iid(area), ~ 0 + half, table, draws = 1500))
  expect_uniform(pbeta(plogis(benchmark_quantities(fit, 1:50)$logit), 18, 2))
  expect_uniform(plnorm(benchmark_quantities(fit, 51:100)$total, log(estimate), log(1.3) / qnorm(0.975)))
})

test_that("two totals of the same rows combine as two independent estimates", {
  table <- idle_table()
  totals <- lapply(c(1.5, 1.8) * sum(table$cases), function(total) benchmark_total(total, total / 1.3, total * 1.3))
  fit <- evidence_fit(totals, cases ~ x + iid(area), ~1, table, draws = 1500)
  centre <- log(sqrt(1.5 * 1.8) * sum(table$cases))
  expect_uniform(plnorm(benchmark_quantities(fit)$total, centre, log(1.3) / qnorm(0.975) / sqrt(2)))
})

test_that("a benchmark that no one coefficient can carry gets a warning, whose remedies work", {
  share <- benchmark_share(prior_beta(14, 6))
  expect_warning(
    evidence_model(share, ~ 0 + kind, feedback = TRUE), "benchmark_share",
    class = "undercount_warning_evidence_default"
  )
  expect_silent(evidence_model(share, ~ 0 + kind))
  expect_true(is_flat(expect_silent(evidence_model(share, ~kind, feedback = TRUE))$priors[["reporting_(Intercept)"]]))
  each <- lapply(c("city", "rural", "town"), function(name) benchmark_share(prior_beta(14, 6), where = kind == name))
  model <- expect_silent(evidence_model(c(each, list(share)), ~ 0 + kind, feedback = TRUE))
  expect_equal(sum(vapply(model$priors, is_flat, NA)), 3)
})

test_that("draws from the priors follow the benchmarks", {
  arguments <- list(cases ~ offset(log(population)) + x, ~w, deaths_table(), ndraws = 2000, seed = 1)
  # With a million cases, the counts are as good as their means.
  evidence <- list(benchmark_share(prior_beta(14, 6)), benchmark_total(1e6, 5e5, 2e6))
  totals <- do.call(prior_predictive, c(arguments, list(evidence = evidence)))$totals
  expect_uniform(pbeta(drop(totals$reported / totals$true), 14, 6))
  expect_uniform(plnorm(drop(totals$true), log(1e6), log(2) / qnorm(0.975)))
})

test_that("a benchmark's numbers are checked when it is made", {
  expect_refusal(benchmark_share(0.8), "argument", "prior_rate")
  expect_refusal(benchmark_share(), "argument", "`prior`")
  expect_refusal(benchmark_share(prior_half_normal(1)), "argument", "prior_beta")
  expect_refusal(benchmark_total(71000, 83000, 96000), "argument", "between `lower` and `upper`")
  expect_refusal(benchmark_total(83000, 96000, 71000), "argument", "between `lower` and `upper`")
  expect_refusal(benchmark_total(100, 0, 200), "argument", "`lower`")
  expect_refusal(benchmark_total(100, 50), "argument", "`upper`")
  expect_refusal(benchmark_total(NA, 50, 200), "argument", "`estimate`")
  expect_refusal(benchmark_total(c(100, 110), 50, 200), "argument", "`estimate`")
  expect_refusal(benchmark_total(100, 50, 200, level = 95), "argument", "`level`")
  expect_message(benchmark_total(100, 99, 200), class = "undercount_message_lopsided")
})

test_that("`where` must choose some rows, and say so of every row", {
  with_where <- function(where, ...) evidence_model(benchmark_share(prior_beta(14, 6), {{ where }}), ...)
  expect_refusal(with_where(year == 2020), "evidence", "year == 2020.*selects no row")
  gaps <- transform(deaths_table(), state = ifelse(area == 2 & year < 2013, NA, "Bahia"))
  expect_refusal(with_where(state == "Bahia", data = gaps), "missing", "rows 2 and 18")
  expect_length(with_where(state %in% "Bahia", data = gaps)$evidence[[1]]$rows, 62)
  expect_refusal(with_where(year), "type", "TRUE")
  expect_refusal(with_where(c(TRUE, FALSE)), "argument", "`where`")
  expect_error(with_where(yeer == 2014), "yeer", class = "undercount_error")
  census <- transform(deaths_table(), census = year == 2014)
  expect_refusal(with_where(year == 2014, data = census, complete = "census"), "conflict", "100%")
})

test_that("a total below the cases reported is named, in an error or a warning", {
  total <- function(times) {
    estimate <- times * sum(deaths_table()$cases)
    list(agency = benchmark_total(estimate, estimate / 1.2, estimate * 1.2))
  }
  expect_refusal(evidence_model(total(0.5)), "conflict", "`agency` is below.*2,008 cases")
  expect_warning(evidence_model(total(0.95)), "`agency` is below", class = "undercount_warning_conflict")
  expect_silent(evidence_model(total(1.1)))
  expect_warning(evidence_fit(total(1.4), subset = area > 1), "4 rows", class = "undercount_warning_evidence_subset")
})

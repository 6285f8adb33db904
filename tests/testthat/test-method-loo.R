skip_if_not_installed("loo")

quiet_loo <- function(...) suppressWarnings(loo(...), classes = "undercount_warning_pareto")

# The log of a mean of densities, and its Monte Carlo standard error.
log_mean_density <- function(density) c(log(mean(density)), posterior::mcse_mean(density) / mean(density))

test_that("leave-one-out estimates agree with exact refits, with and without shared effects integrated", {
  # Among fewer rows, some weights have infinite variance, and their Monte Carlo errors mean little.
  table <- small_table()[small_table()$area <= 8, ]
  fit_to <- function(data) {
    suppressMessages(quick_fit(
      cases ~ offset(log(population)) + x + iid(area) + iid(), ~1, data,
      priors = list(process_intercept = prior_normal(-7, 1)), draws = 3000
    ))
  }
  exact <- vapply(1:12, function(row) {
    refit <- fit_to(replace(table, "cases", list(replace(table$cases, row, NA))))
    draws <- function(type) predict(refit, type = type, summary = FALSE)[, row]
    log_mean_density(stats::dpois(table$cases[row], draws("expected") * draws("reporting_rate")))
  }, numeric(2))
  fit <- fit_to(table)
  result <- quiet_loo(fit)$pointwise[1:12, ]
  expect_lt(max(abs(result[, "elpd_loo"] - exact[1, ]) / sqrt(result[, "mcse_elpd_loo"]^2 + exact[2, ]^2)), 4)

  inputs <- matrix_inputs(fit)
  blocks <- effect_blocks(fit_model(fit))
  grouped <- vapply(1:12, function(row) log_mean_density(exp(-grouped_log_lik(row, inputs, blocks))), numeric(2))
  expect_lt(max(abs(-grouped[1, ] - exact[1, ]) / sqrt(grouped[2, ]^2 + exact[2, ]^2)), 4)
})

test_that("the estimates are those of the loo package, for chains of any length", {
  for (ndraws in c(1998, 101, 20)) {
    values <- log_lik(shared_fit(), integrate = FALSE, ndraws = ndraws)
    ours <- quiet_loo(shared_fit(), integrate = FALSE, ndraws = ndraws, save_psis = TRUE)
    efficiency <- function(x) suppressWarnings(posterior::ess_bulk(matrix(x, ncol = 2))) / ndraws
    if (ndraws > 1000) expect_equal(ours$diagnostics$r_eff, unname(apply(values, 2, efficiency)))
    theirs <- suppressWarnings(loo::loo(values, r_eff = ours$diagnostics$r_eff, save_psis = TRUE, cores = 1))
    expect_equal(ours$estimates, theirs$estimates)
    expect_equal(ours$pointwise[, -2], theirs$pointwise[, -2], ignore_attr = TRUE)
    expect_equal(ours$diagnostics[1:2], theirs$diagnostics[1:2], ignore_attr = TRUE)
    expect_equal(weights(ours$psis_object), weights(theirs$psis_object), ignore_attr = TRUE)
    # Versions of loo approximate this error in two ways, which agree when it is small.
    small <- theirs$pointwise[, 2] < 0.05
    if (ndraws > 1000) expect_equal(ours$pointwise[small, 2], unname(theirs$pointwise[small, 2]), tolerance = 0.02)
  }
  expect_output(print(ours), "Computed from 20 by 64")
})

test_that("WAIC follows its definition, over the rows that have counts", {
  values <- log_lik(awkward_fit())
  result <- suppressWarnings(waic(awkward_fit()))
  expected <- log(colMeans(exp(values))) - apply(values, 2, stats::var)
  expect_equal(unname(result$pointwise[, "elpd_waic"]), unname(expected))
  expect_identical(result$rows, 3:40)
})

test_that("unreliable rows are named as rows of the data, and shared effects steady them", {
  table <- data.frame(cases = c(NA, rep(20, 30), 250))
  fit <- suppressMessages(quick_fit(cases ~ 1, ~1, table, draws = 1000))
  expect_warning(loo(fit), "row 32 are unreliable", class = "undercount_warning_pareto")

  pairs <- data.frame(area = rep(1:20, 2), cases = round(exp(rep(seq(5, 8, length.out = 20), 2))) + rep(0:1, each = 20))
  pairs$cases[1] <- 260
  fit <- quick_fit(cases ~ iid(area), ~1, pairs, draws = 1000)
  expect_gt(quiet_loo(fit, integrate = FALSE)$diagnostics$pareto_k[1], 0.7)
  result <- quiet_loo(fit)
  expect_true(1 %in% result$grouped)
  expect_lt(result$diagnostics$pareto_k[1], 0.7)
})

test_that("models scored on different outcomes are not compared in silence", {
  plain <- quiet_loo(shared_fit(), ndraws = 400)
  expect_silent(loo::loo_compare(plain, quiet_loo(quick_fit(draws = 200))))
  expect_warning(loo::loo_compare(plain, quiet_loo(bounded_fit())), "same y variable")
  for (fit in list(bounded_fit(threshold(w)), bounded_fit(~w, censoring_prior = prior_normal(-2, 0.3)))) {
    expect_warning(result <- quiet_loo(fit), class = "undercount_warning_censored_score")
    expect_true(all(is.finite(result$estimates)))
  }
})

test_that("the limit on Pareto k depends on the number of draws", {
  result <- function(draws) {
    structure(list(diagnostics = list(pareto_k = c(0.45, 0.6, 0.75))), dims = c(draws, 3), class = c("psis_loo", "loo"))
  }
  expect_identical(lapply(c(50, 100, 4000), function(draws) doubtful_columns(result(draws))), list(1:3, 2:3, 3L))
  expect_warning(warn_pareto(result(100), 11:13), "above 0.5, .*rows 12 and 13.*Use more draws")
  few <- quiet_loo(shared_fit(), ndraws = 100)
  expect_identical(doubtful_columns(few), loo::pareto_k_ids(few, threshold = 0.5))
})

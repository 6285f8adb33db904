test_that("every format holds the chains, and what is included", {
  fit <- awkward_fit()
  true <- predict(fit, summary = FALSE)[, 3]
  formats <- paste0("as_draws", c("", "_array", "_df", "_list", "_matrix", "_rvars"))
  for (format in formats) {
    draws <- posterior::as_draws_array(getExportedValue("posterior", format)(fit, include = "true"))
    expect_equal(as.vector(draws[, 2, "size"]), as.vector(fit[[2]][, "size"]))
    expect_equal(as.vector(draws[, , "true[3]"]), true)
  }
})

test_that("bayesplot's plots take the fit, its draws and its replicates", {
  skip_if_not_installed("bayesplot")
  fit <- shared_fit()
  medians <- unname(apply(as.matrix(fit), 2, stats::median))
  expect_equal(bayesplot::mcmc_intervals(fit)$data$m, medians)
  expect_equal(bayesplot::mcmc_intervals(posterior::as_draws(fit))$data$m, medians)
  expect_equal(nrow(drawn_layer(bayesplot::mcmc_trace(fit, pars = "reporting_w"))), 2000)
  expect_equal(sort(bayesplot::mcmc_rhat(bayesplot::rhat(fit))$data$value), sort(tidy(fit)$rhat), ignore_attr = TRUE)
  expect_equal(unname(bayesplot::neff_ratio(fit)), tidy(fit)$ess_bulk / 2000)
  overlay <- bayesplot::ppc_dens_overlay(small_table()$cases, posterior_predict(fit, ndraws = 5))
  expect_equal(nrow(overlay$data), 6 * 64)
})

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

test_that("rvars name effects by their codes, whatever numbers or commas those hold", {
  table <- transform(small_table(), code = 1000 * area, place = paste0(kind, ", north"))
  fit <- quick_fit(cases ~ cut(w, 0:2 / 2, right = FALSE) + iid(code) + iid(place) + iid(area), ~1, table)
  rvars <- posterior::as_draws_rvars(fit, include = c("effects", "true"))
  draws <- as.matrix(as.mcmc.list(fit, include = "effects"))
  expect_named(rvars[["process_iid(code)"]], canonical_id(1000 * 1:16))
  expect_equal(unname(mean(rvars[["process_iid(area)"]][11])), mean(draws[, "process_iid(area)[11]"]))
  expect_named(rvars[["process_iid(place)"]], paste0(c("city", "rural", "town"), ", north"))
  expect_equal(vapply(rvars[coda::varnames(fit)], mean, 1), coef(fit))
  expect_equal(c(length(rvars$true), posterior::nchains(rvars)), c(64, 2))
})

test_that("densities and quantiles agree with each other and with draws", {
  priors <- list(
    prior_half_normal(2), prior_half_t(3, 0.5), prior_exponential(2), prior_gamma(2, 3, on = "precision"),
    prior_half_normal(1, on = "dispersion")
  )
  mixing <- core_prior(prior_pc_mixing(), structure = graph_precision(small_graph()))
  for (h in c(lapply(priors, core_prior), list(core_prior(prior_beta(2, 5), lower = -1), mixing))) {
    limits <- hyperparameter_quantile(h, c(0.2, 0.7))
    curve <- density_curve(function(x) hyperparameter_density(h, x), limits, 5000)
    expect_equal(mean(curve$density) * diff(limits), 0.5, tolerance = 1e-3)
    expect_lt(abs(mean(with_seed(1, draw_hyperparameter(h, 1e4)) < limits[1]) - 0.2), 4 * 0.004)
  }
})

test_that("draws follow each prior, on the scale that it names", {
  withr::local_seed(1)
  cases <- list(
    list(core_prior(prior_half_normal(2)), function(x) 2 * pnorm(x, sd = 2) - 1),
    list(core_prior(prior_half_t(3, 2)), function(x) 2 * pt(x / 2, 3) - 1),
    list(core_prior(prior_exponential(4, on = "dispersion")), function(x) 1 - pexp(1 / sqrt(x), 4)),
    list(core_prior(prior_gamma(2, 3, on = "precision")), function(x) 1 - pgamma(1 / x^2, 2, 3)),
    list(core_prior(prior_beta(2, 5), lower = -1), function(x) pbeta((x + 1) / 2, 2, 5)),
    list(
      list(kind = "table", knots = c(0, 0.2, 1), probability = c(0, 0.6, 1), lower = 0, upper = 1),
      function(x) pmin(3 * x, 0.5 + x / 2)
    )
  )
  for (case in cases) expect_gt(ks.test(draw_hyperparameter(case[[1]], 4000), case[[2]])$p.value, 1e-4)
})

test_that("a vague prior on a precision gives finite scales", {
  withr::local_seed(1)
  expect_true(all(is.finite(draw_hyperparameter(core_prior(prior_gamma(0.001, 0.001, "precision")), 100))))
})

test_that("a prior that does not suit a hyperparameter is refused", {
  expect_error(core_prior(prior_normal(0, 1)), class = "undercount_error_prior")
  expect_error(core_prior(prior_pc_mixing(), lower = -1), class = "undercount_error_prior")
})

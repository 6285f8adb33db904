test_that("a normal prior is drawn as the density of a rate", {
  plot <- plot(prior_normal(2, 0.6), level = 0.9)
  rate <- plot$data$value
  probability <- function(x) pnorm(qlogis(x), 2, 0.6)
  expect_equal(plot$data$density, (probability(rate + 1e-6) - probability(rate - 1e-6)) / 2e-6, tolerance = 1e-6)
  expect_equal(range(ggplot2::layer_data(plot)$x), plogis(qnorm(c(0.05, 0.95), 2, 0.6)), tolerance = 0.002)
  link <- plot(prior_normal(2, 0.6), "link")$data
  expect_equal(link$density, dnorm(link$value, 2, 0.6))
})

test_that("other priors are drawn as they are", {
  priors <- list(
    prior_normal(-8, 1), prior_normal(0, 10), prior_beta(0.5, 2), prior_half_t(1, 1), prior_gamma(1, 0.01, "precision")
  )
  for (prior in priors) expect_draws(plot(prior))
  expect_refusal(plot(prior_pc_mixing()), "prior")
})

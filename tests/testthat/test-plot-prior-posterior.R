test_that("panels hold the draws' histogram and the prior's density", {
  fit <- negbin_fit()
  plot <- plot_prior_posterior(fit, c("reporting_(Intercept)", "size"), scale = "link")
  bars <- plot$data[plot$data$parameter == "reporting_(Intercept)", ]
  draws <- as.matrix(fit)[, "reporting_(Intercept)"]
  expect_equal(bars$density, hist(draws, c(bars$from[1], bars$to), plot = FALSE)$density)
  prior <- split(ggplot2::layer_data(plot, 2), ~PANEL)
  expect_equal(prior[[1]]$y, dnorm(prior[[1]]$x, 1, 0.3))
  expect_equal(prior[[2]]$y, dnorm(prior[[2]]$x^-0.5) * prior[[2]]$x^-1.5)
  expect_draws(plot_prior_posterior(shared_fit()))
  expect_refusal(plot_prior_posterior(fit, "sd"), "argument")
})

test_that("a histogram of counts has every count in a bar", {
  for (draws in list(rep(3, 10), rep(0:4, 5), 100:1000)) {
    bars <- histogram_bars(draws)
    expect_equal(sum(bars$density * (bars$to - bars$from)), 1)
  }
})

test_that("the overview has the panels that the model can fill", {
  panels <- function(fit) {
    plot <- plot(fit)
    expect_draws(plot)
    nrow(ggplot2::ggplot_build(plot)$layout$layout)
  }
  expect_equal(panels(negbin_fit()), 4)
  expect_equal(panels(quick_censored()), 2)
  expect_equal(ggplot2::layer_data(plot(negbin_fit()), 2)$x, rep(sum(small_table()$cases), 2))
})

test_that("an average of placements is summarised and drawn as a fit is", {
  average <- suppressMessages(unconverged(average_placement(quick_fit(), ~x, weights = "prior")))
  expect_equal(true_rates(average, "year", per = 1, population = 1 / 16)$mean, true_counts(average, "year")$mean)
  expect_output(print(summary(average)), "Over all cases")
  for (plot in list(plot(average), plot_prior_posterior(average), plot(effect_curves(average)), plot_totals(average))) {
    expect_draws(plot)
  }
  expect_refusal(update(average), "average")
  expect_refusal(prior_sensitivity(average), "average")
})

test_that("coefficients and intervals are those of the draws", {
  draws <- as.matrix(awkward_fit())
  expect_equal(fixef(awkward_fit()), colMeans(draws)[1:4])
  limits <- matrix(stats::quantile(draws[, "size"], c(0.05, 0.95)), 1, dimnames = list("size", c("5 %", "95 %")))
  expect_equal(confint(awkward_fit(), "size", level = 0.9), limits)
  expect_equal(confint(awkward_fit(), 5), confint(awkward_fit())[5, , drop = FALSE])
  expect_refusal(confint(awkward_fit(), ncol(draws) + 1), "argument", "parm")
})

test_that("every random effect is summarised under its own label", {
  draws <- as.matrix(as.mcmc.list(shared_fit(), include = "effects"))
  effects <- ranef(shared_fit(), level = 0.8)
  expect_equal(nrow(effects), 16 + 16 + 4 + 64)
  draws <- unname(draws[, paste0(effects$part, "_", effects$term, "[", effects$level, "]")])
  expect_equal(effects$mean, colMeans(draws))
  expect_equal(effects$lower, apply(draws, 2, stats::quantile, 0.1))
  expect_identical(ranef(awkward_fit()), effects[0, ])
})

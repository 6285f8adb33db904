test_that("replicates have the negative binomial's mean and variance, in every row", {
  mean <- awkward_means()[, -2]
  replicates <- posterior_predict(awkward_fit())
  scores <- (replicates[, -2] - mean) / sqrt(mean + mean^2 / awkward_size())
  expect_mean(cbind(rowMeans(scores), rowMeans(scores^2)), c(0, 1))
  expect_true(all(replicates[, 2] == 0))
  expect_equal(dim(posterior_predict(awkward_fit(), awkward_table()[1:3, ], ndraws = 7)), c(7, 3))
})

test_that("simulate() draws afresh unless it is given a seed", {
  many <- simulate(awkward_fit(), nsim = 3000, seed = 1)
  expect_mean(colSums(many), sum(colMeans(awkward_means())))
  first <- simulate(awkward_fit(), 2)
  expect_named(first, c("sim_1", "sim_2"))
  expect_false(identical(simulate(awkward_fit(), 2)$sim_1, first$sim_1))
  expect_identical(simulate(awkward_fit(), 2, seed = attr(first, "seed")), first)
})

test_that("posterior_epred() gives the mean of each replicate", {
  means <- posterior_epred(awkward_fit())
  expect_equal(means, awkward_means(), ignore_attr = TRUE, tolerance = 1e-6)
  expect_equal(colMeans(means), fitted(awkward_fit()))
  expect_equal(posterior_epred(awkward_fit(), awkward_table()[5:6, ], ndraws = 2), means[c(1000, 2000), 5:6])
  expect_equal(colMeans(posterior_epred(bounded_fit())), predict(bounded_fit(), type = "expected")$mean)
})

test_that("re_formula keeps every random effect, or none", {
  fit <- quick_fit(cases ~ x + iid(area), ~1, center = FALSE)
  expect_identical(posterior_predict(fit, re_formula = NULL), posterior_predict(fit))
  draws <- as.matrix(fit)
  expected <- exp(draws[, "process_(Intercept)"] + 2 * draws[, "process_x"]) * plogis(draws[, "reporting_(Intercept)"])
  expect_equal(as.vector(posterior_epred(fit, data.frame(x = 2), re_formula = NA)), unname(expected), tolerance = 1e-6)
  expect_equal(posterior_linpred.undercount_fit(fit, allow_new_levels = TRUE), log(posterior_epred(fit)))
  expect_refusal(posterior_epred(fit, re_formula = ~ (1 | area)), "argument", "re_formula")
})

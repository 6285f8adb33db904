test_that("a prior is a plain list of its parameters", {
  expect_identical(unclass(prior_normal(c(a = 2L), 0.6)), list(distribution = "normal", mean = 2, sd = 0.6))
  expect_identical(prior_half_normal(1, on = "sd"), prior_half_normal(1))
})

test_that("every prior formats as one line", {
  expect_identical(format(prior_half_t(3, 2.5)), "half_t(df = 3, scale = 2.5)")
  expect_identical(format(prior_gamma(1, 0.01, "precision")), "gamma(shape = 1, rate = 0.01) on the precision")
  expect_identical(format(prior_pc_mixing()), "pc_mixing(below = 0.5, probability = 0.667)")
})

test_that("a rate mistaken for a logit shows when printed", {
  expect_output(print(prior_normal(0.85, 0.05)), "70% (95% interval 68% to 72%)", fixed = TRUE)
})

test_that("impossible parameters are refused by name", {
  refused <- function(code, name) expect_error(code, name, class = "undercount_error_argument")
  refused(prior_normal("2", 1), "`mean`")
  refused(prior_normal(0, 0), "`sd`")
  refused(prior_half_normal(c(1, 2)), "`sd`")
  refused(prior_half_t(3, Inf), "`scale`")
  refused(prior_exponential(1, on = "variance"), "`on`")
  refused(prior_gamma(NA, 1), "`shape`")
  refused(prior_beta(1, -1), "`shape2`")
  refused(prior_pc_mixing(probability = 1), "`probability`")
})

# A quick version of studies/calibration.R. A right sampler fails each test once in a thousand random streams.
skip_if_not_installed("withr")
# Most models of registers, false reports and zeros are checked against exact sums instead, which is quicker.
cases <- calibration_cases()
cases[setdiff(names(source_cases()), "false")] <- NULL
# These are left to the study. The first costs twice as much as all the others together, and the second is like `total`.
cases[c("uneven", "expected_total")] <- NULL
numbers <- setNames(seq_along(cases), names(cases))

test_that("the truth ranks uniformly among the draws, in every model", {
  skip_on_cran()
  results <- lapply_forked(numbers, function(number) calibrate(cases[[number]], 100 * number + 1:16))
  p <- unlist(lapply(results, function(result) rank_p_values(result$ranks)))
  p <- c(p, rank_p_values(pooled_ranks(results)))
  expect_true(all(c("true total", "log-likelihood") %in% names(p)))
  expect_equal(names(which(p < 0.001 / length(p))), character())
  expect_gte(mean(unlist(lapply(results, `[[`, "converged"))), 0.97)
})

test_that("calibration rejects faulty samplers", {
  skip_on_cran()
  replicates <- c(160, 15, 45)
  smallest <- Map(function(fault, n) {
    min(rank_p_values(calibrate(cases$groups, seq_len(n), fault, lapply_forked)$ranks))
  }, calibration_faults(), replicates)
  for (fault in names(smallest)) expect_lt(smallest[[fault]], 1e-5, label = fault)
})

test_that("simulate_undercount() draws from the documented model", {
  p <- unlist(Map(function(case, number) simulation_p_values(case, 100 * number + 1:20), cases, seq_along(cases)))
  expect_equal(names(which(p < 0.001 / length(p))), character())
})

test_that("the test of uniformity keeps its level, and sees a shift, a wrong spread and a lump", {
  withr::local_seed(1)
  expect_lt(mean(replicate(2000, uniformity_p(runif(16))) < 0.05), 0.05 + 4 * sqrt(0.05 * 0.95 / 2000))
  expect_lt(uniformity_p(pnorm(rnorm(400, mean = 0.4))), 1e-5)
  expect_lt(uniformity_p(pnorm(rnorm(400, sd = 1.3))), 1e-5)
  expect_lt(uniformity_p(pnorm(rnorm(400, rep(c(-0.95, 0.95), 200), 0.3))), 1e-5)
  # A truth that ties with every draw, as a complete row's does, is no evidence of a fault.
  expect_gt(uniformity_p(replicate(400, uniform_rank(rep(3, 100)))), 0.001)
})

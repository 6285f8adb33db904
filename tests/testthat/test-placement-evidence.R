# Log weights whose mean weight is exp(`truth`).
annealing_runs <- function(truth, sd) rnorm(32, truth - sd^2 / 2, sd)

test_that("the Monte Carlo error of a weight is its spread over repeats", {
  withr::local_seed(1)
  found <- replicate(1000, {
    weighed <- weigh_placements(c(0.2, 0.3, 0.5), Map(annealing_runs, c(-900, -901, -902), c(0.3, 0.5, 0.4)))
    c(sum(weighed$weight[1:2]), weight_error(1:2, weighed))
  })
  expect_equal(sqrt(mean(found[2, ]^2)), sd(found[1, ]), tolerance = 4 / sqrt(2000))
  expect_mean(found[1, ], sum(prop.table(c(0.2, 0.3, 0.5) * exp(0:-2))[1:2]))
})

test_that("uneven runs are doubted only where they could matter, and then warn", {
  withr::local_seed(1)
  evidence <- list(annealing_runs(0, 0.2), annealing_runs(-2, 4), annealing_runs(-200, 4))
  weighed <- weigh_placements(rep(1 / 3, 3), evidence)
  expect_identical(weighed$doubtful, 2L)
  fit <- quick_fit(draws = 10)
  model <- placement_model(fit, ~x, NULL, 3)
  average <- mix_placements(model, fit_sampling(fit), fit_placements(model, fit_sampling(fit), FALSE), weighed)
  expect_match(fit_problems(average)[[1]]$found, "x: reporting")
  expect_output(print(average), "weights are unreliable")
  expect_identical(weigh_placements(c(0.5, 0.5), list(evidence[[1]], rep(-Inf, 32)))$doubtful, 2L)

  refined <- refine_evidence(model, fit_sampling(fit), lapply(evidence, `-`, 1e4))
  expect_gt(summarise_evidence(refined[[2]])[["evenness"]], 0.5)
  expect_identical(refined[-2], lapply(evidence[-2], `-`, 1e4))
})

test_that("a column's name wins over its class, and a class over the default", {
  priors <- list(
    slopes = prior_normal(0, 3), process_x = prior_normal(1, 2), "reporting_sd_iid()" = prior_exponential(2)
  )
  model <- quick_model(cases ~ x + iid(area), ~ w + iid(), priors = priors)
  described <- describe_model(model)
  expect_equal(vapply(c(described$process$priors, described$reporting$priors), `[[`, 1, "sd"), c(5, 2, 0.3, 3))
  expect_identical(vapply(described$hyperparameters, `[[`, "", "kind"), c("half_normal", "gamma"))
  expect_identical(unname(model$prior_source), c("default", "user", "user", "user", "default", "user"))
})

test_that("a key that matches nothing, or a prior of the wrong sort, is refused", {
  expect_refusal(quick_model(priors = list(slope = prior_normal(0, 1))), "prior", "`slope`.*`slopes`")
  expect_refusal(quick_model(priors = list(size = prior_exponential(1))), "prior", "`size`")
  expect_refusal(quick_model(cases ~ iid(area), priors = list(sd = prior_normal(0, 1))), "prior", "prior_half_normal")
  expect_refusal(quick_model(reporting_prior = 0.8), "prior", "prior_rate")
  expect_refusal(quick_model(priors = list("reporting_(Intercept)" = prior_normal(0, 1))), "prior", "Keep one")
})

test_that("default priors follow the units of covariates, slopes and exposures", {
  process <- cases ~ offset(log(population)) + x + iid(area, slope = x)
  first <- unname(quick_model(process)$priors)
  rescaled <- transform(small_table(), x = 1e6 * x, population = population / 1e3)
  second <- unname(quick_model(process, data = rescaled)$priors)
  expect_equal(second[[1]]$mean, first[[1]]$mean + log(1e3))
  expect_equal(1e6 * c(second[[2]]$sd, second[[5]]$sd), c(first[[2]]$sd, first[[5]]$sd))
})

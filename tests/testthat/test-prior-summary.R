test_that("every column's prior is listed", {
  priors <- prior_summary(shared_fit())
  expect_identical(priors$parameter, coda::varnames(shared_fit()))
  expect_identical(priors$prior[priors$source == "user"], format(prior_normal(1, 0.3)))
})

test_that("either package's generic serves both packages' fits", {
  skip_if_not_installed("rstantools")
  theirs <- do.call(rstantools::prior_summary, list(shared_fit()), envir = baseenv())
  expect_identical(theirs, prior_summary(shared_fit()))
  expect_identical(prior_summary(list(prior.info = "theirs")), "theirs")
})

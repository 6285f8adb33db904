# Attaches packages in the order given, then calls each verb by its bare name, as a user would.
call_attached <- function(packages, fit) {
  for (package in packages) {
    if (package == "undercount") attachNamespace(package) else library(package, character.only = TRUE)
  }
  verbs <- c(
    "prior_summary", "log_lik", "posterior_predict", "fixef", "ranef", "tidy", "glance", "augment", "fitted",
    "residuals", "confint", "nobs", "pp_check", "loo", "waic", "posterior_epred"
  )
  results <- lapply(verbs, function(verb) suppressWarnings(do.call(verb, list(fit), envir = globalenv())))
  c(stats::setNames(results, verbs), list(simulate = simulate(fit, seed = 1), draws = posterior::as_draws(fit)))
}

test_that("attaching brms, loo and bayesplot before or after changes nothing", {
  others <- c("loo", "bayesplot", "brms")
  for (package in others) skip_if(system.file(package = package) == "", paste(package, "is not installed"))
  fit <- quick_fit(cases ~ offset(log(population)) + iid(area))
  alone <- in_new_session(call_attached, list("undercount", fit))
  expect_equal(alone$fixef, fixef(fit))
  expect_equal(in_new_session(call_attached, list(c(others, "undercount"), fit)), alone)
  expect_equal(in_new_session(call_attached, list(c("undercount", others), fit)), alone)
})

test_that("other packages' objects reach their own methods, under their own names", {
  for (package in c("loo", "bayesplot", "rstantools", "nlme")) skip_if_not_installed(package)
  model <- nlme::lme(distance ~ age, nlme::Orthodont, ~1)
  expect_identical(fixef(model), nlme::fixef(model))
  expect_identical(ranef(model), nlme::ranef(model))
  values <- loo::example_loglik_matrix()
  expect_identical(suppressWarnings(waic(values)), suppressWarnings(loo::waic(values)))
  owners <- c(
    loo = "loo", pp_check = "bayesplot", log_lik = "rstantools", posterior_predict = "rstantools",
    posterior_epred = "rstantools"
  )
  theirs <- structure(list(), class = "undercount_test_stranger")
  for (verb in names(owners)) {
    registerS3method(verb, class(theirs), function(x, ...) list(...), asNamespace(owners[[verb]]))
    expect_identical(get(verb)(theirs, k = 2), list(k = 2))
  }
  registerS3method("loo", class(theirs), function(x, ...) substitute(list(x, ...)), asNamespace("loo"))
  expect_identical(loo(theirs, values), quote(list(theirs, values)))
})

test_that("no method of a fit ignores an argument that it does not know", {
  registered <- getNamespaceInfo("undercount", "S3methods")
  # Only emmeans calls its two methods, and it passes every argument that it was given.
  generics <- unlist(registered[registered[, 2] == "undercount_fit", 1])
  generics <- setdiff(generics, c("print", "emm_basis", "recover_data"))
  expect_gt(length(generics), 30)
  fit <- quick_fit(draws = 20)
  for (generic in generics) {
    method <- get(paste0(generic, ".undercount_fit"), asNamespace("undercount"))
    expect_error(method(fit, re.form = NA), class = "undercount_error", info = generic)
  }
})

test_that("results print the digits that are asked for", {
  fit <- quick_fit(draws = 20)
  results <- list(pp_check(fit), convergence_check(fit), prior_normal(pi, 1))
  for (result in results) {
    shown <- lapply(c(2, 6), function(digits) utils::capture.output(print(result, digits = digits)))
    expect_gt(sum(nchar(shown[[2]])), sum(nchar(shown[[1]])))
  }
})

# Other packages own these generics, and our methods are registered on theirs. The functions exported
# under the same names are not rival generics: they hand whatever is not our fit to the owner.

#' Other packages' generics
#'
#' A fit has methods for these generics of loo, bayesplot, rstantools and nlme.
#' The functions here make them available with only this package attached, and
#' pass any other object to the generic's owner. It therefore makes no difference
#' whether brms, loo, bayesplot or lme4 is attached before or after undercount.
#'
#' Only `loo()` and `waic()` need their owner, loo, to be installed.
#'
#' @param object A fit from [undercount()], or any object with a method.
#' @param ... Passed to the method. For `loo()` and `waic()`, the fit comes first.
#' @return What the method returns.
#' @seealso [pp_check.undercount_fit()], [log_lik.undercount_fit()],
#'   [loo.undercount_fit()], [posterior_predict.undercount_fit()],
#'   [fixef.undercount_fit()]
#' @examples
#' counts <- data.frame(cases = c(31, 35, 42))
#' fit <- undercount(cases ~ 1,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' fixef(fit)
#' @name undercount_generics
NULL

#' @rdname undercount_generics
#' @export
pp_check <- function(object, ...) {
  if (is_foreign(object, "bayesplot")) bayesplot::pp_check(object, ...) else pp_check.undercount_fit(object, ...)
}

#' @rdname undercount_generics
#' @export
log_lik <- function(object, ...) {
  if (is_foreign(object, "rstantools")) rstantools::log_lik(object, ...) else log_lik.undercount_fit(object, ...)
}

#' @rdname undercount_generics
#' @export
posterior_predict <- function(object, ...) {
  if (is_foreign(object, "rstantools")) {
    return(rstantools::posterior_predict(object, ...))
  }
  posterior_predict.undercount_fit(object, ...)
}

#' @rdname undercount_generics
#' @export
posterior_epred <- function(object, ...) {
  if (is_foreign(object, "rstantools")) {
    return(rstantools::posterior_epred(object, ...))
  }
  posterior_epred.undercount_fit(object, ...)
}

#' @rdname undercount_generics
#' @export
fixef <- function(object, ...) {
  if (is_foreign(object, "nlme")) nlme::fixef(object, ...) else fixef.undercount_fit(object, ...)
}

#' @rdname undercount_generics
#' @export
ranef <- function(object, ...) {
  if (is_foreign(object, "nlme")) nlme::ranef(object, ...) else ranef.undercount_fit(object, ...)
}

# These two take only dots, so that methods which name models by their expressions still see them.

#' @rdname undercount_generics
#' @export
loo <- function(...) {
  need_package("loo", "`loo()`")
  loo::loo(...)
}

#' @rdname undercount_generics
#' @export
waic <- function(...) {
  need_package("loo", "`waic()`")
  loo::waic(...)
}

is_foreign <- function(object, owner) !inherits(object, "undercount_fit") && has_package(owner)

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

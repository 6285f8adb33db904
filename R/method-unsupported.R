#' Functions that need a maximised likelihood
#'
#' A fit is a posterior distribution, and has no maximised likelihood or fixed number
#' of parameters. These functions therefore stop, with an error of class
#' `undercount_error_unsupported` that names what to use instead:
#' [loo.undercount_fit()] to compare models, [log_lik.undercount_fit()] for the
#' likelihood, and [pp_check.undercount_fit()] to check the fit.
#'
#' @param object,fit A fit from [undercount()].
#' @param k,scale,scope,... Not used.
#' @return They do not return.
#' @examples
#' counts <- data.frame(cases = c(31, 35, 42))
#' fit <- undercount(cases ~ 1,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' try(AIC(fit))
#' @importFrom stats add1 AIC anova BIC deviance drop1 extractAIC logLik
#' @export
AIC.undercount_fit <- function(object, ..., k = 2) stop_no_maximum("`AIC()`")

#' @rdname AIC.undercount_fit
#' @export
BIC.undercount_fit <- function(object, ...) stop_no_maximum("`BIC()`")

#' @rdname AIC.undercount_fit
#' @export
extractAIC.undercount_fit <- function(fit, scale, k = 2, ...) stop_no_maximum("Choosing terms by AIC")

#' @rdname AIC.undercount_fit
#' @export
anova.undercount_fit <- function(object, ...) stop_no_maximum("`anova()`")

#' @rdname AIC.undercount_fit
#' @export
drop1.undercount_fit <- function(object, scope, ...) stop_no_maximum("`drop1()`")

#' @rdname AIC.undercount_fit
#' @export
add1.undercount_fit <- function(object, scope, ...) stop_no_maximum("`add1()`")

#' @rdname AIC.undercount_fit
#' @export
logLik.undercount_fit <- function(object, ...) {
  stop_no_maximum("`logLik()`", "`log_lik(fit)` gives the log-likelihood of each row in each draw.")
}

#' @rdname AIC.undercount_fit
#' @export
deviance.undercount_fit <- function(object, ...) {
  stop_no_maximum("The deviance", "`pp_check(fit)` tells whether the model reproduces the spread of the counts.")
}

stop_no_maximum <- function(what, remedy = NULL) {
  stop_undercount(
    "unsupported", paste(what, "needs a maximised likelihood, and this fit is a posterior distribution."),
    remedy = c(
      remedy, "Compare models with `loo::loo_compare(loo(fit), loo(other))`, or see the intervals of `summary(fit)`."
    )
  )
}

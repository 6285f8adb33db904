#' Prior distributions
#'
#' Priors for the `reporting_prior` and `priors` arguments of a fit. To state the
#' reporting prior as a rate, see [prior_rate()].
#'
#' | Parameter | Takes |
#' |---|---|
#' | An intercept or slope | `prior_normal()` |
#' | A rate, such as the reporting intercept's | `prior_normal()` for its logit, `prior_beta()` |
#' | A scale, or `size` | `prior_half_normal()`, `prior_half_t()`, `prior_exponential()`, `prior_gamma()` |
#' | The correlation of `ar1()` | `prior_beta()`, stretched over -1 to 1 |
#' | The proportion of `bym2()` | `prior_pc_mixing()`, `prior_beta()` |
#'
#' The penalised-complexity prior of a scale, with probability `p` of exceeding
#' `u`, is `prior_exponential(-log(p) / u)`.
#'
#' `prior_pc_mixing()` is the penalised-complexity prior of the share
#' \eqn{\phi} of the variance that is spatially structured. It is exponential in
#' the distance from a field with no structure,
#' \deqn{d(\phi)^2 = \sum_i \phi (\gamma_i - 1) - \log(1 + \phi (\gamma_i - 1)),}
#' where \eqn{\gamma_i} are the non-zero eigenvalues of the scaled field's
#' covariance. The exponential is truncated at \eqn{d(1)}, and its rate is chosen
#' for the map so that the stated probability holds.
#'
#' @param mean A number.
#' @param sd,scale,df,rate,shape,shape1,shape2 Positive numbers: the parameters
#'   of the distribution, as in [stats::dnorm()], [stats::dt()], [stats::dexp()],
#'   [stats::dgamma()] and [stats::dbeta()].
#' @param on A string: what has the distribution. `"value"` (or `"sd"`) is the
#'   parameter itself, `"precision"` is `1 / sd^2`, and `"dispersion"` is
#'   `1 / sqrt(size)`. For a scale in the reporting formula, `"relative"` is the
#'   scale times the share of cases missed at the centre. Only such a prior leaves
#'   the level of reporting alone; see [undercount()].
#' @param below,probability Numbers between 0 and 1: the structured share is less
#'   than `below` with this `probability`.
#' @return A list of class `undercount_prior`, with the name of the
#'   `distribution` and its parameters.
#' @references Riebler, Sorbye, Simpson and Rue (2016). An intuitive Bayesian
#'   spatial model for disease mapping that accounts for scaling.
#'   \doi{10.1177/0962280216660421}
#' @examples
#' prior_normal(2, 0.6)
#' prior_half_t(3, 1)
#' prior_gamma(1, 0.01, on = "precision")
#' prior_pc_mixing(below = 0.5, probability = 0.8)
#' @name priors
NULL

#' @rdname priors
#' @export
prior_normal <- function(mean, sd) {
  check_number(mean)
  check_number(sd, above = 0)
  new_prior("normal", mean = mean, sd = sd)
}

#' @rdname priors
#' @export
prior_half_normal <- function(sd, on = "value") {
  check_number(sd, above = 0)
  new_prior("half_normal", sd = sd, on = check_on(on))
}

#' @rdname priors
#' @export
prior_half_t <- function(df, scale, on = "value") {
  check_number(df, above = 0)
  check_number(scale, above = 0)
  new_prior("half_t", df = df, scale = scale, on = check_on(on))
}

#' @rdname priors
#' @export
prior_exponential <- function(rate, on = "value") {
  check_number(rate, above = 0)
  new_prior("exponential", rate = rate, on = check_on(on))
}

#' @rdname priors
#' @export
prior_gamma <- function(shape, rate, on = "value") {
  check_number(shape, above = 0)
  check_number(rate, above = 0)
  new_prior("gamma", shape = shape, rate = rate, on = check_on(on))
}

#' @rdname priors
#' @export
prior_beta <- function(shape1, shape2) {
  check_number(shape1, above = 0)
  check_number(shape2, above = 0)
  new_prior("beta", shape1 = shape1, shape2 = shape2)
}

#' @rdname priors
#' @export
prior_pc_mixing <- function(below = 0.5, probability = 2 / 3) {
  check_number(below, above = 0.001, below = 0.999)
  check_number(probability, above = 0, below = 1)
  new_prior("pc_mixing", below = below, probability = probability)
}

new_prior <- function(distribution, ...) {
  parameters <- lapply(list(...), function(x) if (is.numeric(x)) as.double(x) else x)
  structure(c(list(distribution = distribution), parameters), class = "undercount_prior")
}

# The power of a positive parameter that its prior describes.
prior_powers <- c(value = 1, precision = -2, dispersion = -0.5, relative = 1)

check_on <- function(on) {
  if (identical(on, "sd")) "value" else check_choice(on, names(prior_powers))
}

#' @export
format.undercount_prior <- function(x, digits = NULL, ...) {
  digits <- check_whole(digits %||% 3, to = 22, name = "digits")
  if (is_flat(x)) {
    return("flat, so that a benchmark sets it")
  }
  if (is_scaled(x)) {
    shown <- function(value) format(signif(value, digits), digits = 15)
    scale <- paste(shown(x$factor), "*", x$scale)
    return(switch(x$distribution,
      scaled = paste0("normal(mean = 0, sd = ", scale, ")"),
      monotone = paste0("half_normal(sd = ", scale, ")"),
      regularised = paste0("cauchy(scale = ", scale, ") times normal(sd = ", shown(x$cap), " / share missed)")
    ))
  }
  values <- vapply(Filter(is.numeric, unclass(x)), function(value) format(signif(value, digits), digits = 15), "")
  paste0(
    x$distribution, "(", paste(names(values), "=", values, collapse = ", "), ")",
    if (!is.null(x$on) && x$on != "value") paste(" on the", sub("relative", "scale times the share missed", x$on))
  )
}

#' @export
print.undercount_prior <- function(x, ...) {
  writeLines(c(
    paste("Prior:", format(x, ...)),
    if (x$distribution == "normal") paste("As a reporting rate:", format_rate_prior(x))
  ))
  invisible(x)
}

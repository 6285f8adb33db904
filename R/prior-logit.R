# A rate's prior is a normal distribution of its logit, or a beta distribution of the rate itself.

check_rate_prior <- function(prior, name) {
  if (!inherits(prior, "undercount_prior") || !prior$distribution %in% c("normal", "beta")) {
    stop_argument(name, "a prior from `prior_rate()`, `prior_beta()` or `prior_normal()`", prior)
  }
  prior
}

is_flat <- function(prior) identical(prior[["distribution"]], "flat")

# The mean and sd of the logit. For a flat prior they are roughly those of the benchmark that takes its place.
logit_moments <- function(prior) {
  switch(prior$distribution,
    beta = list(
      mean = digamma(prior$shape1) - digamma(prior$shape2), sd = sqrt(trigamma(prior$shape1) + trigamma(prior$shape2))
    ),
    flat = list(mean = prior$guess, sd = prior$sd),
    list(mean = prior[["mean"]], sd = prior[["sd"]])
  )
}

logit_quantile <- function(prior, p) {
  if (prior$distribution != "beta") {
    return(stats::qnorm(p, prior$mean, prior$sd))
  }
  # The rate and its complement are found apart, so that neither rounds to one.
  logs <- function(...) log(pmax(suppressWarnings(stats::qbeta(p, ...)), .Machine$double.xmin))
  logs(prior$shape1, prior$shape2) - logs(prior$shape2, prior$shape1, lower.tail = FALSE)
}

logit_density <- function(prior, x) {
  if (prior$distribution != "beta") {
    return(stats::dnorm(x, prior$mean, prior$sd))
  }
  exp(
    prior$shape1 * stats::plogis(x, log.p = TRUE) + prior$shape2 * stats::plogis(-x, log.p = TRUE) -
      lbeta(prior$shape1, prior$shape2)
  )
}

# The normal prior whose logit has this one's mean plus `shift`, and its sd times `widen`.
move_logit_prior <- function(prior, shift = 0, widen = 1) {
  moments <- logit_moments(prior)
  prior_normal(moments$mean + shift, widen * moments$sd)
}

# Turns list(density, quantile) for a logit into the same for its rate.
rate_functions <- function(logit) {
  list(
    density = function(x) logit$density(stats::qlogis(x)) / (x * (1 - x)),
    quantile = function(p) stats::plogis(logit$quantile(p))
  )
}

# As `column_prior_functions()` for a column that is a logit with a beta or flat prior, or a chance. Otherwise NULL.
logit_column_functions <- function(model, name, rate) {
  prior <- model$priors[[name]]
  class <- model$parameters$class[model$parameters$name == name]
  logit <- if (is_flat(prior)) {
    draws <- with_seed(1, implied_coefficients(model, 2000))[, name]
    list(
      density = function(x) vapply(x, function(at) mean(stats::dnorm(at, draws, stats::bw.nrd0(draws))), 1),
      quantile = function(p) stats::quantile(draws, p, names = FALSE)
    )
  } else if (class == "chance" || (prior$distribution == "beta" && endsWith(class, "_intercept"))) {
    list(density = function(x) logit_density(prior, x), quantile = function(p) logit_quantile(prior, p))
  }
  if (!is.null(logit) && (rate || class == "chance")) rate_functions(logit) else logit
}

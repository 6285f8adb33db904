# Default priors of the reporting part that leave its level where the user's information puts it.
#
# The counts fix only the product of a reporting coefficient and the share of cases missed. A fixed prior on a
# coefficient that the counts find small therefore multiplies the posterior by about one over that share, and so
# does a fixed prior on a scale. So the slopes share one learnt scale, and each scale's prior is put on its
# product with the share missed.
#
# A normal prior would let idle slopes shrink the real ones with them. The slopes' prior is "regularised": a Cauchy
# with `factor` times the learnt scale, times a normal whose sd is `cap` over the share missed.

slope_scale_name <- "reporting_slope_scale"

# Without an intercept there is no level to refer to, and censored models have no share missed.
takes_relative_priors <- function(model) {
  has_reporting_rate(model) && model$parts$reporting$intercept && !identical(model$default_priors, "fixed")
}

# The reporting slopes to which `priors` gives no prior.
shared_slopes <- function(model, priors) {
  parameters <- model$parameters
  if (!takes_relative_priors(model) || "slopes" %in% names(priors) || identical(priors[["defaults"]], "fixed")) {
    return(character())
  }
  slopes <- parameters$name[parameters$part == "reporting" & parameters$class == "slopes"]
  setdiff(slopes, c(names(priors), colnames(group_slopes(model)$columns)))
}

# Gives the fit a column for the slopes' scale, if any slope needs it.
settle_slope_scale <- function(model, priors) {
  needed <- length(shared_slopes(model, priors)) > 0
  model$further_parameters[[slope_scale_name]] <- if (needed) list(class = "slope_scale", part = "reporting")
  number_parameters(model)
}

# `resolved` holds a prior for each column, with fixed defaults where the user has `given` none.
relate_default_priors <- function(model, resolved, given) {
  if (!takes_relative_priors(model)) {
    return(resolved)
  }
  parameters <- model$parameters
  open <- parameters$part == "reporting" & !given
  slopes <- which(open & parameters$class == "slopes" & !vapply(resolved, is_flat, NA))
  share <- typical_share_missed(model, resolved[[reporting_intercept]], given[parameters$name == reporting_intercept])
  # The scale is then that of the slopes' sum, so more slopes do not mean more variation in reporting.
  resolved[slopes] <- lapply(resolved[slopes], function(prior) {
    new_prior("regularised", scale = slope_scale_name, factor = prior$sd / length(slopes), cap = prior$sd * share)
  })
  scales <- which(open & parameters$class %in% c("sd", "slope_scale"))
  resolved[scales] <- lapply(resolved[scales], relative_prior, share)
  if ("validation" %in% evidence_field(model_evidence(model), "kind")) {
    spreads <- which(open & parameters$class == "sd")
    resolved[spreads] <- lapply(resolved[spreads], heavy_tailed)
  }
  resolved
}

# A normal prior about zero, or its positive half, whose sd is `factor` times the column of the fit named `scale`.
scaled_prior <- function(scale, factor, monotone = FALSE) {
  new_prior(if (monotone) "monotone" else "scaled", scale = scale, factor = factor)
}

# The prior on a scale times the share missed that agrees with `prior` when the share is `share`.
relative_prior <- function(prior, share) {
  switch(prior$distribution,
    half_normal = prior_half_normal(prior$sd * share, on = "relative"),
    exponential = prior_exponential(prior$rate / share, on = "relative")
  )
}

# An audit measures how unevenly units report, and real ones differ by an sd of 5 logits or more.
heavy_tailed <- function(prior) {
  if (prior$distribution == "half_normal") prior_half_t(3, prior$sd, on = prior$on) else prior
}

# A rough share missed, from the prior and the evidence. It sets only the width of the scales' priors.
typical_share_missed <- function(model, prior, is_stated) {
  prior <- logit_moments(prior)
  guesses <- rbind(
    # Complete rows give no such guess. Three quarters reported stands in, with little weight.
    c(logit = log(3), precision = 1e-6),
    if (is_stated) c(prior$mean + mean(model$rows$reporting$offset), prior$sd^-2),
    evidence_guesses(model)
  )
  max(stats::plogis(-stats::weighted.mean(guesses[, "logit"], guesses[, "precision"])), 1e-6)
}

# The share of cases missed at the centre, in each row of a matrix of parameters. Scales are divided by it, so it is
# kept above zero even where an uncentred intercept is in the thousands.
share_missed_at_centre <- function(model, parameters) {
  pmax(unname(stats::plogis(-parameters[, reporting_intercept] - mean(model$rows$reporting$offset))), 1e-100)
}

is_relative <- function(prior) identical(prior[["on"]], "relative")

is_scaled <- function(prior) prior$distribution %in% c("scaled", "regularised", "monotone")

# Draws from the regularised prior, one for each Cauchy `width` and normal `sd`. The narrower of the two proposes.
draw_regularised <- function(width, sd) {
  draws <- rep(NA_real_, length(width))
  while (anyNA(draws)) {
    i <- which(is.na(draws))
    narrow <- width[i] < sd[i]
    proposed <- ifelse(narrow, width[i] * stats::rcauchy(length(i)), sd[i] * stats::rnorm(length(i)))
    chance <- ifelse(narrow, exp(-0.5 * (proposed / sd[i])^2), 1 / (1 + (proposed / width[i])^2))
    accepted <- !(stats::runif(length(i)) > chance) %in% TRUE
    draws[i[accepted]] <- replace(proposed, is.na(proposed), 0)[accepted]
  }
  draws
}

regularised_density <- function(x, width, sd) {
  log_mass <- 0.5 * (width / sd)^2 + log(2) + stats::pnorm(-width / sd, log.p = TRUE)
  stats::dcauchy(x, scale = width) * exp(-0.5 * (x / sd)^2 - log_mass)
}

check_relative_priors <- function(model, resolved) {
  relative <- vapply(resolved, is_relative, NA)
  has_level <- has_reporting_rate(model) && model$parts$reporting$intercept
  wrong <- names(resolved)[relative & !(has_level & model$parameters$part == "reporting")]
  if (length(wrong) > 0) {
    stop_undercount(
      "prior", paste0(list_values(quote_name(wrong)), " cannot take a prior with `on = \"relative\"`."),
      "Only a scale in a reporting formula that has an intercept can be relative to the share of cases missed.",
      "Give that prior to the reporting scales by their names, as `prior_summary()` lists them."
    )
  }
}

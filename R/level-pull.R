# Whether fixed priors on reporting coefficients and scales have moved the level. R/prior-relative.R says how they can.

# A change of more than this in the log of the missed total is worth a message.
notable_pull <- 0.15

# Returns NULL, or list(factor, names): roughly what those priors multiply the missed total by, and whose they are.
#
# With its product with the share missed m held, a parameter x with density p adds -1 - x p'(x) / p(x) to the
# derivative of the log posterior in log(m). That averages zero for a parameter of which the counts say nothing.
# In an average of placements, it counts only in the draws that have it, and is zero in the others.
level_pull <- function(fit) {
  model <- fit_model(fit)
  if (!has_reporting_rate(model)) {
    return(NULL)
  }
  parameters <- model$parameters
  fixed <- !vapply(model$priors, function(prior) is_relative(prior) || is_scaled(prior), NA)
  columns <- which(fixed & parameters$part == "reporting" & parameters$class %in% c("slopes", "sd", "slope_scale"))
  if (length(columns) == 0 || !model$parts$reporting$intercept) {
    return(NULL)
  }
  draws <- parameter_matrix(fit_draws(fit))
  pulls <- vapply(columns, function(j) {
    density <- column_prior_functions(model, parameters$name[j])$density
    x <- draws[draws[, j] != 0, j]
    elasticity <- log(density(x * 1.0001) / density(x)) / log(1.0001)
    sum(-1 - elasticity[is.finite(elasticity)]) / nrow(draws)
  }, 1)
  # The log of the missed total moves as minus the intercept does, which is the log share over the rate.
  shift <- sum(pulls) * mean(1 - share_missed_at_centre(model, draws)) * stats::var(draws[, reporting_intercept])
  if (isTRUE(abs(shift) > notable_pull)) {
    towards <- pulls * sign(shift)
    list(factor = exp(shift), names = parameters$name[columns][towards >= min(0.25, max(towards) / 2)])
  }
}

# As list(kind, problem, found, remedy), or NULL.
level_pull_note <- function(fit) {
  pull <- level_pull(fit)
  if (is.null(pull)) {
    return(NULL)
  }
  list(
    kind = "level_pull",
    problem = paste0(
      "The fixed priors of ", list_values(quote_name(pull$names)), " move the level of reporting: they multiply ",
      "the missed total by roughly ", format(signif(pull$factor, 2)), "."
    ),
    found = "The counts fix only the product of each of these and the share missed, so their priors act on that share.",
    remedy = if (is.null(fit_model(fit)$placement)) {
      "Leave them out of `priors`, with no `defaults = \"fixed\"`, for defaults that do not move the level."
    } else {
      c(
        "An average needs fixed priors on the covariates that it moves.",
        "Check its totals against a single fit with them in `reporting`, whose default priors do not move the level."
      )
    }
  )
}

inform_level_pull <- function(fit) {
  note <- level_pull_note(fit)
  if (!is.null(note)) do.call(inform_undercount, note)
}

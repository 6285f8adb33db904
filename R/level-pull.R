# What moves the level of a fit with feedback: the counts, and fixed priors on reporting coefficients and scales.
# R/prior-relative.R says how those priors can.

# A change of more than this in the log of the missed total is worth a message.
notable_pull <- 0.15

# Returns NULL, or list(factor, names): roughly what those priors multiply the missed total by, and whose they are.
#
# With its product with the share missed m held, a parameter x with density p adds -1 - x p'(x) / p(x) to the
# derivative of the log posterior in log(m). That averages zero for a parameter of which the counts say nothing.
# In an average of placements, it counts only in the draws that have it, and is zero in the others.
level_pull <- function(fit) {
  model <- fit_model(fit)
  if (!has_reporting_rate(model) || holds_level(model)) {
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

# The two notes have one cause, and so make one message.
inform_level_pull <- function(fit) {
  notes <- Filter(Negate(is.null), list(feedback_note(fit), level_pull_note(fit)))
  field <- function(name) unlist(lapply(notes, `[[`, name))
  if (length(notes) > 0) {
    inform_undercount(field("kind"), paste(field("problem"), collapse = " "), field("found"), field("remedy"))
  }
}

# Whether the counts have moved the level away from what the user's information alone says. Returns NULL, or the two
# rates for the level that has moved furthest.
level_moved <- function(fit) {
  model <- replace(fit_model(fit), "feedback", FALSE)
  held <- held_levels(model)
  if (!is.null(held$columns)) {
    stated <- vapply(model$priors[held$columns], function(prior) unlist(logit_moments(prior)), c(mean = 0, sd = 0))
    draws <- parameter_matrix(fit_draws(fit))[, held$columns, drop = FALSE]
  } else {
    guesses <- held$guesses %||% do.call(rbind, lapply(held$entries, benchmark_guess, model))
    if (is.null(guesses)) {
      return(NULL)
    }
    stated <- rbind(mean = guesses[, "logit"], sd = guesses[, "precision"]^-0.5)
    entries <- held$entries %||% lapply(held$rows, function(rows) list(rows = rows))
    inputs <- c(fit_inputs(fit), list(keep = spaced_draws(fit, 200)))
    draws <- stats::qlogis(benchmark_draws(entries, inputs, "reported_share"))
  }
  shift <- abs(colMeans(draws) - stated["mean", ]) / stated["sd", ]
  # Evidence other than a stated distribution gives only a rough figure to compare with.
  moved <- if (held$stated) shift > 0.5 | apply(draws, 2, stats::sd) < 0.7 * stated["sd", ] else shift > 2
  k <- which.max(ifelse(moved, shift, NA))
  if (length(k) > 0) {
    from <- prior_normal(stated["mean", k], stated["sd", k])
    list(from = from, to = prior_normal(mean(draws[, k]), stats::sd(draws[, k])))
  }
}

# For a fit that has feedback only because of its priors.
feedback_note <- function(fit) {
  model <- fit_model(fit)
  implied <- isTRUE(model[["feedback"]]) && is.null(model$arguments[["feedback"]])
  moved <- if (implied && isTRUE(max(fit_diagnostics(fit)$rhat) < 1.2)) level_moved(fit)
  if (!is.null(moved)) {
    list(
      kind = "feedback",
      problem = paste0(
        "The counts have moved the level of reporting from ", format_rate_prior(moved$from), " to ",
        format_rate_prior(moved$to), "."
      ),
      found = "They may do so because you set priors for the reporting slopes or scales, as a published analysis does.",
      remedy = "Give `feedback = FALSE` to hold the level where your information puts it, or `TRUE` to keep this fit."
    )
  }
}

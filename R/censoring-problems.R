# Signs that a model which estimates its censoring has censored too many rows. P(Y >= z) is at least P(Y = z), so
# the bound draws a fit towards censoring everything and raising the means. Either the chains go there, or they may
# have missed that mode. The uniform likelihood has no such pull, but reads unexplained variation as censoring.

# A list of problems, as in R/fit-convergence.R.
censoring_problems <- function(fit) {
  rows <- fit_model(fit)$rows
  if (!mechanism_kind(rows)$estimated || !any(is_informative(rows))) {
    return(list())
  }
  uniform <- is_censored_uniformly(rows)
  remedy <- c(
    if (!uniform) "Use `likelihood = \"uniform\"`, under which the counts can tell which rows are censored.",
    "Say which rows are censored, tighten the prior of the censoring, or use `undercount()`."
  )
  mode <- if (has_missed_mode(fit)) {
    list(
      kind = "censoring_mode", problem = "The posterior seems to have another mode, which the chains did not visit.",
      found = "In it more rows are censored and the true counts are far higher. These draws describe only one mode.",
      remedy = remedy
    )
  }
  Filter(Negate(is.null), list(if (uniform) uniform_runaway(fit) else bound_runaway(fit, remedy), mode))
}

bound_runaway <- function(fit, remedy) {
  found <- mechanism_kind(fit_model(fit)$rows)$runaway(fit)
  if (!is.null(found)) {
    list(
      kind = "censoring_runaway",
      problem = "The fit censors more rows than its prior expects, so the true counts may be far too high.",
      found = c(found, "This likelihood favours more censoring whatever the data, so that is no evidence for it."),
      remedy = remedy
    )
  }
}

# With hardly any complete rows, the assumed spread of the censored counts is all that sets the true ones.
uniform_runaway <- function(fit) {
  share <- censored_share(fit)
  if (share > 0.8) {
    list(
      kind = "censoring_runaway", problem = "The fit censors nearly every row, so the true counts may be far too high.",
      found = c(describe_share(share), "Variation that the process does not allow for is read as censoring."),
      remedy = "Add `iid()` to the process or use `family = \"negbin\"`, or say which rows are censored."
    )
  }
}

censored_share <- function(fit) {
  chances <- run_prediction(fit_inputs(fit), "censored", probs = 0.5, keep = spaced_draws(fit, 400))
  mean(chances$mean[is_informative(fit_model(fit)$rows)])
}

describe_share <- function(share) paste0("About ", round(100 * share), "% of the rows are censored.")

# The posterior is piled on the first cut, or lies where the prior had almost nothing.
threshold_runaway <- function(fit) {
  table <- threshold_table(fit)
  median <- which(cumsum(table$posterior) >= 0.5)[1]
  piled <- table$posterior[1] > 0.25 && table$posterior[1] > 1.5 * table$prior[1]
  if (piled || sum(table$prior[seq_len(median)]) < 0.025) {
    paste0(
      "The threshold's median is ", format(table$value[median]), ", which censors ", format_count(table$rows[median]),
      " of ", count_of(nrow(fit_model(fit)$data), "row"), "."
    )
  }
}

# Nearly every row is censored, or a coefficient has been pulled three prior sds.
probability_runaway <- function(fit) {
  model <- fit_model(fit)
  share <- censored_share(fit)
  columns <- unpenalised_coefficients(model$parts$censoring)
  pull <- (stats::coef(fit)[columns] - prior_field(model, columns, "mean")) / prior_field(model, columns, "sd")
  if (share > 0.9 || any(abs(pull) > 3)) describe_share(share)
}

prior_field <- function(model, columns, field) {
  vapply(lapply(model$priors[columns], logit_moments), `[[`, 1, field)
}

# Moving all draws by one step keeps their spread, so the change in their mean log density is about the log of
# the mass there over the mass here. Five sds from a lone normal mode it is below -12.
has_missed_mode <- function(fit) {
  model <- fit_model(fit)
  inputs <- fit_inputs(fit)
  counted <- which(is_informative(model$rows))
  rows <- take_core_rows(inputs$rows, counted)
  keep <- spaced_draws(fit, max(2, min(40, 2e4 %/% length(counted))))
  process <- level_step(model, "process", parameter_matrix(inputs$draws))
  censoring <- level_step(model, "censoring", parameter_matrix(inputs$draws))
  log_density <- function(odds, rise) {
    rows$process$offset <- rows$process$offset + rise * process$rows
    if (odds > 0) rows$reporting$offset <- rows$reporting$offset + odds * censoring$rows
    mean(core_total_log_lik(rows, inputs$draws, inputs$cores, keep)) + process$log_prior(rise) +
      censoring$log_prior(odds)
  }
  # Uniform censoring halves the counts on average, so no mode lies much beyond a doubling of the means.
  uniform <- is_censored_uniformly(rows)
  rises <- Filter(function(rise) process$spread > 0 && rise > 5 * process$spread, 2^(-3:if (uniform) 0 else 2))
  odds <- if (censoring$spread > 0) seq(0, 8, by = if (uniform) 2 else 0.5) else 0
  gains <- vapply(rises, function(rise) max(vapply(odds, log_density, 1, rise = rise)), 1) - log_density(0, 0)
  # With every count a lower bound the counts no longer confine the process, so that mode is also wider.
  if (!is.null(rows$reporting)) gains <- gains + (rises == 4) * process$narrowing
  any(gains > -7, na.rm = TRUE)
}

# The change of a part's coefficients that comes nearest to raising every row by one.
level_step <- function(model, name, parameters) {
  part <- model$parts[[name]]
  columns <- unpenalised_coefficients(part)
  if (length(columns) == 0) {
    return(list(rows = 0, spread = 0, narrowing = 0, log_prior = function(size) 0))
  }
  design <- model$rows[[name]]$design[is_informative(model$rows), match(columns, part$coefficients), drop = FALSE]
  step <- qr.coef(qr(design), rep(1, nrow(design)))
  step[is.na(step)] <- 0
  draws <- parameters[, columns, drop = FALSE]
  sd <- prior_field(model, columns, "sd")
  distance <- colMeans(draws) - prior_field(model, columns, "mean")
  list(
    rows = drop(design %*% step), spread = max(0, stats::sd(draws %*% colMeans(design)), na.rm = TRUE),
    narrowing = sum(pmax(log(sd / apply(draws, 2, stats::sd)) - 1, 0)),
    log_prior = function(size) -0.5 * sum(((distance + size * step) / sd)^2)
  )
}

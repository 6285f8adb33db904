# A warning when the posterior has a mode that the chains did not visit. The core finds such modes.

# As list(kind, problem, found, remedy) in a list, which is empty if all is well.
mode_problems <- function(fit) {
  model <- fit_model(fit)
  draws <- parameter_matrix(fit_draws(fit))
  modes <- Filter(function(mode) length(unvisited_columns(mode, model, draws)) > 0, fit_run(fit)$other_modes)
  if (length(modes) == 0) {
    return(list())
  }
  mode <- modes[[which.max(vapply(modes, `[[`, 1, "log_odds"))]]
  columns <- unvisited_columns(mode, model, draws)
  slopes <- which(model$parameters$part == "reporting" & model$parameters$class %in% c("slopes", "basis", "steps"))
  blamed <- if (any(columns %in% slopes)) intersect(columns, slopes) else slopes
  here <- apply(draws, 2, stats::median)
  moves <- paste(quote_name(colnames(draws)), "is", signif(mode$parameters, 2), "and not", signif(here, 2))[columns]
  list(list(
    kind = "modes",
    problem = paste0(
      "The posterior has another mode, which these draws leave out. At fault in the reporting formula: ",
      list_values(quote_name(sub("^reporting_", "", colnames(draws)[blamed]))), "."
    ),
    found = c(
      paste0("There, ", list_values(moves, 4), "."),
      paste0(
        "It has roughly ", max(1, min(99, round(100 * stats::plogis(mode$log_odds)))), "% of the probability, and ",
        format(signif(missed_at(mode$parameters, model) / missed_at(here, model), 2)), " times the missed cases."
      ),
      "The counts fit either way, because the process can imitate what those covariates do to reporting."
    ),
    remedy = c(
      "If you know which way each acts on reporting, say so with a prior in `priors` that is clear of zero.",
      "Otherwise remove the process covariate that moves with it, or add complete rows or a validation sample."
    )
  ))
}

# The reporting coefficients whose values at a mode lie where the chains hardly went.
unvisited_columns <- function(mode, model, draws) {
  Filter(function(j) {
    share <- mean(draws[, j] < mode$parameters[j])
    min(share, 1 - share) < 0.002
  }, model$parts$reporting$coefficients)
}

# The missed total that the counts imply at these coefficients, with no random effects in reporting.
missed_at <- function(parameters, model) {
  rows <- model$rows
  logit <- rows$reporting$offset + rows$reporting$design %*% parameters[model$parts$reporting$coefficients]
  sum(((rows$lower + 0.5) * exp(-logit))[!rows$mechanism$complete], na.rm = TRUE)
}

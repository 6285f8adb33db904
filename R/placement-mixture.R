# An average is a fit of the whole model (R/placement.R) in which each draw is one placement's. Its
# `model$placement` gains what `weigh_placements()` returns, and `totals`, each placement's true total.

mix_placements <- function(model, sampling, fits, weighed) {
  draws <- min(vapply(fits, function(fit) fit_run(fit)$draws, 1))
  source <- with_seed(sampling$seed, allot_draws(weighed$weight, draws, sampling$chains))
  used <- sort(unique(as.vector(source)))
  totals <- lapply(fits, function(fit) true_counts(fit, by = character())[c("median", "lower", "upper")])
  model$placement <- c(model$placement, weighed, list(totals = do.call(rbind, unname(totals))))
  result <- c(mix_draws(model, fits, source), mix_runs(fits[used], draws))
  average <- new_fit(model, sampling, result, worst_diagnostics(fits[used], model$parameters$name))
  class(average) <- c("undercount_average", class(average))
  problems <- c(placement_problems(model, fits, used), placement_fit_problems(model, fits, used))
  add_fit_problems(average, c(problems, evidence_problems(average)))
}

# The placement behind each draw, draws by chains. Systematic, so each gets its share to within one draw.
allot_draws <- function(weight, draws, chains) {
  count <- draws * chains
  source <- findInterval((seq_len(count) - 0.5) / count, cumsum(weight)) + 1
  source <- matrix(source, draws, chains, byrow = TRUE)
  for (chain in seq_len(chains)) source[, chain] <- source[sample.int(draws), chain]
  source
}

mix_draws <- function(model, fits, source) {
  stored <- lapply(fits, fit_draws)
  names <- model$parameters$name
  bytes <- 4 * model$n_effects
  chains <- lapply(seq_len(ncol(source)), function(chain) {
    parameters <- matrix(0, nrow(source), length(names), dimnames = list(NULL, names))
    effects <- matrix(as.raw(0), bytes, nrow(source))
    for (index in unique(source[, chain])) {
      own <- stored[[index]]$parameters[[chain]]
      into <- which(source[, chain] == index)
      # Spread over the whole chain, the draws taken are as nearly independent as they can be.
      from <- round(seq(1, nrow(own), length.out = length(into)))
      parameters[into, colnames(own)] <- own[from, ]
      effects[, into] <- matrix(stored[[index]]$effects[[chain]], bytes, nrow(own))[, from]
    }
    list(parameters = parameters, effects = as.vector(effects))
  })
  list(parameters = lapply(chains, `[[`, "parameters"), effects = lapply(chains, `[[`, "effects"))
}

mix_runs <- function(fits, draws) {
  runs <- lapply(fits, fit_run)
  total <- function(field) Reduce(`+`, lapply(runs, `[[`, field))
  mixed <- list(
    level = NULL, draws = draws, thin = 1, log_evidence = numeric(), divergences = total("divergences"),
    gradients = total("gradients"), acceptance = total("acceptance") / length(runs),
    trajectories = sum(vapply(fits, trajectory_count, 1))
  )
  replace(runs[[1]], names(mixed), mixed)
}

# A column that no fit has is constant, and has nothing to converge: it gets the best values found.
worst_diagnostics <- function(fits, names) {
  found <- do.call(rbind, unname(lapply(fits, fit_diagnostics)))
  column <- factor(unlist(lapply(fits, coda::varnames)), names)
  worst <- function(x, worse, better) as.vector(tapply(x, column, worse, default = better(x)))
  data.frame(
    rhat = worst(found$rhat, max, min), ess_bulk = worst(found$ess_bulk, min, max),
    ess_tail = worst(found$ess_tail, min, max)
  )
}

# The average's own diagnostics cover the fits that it draws from. One that failed may also have lost its
# weight by failing.
placement_problems <- function(model, fits, used) {
  placement <- model$placement
  troubled <- setdiff(which(!vapply(fits, function(fit) is.null(convergence_problem(fit)), NA)), used)
  doubtful <- sort(union(placement$doubtful, intersect(troubled, which(placement$log_evidence > -20))))
  if (length(doubtful) == 0) {
    return(list())
  }
  list(list(
    kind = "evidence", problem = "The weights are unreliable, and their Monte Carlo errors may be too small.",
    found = paste0(
      "The annealing runs disagree, or the fit has not converged, for ",
      list_values(placement_labels(model)[doubtful], 3), "."
    ),
    remedy = "Simplify the random terms or tighten the priors, or use `weights = \"prior\"`."
  ))
}

# A mode that a placement's fit leaves out is left out of the average too, and a level that it fails to hold is not
# held there either. The heaviest such fit's problem is described.
placement_fit_problems <- function(model, fits, used) {
  inherited <- function(problem) problem$kind %in% c("modes", "level_not_held", "level_forced")
  problems <- lapply(fits, function(fit) Filter(inherited, fit_problems(fit)))
  troubled <- intersect(order(-model$placement$weight), used[lengths(problems[used]) > 0])
  lapply(utils::head(troubled, 1), function(index) {
    problem <- problems[[index]][[1]]
    problem$found <- c(paste0("It belongs to the placement ", placement_labels(model)[index], "."), problem$found)
    problem
  })
}

# Before the data, each draw's placement comes from the prior.
place_prior_draws <- function(parameters, model) {
  prior <- model$placement$prior
  source <- sample.int(length(prior), nrow(parameters), replace = TRUE, prob = prior)
  for (index in unique(source)) parameters[source == index, absent_parameters(model, index)] <- 0
  parameters
}

#' Average over where covariates belong
#'
#' A covariate may change how many cases there are, how many of them are
#' reported, or neither. This fits each assignment, under the
#' `future::plan()` in force, and mixes the fits by their weights.
#'
#' @section What moves:
#' A covariate named in `uncertain` takes with it the fixed terms that the fit
#' has for it, so `~ x` moves `poly(x, 2)`. Any other expression replaces those
#' terms, and terms of one covariate move together. Offsets and random terms
#' stay where they are. Both parts must have an intercept.
#'
#' @section Priors of moved coefficients:
#' A slope \eqn{b} in reporting changes the log of the reported count by about
#' \eqn{m b}, where \eqn{m} is the share of cases missed in an average row (taken
#' as at least 0.05). So that neither part is favoured by its scale, a column
#' with standard deviation \eqn{s} gets normal(0, 0.5 / s) in the process and
#' normal(0, 0.5 / (m s)) in reporting, and a prior that `fit` was given for its
#' coefficient in one part is rescaled likewise for the other. A prior given for
#' all `slopes` is used as it is. The scale of a smooth or a monotone effect gets
#' half-normal(0.5) or half-normal(0.5 / m), unless it was given a prior. The weights are sensitive to these priors,
#' which [prior_summary()] lists.
#'
#' These priors are fixed, unlike the defaults of [undercount()], so in reporting they
#' can move the level and with it the missed total. A message says when they do, and
#' by roughly how much.
#'
#' @section How far to trust the weights:
#' Without complete rows or a validation sample, only the bend of the logistic
#' curve tells an effect on reporting from one on incidence. A message says when
#' the data favour neither part by a factor of 20.
#'
#' Marginal likelihoods come from annealed importance sampling, with longer runs
#' for placements that matter until the runs agree. If they still do not, or a
#' fit that matters has not converged, there is a warning.
#'
#' @param fit A fit from [undercount()].
#' @param uncertain A one-sided formula of the covariates to place.
#' @param prior `NULL` for equal probabilities; a numeric vector of probabilities
#'   named from `process`, `reporting` and `neither`, with any left out being
#'   zero; or a list of such vectors named by covariate. Covariates are placed
#'   independently.
#' @param weights A string: `"posterior"` to weigh placements by their prior and
#'   marginal likelihood, or `"prior"` for the prior alone.
#' @param max_models A whole number: the most placements to fit.
#' @param seed A whole number, or `NULL` for the fit's own seed.
#' @return An object of class `undercount_average`. It is an `undercount_fit`
#'   whose draws come from each placement in proportion to its weight, so
#'   [true_counts()], [predict()] and the plots take it; a coefficient is zero in
#'   the draws that leave it out. Its diagnostics are the worst among the fits
#'   drawn from. It cannot be refitted. [placement_weights()] gives the weights.
#' @examples
#' districts <- data.frame(
#'   cases = c(12, 30, 9, 41, 22, 17, 35, 8),
#'   population = c(21, 38, 19, 45, 30, 27, 36, 20) * 1000,
#'   clinics = c(1, 4, 1, 6, 3, 2, 6, 0)
#' )
#' fit <- undercount(cases ~ offset(log(population)), ~clinics,
#'   data = districts, reporting_prior = prior_rate(0.7, 0.6, 0.8), cores = 1, seed = 1
#' )
#' average <- average_placement(fit, uncertain = ~clinics)
#' placement_weights(average)
#' true_counts(average, by = character())
#' @export
average_placement <- function(fit, uncertain, prior = NULL, weights = c("posterior", "prior"), max_models = 81,
                              seed = NULL) {
  check_single_model(check_reporting_rate(fit_model(fit)))
  check_formula(if (!missing(uncertain)) uncertain, "uncertain", response = FALSE)
  weights <- check_choice(weights, c("posterior", "prior"))
  check_whole(max_models)
  sampling <- fit_sampling(fit)
  sampling$seed <- resolve_seed(seed %||% sampling$seed)
  model <- placement_model(fit, uncertain, prior, max_models)
  check_placement_memory(model, sampling)
  fits <- fit_placements(model, sampling, annealing = weights == "posterior")
  evidence <- if (weights == "posterior") refine_evidence(model, sampling, lapply(fits, fit_evidence))
  average <- mix_placements(model, sampling, fits, weigh_placements(model$placement$prior, evidence))
  for (problem in sampling_problems(average)) do.call(warn_undercount, problem)
  for (note in describe_placement(fit_model(average))) inform_undercount("placement", note)
  inform_level_pull(average)
  average
}

check_placement_memory <- function(model, sampling) {
  count <- length(model$placement$prior)
  bytes <- (count + 2) * stored_draws(sampling) * draw_bytes(model)
  check_memory(
    bytes, sampling$control, paste("Holding", count_of(count, "fit")),
    "Place fewer covariates, or fit with fewer `draws` or a smaller `undercount_control(max_stored = )`."
  )
}

fit_placements <- function(model, sampling, annealing) {
  extra <- if (annealing) annealing_settings(1) else list()
  run_placements(seq_along(model$placement$prior), fit_placement, model, sampling, extra, sampling$seed)
}

# Weights need every placement, so one failure is the end.
run_placements <- function(indices, task, model, sampling, extra, seed) {
  shared <- list(model = model, sampling = sampling, extra = extra)
  results <- run_grid(as.list(indices), task, shared, seed, sampling$cores)
  failed <- grid_failed(results)
  if (any(failed)) {
    stop_undercount(
      "grid_failed", paste0("These placements failed: ", list_values(placement_labels(model)[indices[failed]]), "."),
      c("The first said:", grid_problems(results)[failed][1]), "Give them a `prior` of zero, or simplify the model."
    )
  }
  lapply(results, `[[`, "value")
}

fit_placement <- function(job, seed, cores, model, sampling, extra) {
  sampling[c("seed", "cores", "progress")] <- list(seed, cores, FALSE)
  sample_model(placed_model(model, job), sampling, extra)
}

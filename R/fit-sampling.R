# From a model to its fit. Every entry point and every refit comes through here.

sampling_settings <- function(chains, warmup, draws, cores, seed, progress, control) {
  check_whole(chains, to = 1000)
  if (!is.null(warmup)) check_whole(warmup, from = 0)
  if (!is.null(draws)) check_whole(draws)
  if (!is.null(cores)) check_whole(cores)
  check_flag(progress)
  check_class(control, "undercount_control", "the result of `undercount_control()`")
  list(
    chains = chains, warmup = warmup, draws = draws, cores = cores, seed = resolve_seed(seed), progress = progress,
    control = control
  )
}

# `extra` holds further settings of the core, such as `annealing_runs`.
sample_model <- function(model, sampling, extra = list()) {
  check_fit_memory(model, sampling)
  control <- sampling$control
  settings <- c(
    sampling[c("seed", "chains", "warmup", "draws")], list(cores = resolve_cores(sampling$cores, sampling$chains)),
    unclass(control)[setdiff(names(control), "max_memory")], extra
  )
  fit <- new_fit(model, sampling, sample_with_notice(model, settings, sampling$progress))
  fit <- add_fit_problems(fit, c(
    censoring_problems(fit), mode_problems(fit), evidence_problems(fit), scatter_problems(fit), level_problems(fit)
  ))
  for (problem in sampling_problems(fit)) do.call(warn_undercount, problem)
  inform_level_pull(fit)
  inform_row_noise(fit)
  fit
}

stored_draws <- function(sampling) {
  as.numeric(sampling$chains) * (sampling$draws %||% min(sampling$control$max_stored, sampling$control$max_iterations))
}

draw_bytes <- function(model) 4 * model$n_effects + 8 * nrow(model$parameters)

# The draws can exist twice while they pass from the core to R.
check_fit_memory <- function(model, sampling) {
  stored <- stored_draws(sampling)
  check_memory(
    2 * stored * draw_bytes(model), sampling$control,
    paste("Storing", count_of(stored, "draw"), "of", count_of(model$n_effects + nrow(model$parameters), "unknown")),
    if (is.null(sampling$draws)) {
      "Store fewer with `undercount_control(max_stored = )`; a longer run is then thinned."
    } else {
      "Ask for fewer `draws`; `undercount_control(thin = )` runs longer without storing more."
    }
  )
}

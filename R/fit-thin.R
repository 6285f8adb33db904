#' Keep fewer draws of a fit
#'
#' Nearly all of a large fit is its random effects: 4 bytes for each effect in
#' each draw. `thin_fit()` keeps evenly spaced draws of each chain, so that the
#' fit is smaller to save and quicker to summarise. Every verb works on the result.
#'
#' Estimates change by Monte Carlo error. With 500 nearly independent draws, that
#' is about 6% of a posterior standard deviation for a median, and 12% for the
#' limits of a 95% interval. R-hat and the effective sample sizes stay those of the
#' whole run, but that no size is put above the number of draws kept.
#'
#' @param fit A fit from [undercount()], or any other fit of this package.
#' @param ndraws A whole number: the fewest draws to keep, over all chains. It may
#'   not be less than the fit's `target_ess`, which is 400 by default.
#' @return A fit of the same kind.
#' @examples
#' counts <- data.frame(area = 1:6, cases = c(12, 30, 9, 41, 22, 17))
#' fit <- undercount(cases ~ iid(area), ~1, counts, prior_rate(0.7, 0.6, 0.8), cores = 1, seed = 1)
#' small <- thin_fit(fit)
#' true_counts(small, by = character())
#' @export
thin_fit <- function(fit, ndraws = 500) {
  model <- fit_model(fit)
  sampling <- fit_sampling(fit)
  check_whole(ndraws, from = ceiling(sampling$control$target_ess))
  run <- fit_run(fit)
  step <- run$draws %/% ceiling(ndraws / length(fit))
  if (step < 2) {
    return(fit)
  }
  kept <- seq(step, run$draws, by = step)
  draws <- fit_draws(fit)
  run$effects <- lapply(draws$effects, function(bytes) as.vector(matrix(bytes, ncol = run$draws)[, kept]))
  run[c("draws", "thin", "trajectories")] <- list(length(kept), run$thin * step, trajectory_count(fit))
  run$parameters <- lapply(draws$parameters, function(chain) chain[kept, , drop = FALSE])
  if (!is.null(model[["pool"]])) model$pool$source <- model$pool$source[kept, , drop = FALSE]
  diagnostics <- fit_diagnostics(fit)
  for (size in c("ess_bulk", "ess_tail")) diagnostics[[size]] <- pmin(diagnostics[[size]], length(kept) * length(fit))
  thinned <- new_fit(model, sampling, run, diagnostics)
  class(thinned) <- class(fit)
  add_fit_problems(thinned, fit_problems(fit))
}

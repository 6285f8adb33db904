#' Replicates of the reported counts
#'
#' Draws the counts that the register might have reported instead, given the
#' fitted effects. Every row is replicated, whether its count is known, missing
#' or suppressed. A censored model with the `"bound"` likelihood replicates each
#' count as if it were not censored. Counts in `newdata` are not used.
#' For true counts, see [predict.undercount_fit()].
#'
#' `posterior_epred()` gives the means of those replicates, whose average over the
#' draws is [fitted.undercount_fit()].
#'
#' @inheritParams predict.undercount_fit
#' @inheritParams log_lik.undercount_fit
#' @param nsim A whole number of replicates, each from a draw picked at random.
#' @param seed A whole number or `NULL`. Without one, `posterior_predict()` uses
#'   the fit's seed and `simulate()` takes one from R's random stream.
#' @param re_formula `NULL` to keep the random effects, or `NA` to set them all to zero,
#'   as in brms. tidybayes' `add_epred_draws()` and `add_predicted_draws()` pass it on.
#' @param allow_new_levels `TRUE`: a new group's effect is always drawn from its prior.
#' @param transform `TRUE` or `FALSE`: whether `rstantools::posterior_linpred()` gives the
#'   means of `posterior_epred()`, or their logarithms. Its dots go to that function.
#' @return `posterior_predict()` gives a matrix of draws by rows, as bayesplot's
#'   `ppc_*()` functions take it, and so does `posterior_epred()`. `simulate()` gives
#'   a data frame with a column for each replicate, and the seed that repeats it as
#'   the attribute `seed`.
#' @examples
#' counts <- data.frame(cases = c(31, 35, 42))
#' fit <- undercount(cases ~ 1,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' posterior_predict(fit, ndraws = 4)
#' posterior_epred(fit, ndraws = 4)
#' simulate(fit, nsim = 2, seed = 1)
#' @method posterior_predict undercount_fit
#' @exportS3Method rstantools::posterior_predict undercount_fit
posterior_predict.undercount_fit <- function(object, # nolint: object_name_linter, object_length_linter.
                                             newdata = NULL, ndraws = NULL, seed = NULL, re_formula = NULL,
                                             allow_new_levels = TRUE, ...) {
  check_no_dots(...)
  inputs <- replicate_inputs(object, newdata, ndraws, seed, re_formula, allow_new_levels)
  run_prediction(inputs, "reported", keep = inputs$keep)
}

#' @rdname posterior_predict.undercount_fit
#' @method posterior_epred undercount_fit
#' @exportS3Method rstantools::posterior_epred undercount_fit
posterior_epred.undercount_fit <- function(object, # nolint: object_name_linter.
                                           newdata = NULL, ndraws = NULL, seed = NULL, re_formula = NULL,
                                           allow_new_levels = TRUE, ...) {
  check_no_dots(...)
  inputs <- replicate_inputs(object, newdata, ndraws, seed, re_formula, allow_new_levels, copies = 3)
  reported_means(inputs, inputs$keep)
}

#' @rdname posterior_predict.undercount_fit
#' @method posterior_linpred undercount_fit
#' @exportS3Method rstantools::posterior_linpred undercount_fit
posterior_linpred.undercount_fit <- function(object, # nolint: object_name_linter, object_length_linter.
                                             transform = FALSE, ...) {
  means <- posterior_epred.undercount_fit(object, ...)
  if (check_flag(transform)) means else log(means)
}

replicate_inputs <- function(fit, newdata, ndraws, seed, re_formula, allow_new_levels, copies = 1) {
  if (!isTRUE(allow_new_levels)) stop_argument("allow_new_levels", "TRUE, as new groups always are", allow_new_levels)
  if (is.null(re_formula)) {
    return(matrix_inputs(fit, newdata, ndraws, seed, copies))
  }
  if (!identical(re_formula, NA) && !deparse1(re_formula) %in% c("~0", "~1")) {
    stop_argument("re_formula", "NULL for all the random effects, or NA for none", re_formula)
  }
  model <- fit_model(fit)
  if (!is.null(newdata)) {
    # Columns that only the random terms read may be absent, since any value will do.
    newdata <- clean_newdata(newdata, model)
    fixed <- lapply(model$parts, function(part) c(part_covariates(part), fixed_columns(part$fixed, offsets = TRUE)))
    absent <- setdiff(unlist(lapply(model_terms(model), term_columns)), c(names(newdata), unlist(fixed)))
    newdata[absent] <- lapply(model$data[absent], take_column, rep(1, nrow(newdata)))
  }
  inputs <- matrix_inputs(fit, newdata, ndraws, seed, copies)
  for (name in core_part_name(names(model$parts))) inputs$rows[[name]]$terms <- list()
  inputs
}

#' @rdname posterior_predict.undercount_fit
#' @importFrom stats simulate
#' @export
simulate.undercount_fit <- function(object, nsim = 1, seed = NULL, newdata = NULL, ...) {
  check_no_dots(...)
  check_whole(nsim)
  inputs <- fit_inputs(object, newdata, resolve_seed(seed), informed = FALSE)
  what <- paste("Holding", count_of(nsim, "replicate"))
  check_memory(16 * nsim * nrow(inputs$data), fit_sampling(object)$control, what, "Ask for a smaller `nsim`.")
  total <- draw_count(inputs$draws)
  keep <- with_seed(inputs$seed, sample.int(total, nsim, replace = nsim > total))
  replicates <- as.data.frame(t(run_prediction(inputs, "reported", keep = keep)))
  structure(stats::setNames(replicates, paste0("sim_", seq_len(nsim))), seed = inputs$seed)
}

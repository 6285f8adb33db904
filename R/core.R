# The calls into Rust. Indices count from 1, and may be integer or double.

#' Draw from a model's posterior
#'
#' @param description A list that mirrors `Description` in
#'   src/rust/core/src/model/description.rs. A variant of an enum is a list
#'   with its name as `kind`.
#' @param settings A named list with any of the fields of `Settings` in
#'   src/rust/core/src/sampler/interface.rs. `NULL` stands for the default.
#' @param progress A flag: whether to show a progress bar.
#' @param watch `NULL`, or a function to call ten times a second, as `show` is by `call_core()`.
#' @return A list. `parameters` has a draws-by-parameters matrix for each
#'   chain, and `effects` a raw vector for each chain: `n_effects` little-endian
#'   floats, draw after draw. The rest mirrors `Fit` and `ChainDraws`.
#' @useDynLib undercount, .registration = TRUE
#' @noRd
core_sample <- function(description, settings, progress = FALSE, watch = NULL) {
  check_flag(progress)
  bar <- if (progress) sampling_bar()
  if (progress) on.exit(bar$close())
  show <- function(...) {
    if (!is.null(watch)) watch(...)
    if (progress) bar$update(...)
  }
  call_core("sample", list(description = description, settings = settings), show)
}

#' R-hat and effective sample sizes, as the posterior package defines them
#'
#' @param chains A list of draws-by-parameters matrices.
#' @return A data frame with a row for each parameter; `NA` where the draws are
#'   too few, constant or not finite.
#' @noRd
core_diagnostics <- function(chains) {
  values <- call_core("diagnostics", list(chains = chains))
  values[is.nan(values)] <- NA
  data.frame(rhat = values[1, ], ess_bulk = values[2, ], ess_tail = values[3, ])
}

#' Read stored effects
#'
#' @param draws A list of `parameters`, `effects` and `n_effects` as
#'   `core_sample()` returns them. Its optional `extra` is a matrix of all draws
#'   by further effects, which are numbered from `n_effects + 1`.
#' @param columns A vector of indices of effects.
#' @return A matrix of all draws, chain after chain, by those effects.
#' @noRd
core_effects <- function(draws, columns) {
  call_core("effects", list(draws = draws, columns = columns))
}

#' Predict rows, or sums of rows, in each draw
#'
#' A true count is the observed count, less false reports, plus the unreported one
#' in every draw, whatever the type asked for, the grouping or the cores.
#'
#' Where nothing is thinned, a row with no upper bound is censored: its observed
#' count is its lower bound. If the mechanism's `likelihood` is `"uniform"`,
#' replicates and missing counts are censored as the data are. Otherwise
#' `"reported"` replicates the true count, and a missing count is drawn whole.
#'
#' @param rows A list of `process` and `reporting` (each a list of `offset`,
#'   `design`, `coefficients` and `terms`, a term being each row's `effect` and
#'   `weight`), `size`, `lower`, `upper`, `mechanism` and `stream`, a whole
#'   number for each row that names its random stream. `coefficients` and `size`
#'   are columns of the parameters. A threshold's cut is inferred from these
#'   rows, or from `evidence`, another such list: give the fitted rows there
#'   when predicting any others. `sources` are the lists among the description's
#'   evidence, and `fitted` is the row of the description that each row is, or `NA`.
#'   `hyperparameters` are the columns that those and the mechanism refer to.
#' @param draws A list, as for `core_effects()`.
#' @param type A string: `"true"`, `"unreported"`, `"reported"` (a replicate),
#'   `"observed"` (drawn within its bounds if not known), `"reporting_rate"`,
#'   `"reported_share"` (a group's rate, weighted by its rows' expected counts),
#'   `"false"`, `"mean"` (of a replicate), `"structural_zero"` (a probability),
#'   `"listed"`, `"matched"` or `"listed_mean"` (replicates of one source, and a mean),
#'   `"expected"`, `"censored"` (the probability that the row is) or `"cut"`
#'   (the probability of each cut of a threshold, in place of rows).
#'   `"expected_unreported"` is the part of `"expected"` that is missed. `"changed"` is the
#'   count that would be reported were `rows$change`, a further predictor, added to the logit;
#'   its summary holds that of its `gain`. Each row is multiplied by any `rows$weight`.
#' @param group `NULL`, or a vector with the index of each row's group.
#' @param probs `NULL`, or a numeric vector of probabilities.
#' @param seed,cores Whole numbers.
#' @param keep `NULL` for all draws, or a vector of indices of those to use.
#' @param source `NULL`, or a whole number: which of the `sources` the type is of.
#' @return Without `probs`, a matrix of draws by rows or groups. With it, a list
#'   of `mean`, `sd` and `quantiles` (rows or groups by `probs`), which for true
#'   counts also holds the same summary of their `unreported` part. A count
#'   whose mean overflows is `Inf`.
#' @noRd
core_predict <- function(rows, draws, type, group = NULL, probs = NULL, seed, cores, keep = NULL, source = NULL) {
  values <- call_core("predict", list(
    rows = rows, draws = draws, type = type, group = group, probs = probs, seed = seed, cores = cores, keep = keep,
    source = source
  ))
  if (is.null(probs)) {
    return(values)
  }
  summary_at <- function(start) {
    quantiles <- t(values[start + 2 + seq_along(probs), , drop = FALSE])
    list(mean = values[start + 1, ], sd = values[start + 2, ], quantiles = quantiles)
  }
  part <- switch(type, true = "unreported", changed = "gain")
  c(summary_at(0), if (!is.null(part)) stats::setNames(list(summary_at(2 + length(probs))), part))
}

#' The log-likelihood of each row in each draw
#'
#' Under a threshold this is the row's predictive given what the other rows say
#' of the cut. A row with no count gives 0.
#'
#' An effect that one row has to itself fits that row too well for importance
#' sampling to leave the row out. `integrate` names such effects. Each is
#' replaced by its normal distribution given the draw's scales and the term's
#' other effects, and integrated out, to about four decimals of the result.
#'
#' @param rows,draws,cores,keep As for `core_predict()`; no `stream` is needed.
#' @param integrate `NULL`, or a list of `process` and `reporting`, each `NULL`
#'   or a list with an entry for each term to integrate. An entry is a list of:
#'   * `term`: the term's position in that part of `rows`;
#'   * `scale`, `share`, `proportion` and `precision`: as in the description,
#'     but `scale`, `proportion` and `correlation` are columns of the parameters;
#'   * `first`: the index among all effects of the term's first level (not
#'     needed for an identity precision);
#'   * `rows`: `NULL` for all, or a logical vector of the rows to integrate. It
#'     is an error if one shares its level with another row that has a count.
#'     Leave out levels that validation rows use, too.
#'
#'   A third element, `shared`, lists entries for terms of the process in which
#'   all of `rows` have one level. The result is then one column: the first
#'   row's likelihood, given the others.
#'
#'   Constraints are not imposed on the conditional distribution. That is right
#'   where a vague coefficient takes up what they remove, as an intercept does
#'   for one sum to zero. Otherwise it errs by about one part in the number of
#'   levels constrained together, so leave out the rows of small components.
#' @return A matrix of draws by rows, with `NaN` where a quadrature ran out of
#'   nodes before it was accurate.
#' @noRd
core_log_lik <- function(rows, draws, integrate = NULL, cores, keep = NULL) {
  call_core("log_lik", list(rows = rows, draws = draws, integrate = integrate, cores = cores, keep = keep))
}

#' The log-likelihood of all the rows together, with a threshold's cut summed out
#'
#' @param rows,draws,cores,keep As for `core_log_lik()`.
#' @return A vector with a value for each draw.
#' @noRd
core_total_log_lik <- function(rows, draws, cores, keep = NULL) {
  drop(call_core("total_log_lik", list(rows = rows, draws = draws, cores = cores, keep = keep)))
}

#' Draw effects given the counts of rows that were not fitted
#'
#' @param rows,draws,seed,cores As for `core_predict()`. Every row has a count.
#' @param blocks A list with an entry for each Gaussian prior: `scale`, `share`,
#'   `proportion` and `precision` as for `core_log_lik()`, and for each level of
#'   the precision its `effect` and whether that is `free`. Free effects must be
#'   zero in `draws`, and a constraint may cover only free levels.
#' @param stream A whole number that names the random streams.
#' @return A matrix of all draws by the free effects, block after block.
#' @noRd
core_new_effects <- function(rows, draws, blocks, seed, stream, cores) {
  call_core("new_effects", list(
    rows = rows, draws = draws, blocks = blocks, seed = seed, stream = stream, cores = cores
  ))
}

#' Leave-one-out cross-validation and WAIC
#'
#' Estimates how well a model predicts each reported count from the others, with
#' the loo package. Compare models with [loo::loo_compare()]. This says nothing
#' of the level of reporting: models that differ only in that predict reported
#' counts equally well.
#'
#' @details
#' Both start from [log_lik.undercount_fit()], in which each row's own effects
#' are integrated out. Where a row's Pareto k is still too high, `loo()` also
#' integrates out the effects of the process that it shares with a few rows (at
#' most 24, such as an area's other years), given those rows' counts. That
#' estimates the same `elpd_loo` more steadily. `p_loo` and `p_waic` do not count
#' effects that were integrated out.
#'
#' With \eqn{S} draws, Pareto k is too high above \eqn{1 - 1 / \log_{10} S}{1 - 1 / log10(S)}
#' or above 0.7, whichever is less, as in current versions of loo.
#'
#' Under the `"bound"` likelihood of a censored fit, a lower bound is always
#' easier to predict than a count, so compare such fits only where the same rows
#' are known to be censored. A `"uniform"` fit can be compared with any other.
#'
#' @param x A fit from [undercount()].
#' @inheritParams log_lik.undercount_fit
#' @param save_psis `TRUE` or `FALSE`: whether to keep the importance weights.
#' @return The loo package's `psis_loo` or `waic` object, with two more elements:
#'   `rows`, the row of the data behind each pointwise value, and for `loo()`
#'   `grouped`, the rows whose shared effects were integrated out.
#' @examplesIf requireNamespace("loo", quietly = TRUE)
#' counts <- data.frame(year = 2011:2020, cases = c(31, 35, 42, 40, 51, 48, 60, 57, 66, 71))
#' fit <- undercount(cases ~ year,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' loo(fit)
#' waic(fit)
#' @method loo undercount_fit
#' @exportS3Method loo::loo undercount_fit
loo.undercount_fit <- function(x, # nolint: object_name_linter.
                               integrate = TRUE, ndraws = NULL, save_psis = FALSE, ...) {
  check_no_dots(...)
  check_flag(integrate)
  check_flag(save_psis)
  inputs <- matrix_inputs(x, ndraws = ndraws, copies = 6)
  blocks <- if (integrate) effect_blocks(fit_model(x))
  values <- row_log_lik(inputs, blocks)
  rows <- counted_rows(inputs$rows)
  efficiency <- relative_efficiency(values, length(x))
  result <- smoothed_loo(values, efficiency, save_psis)
  doubtful <- doubtful_columns(result)
  grouped <- lapply(rows[doubtful], grouped_log_lik, inputs = inputs, blocks = blocks)
  changed <- doubtful[lengths(grouped) > 0]
  if (length(changed) > 0) {
    values[, changed] <- unlist(grouped)
    efficiency[changed] <- relative_efficiency(values[, changed, drop = FALSE], length(x))
    result <- smoothed_loo(values, efficiency, save_psis)
  }
  warn_pareto(result, rows)
  result$grouped <- rows[changed]
  label_criterion(result, inputs$rows)
}

#' @rdname loo.undercount_fit
#' @method waic undercount_fit
#' @exportS3Method loo::waic undercount_fit
waic.undercount_fit <- function(x, integrate = TRUE, ndraws = NULL, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  label_criterion(loo::waic(log_lik.undercount_fit(x, integrate = integrate, ndraws = ndraws)), fit_model(x)$rows)
}

pareto_limit <- function(draws) min(1 - 1 / log10(draws), 0.7)

doubtful_columns <- function(result) which(result$diagnostics$pareto_k > pareto_limit(dim(result)[1]))

# The loo package's warnings count columns; `warn_pareto()` names rows of the data in their place.
smoothed_loo <- function(values, efficiency, save_psis) {
  withCallingHandlers(
    loo::loo(values, r_eff = efficiency, save_psis = save_psis, cores = 1),
    warning = function(warning) if (grepl("Pareto k", conditionMessage(warning))) tryInvokeRestart("muffleWarning")
  )
}

# Each column's effective sample size as a share of the draws. It is by ranks, so logs serve as well as likelihoods.
relative_efficiency <- function(values, chains) {
  each <- nrow(values) %/% chains
  by_chain <- lapply(seq_len(chains) - 1, function(chain) values[chain * each + seq_len(each), , drop = FALSE])
  efficiency <- core_diagnostics(by_chain)$ess_bulk / (each * chains)
  replace(efficiency, is.na(efficiency), 1)
}

warn_pareto <- function(result, rows) {
  doubtful <- doubtful_columns(result)
  if (length(doubtful) > 0) {
    draws <- dim(result)[1]
    warn_undercount(
      "pareto",
      paste0(
        "Pareto k is above ", round(pareto_limit(draws), 2), ", the limit for ", count_of(draws, "draw"), ", in ",
        length(doubtful), " of ", count_of(length(rows), "row"), "."
      ),
      paste0("The estimates for ", list_rows(rows[doubtful]), " are unreliable, and probably too favourable."),
      c(
        if (any(result$diagnostics$pareto_k[doubtful] <= 0.7)) "Use more draws: with 2,200 or more the limit is 0.7.",
        "Such rows are often outliers: check them, and try `family = \"negbin\"` or an `iid()` term.",
        "For an exact value, refit with that count as `NA` and pass the row to `log_lik(newdata = )`."
      )
    )
  }
}

# `loo_compare()` warns where `yhash` differs, that is, where models were not scored on the same outcomes.
label_criterion <- function(result, rows) {
  estimated <- mechanism_kind(rows)$estimated && !is_censored_uniformly(rows)
  rows <- recorded_rows(rows)
  if (estimated) {
    warn_undercount(
      "censored_score", "This model estimates which rows are censored, so its score is not a predictive probability.",
      "A lower bound is always easier to predict than a count, so the score rises with the number of censored rows.",
      "Use it to find influential rows, and not to choose between models that censor differently."
    )
  }
  result$rows <- counted_rows(rows)
  attr(result, "yhash") <- rlang::hash(c(result$rows, rows$lower[result$rows], rows$upper[result$rows], estimated))
  result
}

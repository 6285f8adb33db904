#' Leave-one-out cross-validation and WAIC
#'
#' Estimates how well a model predicts each reported count from the others, by the
#' methods of the loo package. Compare models with [loo::loo_compare()]. This says nothing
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
#' @param save_psis `TRUE` or `FALSE`: whether to keep the importance weights, which
#'   is slower and holds several matrices of draws by rows.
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
  # A threshold ties each row to all the others.
  is_whole <- save_psis || mechanism_kind(fit_model(x)$rows)$joint
  inputs <- matrix_inputs(x, ndraws = ndraws, copies = if (save_psis) 6 else 2 * is_whole)
  blocks <- if (integrate) effect_blocks(fit_model(x))
  rows <- counted_rows(inputs$rows)
  pieces <- if (is_whole) list(seq_along(rows)) else index_blocks(length(rows), length(inputs$keep), 2e6)
  pieces <- lapply(pieces, function(some) leave_out(rows[some], inputs, blocks, length(x), save_psis))
  gather <- function(field) unlist(lapply(pieces, `[[`, field))
  result <- new_loo(do.call(rbind, lapply(pieces, `[[`, "estimates")), length(inputs$keep), pieces[[1]]$psis)
  warn_quadrature(gather("failed"))
  warn_pareto(result, rows)
  result$grouped <- gather("grouped")
  label_criterion(result, inputs$rows)
}

# Returns list(estimates, psis) for some rows, with those that were `grouped` and those whose integrals `failed`.
leave_out <- function(rows, inputs, blocks, chains, save_psis) {
  found <- row_log_lik(inputs, blocks, rows)
  estimates <- core_leave_one_out(found$values, chains, inputs$cores)
  if (anyNA(estimates)) {
    stop_undercount(
      "likelihood", paste0("Some draws make the count impossible in ", list_rows(rows[is.na(estimates[, 1])]), "."),
      remedy = "Check those rows, and that the fit has converged."
    )
  }
  doubtful <- which(estimates[, "pareto_k"] > pareto_limit(length(inputs$keep)))
  grouped <- lapply(rows[doubtful], grouped_log_lik, inputs = inputs, blocks = blocks)
  changed <- doubtful[lengths(grouped) > 0]
  if (length(changed) > 0) estimates[changed, ] <- core_leave_one_out(do.call(cbind, grouped), chains, inputs$cores)
  psis <- if (save_psis) {
    found$values[, changed] <- as.numeric(unlist(grouped))
    # The loo package's warnings count columns; `warn_pareto()` names rows of the data in their place.
    suppressWarnings(loo::psis(-found$values, r_eff = estimates[, "r_eff"], cores = 1))
  }
  list(estimates = estimates, psis = psis, grouped = rows[changed], failed = found$failed)
}

# The result of `loo::loo()`, from that of `core_leave_one_out()`.
new_loo <- function(found, draws, psis) {
  found <- as.data.frame(found)
  pointwise <- cbind(
    elpd_loo = found$elpd_loo, mcse_elpd_loo = found$mcse_elpd_loo, p_loo = found$lpd - found$elpd_loo,
    looic = -2 * found$elpd_loo, influence_pareto_k = found$pareto_k
  )
  summed <- pointwise[, c("elpd_loo", "p_loo", "looic"), drop = FALSE]
  estimates <- cbind(Estimate = colSums(summed), SE = sqrt(nrow(summed) * apply(summed, 2, stats::var)))
  diagnostics <- as.list(found[c("pareto_k", "n_eff", "r_eff")])
  structure(
    c(
      list(estimates = estimates, pointwise = pointwise, diagnostics = diagnostics, psis_object = psis),
      stats::setNames(as.list(estimates), c(colnames(summed), paste0("se_", colnames(summed))))
    ),
    dims = c(draws, nrow(pointwise)), class = c("psis_loo", "importance_sampling_loo", "loo")
  )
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

# The calls into Rust that summarise draws. See R/core.R.

#' Summarise each column of a matrix of draws
#'
#' @param values A numeric matrix of draws by columns.
#' @param probs A numeric vector of probabilities.
#' @param cores A whole number.
#' @return A matrix with a row for each of those columns: the mean, the sd and the
#'   quantiles. All are `NA` for a column with an undefined draw.
#' @noRd
core_summarise <- function(values, probs, cores) {
  summary <- t(call_core("summarise", list(values = values, probs = probs, cores = cores)))
  replace(summary, is.nan(summary), NA)
}

#' Leave each row out by Pareto smoothed importance sampling
#'
#' @param values A numeric matrix of log-likelihoods: draws, chain after chain, by rows.
#' @param chains,cores Whole numbers.
#' @return A matrix with a row for each of those rows. `lpd` is the log predictive density
#'   with the row left in, and the other columns are named as in the loo package.
#' @noRd
core_leave_one_out <- function(values, chains, cores) {
  estimates <- t(call_core("leave_one_out", list(values = values, chains = chains, cores = cores)))
  `colnames<-`(estimates, c("elpd_loo", "mcse_elpd_loo", "lpd", "pareto_k", "n_eff", "r_eff"))
}

#' Quantiles of the ranks of reporting rates
#'
#' Rank 1 is the lowest rate in a draw, and ties share their mean rank.
#'
#' @param rows,draws,group,probs,cores As for `core_predict()`.
#' @param type A string: `"reporting_rate"` or `"reported_share"`.
#' @return A matrix of rows or groups by `probs`, as `quantile(type = 1)` gives.
#' @noRd
core_ranks <- function(rows, draws, type, group, probs, cores) {
  places <- stats::quantile(seq_len(draw_count(draws)), probs, type = 1, names = FALSE)
  t(call_core("ranks", list(
    rows = rows, draws = draws, type = type, group = group, places = places, seed = 0, cores = cores
  )))
}

# Indices of at most `ndraws` of a fit's draws (NULL for all), evenly spaced and as many from each chain as can be.
spaced_draws <- function(fit, ndraws) {
  total <- fit_run(fit)$draws * length(fit)
  if (is.null(ndraws) || check_whole(ndraws) >= total) {
    return(seq_len(total))
  }
  ceiling(seq_len(ndraws) * total / ndraws)
}

check_matrix_memory <- function(ndraws, rows, control, copies = 1) {
  what <- paste("Holding", count_of(ndraws, "draw"), "of", count_of(rows, "row"))
  check_memory(8 * copies * as.numeric(ndraws) * rows, control, what, "Ask for fewer with `ndraws`.")
}

# What `fit_inputs()` gives, with the draws to `keep`, once it is known that `copies` matrices of them fit in memory.
matrix_inputs <- function(fit, newdata = NULL, ndraws = NULL, seed = NULL, copies = 1) {
  keep <- spaced_draws(fit, ndraws)
  inputs <- fit_inputs(fit, newdata, seed)
  check_matrix_memory(length(keep), nrow(inputs$data), fit_sampling(fit)$control, copies)
  c(inputs, list(keep = keep))
}

# The rows that add to the likelihood, of which there must be some.
counted_rows <- function(rows) {
  counted <- which(is_informative(rows))
  if (length(counted) == 0) {
    stop_undercount(
      "no_counts", "No row has a count to compare the model with.",
      remedy = "Give rows with counts, or see what the priors alone imply with `prior_predictive()`."
    )
  }
  counted
}

# Each row's count, or NA where it is missing, suppressed or known to be censored.
exact_counts <- function(rows) replace(rows$lower, which(rows$lower < rows$upper), NA)

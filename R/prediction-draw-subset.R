# Indices of at most `ndraws` of a fit's draws (NULL for all), evenly spaced and as many from each chain as can be.
spaced_draws <- function(fit, ndraws) {
  total <- fit_run(fit)$draws * length(fit)
  if (is.null(ndraws) || check_whole(ndraws) >= total) {
    return(seq_len(total))
  }
  ceiling(seq_len(ndraws) * total / ndraws)
}

# What `fit_inputs()` gives, with the draws to `keep`, once it is known that `copies` matrices of them fit in memory.
matrix_inputs <- function(fit, newdata = NULL, ndraws = NULL, seed = NULL, copies = 1) {
  keep <- spaced_draws(fit, ndraws)
  inputs <- fit_inputs(fit, newdata, seed, informed = FALSE, unexplained = FALSE)
  check_matrix_memory(length(keep), nrow(inputs$data), fit_sampling(fit)$control, copies)
  c(inputs, list(keep = keep))
}

# Splits `1:n` into blocks such that a block by `width` makes a small matrix.
index_blocks <- function(n, width, cells = 2.5e5) {
  unname(split(seq_len(n), (seq_len(n) - 1) %/% max(1, cells %/% width)))
}

# A given seed, or one from the user's random stream so that `set.seed()` governs it.
resolve_seed <- function(seed) {
  if (is.null(seed)) sample.int(.Machine$integer.max, 1) else check_whole(seed, from = 0)
}

# Evaluates `code` on a random stream of its own, and leaves the user's as it was.
with_seed <- function(seed, code) {
  force(seed)
  global <- globalenv()
  state <- global[[".Random.seed"]]
  kinds <- RNGkind()
  on.exit({
    suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
    if (is.null(state)) rm(".Random.seed", envir = global) else global[[".Random.seed"]] <- state
  })
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  code
}

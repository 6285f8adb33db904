# What is recorded of every run, whichever engine made it.

peak_megabytes <- function(pid = "self") {
  status <- readLines(file.path("/proc", pid, "status"))
  as.numeric(gsub("\\D", "", grep("^VmHWM", status, value = TRUE))) / 1024
}

# `chains` is a list of matrices, draws by parameters. Chains that were stopped by the clock differ
# in length: they are cut to the shortest, and the effective size is credited for what was cut.
summarise_chains <- function(chains) {
  sizes <- vapply(chains, NROW, integer(1))
  if (min(sizes) < 20) {
    return(list(ess = NA, rhat = NA))
  }
  draws <- posterior::as_draws_array(aperm(simplify2array(lapply(chains, head, min(sizes))), c(1, 3, 2)))
  summary <- as.data.frame(posterior::summarise_draws(draws, "mean", "sd", "mcse_mean", "rhat", "ess_bulk"))
  summary[-1] <- lapply(summary[-1], as.numeric)
  list(ess = min(summary$ess_bulk) * mean(sizes) / min(sizes), rhat = max(summary$rhat), posterior = summary)
}

# Each chain of a peer is a list of its draws after warm-up and what they cost.
combine_peer_chains <- function(chains, columns) {
  each <- function(name) vapply(chains, function(chain) as.numeric(chain[[name]]), numeric(1))
  draws <- lapply(chains, function(chain) {
    matrix(as.numeric(chain$draws), ncol = length(columns), dimnames = list(NULL, columns))
  })
  c(summarise_chains(draws), list(
    cpu = sum(each("cpu")), wall = sum(each("wall")), gradients = sum(each("gradients")),
    divergences = sum(each("divergences")), megabytes = max(each("megabytes"))
  ))
}

# Judges `simulate_undercount()` by the independent simulator. Each stage of a simulated data set is
# turned, given the stages before it, into values that are uniform if the two agree.

# `value` is normal about the fixed effects, and lies in the space that the fields span. Rows in which it could
# exceed `limit` are left out. They are chosen by the parameters alone, so the others stay normal.
whitened_predictor <- function(predictor, parameters, value, rows = seq_along(value), limit = Inf) {
  fixed <- fixed_predictor(predictor, parameters)[seq_along(value)]
  roots <- lapply(predictor$fields, function(field) field$design[seq_along(value), ] %*% field_root(field, parameters))
  root <- do.call(cbind, c(list(numeric(length(value))), roots))
  rows <- intersect(rows, which(fixed + 6 * sqrt(rowSums(root^2)) < limit))
  if (length(rows) == 0) {
    return(numeric())
  }
  residual <- value[rows] - fixed[rows]
  spanned <- svd(root[rows, , drop = FALSE], nv = 0)
  basis <- spanned$u[, spanned$d > 1e-6, drop = FALSE]
  coordinates <- crossprod(basis, residual)
  stopifnot("A predictor breaks its constraints" = abs(residual - basis %*% coordinates) < 1e-4)
  pnorm(as.vector(coordinates) / spanned$d[spanned$d > 1e-6])
}

count_ranks <- function(count, cdf, ...) {
  below <- cdf(count - 1, ...)
  below + runif(length(count)) * (cdf(count, ...) - below)
}

simulation_ranks <- function(case, simulated) {
  parameters <- simulated$parameters
  truth <- simulated$truth
  stopifnot(setequal(names(parameters), names(case$laws)), truth$reporting_rate[case$data$census] == 1)
  truth[setdiff(c("structural_zero", "false"), names(truth))] <- 0
  ordinary <- which(!truth$structural_zero)
  size <- if (case$family == "negbin") parameters[["size"]] else Inf
  thinned <- intersect(ordinary, which(!case$data$census))
  rank <- function(law, value) uniform_rank(c(value, law$draw_given(99, parameters)))
  c(Map(rank, case$laws, parameters[names(case$laws)]), list(
    process = whitened_predictor(case$predictors$process, parameters, log(truth$expected), ordinary),
    # A rate that is nearer to one than this has lost its logit to rounding.
    reporting = whitened_predictor(case$predictors$reporting, parameters, qlogis(truth$reporting_rate), thinned, 25),
    true = count_ranks(truth$true, pnbinom, size = size, mu = truth$expected),
    reported = count_ranks(truth$reported - truth$false, pbinom, truth$true, truth$reporting_rate)
  ))
}

# A p-value for each parameter, each predictor with random terms, and the true and reported counts.
simulation_p_values <- function(case, seeds, map = lapply) {
  arguments <- add_case_evidence(case_arguments(case, quote(cases)), case)
  ranks <- map(seeds, function(seed) {
    withr::with_seed(seed, simulation_ranks(case, suppressMessages(do.call(simulate_undercount, arguments))))
  })
  pooled <- do.call(Map, c(list(c), ranks))
  vapply(pooled[lengths(pooled) > 0], uniformity_p, 1)
}

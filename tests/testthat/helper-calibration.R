# Simulation-based calibration, shared by test-calibration.R and studies/calibration.R. If a world is
# drawn from the prior and fitted, the rank of its truth among independent posterior draws is uniform.

# The arguments that `undercount()` and `simulate_undercount()` have in common.
case_arguments <- function(case, response, found = numeric(NROW(case$audit))) {
  priors <- Filter(Negate(is.null), lapply(case$laws, `[[`, "prior"))
  process <- rlang::new_formula(response, call("+", quote(offset(log(exposure))), case$process[[2]]))
  environment(process) <- environment(case$process)
  list(
    process = process, reporting = case$reporting, data = case$data, family = case$family,
    reporting_prior = priors[["reporting_(Intercept)"]], priors = priors[names(priors) != "reporting_(Intercept)"],
    complete = if (any(case$data$census)) "census",
    validation = if (!is.null(case$audit)) validation_sample(cbind(case$audit, reported = found))
  )
}

published_counts <- function(case, counts) {
  published <- cbind(least = counts, most = counts)
  for (range in case$suppressed) {
    hidden <- counts >= range[1] & counts <= range[2]
    published[hidden, ] <- rep(range, each = sum(hidden))
  }
  published[case$missing, ] <- NA
  published
}

# The joint posterior, at the sampler's defaults. `fault` may spoil the arguments, to stand for a faulty sampler.
fit_world <- function(case, world, fault) {
  ranges <- length(case$suppressed) > 0
  arguments <- case_arguments(case, if (ranges) quote(count_between(least, most)) else quote(least), world$found)
  arguments$data <- cbind(case$data, published_counts(case, world$observed))
  arguments <- add_case_evidence(arguments, case, world)
  warned <- character()
  note <- function(kind) {
    function(condition) {
      warned <<- c(warned, kind)
      invokeRestart("muffleWarning")
    }
  }
  fit <- withCallingHandlers(
    suppressMessages(do.call(undercount, c(fault(arguments), feedback = TRUE, cores = 1, progress = FALSE))),
    undercount_warning_convergence = note("convergence"), undercount_warning_divergence = note("divergence"),
    undercount_warning_modes = note("modes"), undercount_warning_conflict = note("conflict")
  )
  list(
    fit = fit, converged = !"convergence" %in% warned, diverged = "divergence" %in% warned, modes = "modes" %in% warned
  )
}

# Samplers that calibration must reject, as changes to the posterior of the case `groups`.
calibration_faults <- function() {
  list(
    # Sampling log(sd) without the Jacobian divides the density by sd, which takes one from a gamma's shape.
    "Leaves out the Jacobian of a scale" = function(arguments) {
      arguments$priors[["process_sd_iid(group)"]] <- prior_gamma(1, 8)
      arguments
    },
    "Takes a suppressed count at its upper bound" = function(arguments) {
      arguments$data$least <- arguments$data$most
      arguments
    },
    "Reads only the first count" = function(arguments) {
      arguments$data[-1, c("least", "most")] <- NA_real_
      arguments
    }
  )
}

row_quantities <- c("expected", "reporting_rate", "true", "observed")

# The truth in the first row of each matrix, then evenly spaced draws. A converged fit has an effective
# sample size of at least 400, so 99 of them are as good as independent.
truth_and_draws <- function(world, fit, n = 99) {
  draws <- as.matrix(coda::as.mcmc.list(fit, include = c("effects", row_quantities)))
  stopifnot(setequal(coda::varnames(fit), names(world$parameters)))
  draws <- draws[round(seq(1, nrow(draws), length.out = n)), ]
  stack <- function(truth, name) {
    columns <- startsWith(colnames(draws), paste0(name, "["))
    stopifnot(sum(columns) == length(truth))
    unname(rbind(as.vector(truth), draws[, columns]))
  }
  c(Map(stack, world[row_quantities], row_quantities), list(
    parameters = rbind(world$parameters, draws[, names(world$parameters)]),
    effects = Map(stack, world$effects, names(world$effects))
  ))
}

# A sampler that ignored the data would rank every parameter uniformly, but not the log-likelihood.
ranked_quantities <- function(case, world, values) {
  published <- published_counts(case, world$observed)
  known <- which(published[, "least"] == published[, "most"])
  # The fit's mean and rate of a row that may be a structural zero allow for that, and the world's do not.
  if (!is.null(case$zeros)) known <- known[world$observed[known] > 0]
  first <- if (is.null(case$zeros)) 1 else known[1]
  mean <- t(values$expected * values$reporting_rate)[known, , drop = FALSE]
  size <- if (case$family == "negbin") rep(values$parameters[, "size"], each = length(known)) else Inf
  log_mass <- dnbinom(world$observed[known], size = size, mu = mean, log = TRUE)
  fields <- c(case$predictors$process$fields, case$predictors$reporting$fields)
  spreads <- vapply(names(fields), function(name) {
    rowSums(values$effects[[name]]^2) / values$parameters[, fields[[name]]$parameters[1]]^2
  }, numeric(ncol(mean)))
  colnames(spreads) <- paste("spread of", names(fields))
  cbind(
    values$parameters, spreads,
    "true total" = rowSums(values$true), "true count in row 1" = values$true[, 1],
    "expected count in row 1" = values$expected[, first], "reporting rate in row 1" = values$reporting_rate[, first],
    "log-likelihood" = colSums(matrix(log_mass, length(known), ncol(mean))),
    "reported total" = if (length(c(case$missing, case$suppressed)) > 0) rowSums(values$observed)
  )
}

# The rank of the first value, with ties broken at random, spread to be uniform on (0, 1).
uniform_rank <- function(values) (sum(values < values[1]) + runif(1) * sum(values == values[1])) / length(values)

# Returns list(ranks = replicates by quantities, converged, diverged, modes). Each seed is one replicate.
calibrate <- function(case, seeds, fault = identity, map = lapply) {
  results <- map(seeds, function(seed) {
    withr::with_seed(seed, {
      world <- draw_world(case)
      result <- fit_world(case, world, fault)
      quantities <- ranked_quantities(case, world, truth_and_draws(world, result$fit))
      c(list(ranks = apply(quantities, 2, uniform_rank)), result[c("converged", "diverged", "modes")])
    })
  })
  lapply(setNames(nm = names(results[[1]])), function(name) {
    do.call(rbind, lapply(results, `[[`, name))
  })
}

# Tests of location, spread and shape, each exact for any number of uniform values, with Bonferroni's correction.
uniformity_p <- function(u) {
  scores <- qnorm(u)
  tails <- c(pnorm(sum(scores) / sqrt(length(u))), pchisq(sum(scores^2), length(u)))
  min(1, 3 * c(2 * pmin(tails, 1 - tails), ks.test(u, "punif")$p.value))
}

rank_p_values <- function(ranks) apply(ranks, 2, uniformity_p)

# The ranks of the quantities that all models have, over them all, which shows a small fault that they share.
pooled_ranks <- function(results) {
  common <- Reduce(intersect, lapply(results, function(result) colnames(result$ranks)))
  do.call(rbind, lapply(results, function(result) result$ranks[, common]))
}

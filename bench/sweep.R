# Do the defaults converge away from the benchmark? Fits a seeded sweep of simulated problems.
#
#   Rscript bench/sweep.R [FIRST LAST [OUT.csv]]
#
# Problems from 5001 have a reporting effect with an sd of 2 to 5, and an audit in place of the prior of the level.
# Problem k depends on k alone. The sampler was tuned on problems below 1601, so judge it on later ones.
# The script fails if more than one in 200 does not converge without divergences, if such a fit gave no
# warning, or if any costs more than 60 fits of the paper's model. Convergence is judged by the posterior
# package. A fit that takes longer than `most_seconds` of CPU time is stopped, and counts as not converged.

library(undercount)

most_seconds <- 150
first_uneven <- 5001

process_terms <- c(
  bym = "icar(area, graph) + iid(area)", bym2 = "bym2(area, graph)", iid = "iid(area)",
  space_time = "icar(area, graph) + rw1(time)"
)
reporting_terms <- c(none = "", row = "+ iid()", area = "+ iid(area)")

lattice_edges <- function(side) {
  cell <- matrix(seq_len(side^2), side)
  data.frame(from = c(cell[-side, ], cell[, -side]), to = c(cell[-1, ], cell[, -1]))
}

draw_icar <- function(edges, areas) {
  links <- matrix(0, areas, areas)
  links[as.matrix(edges)] <- 1
  links <- links + t(links)
  parts <- eigen(diag(rowSums(links)) - links, symmetric = TRUE)
  drop(parts$vectors[, -areas] %*% (rnorm(areas - 1) / sqrt(parts$values[-areas])))
}

# Scales run from nearly 0 to 2, with half of them above 0.5.
draw_scale <- function() 2 * runif(1)^2

draw_settings <- function() {
  rows <- sample(12, 1)
  list(
    side = sample(5:10, 1), rows = rows,
    mean_count = exp(runif(1, log(0.2), log(1e6))), rate = plogis(runif(1, qlogis(0.05), qlogis(0.99))),
    family = sample(c("poisson", "negbin"), 1), size = exp(runif(1, 0, log(100))),
    process = sample(setdiff(names(process_terms), if (rows < 3) "space_time"), 1),
    reporting = sample(names(reporting_terms), 1), covariate_by_row = runif(1) < 0.5,
    sd_structured = draw_scale(), sd_other = draw_scale(), sd_reporting = draw_scale()
  )
}

simulate_table <- function(settings, edges) {
  areas <- settings$side^2
  table <- expand.grid(area = seq_len(areas), time = seq_len(settings$rows))
  n <- nrow(table)
  table$population <- exp(rnorm(areas, 10, 1))[table$area]
  table$x <- rnorm(areas)[table$area]
  table$w <- if (settings$covariate_by_row) rnorm(n) else rnorm(areas)[table$area]
  structured <- if (settings$process == "iid") 0 else draw_icar(edges, areas)[table$area]
  other <- if (settings$process == "space_time") cumsum(rnorm(settings$rows))[table$time] else rnorm(areas)[table$area]
  effect <- switch(settings$reporting, none = 0, row = rnorm(n), area = rnorm(areas)[table$area])
  rate <- plogis(qlogis(settings$rate) + 0.5 * table$w + settings$sd_reporting * effect)
  expected <- table$population * exp(0.3 * table$x + settings$sd_structured * structured + settings$sd_other * other)
  reported <- rate * expected * settings$mean_count / mean(rate * expected)
  table$count <- if (settings$family == "poisson") rpois(n, reported) else rnbinom(n, settings$size, mu = reported)
  table
}

# Sixty units that are not in the table, each with a dozen cases or so.
simulate_audit <- function(settings) {
  audit <- data.frame(area = settings$side^2 + 1:60, w = rnorm(60), total = 1 + rpois(60, rlnorm(60, 2.5)))
  rate <- plogis(qlogis(settings$rate) + 0.5 * audit$w + rnorm(60, 0, settings$sd_reporting))
  transform(audit, reported = rbinom(60, audit$total, rate))
}

draw_problem <- function(k) {
  set.seed(k)
  settings <- draw_settings()
  if (k >= first_uneven) settings[c("reporting", "sd_reporting")] <- list(sample(c("row", "area"), 1), runif(1, 2, 5))
  edges <- lattice_edges(settings$side)
  scope <- list2env(list(graph = adjacency(edges)))
  arguments <- list(
    as.formula(paste("count ~ offset(log(population)) + x +", process_terms[settings$process]), scope),
    as.formula(paste("~ w", reporting_terms[settings$reporting])),
    data = simulate_table(settings, edges), family = settings$family
  )
  if (k >= first_uneven) {
    arguments$evidence <- validation_sample(simulate_audit(settings))
  } else {
    arguments$reporting_prior <- prior_normal(qlogis(settings$rate) + rnorm(1, 0, 0.5), 0.5)
  }
  list(settings = settings, arguments = arguments)
}

fit_problem <- function(k, ...) {
  problem <- draw_problem(k)
  warned <- told_slow <- FALSE
  setTimeLimit(cpu = most_seconds)
  on.exit(setTimeLimit())
  time <- system.time(gcFirst = FALSE, fit <- try(silent = TRUE, withCallingHandlers(
    do.call(undercount, c(problem$arguments, seed = k, progress = FALSE, list(...))),
    undercount_warning = function(warning) {
      warned <<- warned || inherits(warning, paste0("undercount_warning_", c("convergence", "divergence", "modes")))
      invokeRestart("muffleWarning")
    },
    undercount_message = function(message) {
      told_slow <<- told_slow || inherits(message, "undercount_message_slow")
      invokeRestart("muffleMessage")
    }
  )))
  seconds <- time[["user.self"]] + time[["sys.self"]]
  if (inherits(fit, "try-error") && seconds < most_seconds - 1) stop(fit)
  list(fit = fit, record = data.frame(problem = k, problem$settings, seconds, warned, told_slow))
}

judge_fit <- function(fit) {
  if (inherits(fit, "try-error")) {
    return(data.frame(iterations = NA, rhat = NA, ess = NA, divergences = NA))
  }
  draws <- posterior::as_draws_array(coda::as.mcmc.list(fit))
  found <- lapply(c(rhat = posterior::rhat, bulk = posterior::ess_bulk, tail = posterior::ess_tail), function(measure) {
    apply(unclass(draws), 3, measure)
  })
  data.frame(
    iterations = coda::niter(fit) * coda::thin(fit), rhat = max(found$rhat),
    ess = min(found$bulk, found$tail), divergences = sum(attr(fit, "run")$divergences)
  )
}

judge_problem <- function(k) {
  result <- fit_problem(k, cores = 1)
  record <- data.frame(result$record, judge_fit(result$fit))
  record$converged <- isTRUE(record$rhat <= 1.01 && record$ess >= 400 && record$divergences == 0)
  message(sprintf("problem %d: %s in %.1f s", k, if (record$converged) "converged" else "FAILED", record$seconds))
  record
}

paper_seconds <- function() {
  cases <- new.env()
  sys.source("bench/cases.R", cases)
  paper <- cases$load_case("tb")
  vapply(1:3, function(seed) sum(system.time(cases$fit_case(paper, seed = seed, cores = 1))[1:2]), 1)
}

main <- function(arguments) {
  problems <- if (length(arguments) >= 2) seq(as.integer(arguments[1]), as.integer(arguments[2])) else 1601:1800
  cores <- if (.Platform$OS.type == "windows") 1 else getOption("mc.cores", parallel::detectCores())
  # Loaded once here, so that no fit is charged for them.
  for (package in c("Matrix", "posterior", "coda")) loadNamespace(package)
  before <- paper_seconds()
  records <- do.call(rbind, parallel::mclapply(problems, judge_problem, mc.cores = cores, mc.preschedule = FALSE))
  unit <- median(c(before, paper_seconds()))
  if (length(arguments) >= 3) write.csv(records, arguments[3], row.names = FALSE)
  failed <- records[!records$converged, ]
  if (nrow(failed) > 0) print(failed, digits = 3, row.names = FALSE)
  cat(sprintf(
    "%d of %d converged without divergences (%.1f%%). Of the other %d, %d warned and %d were stopped.\n",
    sum(records$converged), nrow(records), 100 * mean(records$converged), nrow(failed), sum(failed$warned),
    sum(is.na(failed$iterations))
  ))
  cat("CPU seconds a fit on one core:\n")
  print(round(quantile(records$seconds, c(0.5, 0.9, 0.99, 1)), 1))
  slowest <- max(records$seconds) / unit
  cat(sprintf("The slowest cost %.0f paper fits of %.1f CPU seconds.\n", slowest, unit))
  if (nrow(failed) > nrow(records) / 200 || !all(failed$warned) || slowest > 60) quit(status = 1)
}

if (sys.nframe() == 0) main(commandArgs(TRUE))

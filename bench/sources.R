# The cost of other registers, false reports and structural zeros, as a ratio to the same fit with only a prior.
#
#   Rscript bench/sources.R [SEEDS [CASE ...]]
#
# Run it from the top of the checkout, with the package installed and the real data in `UNDERCOUNT_SHARED`. Each fit
# runs on one thread until it meets the default targets, with the level held and with feedback, over SEEDS seeds (one by
# default). The registers and the zeros are simulated, from one draw of the plain fit's true counts.

library(undercount)
source("bench/cases.R")

given <- commandArgs(trailingOnly = TRUE)
seeds <- seq_len(if (length(given) > 0) as.numeric(given[1]) else 1)
cases <- if (length(given) > 1) given[-1] else "tb"

time_fits <- function(arguments, case) {
  environment(case$process) <- list2env(list(graph = adjacency(case$edges)))
  if (is.null(arguments$data)) arguments$data <- case$data
  runs <- lapply(c(held = FALSE, joint = TRUE), function(feedback) {
    call <- c(list(case$process, case$reporting, feedback = feedback, cores = 1), arguments)
    time <- system.time(fits <- lapply(seeds, function(seed) do.call(undercount, c(call, seed = seed))))
    converged <- sum(vapply(fits, function(fit) glance(fit)$converged, NA))
    list(fit = fits[[1]], seconds = time[["user.self"]] + time[["sys.self"]], converged = converged)
  })
  list(fit = runs$held$fit, seconds = sapply(runs, `[[`, "seconds"), converged = sum(sapply(runs, `[[`, "converged")))
}

simulate_sources <- function(case, fit, prior) {
  set.seed(1)
  reported <- true_counts(fit)$observed
  missed <- predict(fit, type = "unreported", summary = FALSE)[1, ]
  n <- length(reported)
  data <- cbind(case$data, row = seq_len(n), both = rbinom(n, reported, 0.4))
  data$second <- data$both + rbinom(n, missed, 0.4)
  in_two <- function(reported, missed) c(rmultinom(1, reported, 4:1), 0, rmultinom(1, missed, 4:1)[-1])
  cells <- data.frame(row = rep(seq_len(n), each = 8), expand.grid(a = 0:1, b = 0:1, main = 1:0))
  cells$n <- c(mapply(in_two, reported, missed))
  blanked <- replace(case$data, all.vars(case$process)[1], list(reported * (runif(n) > 0.1)))
  list(
    "a second register" = list(data = data, evidence = second_register("second", "both")),
    "three registers" = list(data = data, evidence = other_registers(cells, "main", c("a", "b"), "n")),
    "false reports" = list(reporting_prior = prior, evidence = false_reports(prior_beta(3, 97))),
    "silent rows" = list(data = blanked, reporting_prior = prior, zeros = silent_rows())
  )
}

cat("| Table | With | Ratio, held | Ratio, with feedback | Converged |\n|---|---|---|---|---|\n")
for (name in cases) {
  case <- load_case(name)
  prior <- prior_normal(case$reporting_prior[1], case$reporting_prior[2])
  plain <- time_fits(list(reporting_prior = prior), case)
  sources <- simulate_sources(case, plain$fit, prior)
  for (source in names(sources)) {
    run <- time_fits(sources[[source]], case)
    ratios <- run$seconds / plain$seconds
    cat(sprintf(
      "| %s | %s | %.2f | %.2f | %d of %d |\n", name, source, ratios[1], ratios[2], run$converged, 2 * length(seeds)
    ))
  }
}

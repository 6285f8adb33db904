# The cost of a fit with evidence, as a ratio to the same fit without it.
#
#   Rscript bench/evidence.R [SEEDS [CASE ...]]
#
# Run it from the top of the checkout, with the package installed and the real data in `UNDERCOUNT_SHARED`. Each fit
# runs on one thread until it meets the default targets, and its CPU time is added up over SEEDS seeds (three by
# default). The evidence is made from the plain fit, so that it agrees with the counts: the deaths, the second
# register and the zeros are simulated.

library(undercount)
source("bench/cases.R")

given <- commandArgs(trailingOnly = TRUE)
seeds <- seq_len(if (length(given) > 0) as.numeric(given[1]) else 3)
cases <- if (length(given) > 1) given[-1] else c("tb", "municipalities")

time_fits <- function(case, ...) {
  graph <- adjacency(case$edges)
  environment(case$process) <- list2env(list(graph = graph))
  time <- system.time(fits <- lapply(seeds, function(seed) {
    undercount(case$process, case$reporting, case$data, ..., cores = 1, seed = seed)
  }))
  converged <- vapply(fits, function(fit) glance(fit)$converged, NA)
  seconds <- (time[["user.self"]] + time[["sys.self"]]) / length(seeds)
  list(fit = fits[[1]], seconds = seconds, converged = sum(converged))
}

cat("| Table | Level from | CPU seconds | Ratio | Converged |\n|---|---|---|---|---|\n")
for (name in cases) {
  case <- load_case(name)
  prior <- prior_normal(case$reporting_prior[1], case$reporting_prior[2])
  plain <- time_fits(case, reporting_prior = prior)
  total <- true_counts(plain$fit, by = character())
  true <- true_counts(plain$fit)
  set.seed(1)
  case$data$deaths <- rpois(nrow(true), 0.05 * true$observed + 0.5 * (true$mean - true$observed))
  missed <- total$median - total$observed
  evidence <- list(
    `a share` = benchmark_share(prior),
    `a total` = benchmark_total(total$median, total$median - 0.6 * missed, total$median + 0.7 * missed),
    deaths = linked_counts(deaths, 0.05, prior_beta(30, 30))
  )
  evidence$`all three` <- unname(evidence)
  show <- function(source, run) {
    cat(sprintf(
      "| %s | %s | %.1f | %.2f | %d of %d |\n", name, source, run$seconds, run$seconds / plain$seconds, run$converged,
      length(seeds)
    ))
    flush(stdout())
  }
  show("a prior", plain)
  cases <- predict(plain$fit, summary = FALSE)[1, ]
  case$data$both <- rbinom(nrow(true), true$observed, 0.4)
  case$data$second <- case$data$both + rbinom(nrow(true), cases - true$observed, 0.4)
  evidence$`a second register` <- second_register(second, both)
  case$data$row <- seq_len(nrow(true))
  patterns <- expand.grid(a = 0:1, b = 0:1, main = 1:0)
  in_two <- function(reported, missed) c(rmultinom(1, reported, 4:1), 0, rmultinom(1, missed, 4:1)[-1])
  cells <- data.frame(row = rep(case$data$row, each = 8), patterns, n = c(mapply(in_two, true$observed, cases - true$observed)))
  evidence$`three registers` <- other_registers(cells, "main", c("a", "b"), "n")
  for (source in names(evidence)) show(source, time_fits(case, evidence = evidence[[source]]))
  show("a prior, with false reports", time_fits(case, reporting_prior = prior, evidence = false_reports(prior_beta(3, 97))))
  case$data[[all.vars(case$process)[1]]][runif(nrow(true)) < 0.1] <- 0
  show("a prior, with silent rows", time_fits(case, reporting_prior = prior, zeros = silent_rows()))
}

# The cost of holding the level, with each kind of evidence, as a ratio to the same fit with feedback.
#
#   Rscript bench/evidence.R [SEEDS [CASE ...]]
#
# Run it from the top of the checkout, with the package installed and the real data in `UNDERCOUNT_SHARED`. Each fit
# runs on one thread until it meets the default targets, and its CPU time is averaged over SEEDS seeds (three by
# default). The evidence is made from a plain fit, so that it agrees with the counts. Audit and deaths are simulated.

library(undercount)
source("bench/cases.R")

given <- commandArgs(trailingOnly = TRUE)
seeds <- seq_len(if (length(given) > 0) as.numeric(given[1]) else 3)
cases <- if (length(given) > 1) given[-1] else c("tb", "municipalities")

time_fits <- function(case, level, feedback) {
  environment(case$process) <- list2env(list(graph = adjacency(case$edges)))
  arguments <- c(list(case$process, case$reporting, case$data, feedback = feedback, cores = 1), level)
  time <- system.time(fits <- lapply(seeds, function(seed) do.call(undercount, c(arguments, seed = seed))))
  converged <- vapply(fits, function(fit) glance(fit)$converged, NA)
  seconds <- (time[["user.self"]] + time[["sys.self"]]) / length(seeds)
  list(fit = fits[[1]], seconds = seconds, converged = sum(converged))
}

compare <- function(name, case, source, level) {
  joint <- time_fits(case, level, feedback = TRUE)
  held <- time_fits(case, level, feedback = FALSE)
  cat(sprintf(
    "| %s | %s | %.1f | %.1f | %.2f | %d of %d |\n", name, source, held$seconds, joint$seconds,
    held$seconds / joint$seconds, held$converged + joint$converged, 2 * length(seeds)
  ))
  flush(stdout())
  held$fit
}

cat("| Table | Level from | CPU seconds, held | With feedback | Ratio | Converged |\n|---|---|---|---|---|---|\n")
for (name in cases) {
  case <- load_case(name)
  prior <- prior_normal(case$reporting_prior[1], case$reporting_prior[2])
  plain <- compare(name, case, "a prior", list(reporting_prior = prior))
  total <- true_counts(plain, by = character())
  true <- true_counts(plain)
  set.seed(1)
  case$data$deaths <- rpois(nrow(true), 0.05 * true$observed + 0.5 * (true$mean - true$observed))
  audited <- sample(nrow(true), 200, replace = TRUE, prob = true$mean)
  audit <- cbind(case$data[audited, ], total = 1, reported = rbinom(200, 1, (true$observed / true$mean)[audited]))
  missed <- total$median - total$observed
  evidence <- list(
    `a share` = benchmark_share(prior_normal(qlogis(total$observed / total$median), 0.4)),
    `a total` = benchmark_total(total$median, total$median - 0.6 * missed, total$median + 0.7 * missed),
    `an audit of 200` = validation_sample(audit), deaths = linked_counts(deaths, 0.05, prior_beta(30, 30))
  )
  for (source in names(evidence)) compare(name, case, source, list(evidence = evidence[[source]]))
}

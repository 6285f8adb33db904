# Times a whole analysis of the tuberculosis table, and of ten copies of it, on one core.
#
#   Rscript bench/analysis.R LIBRARY [COPIES ...]
#
# Run it from the top of the checkout, with the package installed and the real data in `UNDERCOUNT_SHARED`.
# LIBRARY holds the release at commit d912a84. The unit is the CPU time of its default fit to one copy, as the median
# of three seeds. Memory is the most that a call adds to the process, which only Linux tells.

source("bench/cases.R")
source("bench/measures.R")

given <- commandArgs(trailingOnly = TRUE)
sizes <- if (length(given) > 1) as.numeric(given[-1]) else c(1, 10)

# Each copy has its own areas and map. All but the first have their counts drawn afresh around the real ones.
copied_case <- function(copies) {
  set.seed(1)
  case <- tb_case()
  shifts <- (seq_len(copies) - 1) * (max(case$data$Identifier) + 1)
  case$data <- do.call(rbind, lapply(shifts, function(shift) {
    counts <- if (shift == 0) case$data$TB else rpois(nrow(case$data), case$data$TB)
    replace(case$data, c("Identifier", "TB"), list(case$data$Identifier + shift, counts))
  }))
  case$edges <- do.call(rbind, lapply(shifts, `+`, case$edges[1:2]))
  case
}

default_fit <- function(case, seed) {
  environment(case$process) <- list2env(list(graph = undercount::adjacency(case$edges)))
  prior <- undercount::prior_normal(case$reporting_prior[1], case$reporting_prior[2])
  undercount::undercount(case$process, case$reporting, case$data, prior, cores = 1, seed = seed, progress = FALSE)
}

cpu_seconds <- function(code) sum(system.time(code)[c("user.self", "sys.self")])

measure <- function(code) {
  gc()
  writeLines("5", "/proc/self/clear_refs")
  before <- peak_megabytes()
  c(seconds = cpu_seconds(suppressMessages(code)), megabytes = peak_megabytes() - before)
}

unit <- callr::r(
  function(fit, case, time) median(vapply(1:3, function(seed) time(fit(case, seed)), 1)),
  list(default_fit, copied_case(1), cpu_seconds),
  libpath = c(given[1], .libPaths())
)

library(undercount)
for (package in c("loo", "ggplot2")) loadNamespace(package)
path <- tempfile()
calls <- alist(
  "The fit" = fit <- default_fit(case, 1),
  "`true_counts()` by row" = true_counts(fit),
  "`reporting_rates()` by row" = reporting_rates(fit),
  "Smoothed `true_rates()` by row" = true_rates(fit, type = "expected"),
  "`what_if()` by area, changing every row" = what_if(fit, Timeliness = max(Timeliness), by = "Identifier"),
  "`loo()`" = suppressWarnings(loo::loo(fit)),
  "`write_report(stress = FALSE)`" = write_report(fit, paste0(path, copies, ".html"), stress = FALSE),
  "`stress_test()`" = stress_test(fit)
)

cat(sprintf("The unit is %.2f CPU seconds.\n", unit))
for (copies in sizes) {
  case <- copied_case(copies)
  cat("\n|", nrow(case$data), "rows | CPU seconds | Units | MB added |\n|---|---|---|---|\n")
  for (name in names(calls)) {
    found <- measure(eval(calls[[name]], globalenv()))
    seconds <- found[["seconds"]]
    cat(sprintf("| %s | %.2f | %.2f | %.0f |\n", name, seconds, seconds / unit, found[["megabytes"]]))
  }
  size <- vapply(list(fit, thin_fit(fit)), function(x) length(serialize(x, NULL)) / 1e6, 1)
  cat(sprintf("\nThe fit takes %.0f MB before compression, and %.0f MB after `thin_fit()`.\n", size[1], size[2]))
}

# What each of the sampler's devices for speed gains: the cost of a fit without it, over the cost with it.
#
#   Rscript bench/ablation.R [TABLE ...] [DEVICE ...] [SEED ...]
#
# A TABLE is one of `device_tables()` in the tests (the default is all of those), a shape of `shapes/shapes.R` in the
# shared folder, `sweep1601` or another problem of the sweep, or `homes`, `maternal` or `seroprevalence`, which are
# the tasks of `truth/registers.R` there. A DEVICE is a name in the core's `devices.rs` (the default is all), or several
# joined by `+`. Write a SEED as `seed2`.
#
# The cost is for each effective draw of the slowest parameter, in a fit of four chains of 500 draws, warm-up included.
# A fit is stopped at `most_times` the CPU time of the fit with every device. Of one seed, believe only a large ratio.

library(undercount)
source("bench/cases.R")
source("tests/testthat/helper-devices.R")

most_times <- 3

sourced <- function(path) {
  scope <- new.env()
  sys.source(path, scope)
  scope
}

table_arguments <- function(name) {
  if (name %in% names(device_tables())) {
    return(device_tables()[[name]]())
  }
  if (startsWith(name, "sweep")) {
    return(sourced("bench/sweep.R")$draw_problem(as.integer(sub("sweep", "", name)))$arguments)
  }
  registers <- sourced(shared_file("truth", "registers.R"))
  switch(name,
    homes = registers$nursing_homes(1)$arguments,
    maternal = registers$maternal_deaths()$arguments,
    seroprevalence = registers$seroprevalence(8, ~ testing + iid())$arguments,
    sourced(shared_file("shapes", "shapes.R"))$shape(name)
  )
}

all_devices <- function() {
  code <- readLines("src/rust/core/src/devices.rs")
  sub(",", "", trimws(grep("^    [A-Z]\\w+,$", code, value = TRUE)))
}

# NULL if the fit was stopped.
measure <- function(arguments, without, seed, limit = Inf) {
  setTimeLimit(cpu = limit)
  on.exit(setTimeLimit())
  time <- system.time(gcFirst = FALSE, found <- try(sampler_effort(arguments, without, seed), silent = TRUE))
  seconds <- sum(time[1:2])
  if (inherits(found, "try-error") && seconds < 0.9 * limit) stop(found)
  if (is.numeric(found)) c(found, seconds = seconds, cost = seconds / found[["ess"]])
}

ablate <- function(name, devices, seed) {
  arguments <- table_arguments(name)
  whole <- measure(arguments, NULL, seed)
  show <- function(device, found) {
    cells <- if (is.null(found)) {
      "stopped | | |"
    } else {
      ratio <- found / whole
      sprintf("%.1f | %.1f | %.0f | %.2f", ratio[["cost"]], ratio[["per_draw"]], found[["per_draw"]], found[["step"]])
    }
    cat("|", name, "|", seed, "|", device, "|", cells, "|\n")
  }
  show("none", whole)
  for (device in devices) {
    found <- measure(arguments, device, seed, most_times * whole[["seconds"]])
    # A device that this table never uses leaves its draws as they are.
    if (!identical(found[["ess"]], whole[["ess"]])) show(device, found)
  }
}

given <- commandArgs(trailingOnly = TRUE)
is_device <- grepl("^[A-Z]", given)
is_seed <- startsWith(given, "seed")
or_else <- function(x, default) if (length(x) > 0) x else default
# The first fit of a session loads packages.
invisible(sampler_effort(device_tables()$two_area_effects()))
cat("| Table | Seed | Without | CPU ratio | Gradient ratio | Gradients a draw | Step |\n")
cat("|---|---|---|---|---|---|---|\n")
for (name in or_else(given[!is_device & !is_seed], names(device_tables()))) {
  for (seed in or_else(as.integer(sub("seed", "", given[is_seed])), 1)) {
    ablate(name, or_else(given[is_device], all_devices()), seed)
  }
}

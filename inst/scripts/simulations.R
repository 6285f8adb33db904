# The three simulation experiments of Stoner, Economou and Drummond (2019): 297 fits to counts on a 10 x 10 lattice.
library(undercount)
options(rlang_backtrace_on_error = "none")
support <- system.file("scripts", "support", package = "undercount")
for (file in c("command-line.R", "output.R", "run-jobs.R", "simulation-conclusions.R", "simulation-figures.R")) {
  source(file.path(support, file))
}

usage <- "Usage: Rscript simulations.R OUT [--replicates N] [--workers N] [--quick]
  OUT           the folder to write to; run the same command again to resume
  --replicates  how many data sets to simulate (1)
  --workers     how many fits to run at once (all cores), unless a future plan is already set
  --quick       a small grid and short chains, to try the script"
need_packages("future")
arguments <- read_arguments(usage, paths = 1, counts = list(replicates = 1, workers = future::availableCores()))
out <- make_folder(arguments$paths)
quick <- arguments$quick

# The data ----

cell <- matrix(1:100, 10)
lattice <- adjacency(data.frame(from = c(cell[-10, ], cell[, -10]), to = c(cell[-1, ], cell[, -1])))
truth <- c(
  "process_(Intercept)" = 4, process_x = 1, "process_sd_icar(cell)" = 0.5, "reporting_(Intercept)" = 0, reporting_w = 2
)

# y is the true count and z the reported one. Cells become completely reported in the order of `turn`.
simulate_counts <- function(seed, graph) {
  set.seed(seed)
  cells <- data.frame(cell = 1:100, x = runif(100, -1, 1), w = runif(100, -1, 1), noise = rnorm(100))
  cells$turn <- sample(100)
  made <- simulate_undercount(z ~ x + icar(cell, graph), ~w, cells, parameters = truth, center = FALSE)
  spatial <- unname(made$effects[[1]][as.character(cells$cell)])
  cbind(made$data, y = made$truth$true, made$truth[c("expected", "reporting_rate")], spatial)
}

# A stand-in for w that has the same variance and the given correlation with it.
proxy <- function(counts, correlation) correlation * counts$w + sqrt((1 - correlation^2) / 3) * counts$noise

# The experiments ----

scenarios <- function(experiment, prior_mean = 0, prior_sd = 0.6, complete = 0, correlation = 1, placement = "right") {
  expand.grid(mget(names(formals())), stringsAsFactors = FALSE)
}
prior_sds <- if (quick) c(0.2, 0.6) else 1:6 / 5
design <- rbind(
  scenarios("information", prior_sd = prior_sds, complete = if (quick) c(0, 0.3) else 0:6 / 20),
  scenarios("proxy",
    prior_mean = if (quick) c(-1.8, 0.6, 1.8) else -3:3 * 6 / 10, prior_sd = prior_sds,
    correlation = if (quick) c(1, 0.6) else 5:0 / 5
  ),
  scenarios("placement", placement = c("right", "none", "swapped"))
)

fit_scenario <- function(job, graph = lattice) {
  counts <- job$counts
  counts$v <- proxy(counts, job$correlation)
  counts$known <- counts$turn <= round(100 * job$complete)
  counts$z[counts$known] <- counts$y[counts$known]
  model <- switch(if (job$experiment == "placement") job$placement else job$experiment,
    information = c(z ~ x + icar(cell, graph), ~w),
    proxy = c(z ~ x + icar(cell, graph), ~ v + iid()),
    right = c(z ~ x + icar(cell, graph) + iid(cell), ~ w + iid()),
    none = c(z ~ icar(cell, graph) + iid(cell), ~ iid()),
    swapped = c(z ~ w + icar(cell, graph) + iid(cell), ~ x + iid())
  )
  priors <- list(process_intercept = prior_normal(0, 10), sd = prior_half_normal(1))
  if (job$placement != "none") priors$slopes <- prior_normal(0, 10)
  # Uncentred, so that the prior is on the same intercept as the true value of 0.
  undercount(model[[1]], model[[2]], counts, prior_normal(job$prior_mean, job$prior_sd), priors,
    complete = "known", center = FALSE, feedback = TRUE,
    draws = if (quick) 100, cores = 1, seed = job$seed, progress = FALSE
  )
}

measure_scenario <- function(job) {
  fit <- fit_scenario(job)
  effects <- spatial_effects(fit)
  y <- job$counts$y
  true <- predict(fit)
  error <- sweep(log(predict(fit, type = "expected", summary = FALSE)), 2, log(job$counts$expected))
  measures <- c(
    coverage = mean(true$lower <= y & y <= true$upper),
    log_mse = mean(log(rowMeans(sweep(predict(fit, summary = FALSE), 2, y)^2))),
    bias = mean(error), rmse = sqrt(mean(error^2)), median_rmse = sqrt(mean((true$median - y)^2)),
    reporting_intercept = mean(as.matrix(fit)[, "reporting_(Intercept)"]),
    spatial_correlation = cor(effects$mean, job$counts$spatial[as.integer(effects$cell)])
  )
  list(measures = measures, median = true$median)
}

# Run them ----

data_sets <- lapply(seq_len(arguments$replicates), simulate_counts, lattice)
runs <- merge(cbind(scenario = seq_len(nrow(design)), design), data.frame(replicate = seq_along(data_sets)))
runs$seed <- 1000 * runs$replicate + runs$scenario
jobs <- lapply(split(runs, seq_len(nrow(runs))), function(run) c(run, list(counts = data_sets[[run$replicate]])))
names(jobs) <- do.call(paste, c(runs[c("replicate", names(design))], sep = "_"))

if (inherits(future::plan(), "sequential")) future::plan("multisession", workers = arguments$workers)
saved <- make_folder(file.path(out, "fits", paste0(packageVersion("undercount"), if (quick) "-quick")))
results <- run_jobs(jobs, measure_scenario, saved)
future::plan("sequential")

runs$problem <- vapply(results, `[[`, "", "problem")
failed <- vapply(results, function(result) is.null(result$value), NA)
if (any(failed)) {
  save_table(runs[failed, ], out, "failures")
  halt(sum(failed), " fits failed (see failures.csv); the rest are saved. The first:\n", runs$problem[failed][1])
}
unlink(file.path(out, "failures.csv"))
runs <- cbind(runs, do.call(rbind, lapply(results, function(result) result$value$measures)))

# Report ----

conclusions <- judge_conclusions(runs)
save_table(runs, out, "fits")
save_table(conclusions, out, "conclusions")

counts <- data_sets[[1]]
example <- jobs[[which(is_example(runs))[1]]]
placed <- runs$replicate == 1 & runs$experiment == "placement"
medians <- setNames(lapply(results[placed], function(result) result$value$median), runs$placement[placed])
proxies <- sapply(setNames(nm = 5:0 / 5), proxy, counts = counts)
one <- paste0("Simulated data", if (quick) "; quick run, not to be relied on")
pooled <- paste0(one, if (length(data_sets) > 1) paste("; mean of", length(data_sets), "data sets"))

save_figure(draw_counts(counts), out, "simulated-data", 180, 60, one)
save_figure(draw_coverage(runs), out, "coverage", caption = pooled)
save_figure(draw_example(attempt(fit_scenario, example)$value, counts, truth), out, "example-fit", 210, 135, one)
save_figure(draw_information(runs), out, "prior-against-complete", caption = pooled)
save_figure(draw_proxies(counts, proxies), out, "proxies", 180, 110, one)
save_figure(draw_strength(runs), out, "proxy-strength", 180, 65, pooled)
save_figure(draw_placement(counts, medians), out, "placement", 180, 70, one)

print_conclusions(conclusions)
cat("\n", sum(nzchar(runs$problem)), " of ", nrow(runs), " fits gave warnings; fits.csv has their text.\n", sep = "")
if (quick) cat("This was a quick run: the chains are too short to rely on.\n")
cat("Figures and tables are in ", out, ".\n", sep = "")

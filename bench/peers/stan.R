# Stan's NUTS at its defaults. rstan cannot stop at a time limit and keep its draws, so each
# chain writes them to a file from a process of its own, which is ended when its time is up.

stan_warmup <- 1000

compile_stan <- function(form) {
  parsed <- rstan::stanc_builder(file.path("bench", "peers", paste0(form, ".stan")))
  key <- rlang::hash(list(parsed$model_code, R.version.string, packageVersion("rstan")))
  cached <- file.path(Sys.getenv("BENCH_CACHE", tempdir()), paste0("stan-", key, ".rds"))
  if (!file.exists(cached)) {
    dir.create(dirname(cached), recursive = TRUE, showWarnings = FALSE)
    saveRDS(rstan::stan_model(stanc_ret = parsed, boost_lib = "/usr/include"), cached)
  }
  readRDS(cached)
}

# Stan's own starting points put the counts so far off that it spends its warm-up getting back.
stan_start <- function(inputs) {
  list(
    process_intercept = mean(inputs$crude_log_rate), process_slopes = array(0, inputs$n_process),
    reporting_intercept = inputs$reporting_prior[1], reporting_slopes = array(0, inputs$n_reporting),
    sd_icar = 0.5, sd_iid = array(0.2, inputs$has_iid), sd_row = array(0.5, inputs$has_row)
  )
}

read_stan_file <- function(path, inputs) {
  numbered <- function(name, n) sprintf("%s.%d", name, seq_len(n))
  parameters <- c(
    "intercept", numbered("process_slopes", inputs$n_process),
    "reporting_intercept", numbered("reporting_slopes", inputs$n_reporting),
    "sd_icar", numbered("sd_iid", inputs$has_iid), numbered("sd_row", inputs$has_row)
  )
  # The last line may be unfinished.
  iterations <- data.table::fread(
    cmd = paste("grep -v '^#'", shQuote(path), "| sed '1!{$d}'"),
    select = c("n_leapfrog__", "divergent__", parameters), data.table = FALSE, nThread = 1
  )
  kept <- iterations[-seq_len(stan_warmup), ]
  list(
    draws = as.matrix(kept[parameters]), gradients = sum(iterations$n_leapfrog__), divergences = sum(kept$divergent__)
  )
}

run_stan_chain <- function(seed, model, inputs, seconds) {
  path <- tempfile(fileext = ".csv")
  on.exit(unlink(path))
  began <- proc.time()[["elapsed"]]
  child <- parallel::mcparallel(rstan::sampling(
    model, inputs[names(inputs) != "columns"],
    chains = 1, warmup = stan_warmup, iter = 1e6, seed = seed, init = list(stan_start(inputs)),
    pars = "intercept", sample_file = path, refresh = 0
  ))
  handle <- ps::ps_handle(child$pid)
  cpu <- function() sum(ps::ps_cpu_times(handle)[c("user", "system")])
  while (cpu() < seconds) {
    if (!is.null(parallel::mccollect(child, wait = FALSE, timeout = 0.2))) stop("Stan ended before its time was up.")
  }
  cost <- list(cpu = cpu(), wall = proc.time()[["elapsed"]] - began, megabytes = peak_megabytes(child$pid))
  ps::ps_kill(handle)
  suppressWarnings(parallel::mccollect(child))
  c(cost, read_stan_file(path, inputs))
}

# Plans the runs, makes each in a new process and saves its result. bench/run.sh sets up and calls this.
for (file in c("cases.R", "measures.R", "peers/stan.R", "jobs.R", "tables.R")) source(file.path("bench", file))

defaults <- c(
  cases = "tb,municipalities,lattice,proxy,panel10,panel100",
  engines = "undercount,nutpie-tuned,stan-tuned,nutpie-usual,stan-usual,yardstick",
  runs = "fixed,defaults,cores,scalar", seeds = "5", tuned = "120", usual = "300", results = "bench/results"
)

# What a peer's budget is multiplied by in each case.
budget_weights <- c(tb = 1, municipalities = 3, lattice = 0.25, proxy = 0.25)

read_options <- function(arguments) {
  names <- sub("^--([a-z]+)=.*", "\\1", arguments)
  if (!all(names %in% names(defaults))) stop("The options are: ", toString(paste0("--", names(defaults), "=")))
  options <- strsplit(replace(defaults, names, sub("^[^=]*=", "", arguments)), ",")
  for (name in c("cases", "engines", "runs")) {
    if (!all(options[[name]] %in% strsplit(defaults, ",")[[name]])) stop("--", name, " takes: ", defaults[[name]])
  }
  options
}

plan <- function(case, engine, form, seed = 1) {
  expand.grid(form = form, seed = seed, case = case, engine = engine, seconds = 0, stringsAsFactors = FALSE)
}

plan_undercount <- function(options) {
  seeds <- seq_len(as.integer(options$seeds))
  tb <- intersect(options$cases, "tb")
  plans <- list(
    fixed = plan(intersect(options$cases, names(budget_weights)), "undercount", "fixed", seeds),
    defaults = plan(options$cases, "undercount", "defaults"),
    cores = plan(tb, "undercount", c("alone", "paired"), seeds),
    scalar = plan(tb, "undercount", "scalar", head(seeds, 3))
  )
  if ("undercount" %in% options$engines) do.call(rbind, plans[options$runs])
}

plan_peers <- function(options) {
  jobs <- plan(intersect(options$cases, names(budget_weights)), c("nutpie", "stan"), c("tuned", "usual"))
  jobs$seconds <- budget_weights[jobs$case] * as.numeric(options[jobs$form])
  yardstick <- "yardstick" %in% options$engines && "tb" %in% options$cases && file.exists(yardstick_script())
  chosen <- paste0(jobs$engine, "-", jobs$form) %in% options$engines
  rbind(if (yardstick) plan("tb", "yardstick", "tuned"), jobs[chosen, ])
}

start_job <- function(job, folder) {
  name <- paste(job$case, job$engine, job$form, job$seed, sep = "-")
  message(format(Sys.time(), "%X "), name)
  path <- file.path(folder, paste0(name, ".rds"))
  unlink(path)
  system2("Rscript", shQuote(c("bench/worker.R", deparse1(as.list(job)), path))) == 0
}

# Runs that use one core go two at a time, longest first. The rest have the machine to themselves.
start_jobs <- function(jobs, folder) {
  for (form in unique(jobs$form[jobs$engine == "stan"])) compile_stan(form)
  jobs <- jobs[order(-jobs$seconds), ]
  each <- split(jobs, seq_len(nrow(jobs)))
  alone <- jobs$form %in% c("defaults", "alone", "paired")
  all(unlist(c(
    lapply(each[alone], start_job, folder),
    parallel::mclapply(each[!alone], start_job, folder, mc.cores = 2, mc.preschedule = FALSE)
  )))
}

options <- read_options(commandArgs(trailingOnly = TRUE))
dir.create(options$results, recursive = TRUE, showWarnings = FALSE)
jobs <- rbind(plan_undercount(options), plan_peers(options))
finished <- NROW(jobs) == 0 || start_jobs(jobs, options$results)
print_tables(lapply(list.files(options$results, "\\.rds$", full.names = TRUE), readRDS))
if (!finished) stop("Some runs failed, and are missing from the tables.")

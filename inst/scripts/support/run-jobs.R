# Running a long list of jobs under the current `future::plan()`, so that an interrupted run can resume.

# Calls `task` on each element of the named list `jobs`. Each result is kept in `folder` under its job's name, and
# is a list of `value` and `problem`, the text of any warnings or error. A job that failed has no value, and is
# tried again by the next run.
run_jobs <- function(jobs, task, folder) {
  files <- stats::setNames(file.path(folder, paste0(names(jobs), ".rds")), names(jobs))
  results <- lapply(files, read_result)
  waiting <- names(jobs)[vapply(results, function(result) is.null(result$value), NA)]
  message(length(jobs) - length(waiting), " of ", length(jobs), " fits are already in ", folder, ".")
  bar <- utils::txtProgressBar(0, length(jobs), length(jobs) - length(waiting), width = 50, style = 3, file = stderr())
  on.exit(close(bar))
  running <- list()
  while (length(waiting) + length(running) > 0) {
    if (length(waiting) > 0 && length(running) < future::nbrOfWorkers()) {
      running[[waiting[1]]] <- start_job(task, jobs[[waiting[1]]])
      waiting <- waiting[-1]
    }
    for (name in names(running)[vapply(running, future::resolved, NA)]) {
      results[[name]] <- write_result(future::value(running[[name]]), files[[name]])
      running[[name]] <- NULL
      utils::setTxtProgressBar(bar, length(jobs) - length(waiting) - length(running))
    }
  }
  results
}

start_job <- function(task, job) future::future(attempt(task, job), packages = "undercount", seed = NULL)

attempt <- function(task, job) {
  problems <- character()
  note <- function(condition) {
    problems <<- c(problems, conditionMessage(condition))
    tryInvokeRestart("muffleWarning")
    NULL
  }
  value <- tryCatch(withCallingHandlers(task(job), warning = note), error = note)
  list(value = value, problem = paste(problems, collapse = "\n"))
}

# A file that was cut short counts as absent.
read_result <- function(file) tryCatch(suppressWarnings(readRDS(file)), error = function(e) NULL)

write_result <- function(result, file) {
  partial <- paste0(file, ".part")
  saveRDS(result, partial)
  file.rename(partial, file)
  result
}

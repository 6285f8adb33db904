grid_task <- function(job, seed, cores) {
  if (job == "fail") stop("100% {broken}")
  if (job == "warn") warning("careful")
  if (job == "die") quit("no")
  list(seed = seed, draw = stats::runif(1), cores = cores, process = Sys.getpid())
}
environment(grid_task) <- globalenv()

grid_values <- function(results, field) unlist(lapply(results, function(result) result$value[[field]]))

test_that("a failed job does not lose the rest, and warnings are kept", {
  results <- run_grid(list(a = "run", b = "fail", c = "warn"), grid_task, seed = 1)
  expect_equal(grid_failed(results), c(FALSE, TRUE, FALSE))
  expect_equal(grid_problems(results), c(NA, "100% {broken}", "careful"))
  expect_named(grid_values(results, "draw"), c("a", "c"))
  expect_warning(report_grid(results[1:2]), "100% {broken}", fixed = TRUE, class = "undercount_warning_grid_failed")
  expect_warning(report_grid(results[-2]), "careful", class = "undercount_warning_grid_warned")
  expect_refusal(report_grid(results[2]), "grid_failed")
})

test_that("workers give the results of a sequential run, on one thread each, and report progress", {
  skip_if_not_installed("progressr")
  jobs <- list("run", "warn", "fail", "run")
  set.seed(1)
  stream <- .Random.seed
  alone <- run_grid(jobs, grid_task, seed = 7, cores = 2)
  expect_identical(.Random.seed, stream)
  steps <- 0
  count <- function(condition) if (condition$type == "update") steps <<- steps + condition$amount
  withr::local_options(progressr.enable = TRUE)
  apart <- with_workers(withCallingHandlers(run_grid(jobs, grid_task, seed = 7, cores = 2), progression = count))
  expect_identical(grid_values(apart, "draw"), grid_values(alone, "draw"))
  expect_length(unique(grid_values(apart, "seed")), 3)
  expect_identical(grid_problems(apart), grid_problems(alone))
  expect_false(Sys.getpid() %in% grid_values(apart, "process"))
  expect_equal(c(grid_values(alone, "cores"), grid_values(apart, "cores")), rep(2:1, each = 3))
  expect_equal(steps, 4)
})

test_that("a worker that dies loses its own job alone", {
  jobs <- replace(as.list(rep("run", 8)), 2, "die")
  results <- with_workers(suppressWarnings(run_grid(jobs, grid_task, seed = 1), classes = "undercount_warning_workers"))
  expect_equal(which(grid_failed(results)), 2)
  expect_equal(grid_values(results, "draw"), grid_values(run_grid(rep("run", 8), grid_task, seed = 1), "draw")[-2])
})

test_that("a grid runs alike without future and progressr", {
  without <- run_grid
  environment(without) <- list2env(
    list(has_package = function(package) FALSE, run_futures = stop),
    parent = environment(run_grid)
  )
  jobs <- list("run", "warn")
  expect_identical(without(jobs, grid_task, seed = 3), run_grid(jobs, grid_task, seed = 3))
})

test_that("workers are sent no draws", {
  sent <- refit_grid
  environment(sent) <- list2env(
    list(run_grid = function(...) length(serialize(list(...), NULL))),
    parent = environment(refit_grid)
  )
  expect_equal(sent(quick_fit(draws = 20), list(list())), sent(quick_fit(draws = 2000), list(list())), tolerance = 0.01)
})

test_that("draws depend on the seed alone, and a given seed leaves R's stream untouched", {
  withr::local_seed(5)
  before <- .Random.seed
  fit <- quick_fit(cases ~ iid(area))
  predict(fit, data.frame(area = 99, w = 0))
  expect_identical(.Random.seed, before)
  expect_identical(as.matrix(quick_fit(cases ~ iid(area), cores = 2)), as.matrix(fit))
  unseeded <- function(seed) withr::with_seed(seed, as.matrix(quick_fit(seed = NULL)))
  expect_identical(unseeded(1), unseeded(1))
  expect_false(identical(unseeded(1), unseeded(2)))
})

test_that("cores follow the option, the chains and R CMD check", {
  withr::local_envvar("_R_CHECK_LIMIT_CORES_" = NA, "_R_CHECK_PACKAGE_NAME_" = NA)
  withr::local_options(mc.cores = 3)
  expect_equal(c(resolve_cores(NULL, 4), resolve_cores(NULL, 2), resolve_cores(1, 4)), c(3, 2, 1))
  withr::local_envvar("_R_CHECK_LIMIT_CORES_" = "TRUE")
  expect_equal(resolve_cores(NULL, 4), 2)
})

test_that("draws that would not fit in memory are refused, with the size and the remedy", {
  expect_refusal(quick_fit(reporting = ~ iid(), draws = 1e9), "memory", "1,200 GB.*fewer `draws`")
  fit <- quick_fit(control = undercount_control(max_memory = 5e-5))
  expect_refusal(predict(fit, summary = FALSE), "memory", "summary = TRUE")
  expect_refusal(coda::as.mcmc.list(fit, include = "true"), "memory")
})

test_that("a short run, a capped run and divergences warn and say what to do", {
  run <- function(...) undercount(cases ~ 1, data = small_table(), reporting_prior = prior_normal(1, 1), seed = 1, ...)
  expect_warning(run(draws = 20), "Leave `draws` unset", class = "undercount_warning_convergence")
  capped <- undercount_control(max_iterations = 50, target_ess = 1e5)
  expect_warning(fit <- run(control = capped), "max_iterations", class = "undercount_warning_convergence")
  expect_output(print(fit), "have not converged")
  attr(fit, "run")$divergences <- c(0, 3, 0, 0)
  expect_match(divergence_problem(fit)$remedy, "target_acceptance = 0.975")
  remedy <- rlang::with_options(divergence_problem(fit)$remedy, OutDec = ",", scipen = -5, digits = 1)
  expect_match(remedy, "target_acceptance = 0.975)", fixed = TRUE)
  expect_refusal(undercount_control(target_acceptance = 1), "argument", "target_acceptance")
})

test_that("a refit repeats the fit, or changes only what it is told to", {
  fit <- quick_fit(cases ~ poly(x, 2) + icar(area, small_graph()), complete = year == 2014)
  again <- function(...) as.matrix(suppressWarnings(update(fit, ...)))
  expect_identical(again(family = "poisson"), as.matrix(fit))
  direct <- quick_fit(
    cases ~ poly(x, 2) + icar(area, small_graph()),
    complete = year == 2014, reporting_prior = prior_normal(2, 1)
  )
  expect_identical(again(reporting_prior = prior_normal(2, 1)), as.matrix(direct))
})

test_that("a fit finishes in a forked process after one in the parent", {
  skip_on_os("windows")
  # In this process callr has taken over the signal by which parallel learns that its children have ended.
  runs <- in_new_session(function(fits) {
    run <- function(...) lapply(fits, function(fit) as.matrix(suppressWarnings(update(fit))))
    list(parent = run(), children = parallel::mclapply(1:2, run, mc.cores = 2))
  }, list(list(quick_fit(cores = 2), quick_censored(censored = censoring_forms$estimated, cores = 2))))
  expect_identical(runs$children, list(runs$parent, runs$parent))
})

test_that("an interrupt stops sampling and leaves no thread, and the next fit works", {
  skip_on_cran()
  skip_on_os("windows")
  started <- withr::local_tempfile()
  session <- in_new_session(function(table, started) {
    prior <- undercount::prior_normal(1, 1)
    fit <- function(...) undercount::undercount(cases ~ iid(), data = table, reporting_prior = prior, cores = 2, ...)
    threads <- function() length(dir("/proc/self/task"))
    suppressWarnings(fit(draws = 10))
    before <- threads()
    file.create(started)
    outcome <- tryCatch(fit(warmup = 1e9), interrupt = function(condition) "interrupted")
    Sys.sleep(0.2)
    list(outcome = outcome, left = threads() > before, draws = nrow(suppressWarnings(fit(draws = 10))[[1]]))
  }, list(small_table(), started), run = callr::r_bg)
  withr::defer(session$kill())
  while (session$is_alive() && !file.exists(started)) session$wait(100)
  session$wait(1000)
  session$interrupt()
  session$wait(30000)
  expect_identical(session$get_result(), list(outcome = "interrupted", left = FALSE, draws = 10L))
})

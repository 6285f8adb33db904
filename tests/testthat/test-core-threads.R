# Recent versions of parallelly read a scheduler's variables only once, so each job is a process of its own.
cores_in_job <- function(...) {
  withr::local_envvar(utils::modifyList(
    list("_R_CHECK_LIMIT_CORES_" = NA, "_R_CHECK_PACKAGE_NAME_" = NA, MC_CORES = NA, SLURM_CPUS_PER_TASK = NA),
    list(...)
  ))
  in_new_session(function() {
    resolve <- asNamespace("undercount")$resolve_cores
    options(mc.cores = NULL)
    default <- resolve(NULL, 8)
    options(mc.cores = 5)
    c(default = default, option = resolve(NULL, 8), argument = resolve(3, 8))
  })
}

test_that("the default number of cores keeps to a scheduler's allocation", {
  expect_equal(cores_in_job(SLURM_CPUS_PER_TASK = "1"), c(default = 1, option = 1, argument = 3))
})

test_that("MC_CORES counts whether or not R has copied it to the option", {
  expect_equal(cores_in_job(MC_CORES = "1"), c(default = 1, option = 5, argument = 3))
})

test_that("the option mc.cores may be text, as Sys.getenv() gives it", {
  expect_equal(withr::with_options(list(mc.cores = "3"), asked_cores()), 3)
  expect_refusal(withr::with_options(list(mc.cores = "many"), asked_cores()), "argument")
})

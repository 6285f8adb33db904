# These limits make every fit slow, whatever the speed of the machine.
always <- c(from = 0, slow = -1)
settings <- list(seed = 1, chains = 2, warmup = 100, draws = 50, cores = 1)

# The core reports its progress only every so often, so a short run may end unwatched. This reports once at the start.
watched_sample <- function(description, settings, progress, watch = NULL) {
  if (!is.null(watch)) watch(1, 200, FALSE)
  core_sample(description, settings, progress, watch)
}

test_that("a slow fit is announced once, and has the draws that it would have had", {
  model <- quick_model()
  twice <- function(description, settings, progress, watch) {
    watch(1, 200, FALSE)
    watched_sample(description, settings, progress, watch)
  }
  said <- capture_messages(result <- sample_with_notice(model, settings, FALSE, always, twice))
  expect_length(said, 1)
  expect_match(said, "may take several minutes or more.*64 rows.*fewer `draws`")
  expect_identical(result$parameters, core_sample(describe_model(model), settings)$parameters)
})

test_that("a handler hears the notice while the fit runs, and can end the fit", {
  endless <- c(settings, list(thin = 1e7))
  said <- tryCatch(sample_with_notice(quick_model(), endless, FALSE, always), message = identity)
  expect_s3_class(said, "undercount_message_slow")
})

test_that("a fit is not announced too early, or if it will soon end", {
  run <- function(seconds) sample_with_notice(quick_model(), settings, FALSE, seconds, watched_sample)
  expect_message(run(always), class = "undercount_message_slow")
  for (limit in list(c(from = Inf), c(slow = Inf))) {
    expect_silent(run(replace(always, names(limit), limit)))
  }
})

test_that("the notice names the likeliest cause", {
  cause <- function(..., settings = list()) slow_fit_cause(quick_model(...), settings)$found
  expect_match(cause(cases ~ iid(), ~ w + iid()), "`process_iid\\(\\)` and `reporting_iid\\(\\)` all vary")
  expect_match(cause(cases ~ iid(), family = "negbin"), "`process_iid\\(\\)` and `size` all vary")
  long <- expand.grid(time = 1:101, group = 1:50, cases = 3:4)
  expect_match(cause(cases ~ rw1(time, by = group), ~1, long), "by = group\\)` has a large copy")
  expect_match(cause(cases ~ iid(area), settings = list(draws = 1e5)), "64 rows and 16 random effects")
  expect_match(cause(cases ~ iid()), "moving slowly")
})

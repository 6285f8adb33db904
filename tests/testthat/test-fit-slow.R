# These limits make every fit slow, whatever the speed of the machine.
always <- c(from = 0, slow = -1, by = Inf)
settings <- list(seed = 1, chains = 2, warmup = 100, draws = 50, cores = 1)

# The core reports its progress only every so often, so a short run may end unwatched. This reports once at the start.
watched_sample <- function(description, settings, progress, watch = NULL) {
  if (!is.null(watch)) watch(1, 200, FALSE, numeric())
  core_sample(description, settings, progress, watch)
}

test_that("a slow fit is announced once, and has the draws that it would have had", {
  model <- quick_model()
  twice <- function(description, settings, progress, watch) {
    watch(1, 200, FALSE, numeric())
    watched_sample(description, settings, progress, watch)
  }
  said <- capture_messages(result <- sample_with_notice(model, settings, FALSE, always, twice))
  expect_length(said, 1)
  expect_match(said, "may take minutes.*too few draws.*64 rows")
  expect_identical(result$parameters, core_sample(describe_model(model), settings)$parameters)
})

test_that("a handler hears the notice while the fit runs, and can end the fit", {
  endless <- c(settings, list(thin = 1e7))
  said <- tryCatch(sample_with_notice(quick_model(), endless, FALSE, always), message = identity)
  expect_s3_class(said, "undercount_message_slow")
})

test_that("the core tells a watcher how well each parameter mixes", {
  model <- quick_model()
  watch <- function(done, planned, sampling, efficiency) {
    if (length(efficiency) > 0) rlang::signal("", "heard", efficiency = efficiency)
  }
  endless <- c(settings, list(thin = 1e7))
  heard <- tryCatch(core_sample(describe_model(model), endless, FALSE, watch), heard = identity)
  expect_length(heard$efficiency, nrow(model$parameters))
  expect_gt(min(heard$efficiency), least_efficiency)
})

test_that("a fit is not announced too early, or if it will soon end", {
  run <- function(seconds) sample_with_notice(quick_model(), settings, FALSE, seconds, watched_sample)
  expect_message(run(always), class = "undercount_message_slow")
  for (limit in list(c(from = Inf), c(slow = Inf))) {
    expect_silent(run(replace(always, names(limit), limit)))
  }
  expect_message(run(c(from = Inf, slow = Inf, by = 0)), class = "undercount_message_slow")
})

test_that("the notice names the parameters that mix slowly, and gives only advice that applies", {
  notice <- function(slow, ..., more = list()) {
    model <- quick_model(...)
    efficiency <- ifelse(model$parameters$name %in% slow, 0.01, 0.6)
    paste(unlist(slow_fit_cause(model, c(more, settings), efficiency)), collapse = " ")
  }
  alone <- notice("reporting_sd_iid()", cases ~ iid(area), ~ w + iid())
  expect_match(alone, "slowly in `reporting_sd_iid\\(\\)`\\. .*narrower prior")
  both <- notice("reporting_sd_iid()", cases ~ iid(), ~ w + iid())
  expect_match(both, "`process_sd_iid\\(\\)` and `reporting_sd_iid\\(\\)` all describe")
  expect_false(any(grepl("family|Keep only|badly|draws", c(alone, both))))
  expect_match(
    notice("size", cases ~ iid(), ~ iid(), family = "negbin"), "only one of `process_sd_iid\\(\\)` and `size`.*poisson"
  )
  expect_false(grepl("rows", notice("process_x", cases ~ x + iid(), ~ iid())))
  long <- expand.grid(time = 1:101, group = 1:50, cases = 3:4)
  expect_match(notice(NULL, cases ~ rw1(time, by = group), ~1, long), "No parameter.*by = group\\)` has a large copy")
  expect_match(notice(NULL, cases ~ iid(area), more = list(draws = 1e5)), "16 random effects.*fewer `draws`")
})

# Work is counted and not timed. Each limit on the gradients for an effective draw is about three times what is
# needed, and is exceeded without the devices that are named.
tables <- device_tables()
limits <- list(
  large_counts = list(30, "RowEffectLast"),
  two_area_effects = list(25, c("Contrasts", "Climb")),
  almost_complete = list(130, "Bound"),
  deaths = list(40, c("Linked", "Regression")),
  recorded_by_area = list(2000, "Recording"),
  audited_areas = list(250, "Audits"),
  all_or_nothing = list(900, c("Wide", "Restart"))
)

for (name in names(limits)) {
  test_that(paste("the table", name, "mixes well, by way of", toString(limits[[name]][[2]])), {
    skip_on_cran()
    expect_lt(sampler_effort(tables[[name]]())[["per_draw"]], limits[[name]][[1]])
  })
}

test_that("large counts mix well when the size can be anything from small to infinite", {
  skip_on_cran()
  expect_lt(sampler_effort(tables$any_size())[["per_draw"]], 60)
})

# These gain less, so each limit is on the median of three seeds, and is about half as much again as is needed.
close_limits <- list(
  small_counts = list(21, "Skew"),
  two_row_effects = list(55, c("Overdispersion", "Polar", "Ridge"))
)

for (name in names(close_limits)) {
  test_that(paste("the table", name, "mixes well, by way of", toString(close_limits[[name]][[2]])), {
    skip_on_cran()
    efforts <- vapply(1:3, function(seed) sampler_effort(tables[[name]](), seed = seed)[["per_draw"]], 1)
    expect_lt(median(efforts), close_limits[[name]][[1]])
  })
}

test_that("a level that the counts pull on hard is held at little cost, by strata that pass their tuning on", {
  skip_on_cran()
  rows <- simulated_rows(100, 6, 2000, 0)
  rows$cases <- rpois(600, 0.7 * rows$true * plogis(1 + rows$w + rnorm(600, sd = 0.3)))
  arguments <- list(cases ~ iid(area), ~ w + iid(), rows, reporting_prior = prior_normal(0.3, 0.5))
  expect_lt(sampler_effort(arguments, feedback = FALSE)[["per_draw"]], 30)
})

test_that("deaths and a reporting effect by group are tuned within a warm-up of fixed length", {
  skip_on_cran()
  rows <- with_deaths(transform(simulated_rows(80, 1, 500, 0), region = area %% 20))
  arguments <- list(cases ~ iid(area), ~ w + iid(region), rows, evidence = tables$deaths()$evidence)
  expect_lt(sampler_effort(arguments, warmup = 150)[["per_draw"]], 100)
})

# These gain about as much as one seed differs from another, so no limit could tell. A fit must at least use them.
# The core's own tests cover waiting for lost chains, and the low level.
test_that("each smaller device is reached by the kind of table that it serves", {
  skip_on_cran()
  reached <- list(
    small_counts = c("RowEffectFirst", "Diagonal", "Surrogate", "Walk"),
    two_row_effects = c("Bend", "Drag", "Persistence"), competing_areas = "Swap"
  )
  for (name in names(reached)) {
    effort <- function(without) sampler_effort(tables[[name]](), without, draws = 60)
    whole <- effort(NULL)
    for (device in reached[[name]]) expect_false(identical(effort(device), whole), label = device)
  }
})

test_that("an unknown device is refused", {
  expect_error(sampler_effort(tables$large_counts(), "Magic"), "Surrogate")
})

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

test_that("a row effect in each formula mixes well, however the two share the variance", {
  skip_on_cran()
  expect_lt(sampler_effort(tables$two_row_effects())[["per_draw"]], 120)
})

test_that("deaths and a reporting effect by group are tuned within a warm-up of fixed length", {
  skip_on_cran()
  rows <- with_deaths(transform(simulated_rows(80, 1, 500, 0), region = area %% 20))
  arguments <- list(cases ~ iid(area), ~ w + iid(region), rows, evidence = tables$deaths()$evidence)
  expect_lt(sampler_effort(arguments, warmup = 150)[["per_draw"]], 100)
})

# These gain about as much as one seed differs from another, so no limit could tell. A fit must at least use them.
test_that("each smaller device is reached by the kind of table that it serves", {
  skip_on_cran()
  reached <- list(
    small_counts = c("Skew", "RowEffectFirst", "Diagonal", "Surrogate", "Walk"),
    two_row_effects = c("Bend", "Overdispersion", "Polar", "Tempering", "Drag", "Ridge", "Persistence"),
    competing_areas = "Swap", audited_areas = "Response"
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

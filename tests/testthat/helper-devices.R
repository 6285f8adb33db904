# Simulated tables of the kinds that need the sampler's devices for speed, as arguments of undercount().
# bench/ablation.R turns each device off on them.

simulated_rows <- function(areas, times, mean, row_sd, level = 0, area_sd = 0) {
  set.seed(1)
  rows <- expand.grid(area = seq_len(areas), time = seq_len(times))
  rows$w <- rnorm(nrow(rows))
  rows$true <- mean * exp(rnorm(areas, sd = 0.4))[rows$area]
  effects <- rnorm(nrow(rows), sd = row_sd) + rnorm(areas, sd = area_sd)[rows$area]
  rows$rate <- plogis(level + 0.5 * rows$w + effects)
  rows$cases <- rpois(nrow(rows), rows$true * rows$rate)
  rows
}

with_deaths <- function(rows, recorded = 1) {
  transform(rows, deaths = rpois(nrow(rows), rows$true * (0.05 * rows$rate + 0.5 * (1 - rows$rate)) * recorded))
}

# Rows of one time become an audit of `total` cases each.
audited <- function(process, reporting, rows, total, ...) {
  audit <- transform(rows[rows$time == 1, ], total = total)
  audit$reported <- rbinom(nrow(audit), total, audit$rate)
  list(process, reporting, rows[rows$time > 1, ], evidence = validation_sample(audit), ...)
}

device_tables <- function() {
  by_row <- function(rows, process = cases ~ iid(area), level = 0, ...) {
    list(process, ~ w + iid(), rows, reporting_prior = prior_normal(level, 0.5), ...)
  }
  by_area <- function(rows, level = 0) {
    list(cases ~ iid(area), ~ w + iid(area), rows, reporting_prior = prior_normal(level, 0.5))
  }
  deaths <- function(...) linked_counts("deaths", 0.05, prior_beta(30, 30), ...)
  list(
    small_counts = function() by_row(simulated_rows(200, 3, 60, 0.7, level = 1.5), level = 1.5),
    large_counts = function() by_row(simulated_rows(50, 4, 1e5, 0.4)),
    almost_complete = function() by_row(simulated_rows(60, 4, 1e5, 1.3)),
    any_size = function() {
      rows <- simulated_rows(50, 3, 1e6, 0.15)
      by_row(transform(rows, cases = rnbinom(150, size = 300, mu = rows$true * rows$rate)), family = "negbin")
    },
    two_row_effects = function() {
      rows <- simulated_rows(200, 3, 1e4, 0.4)
      rows$cases <- rpois(600, rows$true * rows$rate * exp(rnorm(600, sd = 0.1)))
      by_row(rows, cases ~ iid(area) + iid())
    },
    two_area_effects = function() by_area(simulated_rows(60, 6, 5e5, 0, area_sd = 0.5)),
    competing_areas = function() {
      rows <- transform(simulated_rows(60, 3, 1e4, 0), w = rnorm(60)[area])
      by_area(transform(rows, cases = rpois(180, rows$true * plogis(0.5 * rows$w + rnorm(60)[rows$area]))))
    },
    deaths = function() {
      list(cases ~ iid(area), ~ w + iid(), with_deaths(simulated_rows(100, 3, 600, 0.3)), evidence = deaths())
    },
    recorded_by_area = function() {
      rows <- with_deaths(simulated_rows(20, 1, 5e4, 0), plogis(rnorm(20, 1, 0.8)))
      list(cases ~ iid(area), ~w, rows, evidence = deaths(~ iid(area), prior_normal(1, 0.3)))
    },
    audited_areas = function() {
      audited(cases ~ iid(area), ~ w + iid(area) + iid(), simulated_rows(40, 3, 200, 0.5, 1, area_sd = 2), 500)
    },
    all_or_nothing = function() {
      audited(cases ~ iid(area), ~ w + iid(), simulated_rows(40, 6, 100, 4), 30, priors = list(sd = prior_half_t(3, 1)))
    }
  )
}

# Work is counted and not timed. A run of fixed length may fall short of the targets for convergence.
sampler_effort <- function(arguments, without = NULL, seed = 1, draws = 500, feedback = TRUE, ...) {
  control <- undercount_control()
  control$without <- without
  settings <- list(draws = draws, seed = seed, cores = 1, progress = FALSE, feedback = feedback, control = control, ...)
  fit <- suppressWarnings(
    suppressMessages(do.call(undercount, c(arguments, settings))),
    classes = "undercount_warning"
  )
  run <- attr(fit, "run")
  ess <- min(tidy(fit)$ess_bulk)
  c(gradients = sum(run$gradients), ess = ess, per_draw = sum(run$gradients) / ess, step = run$step_size)
}

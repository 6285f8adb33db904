# Sixty simulated clinics of 12 cases each, in ten of the table's areas.
clinic_audit <- function(by_clinic = 0, by_area = 0, seed = 1) {
  with_seed(seed, {
    area <- rep(1:10, 6)
    rate <- stats::plogis(1 + stats::rnorm(60, sd = by_clinic) + stats::rnorm(10, sd = by_area)[area])
    data.frame(clinic = 1:60, area, reported = stats::rbinom(60, 12, rate), total = 12)
  })
}

single_cases <- function(audit) {
  cases <- audit[rep(seq_len(nrow(audit)), audit$total), ]
  data.frame(cases[c("clinic", "area")], case = seq_len(nrow(cases)), found = sequence(audit$total) <= cases$reported)
}

audited_fit <- function(audit, reporting = ~1, ...) {
  quick_fit(cases ~ offset(log(population)) + x + iid(area), reporting, reporting_prior = NULL, validation = audit, ...)
}

test_that("an audit that scatters gets a warning that names the term, and the term ends it", {
  warned <- function(audit, pattern) {
    expect_warning(audited_fit(audit), pattern, class = "undercount_warning_evidence_misfit")
  }
  warned(validation_sample(clinic_audit(by_clinic = 1.5)), "Add `iid\\(\\)`")
  by_area <- clinic_audit(by_area = 1.5)
  warned(validation_sample(by_area), "Add `iid\\(area\\)`")
  warned(validation_sample(single_cases(by_area), found, 1), "Add `iid\\(area\\)`")
  warned(validation_sample(single_cases(clinic_audit(1.5)), found, 1, unit = clinic), "unit to unit.*Add `iid\\(\\)`")
  for (reporting in c(~ iid(area), ~ unexplained(area, sd = 1.5))) {
    expect_no_warning(audited_fit(validation_sample(by_area), reporting), class = "undercount_warning_evidence_misfit")
  }
})

test_that("binomial counts are seldom flagged, however small or lopsided", {
  chances <- with_seed(1, replicate(400, {
    total <- sample(1:8, sample(c(3, 10, 50), 1), replace = TRUE)
    mean <- matrix(total * sample(c(0.5, 0.9, 0.98), 1), length(total), 200)
    draw <- function(n) matrix(rbinom(n * length(total), total, mean / total), length(total))
    source <- list(observed = draw(1)[, 1], replicate = draw(200), total = total, mean = mean)
    measure_scatter(seq_along(total), source)[3]
  }))
  expect_lte(sum(chances < scatter_chance, na.rm = TRUE), 4)
})

test_that("single cases with a unit give the model of that unit's counts", {
  audit <- clinic_audit(1)
  model <- function(sample, reporting = ~ iid()) {
    quick_model(reporting = reporting, reporting_prior = NULL, validation = sample)
  }
  cases <- single_cases(audit)
  expect_same_model(model(validation_sample(cases, found, 1, unit = clinic)), model(validation_sample(audit)))
  # Cases that differ in a covariate stay apart, and share their unit's effect.
  split <- model(validation_sample(transform(cases, w = case %% 2), found, 1, unit = "clinic"), ~ w + iid())
  expect_equal(as.vector(table(further_rows(split, "reporting")$terms[[1]]$level)), rep(2, 60))
  expect_error(validation_sample(transform(cases, clinic = NA), found, 1, clinic), class = "undercount_error_missing")
})

test_that("under `unexplained()` an audit of a few areas is worth what their mean is", {
  audit <- data.frame(area = 1:10, reported = 5000, total = 10000)
  level_sd <- function(audit) {
    sd(intercept_draws(audited_fit(validation_sample(audit), ~ unexplained(area, sd = 0.3), draws = 500)))
  }
  expect_equal(level_sd(audit), 0.3 / sqrt(10), tolerance = 0.2)
  expect_lt(level_sd(audit[-1]), 0.02)
})

expect_same_fit <- function(updated, direct) {
  testthat::expect_identical(as.matrix(unconverged(updated)), as.matrix(direct))
}

test_that("an update is the fit that the changed call would give", {
  fit <- quick_fit()
  later <- subset(small_table(), year > 2011)
  expect_same_fit(update(fit), fit)
  expect_same_fit(
    update(fit, . ~ . - x + (1 | area), ~ . + iid()),
    quick_fit(cases ~ offset(log(population)) + iid(area), ~ w + iid())
  )
  expect_same_fit(update(fit, ~ . - offset(log(population))), quick_fit(cases ~ x))
  expect_same_fit(
    update(fit, ~ . - 1 - offset(log(population)) + offset(log(population / 1000))),
    quick_fit(cases ~ 0 + x + offset(log(population / 1000)))
  )
  expect_same_fit(
    update(fit, data = later, family = "negbin", complete = area == 1, reporting_prior = NULL, seed = 2, draws = 50),
    quick_fit(data = later, family = "negbin", complete = area == 1, reporting_prior = NULL, seed = 2, draws = 50)
  )
  dotted <- quick_fit(cases ~ ., ~1, small_table()[c("cases", "x", "w")])
  expect_same_fit(update(dotted, . ~ . - w), quick_fit(cases ~ x, ~1, small_table()[c("cases", "x", "w")]))
})

test_that("priors are merged, reset and dropped with their parameters", {
  fit <- quick_fit(cases ~ x + iid(area), priors = list(sd = prior_half_normal(2), slopes = prior_normal(0, 3)))
  given <- function(...) {
    priors <- prior_summary(unconverged(update(fit, ...)))
    unique(priors$class[priors$source == "user" & priors$class != "reporting_intercept"])
  }
  expect_equal(given(priors = list(process_intercept = prior_normal(3, 1))), c("process_intercept", "slopes", "sd"))
  expect_equal(given(priors = list(slopes = NULL)), "sd")
  expect_message(expect_equal(given(. ~ x), "slopes"), "`sd`", class = "undercount_message_prior")
  expect_refusal(given(priors = list(size = prior_half_normal(1))), "prior")
})

test_that("a dot keeps its meaning, and a name that is spelt out takes its present one", {
  degree <- 2
  fit <- quick_fit(cases ~ poly(x, degree))
  degree <- 3
  columns <- function(process) sum(grepl("poly", names(coef(unconverged(update(fit, process))))))
  expect_equal(columns(. ~ . + kind), 2)
  expect_equal(columns(. ~ poly(x, degree)), 3)
  rm(degree)
  expect_equal(columns(. ~ poly(x, degree)), 2)
})

test_that("censored fits are updated too", {
  fit <- quick_censored()
  expect_same_fit(update(fit, censored = w < 0.2), quick_censored(censored = quote(w < 0.2)))
  expect_same_fit(update(fit, . ~ x), quick_censored(cases ~ x))
  expect_refusal(update(fit, reporting = ~w), "no_reporting_rate")
  expect_refusal(update(fit, reporting_prior = prior_normal(1, 1)), "argument")
})

test_that("changes that would be lost are refused", {
  expect_refusal(update(shared_fit(), . ~ . - icar(area)), "formula", "to remove")
  expect_refusal(update(shared_fit(), prior = list()), "argument", "`prior`")
  flags <- rep(c(TRUE, FALSE), 32)
  expect_refusal(update(quick_fit(complete = flags), data = small_table()[1:32, ]), "argument", "again")
})

test_that("a fit read back in a new process can be updated", {
  graph <- small_graph()
  squash <- function(x) x / (1 + abs(x))
  path <- withr::local_tempfile(fileext = ".rds")
  saveRDS(quick_fit(cases ~ squash(x) + icar(area, graph)), path)
  later <- subset(small_table(), year > 2011)
  updated <- in_new_session(function(path, data) {
    prior <- undercount::prior_normal(0, 0.2)
    suppressWarnings(update(readRDS(path), . ~ . + kind, ~ . + iid(), data = data, reporting_prior = prior))
  }, list(path, later))
  direct <- quick_fit(cases ~ squash(x) + icar(area, graph) + kind, ~ w + iid(), later, prior_normal(0, 0.2))
  expect_same_fit(updated, direct)
})

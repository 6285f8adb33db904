vague_slopes <- list(slopes = prior_normal(0, 1))

test_that("fixed priors that move the level are named, with the factor that a refit confirms", {
  for (case in list(
    list(idle_slopes, vague_slopes, "`reporting_w1`"), list(~ w1 + w2, list(defaults = "fixed"), "`reporting_w2`"),
    list(~ iid(region) + iid(region, slope = w1), list(sd = prior_half_normal(1)), "`reporting_sd_iid\\(region\\)`")
  )) {
    message <- expect_message(
      fit <- idle_fit(case[[1]], priors = case[[2]], draws = 2000), case[[3]],
      class = "undercount_message_level_pull"
    )
    # This is the remedy.
    expect_no_message(refit <- idle_fit(case[[1]], draws = 2000))
    said <- as.numeric(sub(".*by roughly ([0-9.]*[0-9]).*", "\\1", conditionMessage(message)))
    expect_equal(missed_total(fit) / missed_total(refit) / said, 1, tolerance = 0.15)
    expect_match(paste(summary(fit)$text$verdict, collapse = " "), paste("by roughly", said), fixed = TRUE)
  }
})

test_that("fixed priors that suit their coefficients get no message", {
  expect_no_message(idle_fit(idle_slopes, priors = list(slopes = prior_normal(0, 1), reporting_w1 = prior_normal(0, 1)),
    reporting_prior = prior_normal(1, 0.05)
  ))
  narrow <- stats::setNames(rep(list(prior_normal(0, 0.005)), 5), paste0("reporting_w", 1:5))
  expect_no_message(idle_fit(idle_slopes, priors = narrow))
})

test_that("fixed priors do not move a level that is held", {
  fit <- expect_no_message(idle_fit(idle_slopes, priors = vague_slopes, feedback = FALSE))
  expect_equal(missed_total(fit) / missed_total(idle_fit(~1)), 1, tolerance = 0.05)
})

test_that("the refits of grids do not repeat the message", {
  expect_message(
    fit <- suppressWarnings(idle_fit(~ w1 + w2 + w3, priors = vague_slopes, chains = 2, draws = 100)),
    class = "undercount_message_level_pull"
  )
  expect_quiet <- function(code) expect_no_message(suppressWarnings(code), class = "undercount_message_level_pull")
  expect_quiet(prior_sensitivity(fit, mean = 1, sd = 0.5))
  expect_quiet(stress_test(fit))
})

test_that("an average says once how far the priors of moved slopes pull, as a fit with its defaults confirms", {
  fit <- idle_fit(~ w1 + w2 + w3, draws = 1000, feedback = TRUE)
  said <- character()
  average <- withCallingHandlers(
    average_placement(fit, ~ w1 + w2 + w3, list(
      w1 = c(reporting = 1), w2 = c(reporting = 1), w3 = c(reporting = 0.5, neither = 0.5)
    ), weights = "prior"),
    undercount_message = function(message) {
      if (inherits(message, "undercount_message_level_pull")) said <<- c(said, conditionMessage(message))
      invokeRestart("muffleMessage")
    }
  )
  expect_length(said, 1)
  expect_match(said, "`reporting_w1`, `reporting_w2` and `reporting_w3`.*single fit")
  factor <- as.numeric(sub(".*by roughly ([0-9.]*[0-9]).*", "\\1", said))
  expect_equal(missed_total(average) / missed_total(fit) / factor, 1, tolerance = 0.15)
  expect_match(paste(summary(average)$text$verdict, collapse = " "), paste("by roughly", factor), fixed = TRUE)
})

test_that("an average that gives idle covariates no weight keeps the level, and is quiet about it", {
  fit <- idle_fit(~w1, feedback = TRUE)
  expect_no_message(
    average <- suppressMessages(average_placement(fit, ~w1), "undercount_message_placement"),
    class = "undercount_message_level_pull"
  )
  expect_equal(missed_total(average) / missed_total(fit), 1, tolerance = 0.1)
})

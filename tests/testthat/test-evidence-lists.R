test_that("a count of missed cases matches a sum over the true counts, with shared noise and a missing count", {
  data <- data.frame(cases = c(9, 4, NA, 7), found = c(3, 6, 4, NA))
  points <- data.frame(logit = summed_logits)
  rate <- plogis(points$logit)
  observe <- function(row, y) {
    counts <- c(data$cases[row], data$found[row])
    in_cells(counts[!is.na(counts)], cbind(rate, 0.6 * (1 - rate))[, !is.na(counts), drop = FALSE], y)
  }
  for (size in c(Inf, 3)) {
    fit <- summed_fit(data, evidence = linked_counts(found, 0, 0.6), size = size)
    expect_summed(fit, sum_over_true(4, points, dnorm(points$logit, 0.3, 0.6, log = TRUE), observe, size))
  }
})

test_that("a suppressed count shares its noise with a linked count", {
  data <- data.frame(least = c(1, 0, 12), most = c(4, 9, 12), found = c(5, 1, 4))
  points <- data.frame(logit = summed_logits)
  chances <- cbind(plogis(points$logit), 0.6 * plogis(-points$logit))
  observe <- function(row, y) {
    Reduce(
      `+`,
      lapply(data$least[row]:data$most[row], function(z) in_cells(c(z, data$found[row]), chances, y) / factorial(z))
    )
  }
  fit <- summed_fit(data, evidence = linked_counts(found, 0, 0.6), size = 3, process = count_between(least, most) ~ 1)
  expect_summed(fit, sum_over_true(3, points, dnorm(points$logit, 0.3, 0.6, log = TRUE), observe, 3))
})

# Draws of one row's true count when its mean is `mean`, 60% of its cases are reported and any size is 3.
true_given <- function(data, evidence, family, mean) {
  model <- suppressMessages(assemble_thinning_model(thinning_arguments(
    cases ~ 1, ~1, data, NULL, list(), family, rlang::quo(NULL), NULL, TRUE, evidence
  )))
  values <- c(log(mean), qlogis(0.6), if (family == "negbin") 3, rep(0, nrow(model$parameters)))
  draws <- list(parameters = list(t(replicate(2e4, values[seq_len(nrow(model$parameters))]))), n_effects = 0)
  drop(run_prediction(c(prediction_inputs(model, draws, seed = 1), seed = 1, cores = 1), "true"))
}

expect_distribution <- function(draws, values, log_mass) {
  expect_quadrature(draws, values, log_mass)
  expect_true(all(draws %in% values[log_mass > -Inf]))
}

test_that("the true count is drawn given a count that has both reported and missed cases", {
  for (family in c("poisson", "negbin")) {
    for (scale in c(1, 40)) {
      data <- data.frame(cases = 8 * scale, found = 11 * scale)
      y <- (8 * scale):(60 * scale)
      overlap <- 0:data$cases
      found <- vapply(
        y, function(y) sum(dbinom(overlap, data$cases, 0.7) * dbinom(data$found - overlap, y - data$cases, 0.5)), 1
      )
      prior <- dnbinom(y, size = if (family == "negbin") 3 else Inf, mu = 15 * scale, log = TRUE)
      draws <- true_given(data, linked_counts(found, 0.7, 0.5), family, 15 * scale)
      expect_distribution(draws, y, prior + dbinom(data$cases, y, 0.6, log = TRUE) + log(found))
    }
  }
})

test_that("the true count is drawn given a large survey, one beside a register, and one of a row with no count", {
  y <- 1.5e5:2.5e5
  draws <- true_given(data.frame(cases = 12e4, found = 99e3), linked_counts(found, 0.5, 0.5), "negbin", 1e5)
  expect_distribution(
    draws, y, dnbinom(y, 3, mu = 1e5, log = TRUE) + dbinom(12e4, y, 0.6, log = TRUE) + dbinom(99e3, y, 0.5, log = TRUE)
  )
  y <- 0:200
  prior <- dnbinom(y, 3, mu = 15, log = TRUE) + dbinom(9, y, 0.5, log = TRUE)
  survey <- linked_counts(found, 1, 1, exposure = 0.5)
  expect_distribution(true_given(data.frame(cases = NA, found = 9), survey, "negbin", 15), y, prior)
  data <- data.frame(cases = 8, found = 9, total = 6, both = 4)
  draws <- true_given(data, list(survey, second_register(total, both, dependence = 0)), "negbin", 15)
  expect_distribution(
    draws, y, prior + log(vapply(y, in_cells, 1, counts = c(4, 4, 2), chances = cbind(0.3, 0.3, 0.2)))
  )
})

test_that("a source that sees every case gives the true count, unless it is independent or counts cases twice", {
  data <- data.frame(cases = 8, found = 13)
  expect_setequal(true_given(data, linked_counts(found, 1, 1), "poisson", 15), 13)
  alone <- true_given(data, NULL, "poisson", 15)
  expect_identical(true_given(data, linked_counts(found, 1, 1, independent = TRUE), "poisson", 15), alone)
  expect_mean(
    true_given(data, linked_counts(found, 1, 1, exposure = 2), "negbin", 15), 8 + 6 * (3 + 8 + 13) / (3 + 9 + 30)
  )
})

# Six rows whose counts follow the logistic curve of a known offset so closely that they alone would set the level.
bent_table <- function() {
  table <- data.frame(shift = c(-1.5, -1, -0.3, 0.4, 1, 1.6), exposure = c(1, 2, 1, 3, 1, 2), census = FALSE)
  cbind(table, cases = round(300 * table$exposure * plogis(1.2 + table$shift)), deaths = c(14, 25, 9, 19, 7, 10))
}

bent_fit <- function(..., data = bent_table(), feedback = FALSE) {
  fit <- suppressWarnings(classes = "undercount_warning_level_forced", without_noise_messages(undercount(
    cases ~ offset(log(exposure)), ~ offset(shift), data, ...,
    priors = list(process_intercept = prior_normal(5.5, 1)), feedback = feedback, draws = 1500, cores = 1, seed = 1
  )))
  as.matrix(fit)
}

# Nested quadrature. The outer variable is the reporting intercept, of which every level here is a function. `inner` is
# the log density of the process intercept given that and the counts, which is normalised at each outer point.
bent_grid <- function() {
  table <- bent_table()
  grid <- expand.grid(reported = seq(-0.12, 0.12, by = 0.004), logit = seq(-2.5, 3.5, by = 0.01))
  rate <- plogis(outer(grid$logit, table$shift, "+"))
  grid$process <- grid$reported + log(sum(table$cases) / drop(rate %*% table$exposure))
  expected <- outer(exp(grid$process), table$exposure)
  of_rows <- function(counts, mean) rowSums(matrix(dpois(rep(counts, each = nrow(mean)), mean, log = TRUE), nrow(mean)))
  joint <- of_rows(table$cases, expected * rate) + dnorm(grid$process, 5.5, 1, log = TRUE)
  share <- qlogis(rowSums(expected * rate) / rowSums(expected))
  c(grid, list(
    values = cbind(grid$process, grid$logit), inner = joint - ave(joint, grid$logit, FUN = log_total), joint = joint,
    rate = rate, expected = expected, share = share, of_rows = of_rows,
    log_slope = log(splinefun(unique(grid$logit), share[!duplicated(grid$logit)])(grid$logit, deriv = 1))
  ))
}

grid <- bent_grid()
prior <- dnorm(grid$logit, 0.2, 0.4, log = TRUE)
default <- dnorm(grid$logit, 0, 1.5, log = TRUE)

test_that("a prior matches nested quadrature when it is held, and the joint posterior when it is not", {
  expect_quadrature(bent_fit(prior_normal(0.2, 0.4)), grid$values, grid$inner + prior)
  joint <- bent_fit(prior_normal(0.2, 0.4), feedback = TRUE)
  expect_quadrature(joint, grid$values, grid$joint + prior)
  expect_gt(mean(joint[, 2]), 0.9)
})

test_that("a benchmark matches nested quadrature, alone and beside a prior", {
  share <- benchmark_share(prior_beta(12, 10))
  stated <- logit_beta(plogis(grid$share), 12, 10) + grid$log_slope
  expect_quadrature(bent_fit(evidence = share), grid$values, grid$inner + stated)
  expect_quadrature(bent_fit(prior_normal(0.2, 0.4), evidence = share), grid$values, grid$inner + stated + prior)
})

test_that("an audit, linked counts and complete rows move the level, as nested quadrature says", {
  audit <- validation_sample(data.frame(shift = c(-1, 1), reported = c(9, 21), total = 30))
  of_audit <- dbinom(9, 30, plogis(grid$logit - 1), log = TRUE) + dbinom(21, 30, plogis(grid$logit + 1), log = TRUE)
  expect_quadrature(bent_fit(evidence = audit), grid$values, grid$inner + grid$log_slope + default + of_audit)
  of_deaths <- grid$of_rows(bent_table()$deaths, 0.08 * grid$expected * (1 - grid$rate))
  deaths <- bent_fit(evidence = linked_counts(deaths, 0, 0.08))
  expect_quadrature(deaths, grid$values, grid$inner + grid$log_slope + default + of_deaths)
  census <- rbind(bent_table(), data.frame(shift = 0, exposure = 0.2, census = TRUE, cases = 85, deaths = NA))
  of_census <- dpois(85, 0.2 * exp(grid$process), log = TRUE)
  complete <- bent_fit(data = census, complete = census)
  expect_quadrature(complete, grid$values, grid$inner + grid$log_slope + default + of_census)
})

test_that("a level comes back as it was stated, though huge counts and a wrong model pull on it", {
  table <- with_seed(1, data.frame(w = rnorm(40), x = rnorm(40)))
  table$cases <- round(2e4 * exp(0.2 * table$x - 0.05 * table$w^2) * plogis(1 + 0.7 * table$w))
  for (family in c("poisson", "negbin")) {
    fit <- suppressWarnings(
      without_noise_messages(
        undercount(cases ~ x, ~w, table, prior_normal(1, 0.5), family = family, cores = 1, seed = 1)
      ),
      classes = "undercount_warning_level_forced"
    )
    expect_uniform(pnorm(intercept_draws(fit), 1, 0.5))
  }
})

test_that("a wide prior is held in strata, each with the right posterior", {
  world <- with_seed(2, wrong_world(wrong_designs()$ceiling))
  fit_at <- function(prior, ...) {
    as.matrix(quick_fit(cases ~ offset(log(population)) + x + iid(area), ~ w + iid(), world$data, prior, ...))
  }
  draws <- suppressWarnings(fit_at(prior_normal(0.5, 1), chains = 4, draws = 700), "undercount_warning_level_forced")
  expect_uniform(pnorm(draws[, reporting_intercept], 0.5, 1))
  for (level in c(-0.5, 1.5)) {
    near <- draws[abs(draws[, reporting_intercept] - level) < 0.08, "reporting_w"]
    fixed <- fit_at(prior_normal(level, 0.04), draws = 300, feedback = TRUE)[, "reporting_w"]
    expect_lt(abs(mean(near) - mean(fixed)), 0.6 * sd(fixed))
  }
})

test_that("the level is held by default, unless the call replaces the priors of reporting slopes or scales", {
  feedback <- function(priors, reporting = ~ w + iid(area)) quick_model(reporting = reporting, priors = priors)$feedback
  wide <- prior_normal(0, 10)
  for (priors in list(list(), list(process_x = wide), list(process_intercept = wide))) expect_false(feedback(priors))
  for (priors in list(
    list(slopes = wide), list(reporting_w = wide), list(sd = prior_half_normal(1)), list(defaults = "fixed"),
    list(slope_scale = prior_half_normal(1))
  )) {
    expect_true(feedback(priors))
  }
  expect_false(feedback(list(slopes = wide), ~1))
  expect_refusal(quick_fit(feedback = "no"), "argument", "`feedback`")
})

test_that("refits keep the fit's feedback, and an update works it out afresh unless it was given", {
  fit <- quick_fit(draws = 20)
  setting <- function(fit) glance(fit)$feedback
  refit <- function(fit, ...) suppressMessages(suppressWarnings(update(fit, ...)))
  vague <- list(slopes = prior_normal(0, 10))
  expect_false(setting(fit))
  expect_true(setting(refit(fit, priors = vague)))
  expect_false(setting(refit(refit(fit, feedback = FALSE), priors = vague)))
  jobs <- list(list(changes = list(priors = vague)))
  expect_false(setting(refit_grid(fit, jobs)[[1]]$value))
  expect_false(setting(suppressMessages(suppressWarnings(average_placement(fit, ~w, weights = "prior")))))
  implied <- refit(fit, priors = vague)
  expect_true(setting(refit_grid(implied, list(list(changes = list(priors = list()))))[[1]]$value))
})

test_that("an average weighs placements by their marginal likelihoods at the level that is held", {
  table <- transform(bent_table(), cases = cases %/% 20)
  evidence <- function(prior, feedback) {
    model <- build_model(thinning_arguments(
      cases ~ offset(log(exposure)), ~ offset(shift), table, prior, list(), "poisson", rlang::quo(NULL), NULL, TRUE,
      feedback = feedback
    ))
    sampling <- sampling_settings(4, NULL, 500, 1, 1, FALSE, undercount_control())
    summarise_evidence(fit_evidence(sample_model(model, sampling, annealing_settings(2))))
  }
  both <- cbind(evidence(prior_normal(-1, 0.5), FALSE), evidence(prior_normal(-1, 0.01), TRUE))
  expect_lt(abs(diff(both["estimate", ])), 4 * sqrt(sum(both["error", ]^2)) + 0.05)
})

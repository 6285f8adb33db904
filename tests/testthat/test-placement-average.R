clinics <- data.frame(cases = c(9, 14, 12, 21, 17, 26, 24, 27), x = seq(-1.4, 1.4, by = 0.4))

clinic_fit <- function(process = cases ~ x, reporting = ~1, priors = list(), ...) {
  priors$process_intercept <- prior_normal(3.3, 0.4)
  quick_fit(process, reporting, clinics, prior_normal(0.5, 0.5), priors = priors, chains = 4, draws = NULL, ...)
}

quiet_average <- function(...) suppressMessages(average_placement(...), classes = "undercount_message")

rough_average <- function(...) {
  suppressWarnings(quiet_average(...), classes = c("undercount_warning_convergence", "undercount_warning_divergence"))
}

test_that("the weights and the mixture match quadrature", {
  prior <- c(process = 0.02, reporting = 0.01, neither = 0.97)
  average <- quiet_average(clinic_fit(feedback = TRUE), ~x, prior)
  spread <- sqrt(mean(clinics$x^2))
  grid <- expand.grid(a = seq(2, 4.8, by = 0.03), b = seq(-2, 3, by = 0.125), slope = seq(-4, 4, by = 0.08))
  density <- dnorm(grid$a, 3.3, 0.4) * dnorm(grid$b, 0.5, 0.5) * dnorm(grid$slope)
  integrate <- function(process, reporting) {
    expected <- exp(grid$a + outer(process * grid$slope, clinics$x))
    rate <- plogis(grid$b + outer(reporting * grid$slope, clinics$x))
    mass <- density * exp(drop(log(expected * rate) %*% clinics$cases) - rowSums(expected * rate) - 300)
    c(sum(mass), sum(mass * rowSums(expected * (1 - rate))) / sum(mass))
  }
  exact <- cbind(integrate(0.5 / spread, 0), integrate(0, 0.5 / spread / plogis(-0.5)), integrate(0, 0))
  weight <- prop.table(prior * exact[1, ])
  found <- placement_weights(average)
  expect_identical(found$x, names(prior))
  expect_equal(found$prior, unname(prior))
  expect_lt(max(abs(found$weight - weight) / found$mcse), 4)
  expect_lt(max(found$mcse), 0.03)
  expect_mean(rowSums(predict(average, type = "unreported", summary = FALSE)), sum(found$weight * exact[2, ]))
  expect_equal(unname(colMeans(as.matrix(average)[, c(2, 4)] != 0)), found$weight[1:2], tolerance = 0.01)
  expect_output(print(average), "Average of 3 placements.*cannot tell the process from reporting as the place of `x`")
})

test_that("the weights match quadrature with a random effect", {
  priors <- list(sd = prior_gamma(9e4, 3e5), slopes = prior_normal(0, 0.6))
  average <- quiet_average(clinic_fit(cases ~ x + iid(), priors = priors, feedback = TRUE), ~x)
  grid <- expand.grid(a = seq(2, 4.8, by = 0.1), b = seq(-2, 3, by = 0.25), slope = seq(-3, 3, by = 0.1))
  effect <- seq(-1.5, 1.5, by = 0.1)
  evidence <- function(process, reporting) {
    rows <- Map(function(z, x) {
      mean <- exp(grid$a + process * grid$slope * x) * plogis(grid$b + reporting * grid$slope * x)
      dpois(z, outer(mean, exp(effect))) %*% dnorm(effect, 0, 0.3)
    }, clinics$cases, clinics$x)
    sum(Reduce(`*`, rows) * dnorm(grid$a, 3.3, 0.4) * dnorm(grid$b, 0.5, 0.5) * dnorm(grid$slope, 0, 0.6))
  }
  found <- placement_weights(average)
  expect_lt(max(abs(found$weight - prop.table(c(evidence(1, 0), evidence(0, 1), evidence(0, 0)))) / found$mcse), 4)
})

test_that("each draw of the mixture is a whole draw of one placement", {
  fit <- quick_fit(cases ~ offset(log(population)) + x + iid(area), ~ w + iid(), draws = 20)
  model <- placement_model(fit, ~ x + w, c(process = 0.5, reporting = 0.5), 4)
  fits <- fit_placements(model, fit_sampling(fit), annealing = FALSE)
  average <- mix_placements(model, fit_sampling(fit), fits, list(weight = c(0.5, 0.25, 0.25, 0)))
  key <- function(fit) {
    signif(rowSums(predict(fit, type = "expected", summary = FALSE) * predict(fit, NULL, "reporting_rate", FALSE)), 12)
  }
  expect_equal(vapply(fits, function(one) sum(key(average) %in% key(one)), 1), c(20, 10, 10, 0))
  expect_equal(sum(true_counts(average, by = "year")$mean), true_counts(average, by = character())$mean)
  expect_equal(predict(average, small_table()[7, ])$mean, predict(average)$mean[7])
})

test_that("the result depends on neither the starting placement nor the plan", {
  run <- function(...) quiet_average(clinic_fit(...), ~x)
  first <- run()
  expect_identical(placement_weights(run(cases ~ 1, ~x)), placement_weights(first))
  skip_on_os("windows")
  skip_if_not_installed("future")
  skip_if_not(future::supportsMulticore())
  previous <- future::plan(future::multicore, workers = 2)
  withr::defer(future::plan(previous))
  expect_identical(as.matrix(run()), as.matrix(first))
})

test_that("weights can come from the prior alone, which prior draws follow too", {
  prior <- list(w = c(reporting = 0.75, neither = 0.25))
  average <- rough_average(quick_fit(draws = 20), ~ x + w, prior, weights = "prior")
  weights <- placement_weights(average, by = "covariate")
  expect_equal(weights$weight, c(1, 1, 1, 0, 2.25, 0.75) / 3)
  expect_equal(weights$mcse, numeric(6))
  expect_true(all(is.na(placement_weights(average)$log_evidence)))
  expect_false("process_w" %in% coda::varnames(average))
  expect_output(print(summary(average)), "prior's alone.*have not converged")
  expect_mean((with_seed(1, prior_draws(fit_model(average), 1000))$parameters[[1]][, "reporting_w"] == 0) + 0, 0.25)
  expect_refusal(update(average), "average")
  expect_refusal(average_placement(average, ~x), "average")
})

test_that("too many placements, and bad arguments, are refused before any fit", {
  fit <- quick_fit(draws = 20)
  expect_refusal(average_placement(fit, ~ x + w + kind + area + year), "limit", "243 fits.*81.*max_models")
  expect_refusal(average_placement(quick_fit(control = undercount_control(max_memory = 5e-5)), ~ x + w), "memory")
  expect_refusal(average_placement(fit), "argument", "`uncertain`")
  for (uncertain in c(~1, ~ iid(area), ~ x + offset(w), cases ~ x)) {
    expect_refusal(average_placement(fit, uncertain), "argument", "`uncertain`")
  }
  for (prior in list(c(0.5, 0.5), c(process = 2), c(process = NA), list(v = c(process = 1)), "x")) {
    expect_refusal(average_placement(fit, ~x, prior), "argument", "`prior`")
  }
  expect_refusal(average_placement(fit, ~v), "column", "`v`")
  expect_refusal(placement_weights(fit), "argument", "average_placement")
})

test_that("the plots take an average", {
  withr::local_pdf(NULL)
  average <- rough_average(quick_fit(draws = 20), ~x, weights = "prior")
  for (plot in list(plot(average), plot(effect_curves(average)), plot_totals(average, "year"))) {
    expect_gt(nrow(ggplot2::layer_data(plot)), 0)
  }
})

# Published analyses of real data, which vignettes/reproduction.Rmd describes.

covid_covariates <- c("Uninsured", "Obesity", "Excessive_Drinking", "AirPol", "Drug_death", "MDI")

covid_states <- function() {
  states <- utils::read.csv(shared_data("covid-us", "states.csv"))
  states$testing <- 1000 * states$totalTestResults / states$Pop
  states[c(covid_covariates, "testing")] <- scale(states[c(covid_covariates, "testing")])
  states
}

# Draws in the order of the published table.
covid_draws <- function(states, edges = NULL, intercept = prior_normal(0, 5)) {
  terms <- c("offset(log(Pop / 1e6))", covid_covariates, if (!is.null(edges)) "bym2(State, adjacency(edges))")
  priors <- list(process_intercept = intercept, slopes = prior_normal(0, 5))
  # Their proportion has a standard normal logit, which this beta resembles.
  if (!is.null(edges)) priors <- c(priors, list(sd = prior_half_normal(1), proportion = prior_beta(2.45, 2.45)))
  fit <- suppressMessages(
    undercount(reformulate(terms, "positive"), ~testing, states, prior_beta(7, 55), priors, cores = 1, seed = 1)
  )
  expect_true(summary(fit)$converged)
  intercepts <- c("process_(Intercept)", "reporting_(Intercept)")
  as.matrix(fit)[, c(intercepts, "reporting_testing", paste0("process_", covid_covariates))]
}

# The published means have three decimals, and a Monte Carlo error that is taken to be that of 400 effective draws.
expect_published <- function(draws, published) {
  error <- sqrt(apply(draws, 2, posterior::mcse_mean)^2 + apply(draws, 2, var) / 400)
  expect_lt(max((abs(colMeans(draws) - published) - 0.0005) / error), 4)
}

# The posterior of the spatial model's reporting coefficients, on a grid. The counts are large, so their logs are
# taken to be normal, and the process part is integrated out.
covid_quadrature <- function(states, edges) {
  map <- list(areas = nrow(states), edges = data.frame(lapply(edges, match, states$State)))
  structured <- icar_covariance(map, scaled = TRUE)
  fixed <- 25 * tcrossprod(cbind(1, as.matrix(states[covid_covariates]))) + diag(1 / states$positive)
  grid <- expand.grid(level = seq(-4, 0, by = 0.1), testing = seq(-0.2, 1.6, by = 0.05))
  logit <- outer(states$testing, grid$testing) + rep(grid$level, each = nrow(states))
  residual <- log(1e6 * states$positive / states$Pop) - plogis(logit, log.p = TRUE)
  scales <- expand.grid(sd = seq(0.25, 1.2, by = 0.05), share = ppoints(20))
  each <- mapply(function(sd, share) {
    root <- chol(fixed + sd^2 * (share * structured + (1 - share) * diag(nrow(states))))
    dnorm(sd) * dbeta(share, 2.45, 2.45) *
      exp(-colSums(backsolve(root, residual, transpose = TRUE)^2) / 2 - sum(log(diag(root))))
  }, scales$sd, scales$share)
  priors <- logit_beta(plogis(grid$level), 7, 55) + dnorm(grid$testing, 0, 5, log = TRUE)
  list(values = grid, log_density = log(rowSums(each)) + priors)
}

test_that("the COVID-19 model of Chen, Song and Stamey (2022) with no random effect is reproduced", {
  expect_published(covid_draws(covid_states())[, 1:3], c(8.574, 0.588, 1.844))
})

test_that("their spatial model is reproduced, and matches quadrature", {
  states <- covid_states()
  edges <- utils::read.csv(shared_data("covid-us", "edges.csv"))
  draws <- covid_draws(states, edges)
  exact <- covid_quadrature(states, edges)
  expect_quadrature(draws[, 2:3], exact$values, exact$log_density)
  published <- c(9.649, -1.858, 0.538, -0.022, -0.203, 0.129, 0.158, -0.204, 0.052)
  reported <- function(x) cbind(x[, 1] + plogis(x[, 2], log.p = TRUE), x[, -(1:2), drop = FALSE])
  expect_published(reported(draws), drop(reported(t(published))))
  # The counts leave the two intercepts to the priors. The table does not give the process's, so this one is inferred.
  expect_published(covid_draws(states, edges, intercept = prior_normal(5, 2)), published)
})

test_that("tuberculosis in Brazil's states, with its deaths and no prior on reporting, gives Stan's posterior", {
  states <- utils::read.csv(shared_data("tb-states", "states.csv"))
  # The run has a fixed length. The conflict, and the misfit by year, are those that the manual reports.
  expect_warning(
    expect_warning(
      fit <- suppressWarnings(
        suppressMessages(fit_states(states, chains = 2, warmup = 300, draws = 1000)),
        classes = c("undercount_warning_convergence", "undercount_warning_divergence")
      ),
      "`deaths_recorded_\\(Intercept\\)` says 81.8% .* the fit has 6[78]", class = "undercount_warning_conflict"
    ),
    "between values of `YEAR`", class = "undercount_warning_evidence_misfit"
  )
  ours <- states_quantities(fit, states)
  # Written by studies/states-peer.R.
  stan <- utils::read.csv(test_path("fixtures", "states-stan.csv"))
  expect_setequal(colnames(ours), stan$quantity)
  error <- apply(ours[, stan$quantity], 2, function(x) posterior::mcse_mean(matrix(x, ncol = 2)))
  expect_lt(max(abs(colMeans(ours[, stan$quantity]) - stan$mean) / sqrt(error^2 + stan$mcse^2)), 4)
  # Half of the outcomes of 2018 were still open, so its chance of death is too high.
  skip_if_not_installed("bayesplot")
  expect_output(print(bayesplot::pp_check(fit, evidence = "deaths", by = "YEAR")), "furthest first:\\s+YEAR\\s+2018")
})

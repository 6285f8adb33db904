fit_at_defaults <- function(...) {
  fit <- suppressMessages(undercount(..., seed = 1, progress = FALSE))
  expect_true(summary(fit)$converged)
  expect_equal(summary(fit)$divergences, 0)
  fit
}

# The fit's columns, then the unreported total of each group.
draws_with_totals <- function(fit, group) {
  cbind(as.matrix(fit), t(rowsum(t(predict(fit, type = "unreported", summary = FALSE)), paste("unreported", group))))
}

summarise_chains <- function(draws, chains) {
  each <- function(statistic) apply(draws, 2, function(x) statistic(matrix(x, ncol = chains)))
  data.frame(
    quantity = colnames(draws), mean = each(mean), sd = each(sd), mcse = each(posterior::mcse_mean),
    mcse_sd = each(posterior::mcse_sd), rhat = each(posterior::rhat)
  )
}

# Means within 4 combined Monte Carlo errors. The error of an sd is itself uncertain, so those get 5.
expect_same_posterior <- function(ours, peer) {
  expect_setequal(ours$quantity, peer$quantity)
  peer <- peer[match(ours$quantity, peer$quantity), ]
  expect_lt(max(peer$rhat), 1.01)
  expect_lt(max(abs(ours$mean - peer$mean) / sqrt(ours$mcse^2 + peer$mcse^2)), 4)
  expect_lt(max(abs(ours$sd - peer$sd) / sqrt(ours$mcse_sd^2 + peer$mcse_sd^2)), 5)
}

# The process is saturated, so each row's reported log rate is the parameter, and the coefficients
# follow from it with a constant Jacobian. An observed zero gives each coefficient its prior.
cervical_jags_model <- "model {
  for (i in 1:16) {
    log_reported[i] ~ dunif(-20, 20)
    deaths[i] ~ dpois(exposure[i] * exp(log_reported[i]))
    log_rate[i] <- log_reported[i] - log(rate[country[i]])
    missed[i] ~ dpois(exposure[i] * exp(log_rate[i]) * (1 - rate[country[i]]))
    process[i] <- inprod(inverse_design[i, ], log_rate)
    zero[i] ~ dnorm(process[i], pow(process_sd[i], -2))
  }
  for (j in 1:4) {
    reporting[j] ~ dnorm(0, pow(reporting_sd[j], -2))
    rate[j] <- ilogit(inprod(reporting_design[j, ], reporting))
    reported[j] ~ dbin(rate[j], total[j])
    unreported[j] <- inprod(missed, in_country[, j])
  }
}"

cervical_in_jags <- function(deaths, audit) {
  process <- model.matrix(~ country * age, deaths)
  reporting <- model.matrix(~country, audit)
  inputs <- list(
    deaths = deaths$deaths, exposure = deaths$woman_years, country = match(deaths$country, audit$country),
    in_country = outer(deaths$country, audit$country, "==") + 0, inverse_design = solve(process),
    reporting_design = reporting, reported = audit$reported, total = audit$total, zero = numeric(16),
    process_sd = c(10, rep(2.5, 15)), reporting_sd = c(1.5, rep(2.5, 3))
  )
  starts <- lapply(1:4, function(seed) {
    list(log_reported = log(inputs$deaths / inputs$exposure), .RNG.name = "base::Mersenne-Twister", .RNG.seed = seed)
  })
  code <- withr::local_connection(textConnection(cervical_jags_model))
  model <- rjags::jags.model(code, inputs, starts, n.chains = 4, quiet = TRUE)
  draws <- as.matrix(rjags::coda.samples(model, c("process", "reporting", "unreported"), 15000, progress.bar = "none"))
  colnames(draws) <- c(
    paste0("process_", colnames(process)), paste0("reporting_", colnames(reporting)), paste("unreported", audit$country)
  )
  summarise_chains(draws, 4)
}

test_that("the cervical deaths and their validation study give JAGS's posterior", {
  skip_if_not_installed("rjags")
  skip_if_not_installed("withr")
  deaths <- utils::read.csv(shared_data("cervical", "deaths.csv"))
  audit <- utils::read.csv(shared_data("cervical", "validation.csv"))
  fit <- function(...) {
    fit_at_defaults(
      deaths ~ offset(log(woman_years)) + country * age, ~country, deaths,
      validation = validation_sample(audit), ...
    )
  }
  jags <- cervical_in_jags(deaths, audit)
  # At the default length, then at one that would show a difference of a fifteenth of a standard deviation.
  for (draws in list(NULL, 8000)) {
    given <- fit(
      reporting_prior = prior_normal(0, 1.5), center = FALSE, draws = draws,
      priors = list(process_intercept = prior_normal(0, 10), slopes = prior_normal(0, 2.5))
    )
    expect_same_posterior(summarise_chains(draws_with_totals(given, deaths$country), length(given)), jags)
  }
  # It converges under the default priors too, though England's 50 of 50 is on the boundary.
  fit()
})

test_that("the reconstructed tuberculosis table with BYM2, a walk and the negative binomial gives Stan's posterior", {
  skip_if_not_installed("sf")
  tb <- utils::read.csv(shared_data("tb", "tb.csv"))
  graph <- adjacency(sf::st_read(shared_data("tb", "regions.shp"), quiet = TRUE), id = "code")
  expect_length(graph$id, 558)
  fit <- fit_at_defaults(
    TB ~ offset(log(Population)) + poly(Unemployment, 2) + poly(Urbanisation, 2) + poly(Density, 2) + Indigenous +
      bym2(Identifier, graph) + rw1(Year),
    ~ poly(Timeliness, 3),
    data = tb, family = "negbin", reporting_prior = prior_normal(2, 0.6),
    priors = list(process_intercept = prior_normal(-8, 1), slopes = prior_normal(0, 10))
  )
  # Written by studies/tuberculosis-peer.R.
  stan <- utils::read.csv(test_path("fixtures", "tuberculosis-bym2-stan.csv"))
  expect_same_posterior(summarise_chains(draws_with_totals(fit, tb$Year), length(fit)), stan)
})

# Simulated complete counts in 100 groups over 8 times, with `effect(table)` added to the log mean.
complete_table <- function(effect = function(table) 0, size = Inf) {
  with_seed(1, {
    table <- expand.grid(time = 1:8, group = factor(1:100))
    table$x <- rnorm(800)
    table$kind <- sample(c("a", "b", "c"), 800, replace = TRUE)
    table$exposure <- runif(800, 0.5, 2)
    log_mean <- 3 + 0.4 * table$x + c(a = 0, b = 0.3, c = -0.5)[table$kind] + effect(table)
    table$cases <- rnbinom(800, size = size, mu = table$exposure * exp(log_mean))
    table$census <- TRUE
    table
  })
}

# Returns the draws of the process part.
fit_complete <- function(process, table, priors = list(), ...) {
  vague <- c(priors, list(process_intercept = prior_normal(0, 100), slopes = prior_normal(0, 100)))
  fit <- fit_at_defaults(process, data = table, complete = "census", priors = vague, center = FALSE, ...)
  expect_equal(true_counts(fit)$mean, table$cases)
  as.matrix(fit)[, coda::varnames(fit) != "reporting_(Intercept)"]
}

# A posterior mean differs from the maximum of the likelihood by a share of the standard error that falls
# as one over the root of the sample size. `slack` allows for that, beyond 4 Monte Carlo errors.
expect_same_estimates <- function(draws, estimate, standard_error, slack) {
  ours <- summarise_chains(draws, 4)
  expect_length(estimate, nrow(ours))
  expect_lt(max((abs(ours$mean - estimate) - slack * standard_error) / ours$mcse), 4)
  expect_lt(max((abs(ours$sd - standard_error) - slack / 4 * standard_error) / ours$mcse_sd), 4)
}

test_that("complete Poisson counts agree with glm()", {
  table <- complete_table()
  formula <- cases ~ offset(log(exposure)) + x * kind
  peer <- glm(formula, poisson, table)
  draws <- fit_complete(formula, table)
  expect_equal(colnames(draws), paste0("process_", names(coef(peer))))
  expect_same_estimates(draws, coef(peer), sqrt(diag(vcov(peer))), slack = 0.02)
})

test_that("complete negative binomial counts agree with MASS::glm.nb()", {
  skip_if_not_installed("MASS")
  table <- complete_table(size = 3)
  formula <- cases ~ offset(log(exposure)) + x + kind
  peer <- MASS::glm.nb(formula, table)
  draws <- fit_complete(formula, table, list(size = prior_gamma(0.01, 0.001)), family = "negbin")
  draws[, "size"] <- log(draws[, "size"])
  errors <- c(sqrt(diag(vcov(peer))), peer$SE.theta / peer$theta)
  expect_same_estimates(draws, c(coef(peer), log(peer$theta)), errors, slack = 0.15)
})

# glmmTMB's coefficients, then its log scales and correlation, then its log size.
expect_same_as_glmmtmb <- function(draws, peer) {
  scales <- grepl("_sd_|^size$", colnames(draws))
  draws[, scales] <- log(draws[, scales])
  correlation <- grepl("_correlation_", colnames(draws))
  draws[, correlation] <- draws[, correlation] / sqrt(1 - draws[, correlation]^2)
  estimate <- peer$sdr$par.fixed
  sorted <- order(match(names(estimate), c("beta", "theta")))
  expect_same_estimates(draws, estimate[sorted], sqrt(diag(peer$sdr$cov.fixed))[sorted], slack = 0.3)
}

test_that("complete negative binomial counts with random intercepts and slopes agree with glmmTMB", {
  skip_if_not_installed("glmmTMB")
  table <- complete_table(function(d) rnorm(100, sd = 0.5)[d$group] + rnorm(100, sd = 0.3)[d$group] * d$x, size = 10)
  formula <- cases ~ offset(log(exposure)) + x + kind + (1 | group) + (0 + x | group)
  draws <- fit_complete(
    formula, table, list(sd = prior_half_normal(10), size = prior_gamma(0.01, 0.001)),
    family = "negbin"
  )
  expect_same_as_glmmtmb(draws, glmmTMB::glmmTMB(formula, table, family = glmmTMB::nbinom2()))
})

test_that("complete Poisson counts with an autoregression in each group agree with glmmTMB", {
  skip_if_not_installed("glmmTMB")
  table <- complete_table(function(d) as.vector(replicate(100, arima.sim(list(ar = 0.6), 8, sd = 0.4))))
  # The third time is a gap. glmmTMB needs its rows, and gives them no weight.
  table$kept <- as.numeric(table$time != 3)
  table$step <- factor(table$time)
  draws <- fit_complete(
    cases ~ offset(log(exposure)) + x + kind + ar1(time, by = group), table[table$kept == 1, ],
    list(sd = prior_half_normal(10), correlation = prior_beta(1, 1))
  )
  peer <- glmmTMB::glmmTMB(
    cases ~ offset(log(exposure)) + x + kind + ar1(0 + step | group), table,
    family = poisson, weights = kept
  )
  expect_same_as_glmmtmb(draws, peer)
})

test_that("a slope and its learnt scale have the posterior that quadrature gives", {
  table <- data.frame(w = c(-2, 2), cases = c(9, 21))
  fit <- quick_fit(
    cases ~ 1, ~w, table, prior_normal(0.5, 0.6),
    priors = list(process_intercept = prior_normal(3, 0.3)), chains = 4, draws = 5000, feedback = TRUE
  )
  # `product` is the scale times the share missed, over its prior's sd. The slope's Cauchy is taken at even quantiles,
  # which are then weighted by the normal. Its mass under the Cauchy depends on `product` alone.
  normal <- seq(-4.9, 4.9, by = 0.7)
  cauchy <- qcauchy((1:120 - 0.5) / 120)
  grid <- expand.grid(a = normal, b = normal, product = seq(0.05, 4.5, 0.1), cauchy = cauchy)
  logit <- 0.5 + 0.6 * grid$b
  scale <- plogis(-0.5) * grid$product / plogis(-logit)
  slope <- scale * grid$cauchy / 2
  cap <- dnorm(grid$product * grid$cauchy)
  rates <- plogis(logit + outer(slope, table$w))
  expected <- exp(3 + 0.3 * grid$a)
  weight <- dnorm(grid$a) * dnorm(grid$b) * dnorm(grid$product) * cap / ave(cap, grid$product) *
    dpois(9, expected * rates[, 1]) * dpois(21, expected * rates[, 2])
  exact <- cbind(logit, logit^2, scale, tanh(slope), expected * rowSums(1 - rates))
  draws <- as.matrix(fit)
  level <- draws[, "reporting_(Intercept)"]
  missed <- rowSums(predict(fit, type = "true", summary = FALSE)) - 30
  expect_mean(
    cbind(level, level^2, draws[, "reporting_slope_scale"], tanh(draws[, "reporting_w"]), missed),
    colSums(weight * exact) / sum(weight)
  )
})

test_that("several slopes and a relative sd have the posterior that JAGS gives", {
  skip_on_cran()
  skip_if_not_installed("rjags")
  table <- transform(small_table()[1:32, ], cases = round(cases / 6))
  fit <- quick_fit(
    cases ~ 1, ~ w + x + iid(kind), table, prior_normal(0, 0.5),
    priors = list(process_intercept = prior_normal(2.5, 0.2)), chains = 4, draws = 2500, feedback = TRUE
  )
  code <- "model {
    a ~ dnorm(2.5, 25)
    b ~ dnorm(0, 4)
    ratio <- product[1] / (2 * 0.5)
    for (j in 1:2) {
      product[j] ~ dnorm(0, 4) T(0, )
      scale[j] <- product[j] / ilogit(-b)
      t[j] ~ dt(0, 1, 1)
      slope[j] <- scale[1] * t[j] / (spread[j] * 2)
      # A zero from this Poisson multiplies the Cauchy by the normal, and divides it by the mass of their product.
      zero[j] ~ dpois(10 + (ratio * t[j])^2 / 2 + ratio^2 / 2 + log(2 * phi(-ratio)))
    }
    for (k in 1:3) { u[k] ~ dnorm(0, 1) }
    for (i in 1:32) { z[i] ~ dpois(exp(a) * ilogit(b + inprod(X[i, ], slope) + scale[2] * u[kind[i]])) }
  }"
  centred <- scale(cbind(table$w, table$x), scale = FALSE)
  data <- list(
    z = table$cases, X = centred, spread = sqrt(colMeans(centred^2)), kind = as.integer(factor(table$kind)),
    zero = c(0, 0)
  )
  inits <- list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = 1)
  peer <- rjags::jags.model(withr::local_connection(textConnection(code)), data, inits, quiet = TRUE)
  theirs <- as.matrix(rjags::coda.samples(peer, c("a", "b", "scale", "slope"), 20000, progress.bar = "none"))
  ours <- as.matrix(fit)[, c(
    "process_(Intercept)", "reporting_(Intercept)", "reporting_slope_scale", "reporting_sd_iid(kind)", "reporting_w",
    "reporting_x"
  )]
  error <- function(draws) apply(draws, 2, posterior::mcse_mean)
  expect_lt(max(abs(colMeans(ours) - colMeans(theirs)) / sqrt(error(ours)^2 + error(theirs)^2)), 4)
})

test_that("idle slopes, factors and random terms leave the missed total alone", {
  alone <- missed_total(idle_fit(~1))
  for (reporting in c(idle_slopes, ~region, ~ poly(w1, 4), ~ w1 * w2, ~ iid(region) + iid(region, slope = w1))) {
    expect_no_condition(fit <- idle_fit(reporting))
    expect_equal(missed_total(fit) / alone, 1, tolerance = 0.15, label = format(reporting))
  }
  audit <- validation_sample(transform(idle_table()[1:20, ], total = 3, reported = rep(c(2, 3, 2, 1, 3, 2, 2), 3)[-2]))
  validated <- function(reporting) missed_total(idle_fit(reporting, NULL, validation = audit))
  expect_equal(validated(~region) / validated(~1), 1, tolerance = 0.15)
})

test_that("a real slope is found among idle ones", {
  table <- transform(idle_table(), cases = with_seed(1, rpois(100, 500 * exp(0.3 * x) * plogis(qlogis(0.7) + w3))))
  fit <- quick_fit(cases ~ x, idle_slopes, table, prior_rate(0.7, 0.5, 0.85), draws = 500, feedback = TRUE)
  slopes <- as.matrix(fit)[, paste0("reporting_w", 1:5)]
  expect_lt(max(abs(colMeans(slopes) - c(0, 0, 1, 0, 0)) / apply(slopes, 2, sd)), 4)
  expect_lt(sd(slopes[, 3]), 0.1)
})

test_that("columns of noise leave the tuberculosis table's missed total alone", {
  skip_on_cran()
  table <- utils::read.csv(shared_data("tb", "tb.csv"))
  graph <- adjacency(utils::read.csv(shared_data("tb", "edges.csv")))
  table[paste0("n", 1:5)] <- with_seed(5, rnorm(5 * nrow(table)))
  fit <- undercount(
    TB ~ offset(log(Population)) + poly(Unemployment, 2) + poly(Urbanisation, 2) + poly(Density, 2) + Indigenous +
      icar(Identifier, graph) + iid(Identifier),
    ~ poly(Timeliness, 3) + iid(), table, prior_normal(2, 0.6),
    cores = 1, seed = 1
  )
  noisy <- update(fit, reporting = ~ . + n1 + n2 + n3 + n4 + n5)
  expect_equal(missed_total(noisy) / missed_total(fit), 1, tolerance = 0.1)
  expect_match(paste(summary(fit)$text$verdict, collapse = " "), "comes from the prior")
})

test_that("prior draws and densities are those of the documented priors", {
  model <- quick_model(cases ~ 1, ~ w + x + offset(w) + iid(), reporting_prior = prior_normal(1, 0.5))
  table <- small_table()
  n <- 2e4
  direct <- with_seed(2, {
    ratio <- plogis(-1 - mean(table$w)) / plogis(-rnorm(n, 1, 0.5) - mean(table$w))
    scale <- abs(rnorm(n)) * ratio
    slope <- draw_capped_cauchy(scale / 2, ratio) / sqrt(mean((table$w - mean(table$w))^2))
    list(reporting_slope_scale = scale, "reporting_sd_iid()" = abs(rnorm(n)) * ratio, reporting_w = slope)
  })
  drawn <- with_seed(1, prior_parameters(model, n))
  for (name in names(direct)) {
    expect_gt(ks.test(drawn[, name], direct[[name]])$p.value, 1e-4)
    prior <- column_prior_functions(model, name)
    # The density is itself an average over 4,000 draws.
    error <- 4 * 0.5 * sqrt(1 / n + 1 / 4000)
    mass <- integrate(prior$density, 0.2, 1.5)$value
    expect_lt(abs(mass - mean(direct[[name]] > 0.2 & direct[[name]] < 1.5)), error)
    expect_lt(abs(mean(direct[[name]] < prior$quantile(0.7)) - 0.7), error)
  }
  # It is the product with the share missed that is independent of the level.
  product <- drawn[, "reporting_slope_scale"] * plogis(-drawn[, "reporting_(Intercept)"] - mean(table$w))
  expect_lt(abs(cor(product, drawn[, "reporting_(Intercept)"])), 4 / sqrt(n))
})

test_that("the scales' defaults hold at the share missed that the level's source suggests", {
  width <- function(...) quick_model(...)$priors$reporting_slope_scale$sd
  audit <- validation_sample(data.frame(w = 0.5, reported = 89, total = 99))
  expect_equal(width(reporting_prior = prior_normal(qlogis(0.9), 0.3)), 0.1, tolerance = 1e-4)
  expect_equal(width(reporting_prior = NULL, complete = area == 1), 0.25)
  expect_equal(width(reporting_prior = NULL, validation = audit), 0.105, tolerance = 1e-4)
})

test_that("with an audit, a reporting scale's default prior allows an sd of 5", {
  audit <- validation_sample(data.frame(w = 0.5, reported = 50, total = 100))
  tail_area <- function(...) {
    prior <- quick_model(reporting = ~ w + iid(), ...)$priors[["reporting_sd_iid()"]]
    withr::with_seed(1, mean(draw_hyperparameter(core_prior(prior), 1e5) / 0.5 > 5))
  }
  wanted <- 2 * pt(-5, 3)
  expect_lt(abs(tail_area(reporting_prior = NULL, validation = audit) - wanted), 4.5 * sqrt(wanted / 1e5))
  expect_lt(tail_area(reporting_prior = prior_normal(0, 0.3)), 1e-4)
})

test_that("`defaults = \"fixed\"` gives the fixed priors, and refits keep it", {
  w <- small_table()$w
  by_hand <- list(reporting_w = prior_normal(0, 1 / sqrt(mean((w - mean(w))^2))), sd = prior_half_normal(1))
  fit <- suppressMessages(quick_fit(reporting = ~ w + iid(), priors = list(defaults = "fixed")))
  expect_equal(describe_model(fit_model(fit)), describe_model(quick_model(reporting = ~ w + iid(), priors = by_hand)))
  refit <- function(...) suppressMessages(suppressWarnings(update(fit, ...)))
  expect_equal(prior_summary(refit(seed = 2)), prior_summary(fit))
  for (alternative in stress_alternatives(fit_model(fit))) expect_null(alternative$changes$priors)
  expect_equal(tail(coda::varnames(refit(priors = list(defaults = "relative"))), 1), "reporting_slope_scale")
  expect_refusal(quick_model(priors = list(defaults = "old")), "argument", "priors\\$defaults")
})

test_that("the slopes' scale is there only while a slope needs it", {
  has_scale <- function(...) "reporting_slope_scale" %in% quick_model(...)$parameters$name
  expect_true(has_scale(cases ~ 1, ~ w + x, priors = list(reporting_w = prior_normal(0, 1))))
  expect_false(has_scale(priors = list(reporting_w = prior_normal(0, 1))))
  expect_false(has_scale(priors = list(slopes = prior_normal(0, 1))))
  expect_false(has_scale(reporting = ~1))
  fit <- quick_fit(priors = list(slope_scale = prior_half_normal(0.2, on = "relative")))
  for (priors in list(list(defaults = "fixed"), list(reporting_w = prior_normal(1, 0.1)))) {
    expect_message(without_noise_messages(suppressWarnings(update(fit, priors = priors))), "no `slope_scale`")
  }
})

test_that("only a reporting scale can have a relative prior", {
  relative <- list(sd = prior_half_normal(1, on = "relative"))
  expect_refusal(quick_model(cases ~ iid(area), ~ iid(), priors = relative), "prior", "`process_sd_iid\\(area\\)` can")
  expect_equal(quick_model(reporting = ~ iid(), priors = relative)$priors[["reporting_sd_iid()"]], relative$sd)
})

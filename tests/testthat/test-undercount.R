# Posterior means of the columns of `values`, which has a row for each point of a grid.
quadrature <- function(values, log_density) {
  weight <- exp(log_density - max(log_density))
  colSums(values * weight) / sum(weight)
}

test_that("a small Poisson model matches quadrature", {
  counts <- data.frame(cases = c(3, 0, 7, 12), exposure = c(1, 0.5, 2, 3))
  fit <- quick_fit(
    cases ~ offset(log(exposure)), ~1, counts, prior_normal(0.5, 1),
    priors = list(process_intercept = prior_normal(1, 1)), feedback = TRUE, draws = 4000
  )
  grid <- expand.grid(a = seq(-2, 6, 0.02), b = seq(-5, 6, 0.02))
  log_density <- dnorm(grid$a, 1, 1, log = TRUE) + dnorm(grid$b, 0.5, 1, log = TRUE) +
    dpois(22, 6.5 * exp(grid$a) * plogis(grid$b), log = TRUE)
  exact <- with(grid, quadrature(cbind(a, b, a^2, b^2, 22 + 6.5 * exp(a) * plogis(-b)), log_density))
  expect_mean(cbind(as.matrix(fit), as.matrix(fit)^2, rowSums(predict(fit, summary = FALSE))), exact)
})

test_that("a negative binomial model with every source of information matches quadrature", {
  counts <- data.frame(least = c(3, 1, 14, 9, NA, 20), most = c(3, 4, 14, 9, NA, 20), full = c(0, 0, 0, 0, 0, 1))
  fit <- suppressMessages(quick_fit(
    count_between(least, most) ~ 1, ~1, counts, NULL,
    priors = list(process_intercept = prior_normal(2, 1), size = prior_gamma(4, 1)), family = "negbin",
    complete = full, validation = validation_sample(data.frame(reported = c(4, 3), total = c(6, 5))),
    feedback = TRUE, draws = 4000
  ))
  grid <- expand.grid(a = seq(0, 5, 0.1), b = seq(-3, 4, 0.1), size = seq(0.1, 20, 0.2))
  mass <- function(z, rate = plogis(grid$b)) dnbinom(z, grid$size, mu = exp(grid$a) * rate)
  log_density <- dnorm(grid$a, 2, 1, log = TRUE) + dnorm(grid$b, 0, 1.5, log = TRUE) +
    dgamma(grid$size, 4, 1, log = TRUE) + dbinom(7, 11, plogis(grid$b), log = TRUE) +
    log(mass(3) * (mass(1) + mass(2) + mass(3) + mass(4)) * mass(14) * mass(9) * mass(20, 1))
  third <- with(grid, 14 + (size + 14) * plogis(-b) * exp(a) / (size + plogis(b) * exp(a)))
  true <- predict(fit, summary = FALSE)
  expect_mean(cbind(as.matrix(fit), true[, c(3, 5)]), quadrature(cbind(grid, third, exp(grid$a)), log_density))
  expect_true(all(true[, 6] == 20))
})

test_that("an ICAR model with no data returns its prior, constraints included", {
  graph <- adjacency(rbind(grid_edges(2, 3), data.frame(from = 7, to = 8)), id = 1:9)
  fit <- suppressMessages(quick_fit(
    cases ~ icar(area, graph), ~1, data.frame(area = 1:9, cases = NA),
    priors = list(process_intercept = prior_normal(1, 0.5), sd = prior_half_normal(2)), draws = 4000
  ))
  draws <- as.matrix(fit)
  expect_mean(cbind(draws, draws^2), c(1, 1, 2 * sqrt(2 / pi), 1.25, 1.09, 4))
  unit <- term_effects(fit_model(fit), fit_draws(fit), "process_icar(area)") / draws[, 3]
  expect_lt(max(abs(c(rowSums(unit[, 1:6]), rowSums(unit[, 7:8])))), 1e-4)
  # The constrained covariance is the pseudo-inverse; the island's variance is one.
  means <- outer(graph$component, graph$component, "==") / tabulate(graph$component)[graph$component]
  covariance <- solve(dense_laplacian(graph) + means) - means + diag(rep(0:1, c(8, 1)))
  pairs <- cbind(c(1:9, 1, 1, 6), c(1:9, 2, 6, 9))
  expect_mean(unit[, pairs[, 1]] * unit[, pairs[, 2]], covariance[pairs])
})

test_that("shuffled rows give identical draws, with results in the user's order", {
  table <- small_table()
  graph <- small_graph()
  fit <- function(data) {
    quick_fit(cases ~ offset(log(population)) + poly(x, 2) + icar(area, graph), ~ scale(w) + iid(), data)
  }
  shuffle <- with_seed(2, sample(64))
  first <- fit(table)
  second <- fit(table[shuffle, ])
  expect_identical(as.matrix(second), as.matrix(first))
  expect_identical(predict(second, summary = FALSE), predict(first, summary = FALSE)[, shuffle])
  effects <- function(fit) unname(term_effects(fit_model(fit), fit_draws(fit), "reporting_iid()"))
  expect_identical(effects(second), effects(first)[, shuffle])
})

test_that("a covariate's units change nothing under default priors", {
  first <- quick_fit(draws = 1000)
  second <- quick_fit(data = transform(small_table(), x = x * 1e6, w = w / 1e6), draws = 1000)
  expect_true(summary(second)$converged)
  expect_mean(as.matrix(second) %*% diag(c(1, 1e6, 1, 1e-6, 1)) - as.matrix(first)[2000:1, ], 0)
})

test_that("all zeros, one row and counts in the billions give finite fits", {
  for (cases in list(c(0, 0, 0), 5, c(3e9, 3.0001e9))) {
    totals <- true_counts(quick_fit(cases ~ 1, ~1, data.frame(cases = cases), draws = 500))
    expect_true(all(is.finite(as.matrix(totals))))
    expect_true(all(totals$lower >= cases))
  }
  expect_equal(totals$median, cases / plogis(1), tolerance = 0.03)
})

test_that("arguments of the wrong type are refused by name", {
  table <- small_table()
  expect_refusal(undercount(~x, data = table), "argument", "`process`")
  expect_refusal(undercount(cases ~ x, table), "argument", "`reporting`")
  expect_refusal(undercount(cases ~ x, cases ~ w, table), "argument", "nothing on its left")
  expect_refusal(undercount(cases ~ x), "argument", "`data`")
  wrong <- list(
    family = "binomial", chains = 0, warmup = -1, draws = 1.5, cores = "2", seed = NA, progress = 1,
    control = list(), center = "yes", validation = table, priors = prior_normal(0, 1), complete = c(TRUE, FALSE)
  )
  for (name in names(wrong)) {
    arguments <- c(list(cases ~ x, data = table, reporting_prior = prior_normal(1, 1)), wrong[name])
    expect_refusal(do.call(undercount, arguments), "argument", paste0("`", name, "`"))
  }
})

test_that("exact, suppressed and complete rows have R's own probabilities, and rows with no count have none", {
  table <- awkward_table()[-(1:2), ]
  below <- function(counts) {
    stats::pnbinom(rep(counts, each = 2000), size = awkward_size(), mu = awkward_means()[, -(1:2)])
  }
  values <- log_lik(awkward_fit())
  expect_identical(colnames(values), as.character(3:40))
  expect_equal(as.vector(values), as.vector(log(below(table$most) - below(table$least - 1))), tolerance = 1e-6)
  expect_equal(log_lik(awkward_fit(), ndraws = 4), values[c(500, 1000, 1500, 2000), ])
  expect_equal(unname(log_lik(awkward_fit(), newdata = table[3:4, ])), unname(values[, 3:4]))
  expect_refusal(log_lik(awkward_fit(), newdata = table[c("x", "w", "population")]), "no_counts")
  expect_refusal(log_lik(awkward_fit(), ndraws = 0), "argument", "ndraws")
})

normal_mean <- function(f, mean, sd) {
  grid <- seq(-8, 8, length.out = 1601)
  sum(f(mean + sd * grid) * stats::dnorm(grid)) * 0.01
}

test_that("a row's own effect, and those it shares with its area, are integrated as by brute force", {
  fit <- shared_fit()
  table <- small_table()
  draws <- as.matrix(as.mcmc.list(fit, include = c("effects", "expected", "reporting_rate")))[2000, ]
  column <- function(name, index) unname(draws[paste0(name, "[", index, "]")])
  likelihood <- function(row, shift = 0) {
    logit <- stats::qlogis(column("reporting_rate", row)) - column("reporting_iid()", row)
    mass <- function(x) stats::dpois(table$cases[row], exp(shift) * column("expected", row) * stats::plogis(x))
    normal_mean(mass, logit, draws[["reporting_sd_iid()"]])
  }
  expect_equal(unname(log_lik(fit, ndraws = 1)[1, ]), log(vapply(1:64, likelihood, 1)), tolerance = 1e-4)

  # Area 1 is a corner, whose neighbours are 2 and 5.
  drawn <- column("process_icar(area)", 1) + column("process_iid(area)", 1)
  centre <- mean(column("process_icar(area)", c(2, 5))) - drawn
  spread <- sqrt(draws[["process_sd_icar(area)"]]^2 / 2 + draws[["process_sd_iid(area)"]]^2)
  joint <- function(rows) {
    normal_mean(Vectorize(function(shift) prod(vapply(rows, likelihood, 1, shift))), centre, spread)
  }
  grouped <- grouped_log_lik(1, matrix_inputs(fit, ndraws = 1), effect_blocks(fit_model(fit)))
  expect_equal(grouped, log(joint(c(1, 17, 33, 49)) / joint(c(17, 33, 49))), tolerance = 1e-3)
})

test_that("effects stay as drawn where small components constrain them", {
  table <- small_table()[1:16, ]
  integrated <- function(graph, ...) {
    model <- suppressMessages(quick_model(cases ~ icar(area, graph), data = table, ...))
    which(own_effects(effect_blocks(model), 1:16)$process[[1]]$rows %||% FALSE)
  }
  expect_identical(integrated(small_graph()), 1:16)
  expect_length(integrated(small_graph(), priors = list(process_intercept = prior_normal(3, 0.1))), 0)
  expect_identical(integrated(adjacency(data.frame(from = 1:14, to = 2:15), id = 1:16)), 16L)
})

test_that("a censored row has its tail probability", {
  fit <- bounded_fit()
  table <- small_table()
  mean <- predict(fit, type = "expected", summary = FALSE)[400, ]
  tail <- stats::ppois(table$cases - 1, mean, lower.tail = FALSE, log.p = TRUE)
  expected <- ifelse(table$w > 0.8, tail, stats::dpois(table$cases, mean, log = TRUE))
  expect_equal(unname(log_lik(fit, ndraws = 1)[1, ]), expected)
})

test_that("an integral that runs out of nodes is reported, and the drawn effect used", {
  fit <- quick_fit(cases ~ iid(), ~1, data.frame(cases = c(0, 5, 9)))
  inputs <- matrix_inputs(fit, ndraws = 1)
  inputs$draws$parameters[[2]][100, "process_sd_iid()"] <- 1e8
  found <- row_log_lik(inputs, effect_blocks(fit_model(fit)), 1:3)
  expect_warning(warn_quadrature(found$failed), "rows? 1", class = "undercount_warning_quadrature")
  expect_equal(found$values[, 1], log_lik(fit, integrate = FALSE, ndraws = 1)[[1, 1]])
})

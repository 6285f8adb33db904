test_that("silent and empty rows match a sum over the true counts, with ranges and a second source", {
  data <- data.frame(least = c(9, 0, 0, 0, 0, 6), most = c(9, 0, 3, 0, 0, 6), found = c(NA, NA, NA, 2, 0, 1))
  points <- expand.grid(logit = summed_logits, zeros = seq(-7, 5, by = 0.25))
  log_prior <- dnorm(points$logit, 0.3, 0.6, log = TRUE) + dlogis(points$zeros, log = TRUE)
  chance <- plogis(points$zeros)
  at_rate <- function(row, y, rate) {
    found <- function(z) if (is.na(data$found[row])) 1 else dbinom(data$found[row], max(y - z, 0), 0.2)
    Reduce(`+`, lapply(data$least[row]:data$most[row], function(z) dbinom(z, y, rate) * found(z)))
  }
  reporting <- function(row, y) at_rate(row, y, plogis(points$logit))
  silent <- function(row, y) chance * at_rate(row, y, 0) + (1 - chance) * reporting(row, y)
  fit <- function(...) {
    summed_fit(data, evidence = linked_counts(found, 0, 0.2), process = count_between(least, most) ~ 1, ...)
  }
  for (size in c(Inf, 3)) {
    expect_summed(fit(zeros = silent_rows(), size = size), sum_over_true(6, points, log_prior, silent, size))
    expect_summed(fit(zeros = empty_rows(), size = size), sum_over_true(6, points, log_prior, reporting, size, chance))
  }
})

silent_table <- function() transform(registers_table(), cases = cases * !silent)

silent_fit <- function(zeros, ...) {
  quick_fit(cases ~ offset(log(population)) + x + iid(area), data = silent_table(), zeros = zeros, ...)
}

test_that("the two kinds fit the counts alike, and differ in the zeros' true counts, rates and means", {
  table <- silent_table()
  fits <- list(silent = silent_fit(silent_rows(~x)), empty = silent_fit(empty_rows(~x)))
  expect_equal(fitted(fits$silent), fitted(fits$empty), tolerance = 0.03)
  means <- lapply(fits, function(fit) {
    vapply(
      c("true", "reporting_rate", "expected", "structural_zero"), function(type) predict(fit, type = type)$mean, table$x
    )
  })
  expect_equal(means$silent[, "structural_zero"], as.numeric(table$silent), tolerance = 1e-3)
  expect_equal(means$silent[table$silent, "true"], means$silent[table$silent, "expected"], tolerance = 0.03)
  expect_lt(max(means$silent[table$silent, "reporting_rate"]), 0.02)
  expect_lt(max(means$empty[table$silent, c("true", "expected")] / means$silent[table$silent, "true"]), 0.02)
  total <- true_counts(fits$silent, by = character())
  expect_equal(reporting_rates(fits$silent, by = character())$median, total$observed / total$median, tolerance = 0.02)
  expect_output(print(fits$silent), "Zeros: silent_rows(~x)", fixed = TRUE)

  # A new row has no count to say what it is.
  chance <- plogis(as.matrix(fits$empty)[, c("zeros_(Intercept)", "zeros_x")] %*% c(1, 2 - mean(table$x)))
  new <- data.frame(area = 1, population = 1e5, x = 2, w = 0.5)
  expect_equal(predict(fits$empty, new, "structural_zero", summary = FALSE), chance, ignore_attr = TRUE)
  expect_mean(predict(fits$empty, new, "reported", summary = FALSE) == 0, mean(chance))
  expect_equal(what_if(fits$silent, w = pmin(w + 0.2, max(w)), by = NULL)$gain_upper[table$silent], rep(0, 6))

  skip_if_not_installed("rstantools")
  draws <- function(type) t(predict(fits$empty, type = type, summary = FALSE))
  chance <- plogis(cbind(1, table$x - mean(table$x)) %*% t(as.matrix(fits$empty)[, c("zeros_(Intercept)", "zeros_x")]))
  mass <- (1 - chance) * dpois(table$cases, draws("expected") * draws("reporting_rate"))
  mass[table$silent, ] <- chance[table$silent, ]
  expect_equal(rstantools::log_lik(fits$empty, integrate = FALSE), t(log(mass)), ignore_attr = TRUE, tolerance = 1e-4)
})

test_that("the check of zeros points to both kinds, and the stress test tries the other", {
  skip_if_not_installed("bayesplot")
  plain <- silent_fit(NULL)
  expect_output(print(bayesplot::pp_check(plain, "zeros")), "silent_rows.*empty_rows")
  fit <- suppressWarnings(update(plain, zeros = silent_rows()))
  expect_length(bayesplot::pp_check(fit, "zeros")$notes, 0)
  other <- Find(function(job) job$subject == "what the zeros mean", stress_alternatives(fit_model(fit)))
  expect_equal(other$changes$zeros$kind, "empty")
  expect_null(zeros_kind(fit_model(suppressMessages(suppressWarnings(update(fit, zeros = NULL))))$rows))
})

test_that("a complete row is never silent, and shuffling the table changes nothing", {
  table <- transform(silent_table(), census = area == 10)
  fit <- function(data) quick_fit(data = data, zeros = silent_rows(~ iid(year)), complete = census, draws = 20)
  expect_equal(true_counts(fit(table))$upper[10], 0)
  expect_equal(as.matrix(fit(table[64:1, ])), as.matrix(fit(table)))
  expect_error(predict(fit(table), transform(table[1, ], year = 2020)), "no effect", class = "undercount_error_level")
})

test_that("what `zeros` cannot take is refused", {
  expect_error(silent_fit(~1), class = "undercount_error_argument")
  expect_error(silent_rows(0.1), class = "undercount_error")
  expect_error(silent_fit(silent_rows(~ rw1(year))), "cannot take", class = "undercount_error_formula")
  expect_error(
    silent_fit(silent_rows(), evidence = benchmark_share(prior_beta(7, 3))), "`reporting_prior` instead",
    class = "undercount_error_evidence"
  )
})

test_that("the zero-inflated model of ovenbirds gives JAGS's posterior", {
  ours <- ovenbird_quantities(
    fit_ovenbirds(utils::read.csv(shared_data("ovenbird", "stops.csv")), chains = 2, draws = 1000)
  )
  # Written by studies/ovenbird-peer.R.
  jags <- utils::read.csv(test_path("fixtures", "ovenbird-jags.csv"))
  expect_setequal(colnames(ours), jags$quantity)
  error <- apply(ours[, jags$quantity], 2, function(x) posterior::mcse_mean(matrix(x, ncol = 2)))
  expect_lt(max(abs(colMeans(ours[, jags$quantity]) - jags$mean) / sqrt(error^2 + jags$mcse^2)), 4)
  expect_lt(max(abs(log(apply(ours[, jags$quantity], 2, sd) / jags$sd))), 0.2)
})

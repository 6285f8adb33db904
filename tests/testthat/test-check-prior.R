districts <- data.frame(population = c(1, 2, 3, 4) * 1e4, side = c("west", "east"), census = 1:4 == 1)

district_priors <- function(process = cases ~ offset(log(population)) + iid(), data = districts, ...) {
  priors <- list(process_intercept = prior_normal(-7, 0.3), sd = prior_half_normal(0.2))
  prior_predictive(process, data = data, reporting_prior = prior_normal(1, 0.5), priors = priors, seed = 1, ...)
}

test_that("counts have the means that the priors imply, with no counts in the table", {
  # A half-normal scale s gives E exp(sd^2 / 2) = (1 - s^2)^(-1/2).
  expected <- districts$population * exp(-7 + 0.3^2 / 2) / sqrt(1 - 0.2^2)
  rate <- stats::integrate(function(x) stats::plogis(x) * stats::dnorm(x, 1, 0.5), -Inf, Inf)$value
  for (family in c("poisson", "negbin")) {
    check <- district_priors(family = family, complete = census, ndraws = 4000)
    expect_mean(check$true, expected)
    expect_mean(check$reported, expected * c(1, rate, rate, rate))
    expect_true(all(check$reported <= check$true))
    expect_identical(check$reported[, 1], check$true[, 1])
  }
})

test_that("totals are summed within draws, by group", {
  check <- district_priors(by = "side", level = 0.8)
  table <- as.data.frame(check)
  expect_identical(table$side, c("east", "west", "east", "west"))
  expect_equal(table$upper[2], unname(stats::quantile(rowSums(check$true[, c(1, 3)]), 0.9)))
  expect_equal(table$median[3], stats::median(rowSums(check$reported[, c(2, 4)])))
  expect_equal(sort(drawn_layer(plot(check))$xmax), sort(log10(1 + table$upper)))
})

test_that("counts are shown but not conditioned on, and a fit gives what its arguments give", {
  counted <- cbind(districts, cases = c(5000, NA, 5000, 5000))
  check <- district_priors(data = counted)
  expect_equal(check$table$observed, c(15000, 15000))
  expect_identical(check$true, district_priors(~ offset(log(population)) + iid())$true)
  expect_output(print(district_priors(data = cbind(districts, cases = 5000))), "outside the priors")
  expect_output(print(check), "lacks an exact count for 1 row")
  expect_equal(unique(drawn_layer(plot(check), 2)$xintercept), log10(15001))

  direct <- prior_predictive(cases ~ offset(log(population)) + x, ~w, small_table(), prior_normal(1, 0.3), seed = 1)
  expect_identical(prior_predictive(quick_fit()), direct)
  expect_output(print(direct), "centred on the counts")
})

test_that("a censored model has true counts only, and overflowing priors still print and plot", {
  expect_identical(prior_predictive(bounded_fit())$table$quantity, "true")
  priors <- list(process_intercept = prior_normal(0, 600))
  vague <- prior_predictive(~1, ~1, districts, prior_normal(1, 1), priors, seed = 1)
  expect_output(print(vague), "Inf")
  expect_lt(sum(drawn_layer(plot(vague))$count), 2000)
})

test_that("bad requests are refused", {
  expect_refusal(prior_predictive(cases ~ 1, data = districts), "reporting_prior")
  expect_refusal(prior_predictive(shared_fit(), reporting_prior = prior_normal(0, 1)), "argument", "reporting_prior")
  expect_refusal(district_priors(by = "region"), "column")
  expect_refusal(district_priors(ndraws = 1e9), "memory")
})

test_that("suppressed counts are predicted within their bounds", {
  table <- data.frame(least = c(12, 1, 0, 7, 5), most = c(12, 4, 0, 7, Inf))
  fit <- quick_fit(count_between(least, most) ~ 1, ~1, table)
  observed <- predict(fit, type = "observed", summary = FALSE)
  expect_true(all(t(observed) >= table$least & t(observed) <= table$most))
  expect_gt(length(unique(observed[, 2])), 1)
  expect_equal(predict(fit, summary = FALSE), observed + predict(fit, type = "unreported", summary = FALSE))
  total <- true_counts(fit, by = character())
  expect_equal(c(total$observed, total$suppressed), c(25, 2))
  expect_identical(predict(fit, table[2, ], summary = FALSE)[, 1], predict(fit, summary = FALSE)[, 2])
})

test_that("bounds that are not a range are refused", {
  expect_refusal(count_between(c(1, 5), c(4, 2)), "count", "row 2")
  expect_refusal(count_between(c(1, NA), c(4, 2)), "count", "row 2")
  expect_refusal(count_between(Inf, Inf), "count")
  expect_refusal(count_between(1:2, 1:3), "argument")
  expect_refusal(quick_model(cbind(cases, cases) ~ 1), "count", "count_between")
})

test_that("a suppressed row's reported and true counts match quadrature, in both families", {
  table <- data.frame(least = c(6, 1, 0, 8, 1), most = c(6, 4, 0, 8, 4))
  for (family in c("poisson", "negbin")) {
    size <- if (family == "negbin") 3 else Inf
    priors <- c(list(process_intercept = prior_normal(2, 0.5)), if (size < Inf) list(size = prior_gamma(3e6, 1e6)))
    fit <- quick_fit(
      count_between(least, most) ~ 1, ~1, table, prior_normal(0.5, 0.4),
      priors = priors, family = family, draws = 2000
    )
    grid <- expand.grid(a = seq(0, 4, by = 0.04), b = seq(-1.5, 2.5, by = 0.05))
    lambda <- exp(grid$a)
    # The joint chance of each reported and true count, summed over the true count itself.
    joint <- function(z, power = 0) {
      rowSums(vapply(z:150, function(y) y^power * dnbinom(y, size, mu = lambda) * dbinom(z, y, plogis(grid$b)), lambda))
    }
    within <- vapply(1:4, joint, lambda)
    weight <- prop.table(
      joint(6) * joint(0) * joint(8) * rowSums(within)^2 * dnorm(grid$a, 2, 0.5) * dnorm(grid$b, 0.5, 0.4)
    )
    expected <- function(x) sum(weight * x / rowSums(within))
    expect_mean(predict(fit, type = "observed", summary = FALSE)[, 2], expected(within %*% 1:4))
    expect_mean(predict(fit, summary = FALSE)[, 2], expected(rowSums(vapply(1:4, joint, lambda, power = 1))))
  }
})

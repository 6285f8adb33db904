test_that("missed totals follow the closed form, whatever sets the level", {
  table <- transform(small_table(), sure = area <= 8)
  stress <- function(...) {
    unconverged(stress_test(suppressMessages(quick_fit(cases ~ offset(log(population)), ~1, draws = 400, ...))))
  }
  sample <- validation_sample(data.frame(reported = 6e5, total = 1e6))
  # The missed total has a standard deviation of 5% or less, so four errors of a median of 400 draws are 1.3%.
  for (result in list(
    stress(reporting_prior = prior_normal(log(1.5), 0.001)), stress(reporting_prior = NULL, validation = sample)
  )) {
    expect_equal(result$unreported_median[1:3], sum(table$cases) / 1.5 * c(2, 0.5, 1), tolerance = 0.013)
  }
  table$cases <- round(table$population * ifelse(table$sure, 0.1, 0.06))
  result <- stress(data = table, reporting_prior = NULL, complete = sure)
  missed <- sum(table$population[!table$sure]) * (0.1 / c(0.9, 1.1) - 0.06)
  expect_equal(result$unreported_median[1:2], missed, tolerance = 0.005)
})

test_that("rows are those of separate fits, on any workers", {
  fit <- quick_fit(draws = 1000)
  result <- unconverged(stress_test(fit, level = 0.9, seed = 5))
  expect_named(result, c(
    "assumption", "unreported_median", "unreported_lower", "unreported_upper", "ratio", "converged", "problem",
    "ratio_mcse"
  ))
  seed <- with_seed(5, sample.int(.Machine$integer.max, 6))[5]
  separate <- unconverged(update(fit, . ~ . + w, ~1, seed = seed))
  missed <- rowSums(predict(separate, type = "unreported", summary = FALSE))
  expect_equal(unlist(result[5, 2:4]), stats::quantile(missed, c(0.5, 0.05, 0.95)), ignore_attr = TRUE)
  expect_equal(result$converged[5], summary(separate)$converged)
  expect_equal(result$ratio, result$unreported_median / true_counts(fit, character())$unreported_median)
  expect_output(print(result), "matters most to the missed total is the level of")
  expect_draws(plot(result))
  expect_identical(with_workers(unconverged(stress_test(fit, level = 0.9, seed = 5))), result)
})

test_that("refits stop sooner than fits, and their ratios scatter as much as they say", {
  fit <- quick_fit(cases ~ offset(log(population)), ~1, chains = 4, draws = NULL)
  run <- function(job) refit_grid(fit, list(job), function(fit, job) fit_run(fit)$draws * fit_run(fit)$thin)[[1]]$value
  expect_lt(run(list(sampling = short_run(fit_sampling(fit)))), run(list()))
  results <- lapply(1:5, function(seed) unconverged(stress_test(fit, seed = seed)))
  ratios <- sapply(results, `[[`, "ratio")
  # The fit's own error is in every ratio alike, so it adds nothing to their scatter.
  scatter <- sqrt(mean(apply(ratios, 1, stats::var) / rowMeans(sapply(results, `[[`, "ratio_mcse")^2)))
  expect_true(scatter > 0.25 && scatter < 1.7)
  expect_output(print(results[[1]]), "can move a ratio")
})

test_that("a failed refit loses no other", {
  # The table fits in memory, but not with the size that the negative binomial adds.
  fit <- quick_fit(cases ~ 1, ~1, control = undercount_control(max_memory = 2 * 200 * 20 / 1e9))
  expect_warning(result <- unconverged(stress_test(fit)), "Negative binomial", class = "undercount_warning_grid_failed")
  expect_equal(is.na(result$ratio), c(FALSE, FALSE, FALSE, TRUE))
  expect_false(result$converged[4])
  expect_match(result$problem[4], "memory")
  expect_output(print(result), "failed")
  expect_draws(plot(result))
})

test_that("the verdict weighs halving like doubling, and trusts only refits that converged", {
  total <- function(x, converged = TRUE) c(stats::setNames(as.list(x * 1:3), stress_limits), converged = converged)
  jobs <- Map(list, assumption = c("Lower level", "B", "C"), subject = c("a", "b", "c"))
  results <- list(list(value = total(1700)), list(value = total(500)), list(value = total(9000, FALSE)))
  verdict <- stress_verdict(new_stress_test(unname(jobs), results, total(1000), 0.95, "cases"))
  expect_match(verdict[1], "is b: under \"B\" it is 500, 0.50 times")
  expect_match(verdict[2], "from 500 to 1,700")
  expect_match(verdict[3], "did not converge: under \"C\"")
})

test_that("a level that cannot be varied is said to be so", {
  result <- unconverged(stress_test(quick_censored()))
  expect_equal(result$assumption, "Negative binomial counts")
  expect_match(stress_verdict(result), "was not varied", all = FALSE)
  expect_refusal(stress_test(negbin_fit(), level = 95), "argument")
})

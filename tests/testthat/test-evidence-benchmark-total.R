true_draws <- function(fit, ...) predict(fit, ..., type = "true", summary = FALSE)

# Twenty years of counts that vary far more than a Poisson's.
yearly_table <- function() data.frame(year = 2001:2020, cases = with_seed(2, rnbinom(20, mu = 3000, size = 5)))

test_that("a total is about the cases that occurred, in both families", {
  table <- yearly_table()
  estimate <- 1.4 * table$cases[12]
  total <- benchmark_total(estimate, estimate / 1.05, estimate * 1.05, where = year == 2012)
  for (model in list(list(cases ~ 1, "negbin"), list(cases ~ iid(), "poisson"))) {
    fit <- undercount(model[[1]], ~1, table, family = model[[2]], evidence = total, cores = 1, seed = 1)
    expect_uniform(plnorm(true_draws(fit)[, 12], log(estimate), log(1.05) / qnorm(0.975)))
    expect_equal(summary(fit)$evidence$median, true_counts(fit)$median[12], tolerance = 0.002)
  }
})

test_that("an exact total is met in every draw, whatever is asked for, with missing and suppressed counts", {
  table <- transform(small_table(), least = ifelse(cases < 10, 0, cases), most = ifelse(cases < 10, 9, cases))
  table[3, c("least", "most")] <- NA
  evidence <- list(benchmark_total(2900), benchmark_total(700, where = year == 2011))
  for (family in c("poisson", "negbin")) {
    fit <- suppressMessages(evidence_fit(
      evidence, count_between(least, most) ~ offset(log(population)) + x + iid(area), ~w, table,
      family = family
    ))
    true <- true_draws(fit)
    expect_setequal(rowSums(true), 2900)
    expect_setequal(rowSums(true[, table$year == 2011]), 700)
    parts <- lapply(c("observed", "unreported"), function(type) predict(fit, type = type, summary = FALSE))
    expect_equal(parts[[1]] + parts[[2]], true)
    expect_gte(min(unlist(parts)), 0)
    expect_equal(unlist(true_counts(fit, character())[c("lower", "upper")], use.names = FALSE), c(2900, 2900))
    expect_equal(true_draws(fit, table[c(9, 3), ]), true[, c(9, 3)], ignore_attr = TRUE)
  }
})

test_that("the cases of an exact total are divided as a multinomial divides them", {
  table <- data.frame(cases = c(40, 80, 120, 160), size = 1:4)
  total <- benchmark_total(600)
  fit <- undercount(cases ~ offset(log(size)), ~1, table, evidence = total, draws = 1500, cores = 1, seed = 1)
  missed <- predict(fit, type = "unreported", summary = FALSE)
  share <- table$size / 10
  expect_mean(cbind(missed, sweep(missed, 2, 200 * share)^2), c(200 * share, 200 * share * (1 - share)))
})

test_that("an exact total may equal the cases reported, but not be fewer", {
  fit_to <- function(total) evidence_fit(benchmark_total(total), cases ~ x + iid(area), ~1)
  expect_setequal(rowSums(true_draws(fit_to(2008))), 2008)
  expect_refusal(fit_to(2007), "conflict", "below the number of cases reported")
})

test_that("exact totals that cannot all be kept are refused", {
  years <- lapply(2011:2014, function(each) benchmark_total(800, where = year == each))
  expect_silent(evidence_model(c(years, list(benchmark_total(3200)))))
  expect_refusal(evidence_model(c(years, list(benchmark_total(3300)))), "conflict", "do not add up")
  expect_refusal(evidence_model(c(years, list(benchmark_total(2000, where = area < 9)))), "conflict", "share some rows")
  expect_refusal(benchmark_total(100.5), "argument", "whole number")
  census <- transform(deaths_table(), census = year == 2014)
  expect_refusal(evidence_model(years, data = census, complete = "census"), "conflict", "`complete`")
})

test_that("a total for rows that reported nothing does not set the level", {
  table <- transform(deaths_table(), cases = cases * (area > 4))
  total <- benchmark_total(600, 500, 720, where = area <= 4)
  expect_refusal(evidence_model(total, data = table), "reporting_prior", "left open by")
})

test_that("the stress test moves an exact total to other exact totals", {
  model <- evidence_model(benchmark_total(3008))
  moved <- function(direction) {
    exp(vary_level(model, model_arguments(model), direction)$arguments$evidence[[1]]$prior$mean)
  }
  expect_equal(c(moved("lower"), moved("higher")), c(4008, 2508), tolerance = 1e-3)
  expect_length(vary_level(model, model_arguments(model), "wider")$moved, 0)
})

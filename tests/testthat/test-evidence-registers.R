test_that("a second register matches a sum over the true counts, in both families", {
  data <- data.frame(cases = c(9, 4, 12, 7), total = c(7, 6, NA, 2), both = c(5, 1, NA, 2))
  points <- expand.grid(logit = summed_logits, recorded = seq(-3.5, 2.5, by = 0.15))
  rate <- plogis(points$logit)
  seen <- plogis(cbind(points$recorded + 0.7, points$recorded))
  chances <- cbind(rate * (1 - seen[, 1]), rate * seen[, 1], (1 - rate) * seen[, 2])
  observe <- function(row, y) {
    with(
      data[row, ],
      if (is.na(total)) dbinom(cases, y, rate) else in_cells(c(cases - both, both, total - both), chances, y)
    )
  }
  log_prior <- dnorm(points$logit, 0.3, 0.6, log = TRUE) + dnorm(points$recorded, 0, 5, log = TRUE)
  for (size in c(Inf, 4)) {
    fit <- summed_fit(data, evidence = second_register(total, both, dependence = 0.7), size = size)
    expect_summed(fit, sum_over_true(4, points, log_prior, observe, size))
  }
})

test_that("three registers match a sum over the true count", {
  cells <- expand.grid(main = 0:1, a = 0:1, b = 0:1)
  cells$n <- c(0, 3, 2, 3, 1, 2, 1, 2)
  points <- expand.grid(logit = seq(-2.1, 2.7, by = 0.3), a = seq(-3, 2, by = 0.25), b = seq(-3, 2, by = 0.25))
  weight <- with(
    cells, exp(outer(points$a, a) + outer(points$b, b) + rep(0.4 * (main * a + main * b + a * b), each = nrow(points)))
  )
  share <- function(main) plogis((2 * main - 1) * points$logit) / rowSums(weight[, cells$main == main])
  chances <- weight * vapply(cells$main, share, points$a)
  log_prior <- dnorm(points$logit, 0.3, 0.6, log = TRUE) + rowSums(dnorm(as.matrix(points[-1]), 0, 5, log = TRUE))
  fit <- summed_fit(
    data.frame(cases = 10), evidence = other_registers(cells, "main", c("a", "b"), "n", dependence = 0.4)
  )
  expect_summed(fit, sum_over_true(1, points, log_prior, function(row, y) in_cells(cells$n[-1], chances[, -1], y)))
})

test_that("two registers give Petersen's estimate, and leave their dependence as it was assumed", {
  data <- data.frame(cases = 4100, total = 3050, both = 1800)
  fit <- function(...) quick_fit(cases ~ 1, ~1, data, NULL, evidence = second_register(total, both, ...), draws = 2000)
  true <- predict(fit(dependence = 0), summary = FALSE)
  sd <- sqrt(4100 * 3050 * 2300 * 1250 / 1800^3)
  expect_lt(abs(mean(true) - 4100 * 3050 / 1800), 0.15 * sd)
  expect_equal(sd(true), sd, tolerance = 0.1)
  uncertain <- fit(dependence = prior_normal(0.4, 0.2))
  neither <- predict(uncertain, summary = FALSE) - 5350
  expect_lt(abs(median(log(neither * 1800 / (2300 * 1250))) - 0.4), 0.04)
  expect_match(
    paste(capture.output(summary(uncertain)), collapse = " "),
    "cannot measure their dependence.*odds\\s+ratio\\s+of\\s+1.5"
  )
})

test_that("four lists of people in Scotland give the estimate of a log-linear model", {
  cells <- utils::read.csv(shared_data("lists-scotland", "cells.csv"))
  cells[paste0("S", 1:4)] <- cells[paste0("S", 1:4)] == "obs"
  loglinear <- glm(y ~ (S1 + S2 + S3 + S4)^2, poisson, aggregate(y ~ S1 + S2 + S3 + S4, cells, sum))
  expect_equal(round(5670 + exp(coef(loglinear)[[1]])), 39806)
  lists <- other_registers(cells, "S1", c("S2", "S3", "S4"), "y", dependence = prior_normal(0, 20))
  fit <- quick_fit(
    y ~ 1, ~1, data.frame(y = sum(cells$y[cells$S1])), prior_normal(0, 20),
    evidence = lists, priors = list(recorded_intercept = prior_normal(0, 20), process_intercept = prior_normal(0, 30)),
    draws = 2000, feedback = TRUE
  )
  unseen <- log(predict(fit, summary = FALSE) - 5670)
  # The posterior mean of a log differs from its maximum likelihood estimate by about a twentieth of its sd.
  expect_lt(abs(mean(unseen) - coef(loglinear)[[1]]), 0.2 * sd(unseen))
  expect_equal(sd(unseen), sqrt(vcov(loglinear)[1, 1]), tolerance = 0.1)
})

test_that("columns, a table of patterns and a line list are the same evidence, in any order", {
  described <- function(item, ...) describe_model(registers_model(item, ...))$evidence
  expected <- described(second_register(laboratory, matched, ~x))
  cases <- register_cases()
  cases$name <- paste("Case", seq_len(nrow(cases)))
  listed <- function(cells, ...) other_registers(cells, "notified", "tested", ..., recorded = ~x)
  expect_equal(described(listed(cases[rev(seq_len(nrow(cases))), ])), expected)
  table <- aggregate(name ~ ., transform(cases, area = as.character(area)), length)
  expect_equal(described(listed(table, "name"), data = registers_table()[64:1, ]), expected)
  expect_named(registers_model(listed(cases))$arguments$evidence[[1]]$cells$keys, c("area", "year"))
  some <- transform(
    registers_table(), laboratory = ifelse(year > 2012, laboratory, NA), matched = ifelse(year > 2012, matched, NA)
  )
  expect_equal(
    described(listed(cases[cases$year > 2012, ], where = year > 2012), data = some),
    described(second_register(laboratory, matched, ~x), data = some)
  )
  part <- quick_fit(data = registers_table(), evidence = listed(cases), subset = year > 2012, draws = 5)
  expect_equal(summary(part)$evidence$stated, sum(some$laboratory, na.rm = TRUE))
})

test_that("a register informs the reporting formula row by row, and no true count is below the people identified", {
  table <- registers_table()
  expect_no_warning(fit <- quick_fit(
    cases ~ offset(log(population)) + x + w + iid(), ~w, table, NULL,
    evidence = second_register(laboratory, matched, dependence = 0), draws = 300
  ))
  expect_lt(abs(mean(as.matrix(fit)[, "reporting_w"]) - 1), 4 * sd(as.matrix(fit)[, "reporting_w"]))
  expect_gt(quantile(as.matrix(fit)[, "reporting_w"], 0.01), 0)
  true <- predict(fit, summary = FALSE)
  expect_true(all(t(true) >= with(table, cases + laboratory - matched)))
  expect_equal(predict(fit, table[c(9, 2), ], summary = FALSE), true[, c(9, 2)], ignore_attr = TRUE)
  expect_equal(true_counts(fit, by = character())$mean, mean(rowSums(true)))
  expect_message(predict(fit, transform(table[1, ], x = 3)), class = "undercount_message_unused_source")
})

test_that("impossible registers are refused, with their rows", {
  table <- registers_table()
  refuse <- function(item, pattern, class, ...) {
    expect_error(registers_model(item, ...), pattern, class = paste0("undercount_error_", class))
  }
  change <- function(name, row, value) replace(table, name, list(replace(table[[name]], row, value)))
  second <- second_register(laboratory, matched)
  refuse(second, "`matched` is greater than `laboratory` in row 3", "count", data = change("laboratory", 3, 0))
  refuse(second, "`matched` is greater than `cases` in row 5", "count", data = change("cases", 5, 0))
  refuse(second, "only one of .* row 7", "missing", data = change("matched", 7, NA))
  suppressMessages(
    refuse(second, "`cases` is missing or suppressed in row 2", "missing", data = change("cases", 2, NA))
  )
  refuse(second, "not reported in rows 1, ", "conflict", complete = quote(year == 2011))
  refuse(list(a = second, b = second), "one `other_registers\\(\\)`", "conflict")
  refuse(second_register(laboratory, matched, 0.4), "one-sided formula", "formula")
  expect_error(second_register(laboratory, matched, dependence = prior_beta(1, 1)), class = "undercount_error_argument")
  expect_warning(registers_model(second_register(laboratory, 0)), class = "undercount_warning_no_matches")

  cases <- register_cases()
  listed <- function(cells) other_registers(cells, "notified", "tested")
  refuse(listed(cases[-1, ]), "differ from `cases` in row 1 of `data`", "count")
  refuse(listed(cases[cases$year > 2011, ]), "with `where`", "count")
  refuse(listed(transform(cases, year = replace(year, 4, 1999))), "matches row 4 of `cells`", "level")
  refuse(listed(cases[-2]), "cannot tell apart rows 1, 2", "column")
  expect_error(
    listed(transform(cases, notified = replace(notified, 2, FALSE))), "in no register, in row 2",
    class = "undercount_error_count"
  )
  expect_error(
    listed(transform(cases, tested = ifelse(tested, "yes", "no"))), "Recode", class = "undercount_error_type"
  )
})

test_that("the stress test doubles and halves the cases in neither register", {
  data <- data.frame(cases = 4100, total = 3050, both = 1800)
  fit <- quick_fit(cases ~ 1, ~1, data, NULL, evidence = second_register(total, both, dependence = 0), draws = 1000)
  stress <- suppressWarnings(stress_test(fit))
  expect_match(stress$assumption[1:2], "dependence")
  expect_equal(stress$unreported_median[1:2] - 1250, c(2, 0.5) * 2300 * 1250 / 1800, tolerance = 0.02)
})

test_that("simulated registers have the stated chances and dependence, and can be fitted", {
  cells <- data.frame(id = 1, main = 1, a = 0, b = 0)
  parameters <- c(
    "process_(Intercept)" = log(2e5), "reporting_(Intercept)" = 0.5, "a_recorded_(Intercept)" = -1,
    "b_recorded_(Intercept)" = 0, "main:a_dependence" = 0.6, "main:b_dependence" = -0.3, "a:b_dependence" = 0.2
  )
  simulated <- simulate_undercount(
    cases ~ 1, data = data.frame(id = 1), evidence = other_registers(cells, "main", c("a", "b")),
    parameters = parameters, seed = 1
  )
  draws <- as.matrix(quick_fit(cases ~ 1, ~1, simulated$data, NULL, evidence = simulated$evidence, draws = 300))
  expect_lt(max(abs(colMeans(draws)[names(parameters)] - parameters) / apply(draws, 2, sd)[names(parameters)]), 4.5)
  second <- suppressMessages(simulate_undercount(
    cases ~ 1, data = data.frame(id = 1:3), evidence = second_register(lab, both, dependence = 0), seed = 1,
    parameters = c(parameters[1:2], "lab_recorded_(Intercept)" = 0)
  ))
  expect_equal(with(second$data, cbind(lab / second$truth$true, both / cases)), matrix(0.5, 3, 2), tolerance = 0.01)
})

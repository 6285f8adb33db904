monthly_table <- function() {
  table <- expand.grid(month = 1:12, area = 1:3, KEEP.OUT.ATTRS = FALSE)
  table$cases <- with_seed(1, as.numeric(stats::rpois(36, exp(4 + 0.5 * cos(2 * pi * table$month / 12)))))
  table
}

test_that("a cyclic walk's prior has the covariance that its Fourier series gives", {
  for (order in 1:2) {
    for (size in c(3, 4, 12)) {
      frequencies <- 2 * pi * seq_len(size - 1) / size
      expected <- colSums(cos(outer(frequencies, seq_len(size) - 1)) / (2 - 2 * cos(frequencies))^order) / size
      effects <- with_seed(1, draw_constrained(cyclic_precision(size, order), 4000, size))
      expect_mean(effects[, 1] * effects, expected)
      expect_equal(rowSums(effects), numeric(4000))
    }
  }
})

test_that("a cyclic walk has no seam: turning the calendar turns the effects", {
  table <- monthly_table()
  table$cases[table$month == 12] <- NA
  for (formula in c(cases ~ rw1(month, cyclic = TRUE), cases ~ rw2(month, cyclic = TRUE))) {
    effects <- function(data) {
      fit <- suppressMessages(quick_fit(formula, ~1, data, draws = 2000))
      expect_false(any(grepl("trend", coda::varnames(fit))))
      term_effects(fit_model(fit), fit_draws(fit), names(model_terms(fit_model(fit))))
    }
    turned <- effects(transform(table, month = (month + 5) %% 12 + 1))[, c(7:12, 1:6)]
    expect_mean(effects(table) - turned, 0)
  }
})

test_that("new times go round the cycle, with a message, and new groups get a cycle of their own", {
  fit <- quick_fit(cases ~ rw2(month, cyclic = TRUE), ~ rw1(month, by = area, cyclic = TRUE), monthly_table())
  expect_message(
    expected <- predict(fit, data.frame(month = c(1, 13, 12, 0)), type = "expected")$mean, "rows 2 and 4",
    class = "undercount_message_extrapolation"
  )
  expect_equal(expected[c(1, 3)], expected[c(2, 4)])
  expect_equal(nrow(effect_curves(fit, "month")), 12)
  expect_true(all(predict(fit, data.frame(month = 1:2, area = 4, cases = 80))$lower >= 80))
  expect_refusal(predict(fit, data.frame(month = 1.5), type = "expected"), "time", "bs = \"cc\"")
})

test_that("an ordered factor's cycle has all its levels, and `cyclic` is checked", {
  table <- transform(monthly_table(), month = factor(month.abb[month], month.abb, ordered = TRUE))
  model <- quick_model(cases ~ rw1(month, cyclic = TRUE), ~1, table[table$month %in% c("Mar", "May", "Sep"), ])
  expect_equal(model_terms(model)[["process_rw1(month, cyclic = TRUE)"]]$labels, month.abb)
  expect_same_model(quick_model(cases ~ rw1(year, cyclic = FALSE)), quick_model(cases ~ rw1(year)))
  expect_refusal(quick_model(cases ~ rw1(year, cyclic = "yes")), "formula", "cyclic = TRUE")
  expect_refusal(quick_model(cases ~ ar1(year, cyclic = TRUE)), "formula")
})

test_that("a cycle that the rows cover only in part is pointed out", {
  cycle <- function(process, month) quick_model(process, ~1, data.frame(cases = 5, month = month))
  walk <- cases ~ rw1(month, cyclic = TRUE)
  dates <- seq(as.Date("2020-01-01"), by = "month", length.out = 18)
  for (month in list(4:10, 1:7, ordered(4:10), ordered(month.abb[4:10], month.abb[4:10]), dates)) {
    expect_message(cycle(walk, month), "every step", class = "undercount_message_cycle")
  }
  for (month in list(0:11, 1:12, ordered(4:10, levels = 1:12), dates[1:12])) expect_silent(cycle(walk, month))
  expect_message(cycle(cases ~ s(month, bs = "cc"), 4:10), "whole cycle", class = "undercount_message_cycle")
  expect_message(cycle(cases ~ s(month, bs = "cc"), 0:11), "c\\(-0.5, 11.5\\)", class = "undercount_message_cycle")
})

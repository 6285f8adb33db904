test_that("no way of printing numbers changes a result, before or after fitting", {
  table <- transform(small_table(), dose = rep(c(0.5, 1e5), 32), group = area / 2)
  make <- function() {
    quick_fit(
      cases ~ offset(log(population / 100000)) + I(x / 100000) + cut(w, c(0, 0.5, 1)) + factor(dose) + iid(group), ~1,
      table
    )
  }
  results <- function(fit) {
    list(
      coef(fit), predict(fit, table[1:3, ]), ranef(fit), true_counts(fit, by = "dose"), reporting_rates(fit),
      effect_curves(fit, "x"), prior_summary(fit)$parameter,
      fit_model(without_noise_messages(suppressWarnings(update(fit, . ~ . - I(x / 100000), draws = 10))))$parameters
    )
  }
  fit <- make()
  usual <- results(fit)
  for (options in list(list(scipen = 999, digits = 3), list(OutDec = ",", scipen = -5))) {
    withr::with_options(options, {
      expect_identical(expect_silent(results(fit)), usual)
      expect_identical(coef(make()), coef(fit))
      expect_no_warning(utils::capture.output(print(fit), print(summary(fit)), print(reporting_rates(fit))))
    })
  }
})

test_that("text levels are in dictionary order in any locale", {
  sorted <- c("<1", "1-4", "10+", "\u00e1gua", "Alto", "b", "campo", "\u00c9vora", "S\u00e3o Jo\u00e3o", "Saora")
  table <- transform(small_table(), kind = rep_len(rev(sorted), 64))
  levels <- function() quick_model(cases ~ kind, data = table)$parts$process$fixed$levels[[1]]
  expect_identical(levels(), sorted)
  expect_identical(withr::with_locale(c(LC_COLLATE = "C", LC_CTYPE = "C"), sort_text(rev(sorted))), sorted)
})

test_that("letters beyond Latin-1 have their dictionary places, and ties do not follow the rows", {
  sorted <- c("Brno", "\u010cadca", "Lublin", "\u0141uk\u00f3w", "Zabrze")
  expect_identical(sort_text(rev(sorted)), sorted)
  alike <- c("\u00e9", "e\u0301")
  expect_identical(sort_text(alike), sort_text(rev(alike)))
})

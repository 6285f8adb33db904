imputed_tables <- function() {
  lapply(1:3, function(k) {
    table <- small_table()
    table$x[1:6] <- c(-1.5, 0, 1.5)[k]
    table$w[4:9] <- c(0, 0.5, 1)[k]
    table
  })
}

fit_table <- function(table, ...) {
  quick_fit(cases ~ offset(log(population)) + poly(x, 2) + iid(area), ~ w + iid(), table, ...)
}

test_that("each pooled draw is one fit's, for that fit's own table", {
  fits <- lapply(imputed_tables(), fit_table, draws = 300)
  pool <- unconverged(pool_fits(fits))
  source <- as.vector(fit_model(pool)$pool$source)
  expect_equal(tabulate(source), rep(200, 3))
  new <- data.frame(population = 1e4, x = c(-1, 2), area = 1)
  draws <- function(fit) {
    cbind(
      predict(fit, type = "expected", summary = FALSE),
      stats::qlogis(predict(fit, type = "reporting_rate", summary = FALSE)),
      predict(fit, new, type = "expected", summary = FALSE)
    )
  }
  pooled <- draws(pool)
  for (k in 1:3) {
    own <- t(draws(fits[[k]]))
    expect_lt(max(apply(pooled[source == k, ], 1, function(draw) min(colSums(abs(own - draw))))), 1e-6)
  }
  stacked <- do.call(rbind, lapply(fits, count_draws, by = NULL))[, 4:6]
  error <- 2 * apply(stacked, 2, stats::sd) / sqrt(600)
  expect_lt(max(abs(true_counts(pool)$mean[4:6] - colMeans(stacked)) / error), 4)
  gain <- function(fit) what_if(fit, w = pmax(w, 0.5), by = "area")$gain_mean[4:9]
  expect_equal(gain(pool), rowMeans(vapply(fits, gain, numeric(6))), tolerance = 0.15)
  expect_match(section_text(read_report(pool), "methods"), "values of x and w were imputed 3 times")
  expect_refusal(true_counts(pool, "x"), "pool", "differ in `x`")
  expect_refusal(stress_test(pool), "pool")
})

test_that("fits that are not of one model and one register are refused", {
  fit <- quick_fit(draws = 10)
  pooled_with <- function(...) pool_fits(list(fit, quick_fit(..., draws = 10)))
  expect_refusal(pooled_with(reporting = ~1), "pool", "formulas")
  expect_refusal(pooled_with(reporting_prior = prior_normal(2, 0.3)), "pool", "priors")
  expect_refusal(pooled_with(data = small_table()[64:1, ]), "pool", "`population` and `cases`")
  expect_refusal(pool_fits(fit), "argument", "list")
})

test_that("mice's imputations are fitted and pooled, and a missing count stays missing", {
  skip_if_not_installed("mice")
  table <- small_table()
  table$kind <- factor(table$kind)
  table[1:5, c("x", "kind")] <- NA
  table$cases[9] <- NA
  imputations <- with_seed(1, mice::mice(table, m = 3, method = "sample", maxit = 1, printFlag = FALSE))
  pool <- suppressMessages(
    quick_fit(cases ~ offset(log(population)) + x + kind, data = imputations, subset = area < 16)
  )
  expect_equal(pool_tables(fit_model(pool))[[2]]$x, mice::complete(imputations, 2)$x[table$area < 16])
  expect_equal(true_counts(pool, character())$missing, 1)
  expect_output(print(pool), "Pooled over 3 tables that differ in `x`")
})

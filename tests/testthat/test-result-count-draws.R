test_that("draws by group are named sums of the rows' draws, with any weights", {
  fit <- shared_fit()
  table <- small_table()
  missed <- predict(fit, type = "unreported", summary = FALSE)
  draws <- count_draws(fit, c("year", "kind"), "unreported", weights = 2 * w)
  expect_equal(colnames(draws)[1:2], c("2011, city", "2011, rural"))
  rows <- table$year == 2013 & table$kind == "town"
  expect_equal(draws[, "2013, town"], drop(missed[, rows] %*% (2 * table$w[rows])))
  expect_equal(count_draws(fit)[, "total"], rowSums(missed) + sum(table$cases))
  expect_equal(count_draws(fit, "year", weights = 1), count_draws(fit, "year"))
  expect_refusal(count_draws(fit, weights = replace(w, 3, NA)), "missing", "row 3")
})

test_that("allocated estimates add up to the total, and keep to the counts", {
  fit <- shared_fit()
  total <- round(true_counts(fit, character())$median)
  for (by in list("area", NULL)) {
    counts <- true_counts(fit, by, add_up = TRUE)
    expect_equal(sum(counts$allocated), total)
    share <- counts$unreported_mean / sum(counts$unreported_mean)
    expect_lt(max(abs(counts$allocated - counts$observed - share * (total - sum(counts$observed)))), 1)
  }
  expect_equal(allocate_total(20, c(5, NA, 3), c(5, 8.4, 7.4)), c(5, 8, 7))
})

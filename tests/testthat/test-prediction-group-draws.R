test_that("sums made in small blocks are those of the whole matrix of draws", {
  for (fit in list(negbin_fit(), quick_censored(censored = censoring_forms$estimated))) {
    inputs <- fit_inputs(fit)
    weight <- inputs$data$w
    sum_rows <- function(rows, position) predict_rows(inputs, "true", rows, position, weight)
    weighted <- predict(fit, summary = FALSE) * rep(weight, each = draw_count(inputs$draws))
    for (by in c("kind", "area")) {
      groups <- group_rows(inputs$data, by)
      sums <- summarise_groups(inputs, groups, sum_rows, function(sums, block) t(sums), cells = 5 * nrow(weighted))
      expect_equal(t(sums), sum_columns(weighted, inputs$data[[by]]))
    }
  }
})

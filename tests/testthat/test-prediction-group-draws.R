test_that("sums made in small blocks are those of the whole matrix of draws", {
  for (fit in list(negbin_fit(), quick_censored(censored = censoring_forms$estimated))) {
    inputs <- fit_inputs(fit)
    row_draws <- function(rows) list(true = predict_rows(inputs, "true", rows))
    for (by in c("kind", "area")) {
      sums <- summarise_groups(
        inputs, group_rows(inputs$data, by), row_draws, function(sums, block) t(sums$true), 5 * draw_count(inputs$draws)
      )
      expect_equal(t(sums), sum_columns(predict(fit, summary = FALSE), inputs$data[[by]]))
    }
  }
})

geoms <- function(plot) vapply(plot$layers, function(layer) class(layer$geom)[1], "", USE.NAMES = FALSE)

test_that("every result by a time is a line with a ribbon, in a panel for each other group", {
  fit <- shared_fit()
  by <- c("kind", "year")
  results <- list(
    true_counts(fit, by), true_rates(fit, by), reporting_rates(fit, by), compare_rates(fit, by),
    what_if(fit, w = pmax(w, 0.5), by = by), rank_areas(fit, "kind", "year")
  )
  for (result in results) {
    expect_true(all(c("GeomRibbon", "GeomLine") %in% geoms(plot(result))))
    expect_equal(nlevels(plot(result)$data$.panel), 3)
  }
  plot <- plot(results[[2]])
  expect_draws(plot)
  expect_equal(ggplot2::layer_data(plot, 1)[c("x", "y")], results[[2]][c("year", "observed")], ignore_attr = TRUE)
  expect_equal(ggplot2::layer_data(plot, 2)$ymax, results[[2]]$upper)
  expect_false("GeomRibbon" %in% geoms(plot(results[[2]][results[[2]]$year == 2012, ])))
})

test_that("a projection is drawn after the series that it continues, and no other", {
  fit <- shared_fit()
  later <- transform(small_table()[49:64, ], year = 2015, cases = NULL)
  plot <- plot(true_rates(fit, "year", newdata = later))
  expect_equal(plot$data$median[1:4], true_rates(fit, "year")$median)
  expect_equal(ggplot2::layer_data(plot, 5)$x, 2014:2015)
  expect_match(plot$labels$caption, "projection")
  expect_equal(nrow(plot(true_counts(fit, "year", newdata = later[1:3, ]))$data), 1)
  expect_equal(nrow(plot(true_counts(fit, c("area", "year"), newdata = later[1:3, ]))$data), 15)
})

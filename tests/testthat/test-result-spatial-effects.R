test_that("the spatial effect is what is left of the predictor without its covariates", {
  graph <- small_graph()
  forms <- list(cases ~ icar(area, graph) + iid(area), cases ~ bym2(area, graph), cases ~ icar(area, graph))
  for (form in forms) {
    fit <- quick_fit(form)
    draws <- log(predict(fit, type = "expected", summary = FALSE)[, 1:16]) - as.matrix(fit)[, "process_(Intercept)"]
    effects <- spatial_effects(fit, level = 0.8)
    effects <- effects[match(1:16, effects$area), ]
    expect_equal(effects$upper, column_quantiles(draws, 0.9), tolerance = 1e-5)
    expect_equal(effects$probability_positive, colMeans(draws > 0))
  }
  expect_refusal(spatial_share(fit), "term", "no unstructured")
  expect_refusal(spatial_effects(negbin_fit()), "term", "no spatial")
  expect_refusal(spatial_effects(fit, "icar"), "argument")
})

test_that("copies are matched to their own unstructured effects", {
  fit <- quick_fit(cases ~ icar(area, small_graph(), by = year) + iid(year:area))
  table <- small_table()
  draws <- log(predict(fit, type = "expected", summary = FALSE)) - as.matrix(fit)[, "process_(Intercept)"]
  effects <- spatial_effects(fit)
  rows <- match(paste(table$area, table$year), paste(effects$area, effects$year))
  expect_equal(effects$mean[rows], colMeans(draws), tolerance = 1e-5)
})

test_that("the share is the paper's ratio over areas with rows, and others get a prior effect", {
  fit <- quick_fit(cases ~ icar(area, small_graph()) + iid(area), data = subset(small_table(), area != 2), draws = 1000)
  effects <- function(name) term_effects(fit_model(fit), fit_draws(fit), name)[, as.character(c(1, 3:16))]
  phi <- effects("process_icar(area)")
  share <- apply(phi, 1, var) / apply(phi + effects("process_iid(area)"), 1, var)
  expect_equal(spatial_share(fit)[c("mean", "median")], data.frame(mean = mean(share), median = median(share)))
  unseen <- subset(spatial_effects(fit, component = "unstructured"), area == "2")
  expect_equal(unseen$sd, sqrt(mean(as.matrix(fit)[, "process_sd_iid(area)"]^2)), tolerance = 0.12)
})

place <- function(uncertain, ..., prior = NULL) placement_model(quick_fit(..., draws = 10), uncertain, prior, 81)

placed_columns <- function(model, index) placed_model(model, index)$parameters$name

test_that("a covariate takes its terms along, unless others are named", {
  model <- place(~ x + kind, cases ~ poly(x, 2) + kind + rw1(year))
  index <- which(model$placement$table$x == "reporting" & model$placement$table$kind == "neither")
  expect_identical(placed_columns(model, index), c(
    "process_(Intercept)", "reporting_(Intercept)", "reporting_w", "reporting_poly(x, 2)1", "reporting_poly(x, 2)2",
    "process_sd_rw1(year)", "reporting_slope_scale"
  ))
  model <- place(~ log(w) + I(w^2))
  expect_identical(model$placement$columns, list(w = c("log(w)", "I(w^2)")))
  expect_false("reporting_w" %in% model$parameters$name)
})

test_that("a placement is the model that its formulas would give", {
  audit <- validation_sample(data.frame(x = c(-1, 1), w = c(0.2, 0.8), found = c(6, 9), known = 10), found, known)
  priors <- list(process_intercept = prior_normal(3, 1), slopes = prior_normal(0, 1))
  settings <- list(priors = priors, center = list(x = 1), validation = audit)
  model <- do.call(place, c(list(~x, cases ~ w + x, ~1, feedback = TRUE), settings))
  direct <- do.call(quick_model, c(list(cases ~ w, ~x), settings))
  expect_same_model(placed_model(model, 2), direct)
  expect_length(place(~x, center = list(x = 1), prior = c(neither = 1))$parts$process$columns, 1)
})

test_that("a moved coefficient's priors mean the same for the reported count", {
  miss <- plogis(-1)
  sds <- function(model, names) unname(prior_field(model, names, "sd"))
  spread <- sd(small_table()$w) * sqrt(63 / 64)
  model <- place(~ x + w, priors = list(process_x = prior_normal(0.3, 0.1)))
  expect_equal(sds(model, c("process_w", "reporting_w")), c(0.5, 0.5 / miss) / spread)
  expect_equal(model$priors$reporting_x, prior_normal(0.3 / miss, 0.1 / miss))
  expect_equal(model$priors$process_x, prior_normal(0.3, 0.1))
  expect_equal(sds(place(~x, priors = list(slopes = prior_normal(0, 3))), c("reporting_x", "reporting_w")), c(3, 3))
})

test_that("covariates that cannot be moved are refused", {
  expect_refusal(place(~x, cases ~ x * kind), "placement", "`x:kind`")
  expect_refusal(place(~x, cases ~ 0 + kind), "placement", "intercept")
  expect_refusal(place(~ log(cases)), "placement", "counts")
  expect_refusal(suppressWarnings(place(~ I(0 * year))), "placement", "add nothing")
  expect_refusal(place(~weight, data = transform(small_table(), weight = year)), "column", "`weight`")
})

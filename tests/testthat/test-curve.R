curved_fit <- local({
  fit <- NULL
  function() {
    fit <<- fit %||% quick_fit(
      cases ~ group + s(x, by = group, k = 8), ~ increasing(quality) + s(z, k = 5), curved_table(), family = "negbin"
    )
    fit
  }
})

test_that("one new row alone is predicted as it was fitted, and values out of range get a message", {
  fit <- curved_fit()
  table <- curved_table()
  for (type in c("expected", "reporting_rate")) {
    expect_silent(alone <- predict(fit, table[7, c("x", "z", "group", "quality")], type = type))
    expect_equal(alone$mean, predict(fit, type = type)$mean[7])
  }
  far <- transform(table[1:2, ], x = c(0.5, 1.5))
  expect_message(predict(fit, far), "row 2 of `newdata`", class = "undercount_message_extrapolation")
  expect_message(effect_curves(fit, "z", at = list(z = 2)), class = "undercount_message_extrapolation")
  expect_refusal(predict(fit, transform(far, x = Inf)), "value")
  expect_refusal(predict(fit, transform(far, x = "a")), "type")
})

test_that("effect curves follow a smooth, for all groups or for each", {
  fit <- curved_fit()
  expect_silent(all <- effect_curves(fit))
  expect_setequal(all$variable, c("group", "x", "quality", "z"))
  at <- list(x = c(0.2, 0.7))
  each <- effect_curves(fit, c("x", "z"), scale = "link", at = at, by = "group")
  expect_equal(unique(each$group), c("a", "b", NA))
  rows <- expand.grid(x = at$x, group = c("a", "b"))
  expect_equal(exp(each$median[1:4]), predict(fit, rows, type = "expected")$median, tolerance = 1e-4)
  expect_equal(effect_curves(fit, "x", scale = "link", at = at)$mean, (each$mean[1:2] + each$mean[3:4]) / 2)
  expect_equal(nlevels(plot(each)$data$panel), 3)
  expect_refusal(effect_curves(fit, by = "x"), "argument", "group")
})

test_that("`center` puts the intercept at a point of a curve", {
  model <- curve_model(cases ~ 1, ~ s(z) + decreasing(quality), center = list(z = 0.3, quality = "2"))
  design <- part_rows(model$parts$reporting, model, data.frame(z = 0.3, quality = "2"))$design
  expect_equal(as.vector(design), c(1, numeric(12)))
  expect_message(curve_model(cases ~ s(x), center = list(x = 3)), class = "undercount_message_extrapolation")
})

test_that("a curve's scale takes the prior, which in reporting is relative to the share missed", {
  priors <- fit_model(curved_fit())$priors
  expect_true(is_relative(priors[["reporting_sd_increasing(quality)"]]) && is_relative(priors[["reporting_sd_s(z)"]]))
  expect_equal(priors[["process_sd_s(x, by = group):b"]], prior_half_normal(1))
  model <- curve_model(cases ~ s(x), priors = list(sd = prior_exponential(2), slopes = prior_normal(0, 3)))
  expect_equal(model$priors[["process_sd_s(x)"]], prior_exponential(2))
  expect_equal(model$priors[["process_s(x):trend"]], prior_normal(0, 3))
  expect_equal(model$priors[["process_s(x).1"]], scaled_prior("process_sd_s(x)", 1))
  given <- list("process_increasing(quality):2" = prior_normal(0, 1))
  expect_refusal(curve_model(cases ~ increasing(quality), priors = given), "prior", "process_sd_increasing")
})

test_that("a fit with curves is plain data that holds no object of mgcv, and prints without its basis", {
  fit <- curved_fit()
  bytes <- serialize(fit, NULL, refhook = function(x) stop("A fit holds an environment."))
  expect_length(grepRaw("mgcv", bytes), 0)
  expect_equal(predict(unserialize(bytes), curved_table()[1, ]), predict(fit, curved_table()[1, ]))
  for (shown in list(fit, summary(fit))) {
    text <- utils::capture.output(print(shown))
    expect_match(text, "Not shown: 15 basis coefficients", all = FALSE)
    expect_false(any(grepl("s(z).1", text, fixed = TRUE)))
  }
  expect_named(model.frame(fit), c("cases", "group", "x", "quality", "z"))
  terms <- part_in_words(c(read_language("en"), list(labels = character())), fit_model(fit)$parts$reporting)
  expect_equal(unname(terms), c("an increasing effect of quality", "a smooth effect of z"))
})

test_that("settings may come from the workspace, and a user's own `s()` is left alone", {
  size <- 5
  fit <- quick_fit(cases ~ s(x, k = size), ~1, curved_table(), draws = 10)
  rm(size)
  expect_same_model(build_model(model_arguments(fit_model(fit))), curve_model(cases ~ mgcv::s(x, k = 5)))
  s <- function(x) x^2
  model <- curve_model(cases ~ s(x))
  expect_same_model(model, curve_model(cases ~ I(x^2)))
  expect_same_model(build_model(model_arguments(model)), model)
})

test_that("faults in a curve's covariate are caught as in any other", {
  table <- curved_table()
  coded <- transform(table, x = replace(x, 3, -999))
  expect_input_warning(curve_model(cases ~ increasing(x), data = coded), "missing_code")
  expect_refusal(curve_model(cases ~ s(x), data = transform(table, x = replace(x, 3, NA))), "missing", "row 3")
  expect_error(curve_model(cases ~ s(x), data = transform(table, x = format(x, decimal.mark = ","))), "decimal mark")
  expect_input_warning(curve_model(cases ~ s(x), ~ increasing(x)), "both_parts")
})

test_that("a curve in reporting spans the validation rows too", {
  audit <- validation_sample(data.frame(z = c(-1, 0.5), reported = c(3, 15), total = 20))
  model <- curve_model(cases ~ 1, ~ increasing(z), validation = audit)
  expect_equal(fixed_curves(model$parts$reporting$fixed)[[1]]$basis$knots[1], -1)
  expect_lt(model$validation$reporting$design[1, 2], min(model$rows$reporting$design[, 2]))
})

test_that("curves work in every censored model", {
  table <- small_table()
  for (censored in censoring_forms) {
    fit <- quick_censored(cases ~ offset(log(population)) + s(x, k = 4) + increasing(year), table, censored, draws = 30)
    expect_true(all(diff(effect_curves(fit, "year")$mean) >= 0))
  }
  for (likelihood in c("uniform", "bound")) {
    fit <- quick_censored(
      censored = quote(~ decreasing(w) + s(year, k = 3)), censoring_prior = prior_normal(-3, 0.2), draws = 30,
      likelihood = likelihood
    )
    expect_true(all(diff(effect_curves(fit, "w")$mean) <= 0))
  }
})

test_that("simulation draws curves from their priors, and refuses a step downwards", {
  simulate <- function(...) {
    suppressMessages(simulate_undercount(
      ~ s(x), ~ increasing(z), curved_table(), prior_normal(0, 1),
      parameters = c("process_(Intercept)" = 3, "process_s(x):trend" = 0, ...), seed = 1
    ))
  }
  simulated <- simulate("process_sd_s(x)" = 0)
  expect_equal(simulated$truth$expected, rep(exp(3), 200))
  expect_false(is.unsorted(simulated$truth$reporting_rate[order(simulated$data$z)]))
  expect_gt(stats::sd(simulate()$truth$expected), 0)
  expect_refusal(simulate("reporting_increasing(z).1" = -1), "argument", "steps")
})

test_that("a curve moves between the parts with its scale", {
  table <- transform(curved_table(100), all = z > 0.5)
  fit <- quick_fit(cases ~ s(x, k = 6), ~ increasing(quality), table, complete = all, draws = 300)
  average <- suppressMessages(suppressWarnings(average_placement(fit, ~x)))
  model <- fit_model(average)
  expect_gt(model$placement$weight[model$placement$table$x == "process"], 0.99)
  expect_true(all(as.matrix(average)[, c("reporting_sd_s(x)", "reporting_s(x).1")] == 0))
  neither <- placed_model(model, which(model$placement$table$x == "neither"))
  direct <- curve_model(cases ~ 1, ~ increasing(quality), table, complete = all)
  for (field in c("parameters", "priors", "hyperparameters")) expect_equal(neither[[field]], direct[[field]])
  mixed <- suppressMessages(suppressWarnings(average_placement(fit, ~quality, weights = "prior")))
  scales <- as.matrix(mixed)[, paste0(c("process", "reporting"), "_sd_increasing(quality)")]
  expect_equal(unname(colMeans(scales > 0)), c(1, 1) / 3, tolerance = 0.01)
  expect_false(anyNA(prior_posterior_panel(fit_model(mixed), "process_increasing(quality):2", 1:9, FALSE)$prior))
})

test_that("a stress test drops and moves curves, with their priors", {
  model <- curve_model(cases ~ 1, ~ s(z), priors = list("reporting_sd_s(z)" = prior_half_normal(1)))
  moved <- Find(function(x) x$assumption == "z moved to the process", stress_alternatives(model))
  arguments <- replace(model_arguments(model), names(moved$changes), moved$changes)
  expect_same_model(build_model(arguments), replace(curve_model(cases ~ s(z)), "feedback", TRUE))
  priors <- list(reporting_groupa = prior_normal(1, 0.2), reporting_groupb = prior_normal(0, 0.2))
  model <- curve_model(cases ~ 1, ~ 0 + group + increasing(z), reporting_prior = NULL, priors = priors)
  wider <- vary_level(model, model_arguments(model), "wider")$arguments$priors
  expect_equal(wider, list(reporting_groupa = prior_normal(1, 0.4), reporting_groupb = prior_normal(0, 0.4)))
})

test_that("a stress test refits without each curve, and with it in the process", {
  table <- curved_table()
  table$cases <- with_seed(1, stats::rpois(200, 100 * c(0.4, 0.6, 0.8, 0.9)[table$quality]))
  fit <- quick_fit(cases ~ s(x, k = 4), ~ increasing(quality), table)
  tested <- suppressMessages(suppressWarnings(stress_test(fit)))
  # With one rate for all rows, the missed total is the observed total times the prior's odds of a miss.
  moved <- tested$unreported_median[tested$assumption == "quality moved to the process"]
  expect_equal(moved, sum(table$cases) * exp(-1), tolerance = 0.1)
  expect_true("quality dropped from reporting" %in% tested$assumption)
})

test_that("a scenario follows a monotone effect: better quality finds the cases that its rate implies", {
  fit <- curved_fit()
  table <- curved_table()
  draws <- function(rows, type) predict(fit, rows, type = type, summary = FALSE)
  old <- draws(NULL, "reporting_rate")
  new <- draws(transform(table, quality = "4"), "reporting_rate")
  expect_true(all(new >= old - 1e-12))
  expected <- mean(rowSums(draws(NULL, "unreported") * (new - old) / (1 - old)))
  expect_equal(what_if(fit, quality = "4")$gain_mean, expected, tolerance = 0.02)
})

test_that("the pointwise likelihood has the curves in it", {
  fit <- curved_fit()
  means <- exp(fixed_draws(fit)) * stats::plogis(fixed_draws(fit, "reporting"))
  counts <- rep(curved_table()$cases, each = nrow(means))
  expected <- stats::dnbinom(counts, size = as.matrix(fit)[, "size"], mu = means, log = TRUE)
  expect_equal(as.vector(log_lik(fit)), as.vector(expected), tolerance = 1e-6)
})

test_that("evidence sets the level of a model with curves, but a `recorded` formula takes none", {
  table <- curved_table()
  true <- table$cases
  table$cases <- with_seed(1, stats::rbinom(200, true, c(0.4, 0.6, 0.8, 0.9)[table$quality]))
  table$deaths <- with_seed(2, stats::rbinom(200, true, 0.2))
  fit_with <- function(evidence) {
    quick_fit(cases ~ s(x), ~ increasing(quality) + s(z, k = 4), table, NULL, evidence = evidence)
  }
  benchmark <- benchmark_total(sum(true), 0.97 * sum(true), 1.03 * sum(true))
  for (evidence in list(benchmark, linked_counts(deaths, 0.2, 0.2))) {
    total <- true_counts(fit_with(evidence), by = character())
    expect_equal(total$median, sum(true), tolerance = 0.06)
  }
  curved <- linked_counts(deaths, 0.2, 0.2, recorded = ~ increasing(z), recorded_prior = prior_beta(9, 1))
  expect_refusal(fit_with(curved), "formula", "cannot take `increasing\\(z\\)`")
})

test_that("a report lists the basis coefficients of a smooth once", {
  listed <- shown_column(suppressMessages(suppressWarnings(read_report(curved_fit()))), "priors", 1)
  expect_lte(length(listed), coda::nvar(curved_fit()) - 12)
  expect_true("Reporting: effect of z" %in% listed)
})

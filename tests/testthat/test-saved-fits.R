# Fits saved by the first release of each format. Mend the package, never these files: see docs/saved-fits.md.
paths <- list.files(test_path("fixtures"), "\\.rds$", recursive = TRUE)
saved <- lapply(stats::setNames(test_path("fixtures", paths), paths), readRDS)

# Every method and verb that takes a fit, with the further arguments that it needs.
readers <- list(
  print = NULL, summary = NULL, plot = NULL, coef = NULL, confint = NULL, fitted = NULL, residuals = NULL, nobs = NULL,
  predict = NULL, simulate = list(seed = 1), update = list(draws = 10), fixef = NULL, ranef = NULL, tidy = NULL,
  glance = NULL, augment = NULL, prior_summary = NULL, log_lik = NULL, loo = NULL, waic = NULL, pp_check = NULL,
  posterior_predict = NULL, prior_predictive = list(ndraws = 20), convergence_check = NULL,
  true_counts = NULL, true_rates = NULL, reporting_rates = NULL, effect_curves = NULL, spatial_effects = NULL,
  spatial_share = NULL, plot_map = NULL, plot_totals = NULL, plot_prior_posterior = NULL, censoring_summary = NULL,
  prior_sensitivity = list(mean = 1, sd = 0.3), placement_weights = NULL,
  stress_test = NULL, what_if = NULL, compare_rates = list("year"), rate_trend = NULL, rank_areas = list("area"),
  nowcast = NULL,
  thin_fit = NULL,
  write_report = list(tempfile(fileext = ".html"), stress = FALSE), count_draws = NULL,
  plan_audit = list(10, simulations = 1),
  average_placement = list(~w, c(reporting = 0.5, neither = 0.5), weights = "prior"),
  "coda::as.mcmc.list" = list(include = c("effects", "true")), "posterior::as_draws" = NULL,
  "posterior::as_draws_array" = NULL, "posterior::as_draws_df" = NULL, "posterior::as_draws_list" = NULL,
  "posterior::as_draws_matrix" = NULL, "posterior::as_draws_rvars" = NULL, "bayesplot::rhat" = NULL,
  "bayesplot::neff_ratio" = NULL, vcov = NULL, formula = NULL, terms = NULL, model.frame = NULL, model.matrix = NULL,
  as.data.frame = NULL, as.matrix = NULL, as.array = NULL, posterior_epred = NULL,
  "rstantools::posterior_linpred" = NULL
)

# These are reached only through emmeans, and have a test of their own.
of_emmeans <- c("recover_data", "emm_basis")

# These methods refuse every fit without reading it.
unsupported <- c("AIC", "BIC", "extractAIC", "anova", "drop1", "add1", "logLik", "deviance")

read_with <- function(reader, fit) do.call(eval(str2lang(reader)), c(list(fit), readers[[reader]]))

# The kind of error with which each reader that does not apply to a fit refuses it.
refusals <- function(path) {
  c(
    if (grepl("delayed", path)) {
      c(censoring_summary = "delayed", effect_curves = "delayed", write_report = "delayed", plan_audit = "delayed")
    } else {
      c(nowcast = "not_delayed")
    },
    if (!grepl("icar|bym2", path)) c(spatial_effects = "term", spatial_share = "term", plot_map = "map"),
    if (grepl("censored", path)) {
      verbs <- c("reporting_rates", "prior_sensitivity", "average_placement", "what_if", "plan_audit")
      stats::setNames(rep("no_reporting_rate", 5), verbs)
    } else if (!grepl("delayed", path)) {
      c(censoring_summary = "not_censored")
    },
    # There `w` is tied to `x` by a smooth of both.
    if (grepl("curves", path)) c(average_placement = "placement"),
    if (grepl("average|pool", path)) {
      kind <- if (grepl("pool", path)) "pool" else "average"
      verbs <- c("update", "prior_predictive", "prior_sensitivity", "average_placement", "stress_test")
      c(stats::setNames(rep(kind, 5), verbs), plan_audit = "audit")
    },
    if (grepl("unexplained", path)) c(plan_audit = "audit"),
    if (!grepl("average", path)) c(placement_weights = "argument")
  )
}

test_that("the fixtures cover every format, family, term and mechanism, and the readers every verb", {
  models <- lapply(saved, function(x) fit_model(x$fit))
  found <- function(field) unlist(lapply(models, field), use.names = FALSE)
  expect_setequal(dirname(paths), paste0("format-", seq_len(fit_format)))
  expect_setequal(found(function(model) model$family), eval(formals(undercount)$family))
  kinds <- found(function(model) lapply(c(model_terms(model), unexplained_terms(model)), `[[`, "kind"))
  expect_setequal(kinds, names(term_kinds()))
  expect_setequal(found(function(model) model$rows$mechanism$kind), names(mechanism_kinds()))
  expect_setequal(found(function(model) lapply(model[["evidence"]], `[[`, "kind")), names(evidence_kinds()))
  package <- as.list(asNamespace("undercount"))
  methods <- sub("\\.undercount_fit$", "", grep("\\.undercount_fit$", names(package), value = TRUE))
  declared <- readLines(system.file("NAMESPACE", package = "undercount"))
  exports <- package[sub("^export\\((.*)\\)$", "\\1", grep("^export\\(", declared, value = TRUE))]
  verbs <- names(Filter(function(f) is.function(f) && names(formals(f))[1] == "fit", exports))
  expect_equal(setdiff(c(methods, verbs), c(sub(".*::", "", names(readers)), unsupported, of_emmeans)), character())
})

for (path in paths) {
  fit <- saved[[path]]$fit

  test_that(paste(path, "gives the results that it gave when it was saved"), {
    recorded <- saved[[path]]$results
    expect_equal(saved_results(fit)[names(recorded)], recorded, tolerance = 1e-6)
  })

  test_that(paste(path, "is plain data with no file's path"), {
    references <- 0
    bytes <- serialize(fit, NULL, refhook = function(x) as.character(references <<- references + 1))
    expect_equal(references, 0)
    expect_length(grepRaw("/(home|Users|tmp|usr|work)/", bytes), 0)
  })

  test_that(paste(path, "is read by every method"), {
    for (package in c("bayesplot", "loo", "rstantools", "sf")) skip_if_not_installed(package)
    refused <- refusals(path)
    for (reader in names(refused)) expect_refusal(read_with(reader, fit), refused[[reader]])
    for (reader in setdiff(names(readers), names(refused))) {
      # So few draws give warnings of convergence and of Pareto k.
      utils::capture.output(result <- suppressMessages(suppressWarnings(read_with(reader, fit))))
      expect_gt(length(if (inherits(result, "ggplot")) ggplot2::layer_data(result) else result), 0, label = reader)
    }
  })
}

refit <- function(fit, ...) suppressMessages(suppressWarnings(update(fit, ..., draws = 10)))

test_that("a refit of a format 1 fit keeps its priors and likelihood, until it is asked for the new ones", {
  for (path in grep("^format-1/(?!average)", paths, value = TRUE, perl = TRUE)) {
    fit <- saved[[path]]$fit
    again <- refit(refit(fit))
    expect_equal(prior_summary(again), prior_summary(fit), label = path)
    expect_false(is_censored_uniformly(fit_model(again)$rows))
  }
  relative <- refit(saved[["format-1/suppressed.rds"]]$fit, priors = list(defaults = "relative"))
  expect_true("reporting_slope_scale" %in% coda::varnames(relative))
  uniform <- refit(saved[["format-1/censored-estimated.rds"]]$fit, likelihood = "uniform")
  expect_true(is_censored_uniformly(fit_model(uniform)$rows))
})

test_that("a format 1 fit takes curves, evidence, a subset and counts in new areas", {
  fit <- saved[["format-1/validation.rds"]]$fit
  grown <- refit(
    fit, . ~ . + s(x, k = 4),
    evidence = benchmark_share(prior_rate(0.7, 0.6, 0.8)), subset = area < 9
  )
  expect_true("process_sd_s(x)" %in% coda::varnames(grown))
  expect_equal(nrow(true_counts(grown)), 32)
  expect_equal(nrow(summary(grown)$evidence), 2)
  new <- data.frame(area = 10:11, population = 2e4, x = 0, w = 0.5, cases = c(5, 60))
  expected <- suppressMessages(predict(saved[["format-1/average.rds"]]$fit, new, type = "expected"))$median
  expect_gt(expected[2], expected[1])
})

test_that("emmeans reads a format 1 fit", {
  skip_if_not_installed("emmeans")
  fit <- saved[["format-1/validation.rds"]]$fit
  trend <- summary(emmeans::emtrends(fit, ~1, var = "x"), point.est = mean)$x.trend
  expect_equal(trend, coef(fit)[["process_x"]], tolerance = 1e-6)
})

test_that("every method refuses a fit of a newer format, and says why", {
  for (package in c("bayesplot", "loo", "rstantools")) skip_if_not_installed(package)
  newer <- structure(saved[["format-1/average.rds"]]$fit, format = fit_format + 1L, model = NULL)
  for (reader in names(readers)) expect_refusal(read_with(reader, newer), "format", "newer version.*Update the package")
})

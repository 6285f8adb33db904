all_items <- list(
  share = benchmark_share(prior_beta(36, 14)), total = benchmark_total(650, 520, 812.5, where = year == 2014),
  deaths = linked_counts(deaths, 0.05, prior_beta(30, 30), ~ x + iid(kind), prior_rate(0.9, 0.85, 0.94))
)

fit <- evidence_fit(all_items, draws = 300)

unconverged <- c("undercount_warning_convergence", "undercount_warning_divergence", "undercount_warning_grid_warned")

quietly <- function(code) suppressMessages(suppressWarnings(code, classes = unconverged))

test_that("all items, a validation study and a complete row together match quadrature", {
  table <- tiny_table()
  # An offset this large makes a row's rate one.
  grid <- tiny_grid(shift = replace(table$shift, 1, 50))
  evidence <- list(
    benchmark_share(prior_beta(14, 6)), benchmark_total(110, 88, 137.5, where = late, expected = TRUE),
    linked_counts(deaths, 0.1, 0.4), validation_sample(data.frame(shift = 1, reported = 8, total = 10))
  )
  draws <- tiny_fit(
    evidence,
    reporting_prior = NULL, complete = x == -1,
    validation = validation_sample(data.frame(shift = 0, reported = 5, total = 9))
  )
  log_density <- grid$log_density + logit_beta(grid_share(grid), 14, 6) +
    dnorm(log(rowSums(grid$expected[, 3:4])), log(110), log(1.25) / qnorm(0.975), log = TRUE) +
    grid_deaths(grid$expected * (0.1 * grid$rate + 0.4 * (1 - grid$rate))) +
    dbinom(8, 10, plogis(grid$logit + 1), log = TRUE) + dbinom(5, 9, plogis(grid$logit), log = TRUE)
  expect_quadrature(draws, cbind(grid$process, grid$logit), log_density)
})

test_that("a beta reporting prior matches quadrature, and serves the verbs that read the prior", {
  grid <- tiny_grid(logit = seq(-6, 4, by = 0.1))
  draws <- tiny_fit(NULL, reporting_prior = prior_beta(3, 6))
  expect_quadrature(draws, cbind(grid$process, grid$logit), grid$log_density + logit_beta(plogis(grid$logit), 3, 6))
  beta <- evidence_fit(NULL, reporting_prior = prior_beta(14, 6))
  expect_equal(unlist(summary(beta)$reporting[1, 3:5]), qbeta(c(0.5, 0.025, 0.975), 14, 6), ignore_attr = TRUE)
  expect_uniform(pbeta(plogis(prior_predictive(beta, seed = 1)$parameters[, "reporting_(Intercept)"]), 14, 6))
  grid <- quietly(prior_sensitivity(beta, sd = 0.3))$grid
  expect_equal(grid$prior_mean, digamma(14) - digamma(6) + -1:1)
  expect_gt(nrow(drawn_layer(plot_prior_posterior(beta))), 0)
})

test_that("`evidence` is an item or a list, and a validation sample means the same there", {
  audit <- validation_sample(data.frame(w = c(0.2, 0.8), reported = c(14, 15), total = 20))
  expect_same_model(evidence_model(audit), evidence_model(NULL, validation = audit))
  expect_same_model(evidence_model(all_items$share), evidence_model(list(NULL, all_items$share)))
  expect_refusal(evidence_model(prior_beta(3, 1)), "argument", "benchmark_share")
  expect_refusal(evidence_model(list(audit, 0.8)), "argument", "evidence\\[\\[2\\]\\]")
  expect_refusal(evidence_model(list()), "reporting_prior", "`evidence`")
  expect_warning(evidence_model(audit, validation = audit), "twice", class = "undercount_warning_evidence_repeated")
})

test_that("items made in a loop keep their own rows", {
  items <- list()
  for (this in 2011:2012) items[[length(items) + 1]] <- benchmark_share(prior_beta(14, 6), where = year == this)
  expect_equal(lapply(evidence_model(items)$evidence, `[[`, "rows"), list(1:16, 17:32))
})

test_that("the order of the rows changes no draw", {
  expect_equal(as.matrix(evidence_fit(all_items, data = deaths_table()[64:1, ], draws = 300)), as.matrix(fit))
})

test_that("evidence goes with every term, in both families, and with counts that are missing or ranges", {
  table <- transform(deaths_table(), least = replace(cases, 1:2, c(NA, 0)), most = replace(cases, 1:2, c(NA, 60)))
  graph <- small_graph()
  formulas <- list(
    poisson = list(~ s(x, k = 5) + bym2(area, graph) + ar1(year), ~ increasing(w, k = 3) + rw1(year) + iid()),
    negbin = list(~ x + icar(area, graph) + rw2(year), ~ s(w, k = 4) + iid(kind) + rw1(year, cyclic = TRUE))
  )
  for (family in names(formulas)) {
    process <- update(formulas[[family]][[1]], count_between(least, most) ~ . + offset(log(population)))
    rich <- quietly(evidence_fit(all_items, process, formulas[[family]][[2]], table, family = family))
    # The deaths were simulated with about 73% reported.
    expect_equal(summary(rich)$evidence$median[1], 0.73, tolerance = 0.06)
  }
})

test_that("update() keeps, replaces and removes evidence, and reads it again in a new table", {
  expect_equal(as.matrix(quietly(update(fit))), as.matrix(fit))
  later <- deaths_table()[-(1:16), ]
  expect_same_model(fit_model(quietly(update(fit, data = later))), fit_model(evidence_fit(all_items, data = later)))
  expect_equal(summary(quietly(update(fit, evidence = all_items["total"])))$evidence$item, "total")
  expect_null(summary(quietly(update(fit, evidence = NULL, reporting_prior = prior_beta(14, 6))))$evidence)
  expect_refusal(update(fit, evidence = NULL), "reporting_prior")
  by_vector <- evidence_fit(benchmark_share(prior_beta(14, 6), where = 1:64 > 20))
  expect_refusal(update(by_vector, data = deaths_table()[64:1, ]), "argument", "Give `evidence` again")
})

test_that("a saved fit holds no workspace, and refits in a new session", {
  saved <- local({
    cutoff <- 2013
    fatality <- 0.05
    evidence_fit(list(
      benchmark_share(prior_beta(14, 6), where = year > cutoff),
      linked_counts(deaths, fatality, prior_beta(30, 30), ~ I(x * fatality), prior_beta(45, 5))
    ))
  })
  references <- 0
  serialize(saved, NULL, refhook = function(x) as.character(references <<- references + 1))
  expect_equal(references, 0)
  found <- in_new_session(function(fit) {
    list(summary(fit)$evidence, as.matrix(suppressWarnings(suppressMessages(stats::update(fit)))))
  }, list(saved))
  expect_equal(found, list(summary(saved)$evidence, as.matrix(saved)))
})

test_that("new rows need none of the evidence's columns", {
  rows <- deaths_table()[1:5, c("area", "population", "x", "w")]
  expect_equal(predict(fit, rows, type = "expected"), predict(fit, type = "expected")[1:5, ], ignore_attr = TRUE)
  draws <- function(type, ...) predict(fit, ..., type = type, summary = FALSE)
  changed <- draws("reporting_rate", transform(rows, w = 0.9))[, 1]
  gain <- rowSums(draws("expected") * (changed - draws("reporting_rate")))
  expect_equal(what_if(fit, w = 0.9)$gain_mean, mean(gain), tolerance = 0.1)
})

test_that("the checks of the counts score the reported counts alone", {
  skip_if_not_installed("loo")
  mean <- predict(fit, type = "expected", summary = FALSE) * predict(fit, type = "reporting_rate", summary = FALSE)
  by_hand <- dpois(rep(deaths_table()$cases, each = nrow(mean)), mean, log = TRUE)
  expect_equal(as.vector(log_lik(fit)), as.vector(by_hand), tolerance = 1e-5)
  expect_equal(dim(suppressWarnings(loo(fit), classes = "undercount_warning_pareto")), c(600, 64))
  checked <- as.data.frame(pp_check(fit, ndraws = 200))
  expect_equal(checked$p_value[checked$statistic == "mean" & checked$distribution == "posterior"], 0.5, tolerance = 0.3)
  expect_output(print(prior_predictive(fit, ndraws = 50)), "follow share and total.*not conditioned on deaths")
  expect_gt(nrow(drawn_layer(plot_prior_posterior(fit))), 0)
})

test_that("a stress test moves each kind of evidence by the step that it names", {
  ratios <- function(item) {
    stressed <- quietly(stress_test(evidence_fit(item, reporting = ~1, draws = 500)))
    expect_match(stressed$assumption[1], "^Lower level")
    stressed$ratio[1:2]
  }
  expect_equal(ratios(benchmark_share(prior_beta(140, 60))), c(2, 0.5), tolerance = 0.06)
  expect_equal(ratios(benchmark_total(3000, 2900, 3100)), c(2, 0.5), tolerance = 0.06)
  table <- deaths_table()
  missed <- sum(table$deaths) / (0.9 * c(0.9, 1.1, 1)) - 0.05 * sum(table$cases)
  expect_equal(ratios(linked_counts(deaths, 0.05, 0.5, 0.9)), missed[1:2] / missed[3], tolerance = 0.03)
})

test_that("the centre of a `recorded` formula outlasts a covariate's removal from reporting", {
  model <- evidence_model(linked_counts(deaths, 0.05, 0.5, ~w, prior_beta(45, 5)), center = list(w = 0.1))
  dropped <- Find(function(job) job$assumption == "w dropped from reporting", stress_alternatives(model))
  expect_named(dropped$changes, "reporting")
})

test_that("a sensitivity grid keeps the evidence, and says that a benchmark still holds the level", {
  expect_message(
    grid <- suppressWarnings(prior_sensitivity(fit, mean = c(0, 2), sd = 3), classes = unconverged),
    "stress_test", class = "undercount_message_benchmark"
  )
  expect_equal(grid$totals$median, rep(grid$original$median, 2), tolerance = 0.02)
})

test_that("placements weigh the same under a benchmark as under the prior that it amounts to", {
  # A covariate that does nothing leaves the share of all cases equal to the rate at the centre.
  weigh <- function(...) {
    idle <- evidence_fit(process = cases ~ x + iid(area), reporting = ~w1, data = idle_table(), draws = 300, ...)
    placement_weights(quietly(average_placement(idle, ~w1)))
  }
  prior <- weigh(NULL, reporting_prior = prior_normal(1, 0.2))
  benchmark <- weigh(benchmark_share(prior_normal(1, 0.2)))
  expect_lt(max(abs(benchmark$weight - prior$weight) / sqrt(benchmark$mcse^2 + prior$mcse^2)), 4)
  average <- quietly(average_placement(fit, ~w, weights = "prior"))
  expect_equal(summary(average)$evidence$median, summary(fit)$evidence$median, tolerance = 0.03)
})

test_that("a report says what evidence the level rests on", {
  path <- write_report(fit, withr::local_tempfile(fileext = ".html"), stress = FALSE)
  text <- paste(readLines(path), collapse = " ")
  for (words in c("reported in the data as a whole is 72%", "true cases where", "It counts an outcome")) {
    expect_match(text, words, fixed = TRUE)
  }
})

test_that("a censored model says why it takes no evidence", {
  item <- all_items$share
  table <- deaths_table()
  expect_refusal(undercount_censored(cases ~ 1, table, w > 0.8, evidence = item), "argument", "no reporting rate")
  expect_refusal(update(bounded_fit(), evidence = item), "argument", "no reporting rate")
})

test_that("statistics are those of the replicates", {
  counts <- small_table()$cases
  replicates <- posterior_predict(shared_fit(), ndraws = 1000)
  values <- cbind(
    rowMeans(replicates), apply(replicates, 1, stats::var), apply(replicates, 1, function(x) log(mean((x - counts)^2)))
  )
  check <- pp_check(shared_fit(), level = 0.8)
  table <- as.data.frame(check)[c(2, 4, 6), ]
  expect_equal(table$observed, c(mean(counts), stats::var(counts), NA))
  expect_equal(table$upper, unname(apply(values, 2, stats::quantile, 0.9)))
  expect_equal(table$p_value[2], mean(values[, 2] > stats::var(counts)), tolerance = 0.01)
  expect_gt(check$table$median[5], check$table$median[6])
  expect_equal(drawn_layer(plot(check), 2)$xintercept[1:2], c(log10(mean(counts)), mean(counts)))
})

test_that("the prior's replicates have the prior's mean", {
  fit <- quick_fit(cases ~ 1, ~1, priors = list(process_intercept = prior_normal(3, 0.2)), draws = 500)
  draws <- pp_check(fit)$draws
  rate <- stats::integrate(function(x) stats::plogis(x) * stats::dnorm(x, 1, 0.3), -Inf, Inf)$value
  expect_mean(draws$value[draws$statistic == "mean" & draws$distribution == "prior"], rate * exp(3.02))
  expect_output(print(pp_check(fit)), "seldom reproduces the observed variance")
})

test_that("the share of zeros leaves out rows with no count or exposure", {
  check <- pp_check(awkward_fit(), "zeros", ndraws = NULL)
  expect_equal(check$table$observed, rep(mean(awkward_table()$cases[-(1:2)] == 0), 2))
  chance <- (awkward_size() / (awkward_size() + awkward_means()[, -(1:2)]))^awkward_size()
  expect_mean(check$draws$value[check$draws$distribution == "posterior"] - rowMeans(chance), 0)
  expect_output(print(check), "Left out: 2 rows")
  expect_length(unique(drawn_layer(plot(check))$PANEL), 2)
})

test_that("suppressed counts are drawn from their conditional distribution", {
  table <- awkward_table()[-(1:2), ]
  mass <- function(count) stats::dnbinom(count, size = awkward_size(), mu = awkward_means()[, -(1:2)])
  twos <- (mass(2) / (mass(1) + mass(2)))[, table$least < table$most]
  draws <- pp_check(awkward_fit(), ndraws = NULL)$draws
  observed <- draws$observed[draws$statistic == "mean" & draws$distribution == "posterior"]
  expect_mean(observed - (sum(table$least) + rowSums(twos)) / 38, 0)
})

test_that("intervals are the replicates' quantiles, and coverage counts them", {
  table <- awkward_table()[-(1:2), ]
  limits <- unname(apply(posterior_predict(awkward_fit())[, -(1:2)], 2, stats::quantile, c(0.25, 0.75)))
  check <- pp_check(awkward_fit(), "intervals", level = 0.5)
  exact <- table$least == table$most
  expect_equal(check$table$lower_difference, ifelse(exact, limits[1, ] - table$cases, NA))
  expect_equal(check$table$upper_difference, ifelse(exact, limits[2, ] - table$cases, NA))
  expect_true(all(check$table$covered >= (table$least >= limits[1, ] & table$most <= limits[2, ])))
  expect_true(all(check$table$covered <= (table$most >= limits[1, ] & table$least <= limits[2, ])))
  expect_output(print(check), paste0("50% predictive intervals cover ", round(100 * mean(check$table$covered), 1)))
  expect_equal(nrow(drawn_layer(plot(check), 2)), 2 * sum(exact))
})

test_that("censored counts are completed before they are compared", {
  random <- bounded_fit(~w, censoring_prior = prior_normal(-2, 0.3))
  for (fit in list(bounded_fit(), bounded_fit(threshold(w)), random)) {
    check <- pp_check(fit)
    expect_equal(check$table$observed[2], true_counts(fit, by = character())$median / 64)
    expect_output(print(check), "censored")
  }
})

test_that("an average over placements is checked without a prior", {
  average <- suppressMessages(suppressWarnings(average_placement(quick_fit(), ~x), classes = "undercount_warning"))
  expect_identical(unique(pp_check(average)$table$distribution), "posterior")
  expect_equal(nrow(convergence_check(average)$table), coda::nvar(average))
  expect_refusal(prior_predictive(average), "average")
})

test_that("bad arguments are refused", {
  expect_refusal(pp_check(shared_fit(), type = "scatter"), "argument", "intervals")
  expect_refusal(pp_check(shared_fit(), nsamples = 10), "argument", "nsamples")
})

test_that("the checks of the reconstructed tuberculosis table agree with the paper's", {
  tb <- utils::read.csv(shared_data("tb", "tb.csv"))
  graph <- adjacency(utils::read.csv(shared_data("tb", "edges.csv")))
  fit <- quick_fit(
    TB ~ offset(log(Population)) + poly(Unemployment, 2) + poly(Urbanisation, 2) + poly(Density, 2) + Indigenous +
      icar(Identifier, graph) + iid(Identifier),
    ~ poly(Timeliness, 3) + iid(), tb, prior_normal(2, 0.6),
    priors = list(process_intercept = prior_normal(-8, 1), slopes = prior_normal(0, 10)), draws = 500, cores = 2
  )
  expect_gt(pp_check(fit, "intervals")$coverage, 0.99)
  table <- pp_check(fit)$table
  expect_true(all(abs(table$p_value[c(2, 4)] - 0.5) < 0.4))
  expect_gt(table$median[5] - table$median[6], log(100))
})

test_that("densities are drawn for the counts and for each replicate", {
  plot <- pp_check(shared_fit(), type = "dens_overlay", ndraws = 7)
  expect_length(unique(drawn_layer(plot, 1)$group), 7)
  observed <- drawn_layer(plot, 2)
  mass <- observed$y * diff(observed$x)[1]
  expect_equal(c(sum(mass), sum(mass * observed$x)), c(1, mean(log10(1 + small_table()$cases))), tolerance = 0.01)
  expect_gt(length(unique(drawn_layer(pp_check(awkward_fit(), "dens_overlay"), 2)$group)), 1)
  expect_length(unique(drawn_layer(pp_check(bounded_fit(), "dens_overlay"), 1)$group), 50)
  expect_refusal(pp_check(shared_fit(), "dens_overlay", level = 0.5), "argument", "level")
  expect_refusal(pp_check(shared_fit(), "rootogram"), "argument", "bayesplot")
})

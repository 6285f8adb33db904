test_that("the posterior rates are those of the draws, with missing and suppressed counts too", {
  table <- small_table()
  table$top <- table$cases + rep(c(0, 5), 32)
  table[1:3, c("cases", "top")] <- NA
  partial <- suppressMessages(quick_fit(count_between(cases, top) ~ offset(log(population)), data = table))
  for (fit in list(shared_fit(), negbin_fit(), partial)) {
    known <- !is.na(fit_model(fit)$rows$lower)
    total <- function(type) rowSums(predict(fit, type = type, summary = FALSE)[, known])
    draws <- cbind(plogis(as.matrix(fit)[, "reporting_(Intercept)"]), total("observed") / total("true"))
    rates <- subset(summary(fit, level = 0.8)$reporting, distribution == "posterior")
    expect_equal(rates$quantity, c("centre", "overall"))
    expect_equal(rates$lower, column_quantiles(draws, 0.1), tolerance = 1e-5)
    expect_equal(rates$median, column_quantiles(draws, 0.5), tolerance = 1e-5)
  }
})

test_that("the prior over all cases matches a direct simulation", {
  table <- small_table()
  table$sure <- table$area == 1
  model <- quick_model(
    cases ~ iid(area), ~ w + offset(x / 2) + iid() + iid(year, slope = x), table,
    priors = list(slopes = prior_normal(1, 2), sd = prior_half_normal(0.7)), complete = sure
  )
  direct <- with_seed(2, replicate(4000, {
    logit <- rnorm(1, 1, 0.3) + rnorm(1, 1, 2) * (table$w - mean(table$w)) + table$x / 2 +
      rnorm(64, sd = abs(rnorm(1, sd = 0.7))) + table$x * rnorm(4, sd = abs(rnorm(1, sd = 0.7)))[table$year - 2010]
    sum(table$cases) / sum(table$cases / ifelse(table$sure, 1, plogis(logit)))
  }))
  expect_gt(ks.test(with_seed(1, prior_overall_rate(model, 4000)), direct)$p.value, 1e-4)
})

test_that("the summary says where the level comes from", {
  flat <- summary(quick_fit(reporting = ~1, draws = 2000))
  expect_equal(flat$reporting$upper[1], plogis(1 + 0.3 * qnorm(0.975)))
  verdict <- function(summary) paste(summary$text$verdict, collapse = " ")
  expect_output(print(flat), "comes from the prior")
  expect_match(verdict(flat), "nothing in the data measures it")
  few <- validation_sample(data.frame(reported = 3, total = 4))
  expect_match(verdict(summary(quick_fit(reporting = ~1, draws = 2000, validation = few))), "almost wholly from")
  expect_draws(plot(flat))
  validated <- summary(quick_fit(
    reporting = ~1, reporting_prior = prior_normal(0, 1), draws = 2000,
    validation = validation_sample(data.frame(seen = 300, all = 400), seen, all)
  ))
  expect_output(print(validated), "mostly from the data")
  # The binomial's information, 400 p (1 - p), adds to the prior's.
  expect_equal(validated$prior_weight, 1 / (1 + 400 * 0.75 * 0.25), tolerance = 0.2)
})

test_that("rates that a model lacks are left out", {
  censored <- summary(quick_censored())
  expect_null(censored$reporting)
  expect_output(print(censored), "True total")
  expect_refusal(plot(censored), "no_reporting_rate")
  expect_equal(summary(quick_fit(data = transform(small_table(), cases = 0)))$reporting$quantity, rep("centre", 2))
  stated <- summary(quick_fit(reporting = ~ 0 + offset(qlogis(w * 0 + 0.6)), reporting_prior = NULL))
  expect_equal(stated$reporting$median[1], 0.6)
  expect_null(stated$prior_weight)
})

test_that("the data are credited with the level only as far as they measure it", {
  verdict <- function(...) paste(summary(quick_fit(..., draws = 1000))$text$verdict, collapse = " ")
  # A steep slope shows where reporting levels off, but only if the logistic curve is the true one.
  steep <- transform(small_table(), cases = with_seed(1, rpois(64, 2000 * plogis(1 + 2 * x))))
  shaped <- verdict(cases ~ 1, ~x, steep, feedback = TRUE)
  expect_match(shaped, "comes from the prior.*nothing in the data measures it.*form of the model")
  few <- validation_sample(data.frame(x = 0, reported = 3, total = 4))
  expect_match(
    verdict(cases ~ 1, ~x, steep, validation = few, feedback = TRUE), "almost wholly from the prior.*form of the model"
  )
  # Sixty cases have the information 60 p (1 - p) = 11, as has the prior.
  even <- verdict(reporting = ~1, validation = validation_sample(data.frame(reported = 44, total = 60)))
  expect_match(even, "partly from the prior and partly from the data")
  expect_equal(as.numeric(sub(".*about ([0-9]+)%.*", "\\1", even)), 50, tolerance = 0.2)
  expect_no_match(even, "form of the model")
})

test_that("the prior's overall rate is a share even where an uncentred intercept is in the thousands", {
  model <- quick_model(reporting = ~ w + year, reporting_prior = prior_normal(0, 2000), center = FALSE)
  rates <- with_seed(1, prior_overall_rate(model, 200))
  expect_true(all(rates >= 0 & rates <= 1))
})

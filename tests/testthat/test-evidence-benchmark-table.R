age_table <- function() {
  table <- data.frame(age = factor(rep(c("child", "adult", "old"), each = 12)), month = 1:12)
  transform(table, cases = with_seed(1, rnbinom(36, mu = c(60, 400, 150)[table$age], size = 20)))
}

published <- data.frame(
  age = c("child", "adult", "old"), estimate = c(6, 35, 12), lower = c(4, 15, 7), upper = c(9, 80, 21)
)

# Each group's logit as a normal score of its published multiplier.
group_scores <- function(fit) {
  rate <- predict(fit, type = "reporting_rate", summary = FALSE)[, c(1, 13, 25)]
  sd <- log((published$upper - 1) / (published$lower - 1)) / 2 / qnorm(0.975)
  t((t(qlogis(rate)) + log(published$estimate - 1)) / sd)
}

test_that("groups that each have a benchmark keep it, however the formula lets them differ", {
  evidence <- benchmark_table(published, "age", "multiplier")
  by_age <- lapply(c(~age, ~ 0 + age, ~ iid(age)), function(reporting) c(cases ~ age, reporting))
  for (model in c(by_age, list(c(cases ~ iid(age), ~age)))) {
    fit <- undercount(model[[1]], model[[2]], age_table(), family = "negbin", evidence = evidence, cores = 1, seed = 1)
    for (k in 1:3) expect_uniform(pnorm(group_scores(fit)[, k]))
    expect_equal(summary(fit)$evidence$item, paste("age", published$age))
  }
})

test_that("the figures' errors have the correlation that was given, in the fit and in its prior", {
  evidence <- list(survey = benchmark_table(published, "age", "multiplier", correlation = 0.6))
  fit <- undercount(cases ~ age, ~age, age_table(), family = "negbin", evidence = evidence, cores = 1, seed = 1)
  scores <- group_scores(fit)
  expect_mean(scores * scores[, c(2, 3, 1)], 0.6)
  expect_equal(summary(fit)$evidence$item[1], "survey: age child")
  rates <- summary(fit)$reporting
  rates <- split(rates, rates$distribution)
  expect_equal(rates$prior$median, rates$posterior$median, tolerance = 0.06)
  expect_equal(rates$prior$lower, rates$posterior$lower, tolerance = 0.1)
})

test_that("totals may be exact, and groups are matched by identifier and by several columns", {
  table <- transform(small_table(), half = factor(ifelse(area > 8, 100000, 7)))
  totals <- aggregate(cbind(estimate = round(1.5 * cases)) ~ year + half, table, sum)[8:1, ]
  totals <- transform(totals, half = as.numeric(as.character(half)), year = as.character(year))
  fit <- evidence_fit(benchmark_table(totals, c("half", "year"), "total"), reporting = ~1, data = table)
  got <- merge(true_counts(fit, c("half", "year")), transform(totals, half = factor(half)))
  expect_equal(got$lower, got$estimate)
  expect_equal(nrow(got), 8)
})

test_that("a faulty table is refused, with its rows", {
  make <- function(..., quantity = "multiplier") benchmark_table(transform(published, ...), "age", quantity)
  expect_refusal(make(age = c("child", "old", "old")), "evidence", "more than one figure in rows 2 and 3")
  expect_refusal(make(lower = c(4, NA, 7)), "missing", "row 2")
  expect_refusal(make(upper = c(9, 80, 11)), "argument", "row 3")
  expect_refusal(make(lower = c("4", "15", "7,5")), "argument", "published\\$lower")
  expect_refusal(make(month = 1, quantity = "share"), "argument", "not percentages")
  expect_refusal(make(estimate = 0.5, lower = 0.4, upper = 0.6), "argument", "quantity = \"share\"")
  expect_refusal(benchmark_table(published, "sex", "multiplier"), "column", "sex")
  expect_refusal(benchmark_table(published, "age"), "argument", "`quantity`")
  expect_refusal(benchmark_table(published, "age", "multiplier", correlation = 1), "argument", "`correlation`")
  misspelt <- make(age = c("child", "Adult", "old"))
  expect_refusal(undercount(cases ~ age, ~age, age_table(), evidence = misspelt), "evidence", "row 2.*\"adult\"")
})

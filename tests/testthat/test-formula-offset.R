test_that("a forgotten log is noticed in an exposure of small units", {
  table <- transform(small_table(), people = population / 1e4, expected = population / 4000, size = log(population))
  for (column in c("people", "expected")) {
    process <- stats::reformulate(c("x", paste0("offset(", column, ")")), "cases")
    remedy <- paste0("offset(log(", column, "))")
    expect_warning(quick_model(process, data = table), remedy, fixed = TRUE, class = "undercount_warning_offset")
    expect_warning(censored_model(process, table), class = "undercount_warning_offset")
  }
  expect_same_model(expect_silent(quick_model(cases ~ offset(size) + x, data = table)), quick_model())
})

test_that("a logged exposure raises no alarm, in sparse or noisy counts or where small groups have high rates", {
  withr::local_seed(1)
  for (level in c(-11, -8, -4)) {
    table <- data.frame(size = rnorm(200, 10), age = 1:4)
    table$size <- table$size - table$age
    table$cases <- rnbinom(200, size = 2, mu = exp(level + table$size + table$age))
    expect_silent(quick_model(cases ~ offset(size) + age, ~1, table))
  }
})

test_that("an offset that would not do what it seems to is refused", {
  expect_refusal(quick_model(cases ~ offset(w):x), "formula", "interaction")
  expect_refusal(quick_model(cases ~ offset(log10(population))), "offset", "natural")
  expect_refusal(quick_model(cases ~ x - offset(w)), "formula", "offset\\(-x\\)")
})

test_that("an offset is recognised, and its base checked, however it is spelt", {
  offset_model <- function(text) quick_model(stats::reformulate(c(text, "x"), "cases"))
  wrong <- c(
    "log(population, base = 10)", "log(population, 2)", "(log10(population) - 3)", "log(population) / log(10)",
    "log(w) + base::log2(population)"
  )
  for (text in wrong) expect_refusal(offset_model(paste0("offset(", text, ")")), "offset", "natural")
  right <- c(
    "(stats::offset(log(population)))", "offset(log(population, exp(1)))", "offset(log(10) * log10(population))",
    "offset(log2(population) / log2(exp(1)))"
  )
  for (text in right) expect_equal(offset_model(text)$rows$process$offset, log(small_table()$population))
  for (text in c("log(offset(population))", "-offset(w)", "(w - offset(w))", "w:stats::offset(w)", "offset(w, x)")) {
    expect_refusal(offset_model(text), "formula", "offset\\(")
  }
  expect_input_warning(quick_model(cases ~ x, ~ offset(log(population))), "offset", "process formula")
})

test_that("rates from expected counts are not passed off as rates per person", {
  table <- transform(small_table(), expected = population * sum(cases) / sum(population))
  fit <- quick_fit(cases ~ offset(log(expected)), data = table)
  expect_message(true_rates(fit), "`expected`.*population = ", class = "undercount_message_exposure")
  rate <- expect_silent(true_rates(fit, by = character(), population = population))
  expect_equal(rate$observed, 1e5 * sum(table$cases) / sum(table$population))
})

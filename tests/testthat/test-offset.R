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

refit <- function(fit, ...) fit_model(without_noise_messages(suppressWarnings(update(fit, ..., draws = 10))))

test_that("family objects are read, and other families and links are refused", {
  for (family in list(stats::poisson, stats::poisson())) expect_equal(quick_model(family = family)$family, "poisson")
  nbinom2 <- structure(list(family = "nbinom2", link = "log"), class = "family")
  expect_equal(quick_model(family = nbinom2)$family, "negbin")
  for (family in list(stats::quasipoisson(), stats::poisson("identity"), stats::binomial, "gaussian", 1)) {
    expect_refusal(quick_model(family = family), "argument", "negbin")
  }
})

test_that("other packages' arguments get our way, without being evaluated", {
  expect_refusal(quick_fit(weights = population), "argument", "`weights`.*offset\\(")
  expect_refusal(quick_fit(iter = 2000, adapt_delta = 0.9), "argument", "`draws`.*target_acceptance")
  expect_refusal(undercount(formula = cases ~ x, data = small_table()), "argument", "`process`")
  expect_refusal(undercount(cases ~ x, small_table()), "argument", "`data = `")
  expect_refusal(undercount_censored(cases ~ x, small_table(), w > 0.5, iter = 10), "argument", "`draws`")
  expect_refusal(update(quick_fit(), weights = w), "argument", "weighted")
  expect_refusal(quick_fit(chian = 2), "argument", "`chian`.*`chains`")
})

test_that("an offset argument is the offset term, in new data too", {
  table <- small_table()
  usual <- quick_fit()
  new <- data.frame(population = c(1e3, 1e6), x = 0, w = 0.5)
  per <- 1
  shift <- function(x) log(x)
  fits <- list(
    quick_fit(cases ~ x, offset = log(population)), quick_fit(cases ~ x, offset = log(table$population / per)),
    quick_fit(cases ~ x, offset = shift(population))
  )
  for (fit in fits) expect_identical(predict(fit, new), predict(usual, new))
  logs <- log(table$population)
  fit <- quick_fit(cases ~ x, offset = logs)
  expect_same_model(refit(fit), fit_model(usual))
  expect_refusal(predict(fit, new), "column", "was a vector")
  expect_refusal(update(fit, data = table), "argument", "`offset` again")
  expect_refusal(quick_fit(offset = log(population)), "offset", "both")
  expect_refusal(quick_fit(cases ~ x, offset = population), "offset", "log")
})

test_that("an offset argument outlasts an update until it is replaced or removed", {
  fit <- quick_fit(cases ~ 1, offset = log(population))
  expect_same_model(refit(fit, . ~ . + x), quick_model())
  expect_same_model(refit(fit, cases ~ x), quick_model())
  expect_same_model(refit(fit, cases ~ x + offset(log(population))), quick_model())
  expect_same_model(refit(fit, . ~ . + x, offset = log(w)), quick_model(cases ~ x + offset(log(w))))
  expect_same_model(refit(fit, offset = NULL), quick_model(cases ~ 1))
  expect_same_model(refit(fit, . ~ . - offset(log(population))), quick_model(cases ~ 1))
})

test_that("a subset gives the fit to those rows, however it is written", {
  table <- small_table()
  start <- 2013
  chosen <- table$year >= start
  process <- cases ~ poly(x, 2) + kind + iid(area)
  expected <- as.matrix(quick_fit(process, data = table[chosen, ]))
  expect_identical(as.matrix(quick_fit(process, subset = year >= start)), expected)
  expect_identical(as.matrix(quick_fit(process, subset = chosen)), expected)
  expect_identical(as.matrix(quick_fit(process, subset = -(1:32))), expected)
  fit <- suppressWarnings(undercount_censored(
    cases ~ x, table, table$w > 0.8, subset = year >= start, offset = log(population), draws = 10, cores = 1, seed = 1
  ))
  expect_equal(fit_model(fit)$rows$mechanism$censored, table$w[chosen] > 0.8)
  expect_equal(fit_model(fit)$rows$process$offset, log(table$population[chosen]))
  outside <- table$x
  fit <- expect_input_warning(quick_fit(cases ~ outside, subset = chosen), "workspace")
  expect_same_model(fit_model(fit), quick_model(cases ~ x, data = table[chosen, ]))
  expect_same_model(refit(fit, subset = NULL), quick_model(cases ~ x))
})

test_that("a subset outlasts an update, and is applied to new data", {
  table <- small_table()
  start <- 2013
  fit <- quick_fit(subset = year >= start)
  start <- 2011
  expect_same_model(refit(fit, family = "poisson"), quick_model(data = table[33:64, ]))
  expect_same_model(refit(fit, data = table[20:50, ]), quick_model(data = table[33:50, ]))
  expect_same_model(refit(fit, subset = year == 2011), quick_model(data = table[1:16, ]))
  expect_same_model(build_model(model_arguments(fit_model(fit))), fit_model(fit))
  expect_equal(nrow(predict(fit, table)), 64)
  expect_refusal(update(quick_fit(subset = 1:40), data = table), "argument", "`subset` again")
})

test_that("a subset may leave out bad rows, and messages number rows as the whole table does", {
  table <- small_table()
  table$x[c(2, 40)] <- NA
  expect_refusal(quick_fit(data = table, subset = year > 2011), "missing", "in row 40 ")
  expect_refusal(quick_fit(data = table, subset = x > 0), "missing", "`NA` in rows 2 and 40")
  expect_equal(nrow(predict(quick_fit(data = table, subset = which(x > -9)))), 62)
  audit <- validation_sample(data.frame(w = c(1, NA), reported = 4, total = 5))
  expect_refusal(quick_fit(subset = year > 2011, validation = audit), "missing", "row 2 of `validation`")
  expect_refusal(quick_fit(subset = year > 2020), "data", "no rows")
  for (bad in list(c(1, 1), c(TRUE, FALSE), "year", 65)) expect_refusal(quick_fit(subset = bad), "argument")
})

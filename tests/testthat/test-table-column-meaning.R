test_that("value labels are seen by expressions, as in glm()", {
  skip_if_not_installed("haven")
  table <- small_table()
  table$source <- haven::labelled(rep(1:2, c(16, 48)), c(Census = 1L, Routine = 2L))
  process <- cases ~ haven::as_factor(source) + x
  model <- quick_model(process, data = table)
  expect_named(model$parts$process$columns, colnames(stats::model.matrix(process, table)))
  new <- part_rows(model$parts$process, model, clean_table(table[c(20, 1), ]))
  expect_equal(new$design, model$rows$process$design[c(20, 1), ])
  flagged <- quick_model(data = table, complete = haven::as_factor(source) == "Census")
  expect_equal(flagged$rows$mechanism$complete, rep(c(TRUE, FALSE), c(16, 48)))
  fit <- quick_fit(data = table, subset = haven::as_factor(source) == "Routine")
  expect_equal(fit_model(fit)$rows$lower, table$cases[-(1:16)])
  table$source <- haven::labelled(rep(2:1, c(16, 48)), c(Census = 2L, Routine = 1L))
  expect_refusal(part_rows(model$parts$process, model, clean_table(table)), "level", "other codes")
})

test_that("units are converted between columns, and in new data", {
  skip_if_not_installed("units")
  measure <- function(x, unit) units::set_units(x, unit, mode = "standard")
  table <- transform(small_table(), road = measure(w, "km"), path = measure(100 * abs(x), "m"))
  expect_equal(
    quick_model(cases ~ I((road + path) > 0.5), ~1, table)$rows$process$design,
    quick_model(cases ~ I(w + abs(x) / 10 > 0.5), ~1)$rows$process$design,
    ignore_attr = TRUE
  )
  fit <- quick_fit(cases ~ road + I(road^2), ~1, table)
  at <- function(road) predict(fit, data.frame(road = road), type = "expected")
  expect_equal(at(measure(500, "m")), at(0.5))
  expect_refusal(at(measure(500, "kg")), "type", "km.*kg")
  curve <- function(road) effect_curves(fit, at = list(road = road))
  expect_equal(curve(measure(500, "m")), curve(0.5))
  centred <- function(road) quick_model(cases ~ road, ~1, table, center = list(road = road))$parts$process$center
  expect_equal(centred(measure(500, "m")), centred(0.5))
})

test_that("a duration in another unit is the same duration, as a covariate and as a time", {
  table <- transform(small_table(), elapsed = as.difftime(7 * (year - 2010), units = "days"))
  for (process in c(cases ~ elapsed, cases ~ as.numeric(elapsed), cases ~ rw1(elapsed))) {
    fit <- quick_fit(process, ~1, table)
    at <- function(...) predict(fit, data.frame(elapsed = as.difftime(...)), type = "expected")
    expect_equal(at(2, units = "weeks"), at(14, units = "days"))
  }
})

test_that("a one-column matrix acts as a plain column", {
  table <- plain <- small_table()
  table$x <- scale(table$x)
  plain$x <- as.vector(table$x)
  expect_identical(clean_table(table), clean_table(plain))
  expect_same_model(quick_model(cases ~ poly(x, 2), data = table), quick_model(cases ~ poly(x, 2), data = plain))
})

test_that("sorting or editing a table in place leaves the fit as it was", {
  skip_if_not_installed("data.table")
  table <- data.table::as.data.table(transform(small_table(), kind = factor(kind)))
  lookup <- data.table::data.table(weight = 16:1 + 0)
  fit <- quick_fit(cases ~ x + kind + I(lookup$weight[area]), data = table, subset = year > 2011)
  before <- serialize(fit, NULL)
  data.table::setorderv(table, "x")
  data.table::setorderv(lookup, "weight")
  data.table::set(table, 1L, "cases", 0)
  data.table::setattr(table$kind, "levels", c("a", "b", "c"))
  data.table::setnames(table, "year", "when")
  expect_identical(serialize(fit, NULL), before)
})

test_that("editing a result in place leaves the fit as it was", {
  skip_if_not_installed("data.table")
  fit <- quick_fit(cases ~ x + kind + iid(area), data = transform(small_table(), kind = factor(kind)))
  before <- serialize(fit, NULL)
  for (table in list(augment(fit), model.frame(fit), true_counts(fit), true_counts(fit, by = "kind"))) {
    data.table::setDT(table)
    for (name in names(table)) data.table::set(table, 1L, name, table[[name]][2])
    data.table::setorderv(table, names(table)[1], order = -1L)
    if (is.factor(table$kind)) data.table::setattr(table$kind, "levels", c("a", "b", "c"))
    data.table::setnames(table, toupper(names(table)))
    expect_identical(serialize(fit, NULL), before)
  }
})

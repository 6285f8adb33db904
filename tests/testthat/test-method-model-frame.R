test_that("formula() gives each part's formula, which fits the same model again", {
  graph <- small_graph()
  fit <- quick_fit(cases ~ x + icar(area, graph), draws = 20)
  rm(graph)
  expect_identical(deparse1(formula(fit)), "cases ~ x + icar(area, graph)")
  expect_identical(deparse1(stats::as.formula(fit)), deparse1(formula(fit)))
  expect_identical(coef(quick_fit(formula(fit), formula(fit, part = "reporting"), draws = 20)), coef(fit))
  expect_identical(attr(terms(fit), "term.labels"), c("x", "icar(area, graph)"))
  expect_refusal(formula(fit, part = "censoring"), "argument", "\"process\", \"reporting\"")
})

test_that("the model frame and matrix are those of glm(), with the other part's and the random terms' columns", {
  table <- small_table()
  fit <- quick_fit(cases ~ poly(x, 2) + kind + offset(log(population)) + iid(area), ~ offset(w), draws = 20)
  peer <- stats::glm(cases ~ poly(x, 2) + kind + offset(log(population)), stats::poisson, table)
  frame <- model.frame(fit)
  expect_named(frame, c(names(model.frame(peer)), "offset(w)", "area"))
  expect_equal(frame[1:4], model.frame(peer), ignore_attr = TRUE)
  expect_equal(stats::model.response(frame), table$cases, ignore_attr = TRUE)
  expect_equal(stats::model.offset(frame), log(table$population))
  expect_identical(colnames(model.matrix(fit)), names(coef(fit))[1:5])
  expect_equal(scale(model.matrix(fit), scale = FALSE), scale(model.matrix(peer), scale = FALSE), ignore_attr = TRUE)
})

test_that("every row is in the model frame, with or without an exact count", {
  expect_identical(nrow(model.frame(awkward_fit())), 40L)
  expect_identical(model.frame(bounded_fit())$area, small_table()$area)
})

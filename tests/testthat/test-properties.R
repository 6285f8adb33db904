# A random model on a random subset of the table, with some counts missing and some complete.
random_case <- function(seed) {
  with_seed(seed, {
    table <- small_table()[sample(64, 50), ]
    table$cases[sample(50, 3)] <- NA
    table$full <- stats::runif(50) < 0.1
    terms <- c(
      "poly(x, 2)", "kind", "iid(area)", "iid()", "icar(area, small_graph())", "bym2(area, small_graph())",
      "rw1(year, by = kind)", "rw2(year)", "ar1(year)", "iid(kind, slope = w)"
    )
    list(
      process = stats::reformulate(c("offset(log(population))", sample(terms, 3)), "cases"),
      reporting = stats::reformulate(c("scale(w)", sample(terms[-(1:2)], 1))),
      data = table, family = sample(c("poisson", "negbin"), 1), complete = "full"
    )
  })
}

test_that("permuting rows changes nothing that the sampler sees", {
  for (seed in 1:15) {
    case <- random_case(seed)
    shuffled <- replace(case, "data", list(case$data[with_seed(seed, sample(50)), ]))
    suppressMessages(expect_same_model(do.call(quick_model, shuffled), do.call(quick_model, case)))
  }
})

test_that("relabelling areas leaves the posterior as it was", {
  labels <- with_seed(1, sample(letters, 16))
  expected <- function(name, seed) {
    edges <- as.data.frame(lapply(grid_edges(4), name))
    table <- transform(small_table(), area = name(area))
    fit <- quick_fit(cases ~ offset(log(population)) + icar(area, edges), ~1, table, draws = 1000, seed = seed)
    predict(fit, type = "expected", summary = FALSE)[, 1:16]
  }
  expect_mean(expected(identity, 1) - expected(function(area) labels[area], 2), 0)
})

test_that("true counts are never below observed ones, and totals add up across groupings", {
  for (seed in 1:6) {
    case <- random_case(seed)
    fit <- suppressMessages(do.call(quick_fit, c(case, draws = 50)))
    true <- predict(fit, summary = FALSE)
    expect_true(all(t(true) >= case$data$cases, na.rm = TRUE))
    for (by in list(NULL, character(), "year", c("kind", "area"))) {
      totals <- true_counts(fit, by = by)
      expect_equal(sum(totals$mean), mean(rowSums(true)))
      expect_equal(sum(totals$observed, na.rm = TRUE), sum(case$data$cases, na.rm = TRUE))
      expect_equal(sum(totals$missing), 3)
    }
  }
})

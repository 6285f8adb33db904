# A term's prior covariance at unit scale, worked out from what the core is given.
described_covariance <- function(term) {
  given <- term$precision
  lower <- as.matrix(Matrix::sparseMatrix(given$row, given$column, x = given$value, dims = rep(term$levels, 2)))
  removed <- do.call(cbind, lapply(given$constraints, function(constraint) {
    basis <- matrix(0, term$levels, 1 + (length(constraint$trend) > 0))
    basis[constraint$levels, ] <- c(rep(1, length(constraint$levels)), constraint$trend)
    basis
  }))
  projection <- removed %*% solve(crossprod(removed), t(removed))
  solve(lower + t(lower) - diag(diag(lower)) + projection) - projection
}

described_terms <- function(...) describe_model(suppressMessages(quick_model(..., reporting = ~1)))$process$terms

time_keys <- function(time) {
  quick_model(cases ~ rw1(time), ~1, data.frame(cases = 1, time = time))$rows$process$terms[[1]]$key
}

test_that("gaps in numbers, dates and periods count for their length", {
  times <- list(
    c(2001, 2002, 2005), c(1990, 1995, 2010), 2020 + c(0, 1, 4) / 12, as.Date("2020-01-06") + c(0, 7, 28),
    as.Date(c("2020-01-01", "2020-02-01", "2020-05-01")), as.Date(c("2020-01-31", "2020-02-29", "2020-05-31")),
    as.POSIXct(c("2020-03-23", "2020-03-30", "2020-04-20"), tz = "Europe/London"),
    as.POSIXct("2020-01-01", tz = "UTC") + 3600 * c(1, 2, 5), ordered(c("Jan", "Feb", "May"), month.abb)
  )
  for (time in times) expect_equal(time_keys(time), c(0, 1, 4))
  expect_equal(time_keys(c(0, 2, 5)), c(0, 2, 5))
  expect_refusal(time_keys(c("Jan", "Feb")), "time", "ordered factor")
  expect_refusal(time_keys(c(1, 1)), "time", "at least 2")
})

test_that("random walks have the variances that their gaps imply, in each copy", {
  table <- data.frame(cases = 1, year = c(1, 2, 5, 6), group = rep(c("a", "b"), each = 4))
  covariance <- described_covariance(described_terms(cases ~ rw1(year, by = group), data = table)[[1]])
  differences <- kronecker(diag(2), diff(diag(4)))
  expect_equal(differences %*% covariance %*% t(differences), diag(c(1, 3, 1, 1, 3, 1)))
  covariance <- described_covariance(described_terms(cases ~ rw2(year), data = table)[[1]])
  differences <- diff(diag(6), differences = 2)
  expect_equal(differences %*% covariance %*% t(differences), diag(4))
  expect_equal(described_terms(cases ~ ar1(year, by = group), data = table)[[1]]$precision$gap, rep(c(0, 1, 3, 1), 2))
})

test_that("rw2's trend is in the model exactly once", {
  columns <- function(process) names(expect_silent(quick_model(process))$parts$process$columns)
  expect_identical(columns(cases ~ rw2(year)), c("(Intercept)", "rw2(year):trend"))
  expect_identical(columns(cases ~ year + rw2(year)), c("(Intercept)", "year"))
  expect_identical(columns(cases ~ rw2(year, by = kind)), "(Intercept)")
  trend <- quick_model(cases ~ rw2(year, by = kind, slope = x))$rows$process$terms[[2]]
  expect_equal(trend$weight, with(small_table(), x * (year - 2012.5)))
  expect_identical(trend$key, small_table()$kind)
})

test_that("bym2 is scaled in each component, with islands and areas without data kept", {
  graph <- adjacency(rbind(grid_edges(4), data.frame(from = 17:18, to = 18:19)), id = 1:20)
  expect_message(quick_model(cases ~ bym2(area, graph)), "3 components.*\"20\"", class = "undercount_message")
  terms <- described_terms(cases ~ bym2(area, graph))
  variances <- diag(described_covariance(terms[[1]]))
  expect_equal(as.vector(tapply(log(variances), graph$component, mean)), c(0, 0, 0))
  expect_identical(vapply(terms, `[[`, "", "share"), c("proportion", "remainder"))
})

test_that("areas are matched by identifier, whatever its type", {
  edges <- grid_edges(4, first = 99995)
  model <- function(as) {
    table <- transform(small_table(), area = as(area + 99994))
    quick_model(cases ~ icar(area, edges[24:1, ]) + iid(area), data = table)
  }
  for (as in list(as.integer, as.character, factor)) expect_same_model(model(as), model(identity))
  expect_refusal(model(function(x) x + 1), "area", "`area`.*rows 16, 32")
  expect_refusal(model(function(x) paste0("0", as.integer(x))), "area", "leading zeros")
})

test_that("prior draws of every kind of term have the described covariance", {
  graph <- adjacency(grid_edges(2), id = 1:5)
  table <- data.frame(cases = 1, area = 1:4, year = c(1, 2, 4, 5), group = c("a", "b"))
  for (process in c(cases ~ icar(area, graph, by = group), cases ~ rw1(year), cases ~ rw2(year))) {
    model <- suppressMessages(quick_model(process, ~1, table))
    scale <- stats::setNames(2, model$parameters$name[model$parameters$class == "sd"])
    effects <- with_seed(1, prior_draws(model, 4000, scale))$extra
    expected <- 4 * described_covariance(describe_model(model)$process$terms[[1]])
    expect_mean(cbind(effects^2, effects * effects[, 1]), c(diag(expected), expected[, 1]))
  }
  given <- c("process_sd_ar1(year)" = 2, "process_correlation_ar1(year)" = -0.7)
  effects <- with_seed(1, prior_draws(quick_model(cases ~ ar1(year), ~1, table), 4000, given))$extra
  expect_mean(cbind(effects^2, effects * effects[, 1]), 4 * c(1, 1, 1, 1, (-0.7)^c(0, 1, 3, 4)))
})

test_that("a refit does not tell of the same islands again", {
  graph <- adjacency(grid_edges(4), id = 1:17)
  expect_message(model <- quick_model(cases ~ icar(area, graph)), class = "undercount_message_components")
  expect_silent(build_model(update_arguments(model, list(family = "negbin"))))
})

posterior_diagnostics <- function(chains) {
  by_column <- function(diagnostic) {
    column <- function(j) suppressWarnings(diagnostic(do.call(cbind, lapply(chains, function(x) x[, j]))))
    vapply(seq_len(ncol(chains[[1]])), column, numeric(1))
  }
  data.frame(
    rhat = by_column(posterior::rhat), ess_bulk = by_column(posterior::ess_bulk),
    ess_tail = by_column(posterior::ess_tail)
  )
}

awkward_chain <- function(n) {
  series <- function(correlation) as.vector(stats::filter(stats::rnorm(n), correlation, "recursive"))
  cbind(
    series(0), series(0.6), series(0.99), series(-0.8), stats::rcauchy(n), stats::rpois(n, 3),
    series(0.3) + stats::rnorm(1, 0, 3), series(0) * stats::rexp(1), seq_len(n) + series(0)
  )
}

test_that("diagnostics equal the posterior package's", {
  set.seed(1)
  for (n in c(8, 13, 14, 101, 1000)) {
    for (count in c(1, 4)) {
      chains <- replicate(count, awkward_chain(n), simplify = FALSE)
      expect_equal(core_diagnostics(chains), posterior_diagnostics(chains), tolerance = 1e-7)
    }
  }
})

test_that("constant, broken or very short chains have no diagnostics", {
  chain <- cbind(2, c(NaN, 1:19), c(Inf, 1:19))
  expect_identical(unique(unlist(core_diagnostics(list(chain, chain)), use.names = FALSE)), NA_real_)
  expect_true(all(is.na(core_diagnostics(list(matrix(1:2))))))
  expect_true(all(is.na(core_diagnostics(list(matrix(0, 0, 2))))))
})

test_that("chains stuck at different values are flagged", {
  stuck <- lapply(c(1, 2, 4, 8), matrix, nrow = 100)
  found <- core_diagnostics(stuck)
  expect_gt(found$rhat, 10)
  expect_lt(found$ess_bulk, 10)
})

test_that("chains of different shapes are refused", {
  expect_error(core_diagnostics(list(diag(5), diag(6))), class = "undercount_error_invalid")
  expect_error(core_diagnostics(list()), class = "undercount_error_invalid")
})

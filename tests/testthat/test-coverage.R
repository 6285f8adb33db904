# A quick version of studies/coverage.R. Right coverage fails each test about once in a thousand random streams.
skip_if_not_installed("withr")
skip_on_cran()
designs <- coverage_designs()
designs[setdiff(names(source_designs()), "second")] <- NULL

test_that("90% intervals hold the true total at ordinary truths, whatever is in the reporting formula", {
  n <- 10
  results <- Map(function(design, number) {
    coverage_results(design, 100 * number + seq_len(n))
  }, designs, seq_along(designs))
  covered <- vapply(results, function(result) sum(result$covered), 1)
  expect_equal(names(which(covered < qbinom(0.0005 / length(designs), n, 0.9))), character())
  expect_gte(sum(covered), qbinom(0.0005, n * length(designs), 0.9))
  ratios <- log(unlist(lapply(results, `[[`, "ratio")))
  expect_lt(abs(median(ratios)), log(1.15))
  # Sound evidence is three sd out, and so said to conflict, in about 0.3% of comparisons. A fit makes at most two.
  conflicts <- grepl("conflict", unlist(lapply(results[names(evidence_designs())], `[[`, "warned")))
  expect_lte(sum(conflicts), qbinom(0.9995, length(conflicts), 4 * pnorm(-3)))
})

test_that("holding the level mends the coverage of wrong models, which feedback loses", {
  wrong <- wrong_designs()[c("ceiling", "confounded", "unlogged")]
  run <- function(variant) {
    results <- Map(wrong_results, wrong, c("share", "audit", "prior"), list(1:6), variant)
    do.call(rbind, results)
  }
  held <- run("default")
  expect_gte(sum(held$covered), qbinom(0.0005, 18, 0.9))
  expect_false(any(grepl("level_", held$warned)))
  expect_lt(sum(run("feedback")$covered), qbinom(0.0005, 18, 0.9))
})

test_that("the study sees that fixed priors on idle coefficients lose missed cases", {
  results <- coverage_results(designs$many, 1:10, "fixed")
  expect_lt(sum(results$covered), qbinom(0.0005, 10, 0.9))
  expect_lt(median(results$ratio), 0.85)
})

# A library of links to the packages that undercount imports, and theirs.
bare_library <- function(folder) {
  installed <- utils::installed.packages()
  installed <- installed[!duplicated(installed[, "Package"]), ]
  imports <- tools::package_dependencies("undercount", installed)[[1]]
  needed <- union(imports, unlist(tools::package_dependencies(imports, installed, recursive = TRUE)))
  needed <- intersect(c(needed, installed[installed[, "Priority"] %in% "base", "Package"]), installed[, "Package"])
  file.symlink(file.path(installed[needed, "LibPath"], needed), folder)
  folder
}

use_without_suggests <- function(library, table, edges) {
  # `.libPaths()` always keeps R's own library, which is where conda installs every package.
  assign(".lib.loc", library, environment(.libPaths))
  attachNamespace("undercount")
  fit <- undercount(cases ~ offset(log(population)) + bym2(area, edges), ~w, table, prior_normal(1, 0.3), seed = 1)
  grDevices::pdf(NULL)
  utils::capture.output(
    summary(fit), plot(fit), plot(pp_check(fit)), plot(effect_curves(fit)), prior_summary(fit), fixef(fit), ranef(fit),
    tidy(fit), log_lik(fit, ndraws = 2), posterior_predict(fit, ndraws = 2), posterior::as_draws(fit)
  )
  refusal <- function(code) tryCatch(code, undercount_error_package = conditionMessage)
  list(
    found = Filter(function(name) nzchar(system.file(package = name)), c("future", "loo", "bayesplot", "rstantools")),
    total = true_counts(fit, by = character())$median, grid = prior_sensitivity(fit, 1, 0.3)$totals$median,
    refusals = c(
      loo = refusal(loo(fit)), loo = refusal(waic(fit)), sf = refusal(plot_map(fit)),
      bit64 = refusal(update(fit, data = replace(table, "id", list(structure(table$w, class = "integer64")))))
    )
  )
}

test_that("the package works without its Suggests, and names the one that a feature needs", {
  skip_on_os("windows")
  skip_on_cran()
  skip_if_not_installed("withr")
  skip_unless_installed_copy()
  folder <- withr::local_tempdir()
  result <- in_new_session(use_without_suggests, list(bare_library(folder), small_table(), grid_edges(4)))
  expect_length(result$found, 0)
  expect_gt(result$total, sum(small_table()$cases))
  expect_equal(result$grid, result$total, tolerance = 0.03)
  for (i in seq_along(result$refusals)) {
    expect_match(result$refusals[[i]], paste0("install.packages(\"", names(result$refusals)[i], "\")"), fixed = TRUE)
  }
})

test_that("DESCRIPTION points to the copyrights of the bundled crates", {
  expect_match(read.dcf(system.file("DESCRIPTION", package = "undercount"), "Copyright"), "inst/COPYRIGHTS")
  expect_match(readLines(system.file("COPYRIGHTS", package = "undercount")), "^extendr-api ", all = FALSE)
})

# The path of a file of real data, which cannot be distributed with the package. Without it the test
# is skipped. `tools/run-tests.R` makes a skip a failure in the CI that has the data.
shared_data <- function(...) {
  root <- Sys.getenv("UNDERCOUNT_SHARED")
  if (!nzchar(root)) root <- testthat::test_path("..", "..", "..", "shared")
  path <- file.path(root, "data", ...)
  if (!file.exists(path)) {
    testthat::skip(paste(file.path("data", ...), "was not found; set UNDERCOUNT_SHARED to the folder that holds it."))
  }
  path
}

# The path of a file of real data, which cannot be distributed with the package. Without it the test
# is skipped, except in continuous integration, where the data are expected to be present.
shared_data <- function(...) {
  root <- Sys.getenv("UNDERCOUNT_SHARED")
  if (!nzchar(root)) root <- testthat::test_path("..", "..", "..", "shared")
  path <- file.path(root, "data", ...)
  if (!file.exists(path)) {
    reason <- paste(file.path("data", ...), "was not found; set UNDERCOUNT_SHARED to the folder that holds it.")
    if (tolower(Sys.getenv("CI")) %in% c("", "false", "0")) testthat::skip(reason) else stop(reason, call. = FALSE)
  }
  path
}

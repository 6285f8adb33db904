# Packages in Suggests, which may not be installed.

has_package <- function(package) requireNamespace(package, quietly = TRUE)

#' Stop unless a suggested package is installed
#'
#' @param package A string: the package's name.
#' @param feature A string: what needs it, as the subject of a sentence.
#' @noRd
need_package <- function(package, feature) {
  if (!has_package(package)) {
    stop_undercount(
      "package", paste0(feature, " needs the ", package, " package, which is not installed."),
      remedy = paste0("Install it with `install.packages(\"", package, "\")`.")
    )
  }
}

# Checks that every export has a help page with a value and an example, and a place in _pkgdown.yml.
# R CMD check runs the examples. Run this from the top of the checkout.
pages <- tools::Rd_db(dir = ".")
section <- function(page, name) unlist(page[vapply(page, attr, "", "Rd_tag") == paste0("\\", name)])

exports <- parseNamespaceFile(basename(getwd()), dirname(getwd()))$exports
grouped <- unlist(lapply(yaml::read_yaml("_pkgdown.yml")$reference, `[[`, "contents"))

is_complete <- function(page) {
  runs <- !any(vapply(unlist(page, recursive = FALSE), \(x) identical(attr(x, "Rd_tag"), "\\dontrun"), TRUE))
  runs && length(section(page, "examples")) > 0 && length(section(page, "value")) > 0
}
is_grouped <- function(page) any(c(section(page, "name"), section(page, "alias")) %in% grouped)

# A generic from another package is explained on the page of its method.
explained <- unlist(lapply(Filter(is_complete, pages), section, "alias"))
explained <- c(explained, sub("\\.undercount_fit$", "", explained))

problems <- c(
  sprintf("%s has no help page with a value and an example that runs.", setdiff(exports, explained)),
  sprintf("%s is not in _pkgdown.yml.", names(Filter(Negate(is_grouped), pages)))
)
writeLines(c(problems, paste(length(exports), "exports,", length(pages), "pages,", length(problems), "problems")))
quit(status = length(problems) > 0)

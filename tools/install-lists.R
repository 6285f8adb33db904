# Writes the packages that DESCRIPTION imports into the commands for installing by hand, which fetch none themselves.
# From the top of the checkout: Rscript tools/install-lists.R
description <- read.dcf("DESCRIPTION", c("Package", "Imports"))
imports <- tools::package_dependencies("undercount", description, which = "Imports")[[1]]
needed <- setdiff(imports, rownames(installed.packages(priority = "base")))
command <- sprintf("install.packages(c(%s))", toString(dQuote(needed, q = FALSE)))

for (page in c("README.md", "docs/installing.md")) {
  lines <- readLines(page)
  lists <- startsWith(lines, "install.packages(c(")
  if (!any(lists)) stop(page, " has no line that installs the imports.")
  writeLines(replace(lines, lists, command), page)
}

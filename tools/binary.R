# Builds a binary package for this system and version of R, installs that file and runs the demonstration.
# From the top of the checkout: Rscript tools/binary.R FOLDER ENDING, where ENDING is such as .zip or -arm64.tgz
arguments <- commandArgs(trailingOnly = TRUE)
if (length(arguments) != 2) stop("Usage: Rscript tools/binary.R FOLDER ENDING", call. = FALSE)
new_folder <- function(path = tempfile()) {
  dir.create(path, showWarnings = FALSE)
  normalizePath(path)
}
checkout <- getwd()

# On Windows, R takes the package's name from the file's, and allows only digits, dots and hyphens after it.
name <- sprintf("undercount_%s-%s%s", read.dcf("DESCRIPTION", "Version"), getRversion()[, 1:2], arguments[2])
binary <- file.path(new_folder(arguments[1]), name)

setwd(new_folder())
stopifnot(tools::Rcmd(c("INSTALL", "--build", "--clean", "-l", shQuote(new_folder()), shQuote(checkout))) == 0)
stopifnot(file.copy(Sys.glob("undercount_*"), binary, overwrite = TRUE))

.libPaths(c(new_folder(), .libPaths()))
install.packages(binary, repos = NULL)
library(undercount, lib.loc = .libPaths()[1])
source(file.path(checkout, "tools", "demo.R"))

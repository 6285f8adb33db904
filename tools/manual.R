# Builds the copy of the manual that a checkout installs. R builds vignettes only into a tarball, so without this copy
# an install from a checkout or from git would have none. Run it from the top of the checkout.
#
#   Rscript tools/manual.R               builds the pages whose sources have changed
#   Rscript tools/manual.R --all         builds every page, as is needed when the package's results change
#   Rscript tools/manual.R --check       fails if a page is out of date or has a broken link
#   Rscript tools/manual.R --installed   fails if the installed package lacks a page
#
# Building needs the installed package, its suggested packages and pandoc.
vignettes <- Sys.glob("vignettes/*.Rmd")
sources <- c(vignettes, file.path("docs", c("installing.md", "performance.md", "validation.md")))
companions <- setdiff(Sys.glob("vignettes/*"), vignettes)
index_file <- "build/vignette.rds"

page_name <- function(source) paste0(tools::file_path_sans_ext(basename(source)), ".html")
built <- function(name) file.path("inst/doc", basename(name))
read_text <- function(file) paste(readLines(file, encoding = "UTF-8", warn = FALSE), collapse = "\n")
find_all <- function(pattern, text) regmatches(text, gregexpr(pattern, text, perl = TRUE))[[1]]

# Each source is copied beside its page, to show what was built. The copies are not installed.
is_current <- function(source) {
  all(file.exists(built(c(source, page_name(source))))) && read_text(source) == read_text(built(source))
}

strays <- function() setdiff(Sys.glob("inst/doc/*"), built(c(sources, page_name(sources))))

# The table that R CMD build writes. With it, R lists the vignettes without needing knitr.
vignette_index <- function() {
  titles <- vapply(vignettes, function(file) tools::vignetteInfo(file)$title, "", USE.NAMES = FALSE)
  index <- data.frame(File = basename(vignettes), Title = titles, PDF = page_name(vignettes), R = "")
  index$Depends <- index$Keywords <- rep(list(character()), nrow(index))
  index[order(index$File, method = "radix"), ]
}

has_current_index <- function() {
  file.exists(index_file) && isTRUE(all.equal(readRDS(index_file), vignette_index(), check.attributes = FALSE))
}

# A page of docs/ links to files of the checkout. A link to a page of the manual is kept, and any other becomes text.
as_vignette <- function(source) {
  text <- read_text(source)
  for (link in unique(find_all("\\[[^][]*\\]\\((?!https?:|#)[^)]*\\)", text))) {
    parts <- regmatches(link, regexec("\\[(.*)\\]\\(([^#]*)(.*)\\)", link))[[1]]
    known <- normalizePath(file.path("docs", parts[3]), mustWork = FALSE) %in% normalizePath(sources)
    replacement <- if (known) sprintf("[%s](%s%s)", parts[2], page_name(parts[3]), parts[4]) else parts[2]
    text <- gsub(link, replacement, text, fixed = TRUE)
  }
  sub("^# ([^\n]*)", "---\ntitle: \"\\1\"\noutput: rmarkdown::html_vignette\n---", text)
}

build_page <- function(source) {
  message("Building ", source)
  folder <- tempfile()
  dir.create(folder)
  file.copy(companions, folder)
  input <- file.path(folder, basename(source))
  writeLines(if (source %in% vignettes) read_text(source) else as_vignette(source), input, useBytes = TRUE)
  page <- callr::r(function(input) rmarkdown::render(input, quiet = TRUE, envir = globalenv()), list(input))
  file.copy(page, built(page_name(source)), overwrite = TRUE)
  file.copy(source, built(source), overwrite = TRUE)
}

broken_links <- function(page) {
  links <- find_all("(?<=<a href=\")(?!https?:|mailto:)[^\"]+", read_text(page))
  works <- vapply(links, function(link) {
    target <- if (startsWith(link, "#")) page else file.path(dirname(page), sub("#.*", "", link))
    anchor <- sprintf("id=\"%s\"", sub(".*#", "", link))
    file.exists(target) && (!grepl("#", link) || grepl(anchor, read_text(target), fixed = TRUE))
  }, NA)
  sprintf("%s has a broken link to %s.", page, links[!works])
}

checkout_problems <- function() {
  stale <- c(Filter(Negate(is_current), sources), strays(), if (!has_current_index()) index_file)
  c(
    sprintf("The built manual is out of date for %s: run Rscript tools/manual.R.", stale),
    unlist(lapply(Sys.glob("inst/doc/*.html"), broken_links))
  )
}

installed_problems <- function() {
  listed <- tools::getVignetteInfo("undercount")[, "PDF"]
  present <- list.files(system.file("doc", package = "undercount"))
  c(
    sprintf("vignette() does not list %s.", setdiff(page_name(vignettes), listed)),
    sprintf("%s is not installed.", setdiff(page_name(sources), present))
  )
}

build_manual <- function(pages) {
  for (folder in c("inst/doc", "build")) dir.create(folder, showWarnings = FALSE)
  unlink(strays())
  for (source in pages) build_page(source)
  if (!has_current_index()) saveRDS(vignette_index(), index_file, version = 2)
  checkout_problems()
}

problems <- switch(c(commandArgs(trailingOnly = TRUE), "--changed")[1],
  "--changed" = build_manual(Filter(Negate(is_current), sources)),
  "--all" = build_manual(sources),
  "--check" = checkout_problems(),
  "--installed" = installed_problems(),
  stop("Usage: Rscript tools/manual.R [--all | --check | --installed]", call. = FALSE)
)
writeLines(c(problems, paste(length(sources), "pages of the manual,", length(problems), "problems")))
quit(status = length(problems) > 0)

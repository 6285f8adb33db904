# Builds the copy of the manual that a checkout installs. R builds vignettes only into a tarball, so without this copy
# an install from a checkout or from git would have none. Run it from the top of the checkout.
#
#   Rscript tools/manual.R                    builds the pages whose sources, or the package's code, have changed
#   Rscript tools/manual.R --all              builds every page
#   Rscript tools/manual.R --check            fails if a page's source has changed, or it has a broken link
#   Rscript tools/manual.R --against FOLDER   fails if changed code gives other output, in the fresh pages of FOLDER
#   Rscript tools/manual.R --installed        fails if the installed package lacks a page
#
# Building needs the installed package, its suggested packages and pandoc.
vignettes <- Sys.glob("vignettes/*.Rmd")
sources <- c(vignettes, file.path("docs", c("installing.md", "performance.md", "validation.md")))
companions <- setdiff(Sys.glob("vignettes/*"), vignettes)
index_file <- "build/vignette.rds"
digest_file <- "build/manual.md5"

page_name <- function(source) paste0(tools::file_path_sans_ext(basename(source)), ".html")
built <- function(name) file.path("inst/doc", basename(name))
read_text <- function(file) paste(readLines(file, encoding = "UTF-8", warn = FALSE), collapse = "\n")
find_all <- function(pattern, text) regmatches(text, gregexpr(pattern, text, perl = TRUE))[[1]]

# Each source is copied beside its page, where browseVignettes() looks for it. That copy also shows what was built.
is_current <- function(source) {
  all(file.exists(built(c(source, page_name(source))))) && read_text(source) == read_text(built(source))
}

# A digest of all that decides the chapters' output, less the lines that are blank or only a comment.
code_digest <- function() {
  files_in <- function(folders, pattern = NULL) {
    sort(list.files(folders, pattern, full.names = TRUE, recursive = TRUE), method = "radix")
  }
  code <- function(files, comment) {
    lines <- unlist(lapply(files, readLines))
    lines[!grepl(paste0("^\\s*(", comment, "|$)"), lines, useBytes = TRUE)]
  }
  joined <- tempfile()
  writeLines(useBytes = TRUE, con = joined, c(
    code(c(files_in("R"), files_in("vignettes", "\\.R$")), "#"),
    code(c(files_in(c("src/rust/src", "src/rust/core/src")), "src/rust/Cargo.lock"), "//"),
    tools::md5sum(c(files_in(c("data", "inst/extdata")), files_in("vignettes", "\\.png$")))
  ))
  unname(tools::md5sum(joined))
}

has_current_code <- function() file.exists(digest_file) && read_text(digest_file) == code_digest()

# A seed's draws differ between processors, so other output counts as stale only if the code has changed too.
stale_output <- function(fresh) {
  body <- function(page) sub("(?s).*?<body>", "", read_text(page), perl = TRUE)
  differs <- function(page) !file.exists(built(page)) || body(built(page)) != body(file.path(fresh, page))
  stale <- if (has_current_code()) character() else Filter(differs, page_name(vignettes))
  sprintf("The package no longer gives the output in %s: install it and run Rscript tools/manual.R.", built(stale))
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
  writeLines(code_digest(), digest_file)
  checkout_problems()
}

arguments <- commandArgs(trailingOnly = TRUE)
problems <- switch(c(arguments, "--changed")[1],
  "--changed" = build_manual(union(Filter(Negate(is_current), sources), if (!has_current_code()) vignettes)),
  "--all" = build_manual(sources),
  "--check" = checkout_problems(),
  "--against" = stale_output(arguments[2]),
  "--installed" = installed_problems(),
  stop("Usage: Rscript tools/manual.R [--all | --check | --against FOLDER | --installed]", call. = FALSE)
)
writeLines(c(problems, paste(length(sources), "pages of the manual,", length(problems), "problems")))
quit(status = length(problems) > 0)

# The scripts' arguments, and how they stop.

halt <- function(...) stop(errorCondition(paste0(...), class = "undercount_error"))

need_packages <- function(packages) {
  absent <- packages[!vapply(packages, function(package) nzchar(system.file(package = package)), NA)]
  if (length(absent) > 0) halt("This script needs a package that is not installed: ", toString(absent), ".")
}

# A list of `paths`, `quick` and each of `counts`: options, given with their defaults, that take a whole number.
read_arguments <- function(usage, paths, counts = list(), words = commandArgs(trailingOnly = TRUE)) {
  if (any(words %in% c("-h", "--help"))) {
    writeLines(usage)
    quit(save = "no")
  }
  words <- as.character(unlist(lapply(words, function(word) {
    if (startsWith(word, "--")) strsplit(word, "=", fixed = TRUE) else word
  })))
  for (name in names(counts)) {
    at <- match(paste0("--", name), words)
    if (is.na(at)) next
    if (!grepl("^[1-9][0-9]{0,3}$", words[at + 1])) halt("--", name, " needs a whole number from 1 to 9999.\n", usage)
    counts[[name]] <- as.integer(words[at + 1])
    words <- words[-c(at, at + 1)]
  }
  given <- words[words != "--quick"]
  unknown <- given[startsWith(given, "-")]
  if (length(unknown) > 0) halt("Unknown or repeated option: ", unknown[1], "\n", usage)
  if (!length(given) %in% paths) halt("Expected ", paste(paths, collapse = " or "), " path(s).\n", usage)
  c(list(paths = given, quick = "--quick" %in% words), counts)
}

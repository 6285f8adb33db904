# Where a report is written, and how it takes the place of an earlier one.

# The function that makes the file's bytes. A name with no ending gets a page.
report_writer <- function(file) {
  ending <- tolower(tools::file_ext(file))
  if (!ending %in% c("", "html", "htm", "docx")) {
    stop_undercount(
      "file", paste0("A report cannot be written as ", quote_value(paste0(".", ending)), "."),
      remedy = "End the name in \".html\" or \".docx\". For a PDF, print the page from a browser or save it from Word."
    )
  }
  if (ending != "docx") {
    return(html_bytes)
  }
  need_package("officer", "A Word report")
  word_bytes
}

# The file to replace: a link is followed, so that it stays a link.
report_target <- function(file) {
  check_string(file)
  path <- if (file.exists(file)) normalizePath(file) else path.expand(file)
  problem <- if (!nzchar(file) || dir.exists(path) || grepl("[/\\\\]$", file)) {
    "It is not the name of a file."
  } else if (!dir.exists(dirname(path))) {
    "Its folder does not exist."
  } else if (file.exists(path) && file.access(path, 2) != 0) {
    "It is read-only."
  }
  if (!is.null(problem)) stop_unwritten(file, problem)
  path
}

stop_unwritten <- function(path, found) {
  stop_undercount(
    "file", paste0("The report cannot be written to ", quote_value(path), "."), found,
    "Give a file in a folder that you can write to and that has room. Any earlier report is as it was."
  )
}

# The bytes go to a new file beside the old one, which a rename then replaces in one step.
replace_file <- function(path, bytes) {
  force(bytes)
  draft <- tempfile(".undercount-", dirname(path))
  on.exit(unlink(draft))
  write <- function() {
    writeBin(bytes, draft)
    if (!identical(file.size(draft), as.numeric(length(bytes)))) stop("Only part of it could be written.")
    if (file.exists(path)) Sys.chmod(draft, file.mode(path), use_umask = FALSE)
    if (!file.rename(draft, path)) stop("It could not be given its name.")
  }
  # R tells the cause of a failure to open or rename a file in a warning.
  causes <- character()
  keep_cause <- function(warning) {
    causes <<- c(causes, conditionMessage(warning))
    tryInvokeRestart("muffleWarning")
  }
  tryCatch(
    withCallingHandlers(write(), warning = keep_cause),
    error = function(error) stop_unwritten(path, c(causes, conditionMessage(error)))
  )
}

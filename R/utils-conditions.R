# Every error, warning and message of the package is raised here, so that all
# are classed alike. Text is passed through untouched: it often quotes the
# user's own names and values, which must never be read as a template.

#' Raise a classed error in three parts
#'
#' @param kind A string. The classes are `undercount_error_<kind>` and
#'   `undercount_error`.
#' @param problem A string: what is wrong.
#' @param found A character vector or `NULL`: what was found, and where.
#' @param remedy A character vector or `NULL`: what to do about it.
#' @noRd
stop_undercount <- function(kind, problem, found = NULL, remedy = NULL) {
  rlang::abort(
    condition_text(problem, found, remedy),
    class = condition_class("error", kind), call = NULL
  )
}

warn_undercount <- function(kind, problem, found = NULL, remedy = NULL) {
  rlang::warn(condition_text(problem, found, remedy), class = condition_class("warning", kind))
}

inform_undercount <- function(kind, problem, found = NULL, remedy = NULL) {
  rlang::inform(condition_text(problem, found, remedy), class = condition_class("message", kind))
}

condition_class <- function(level, kind) {
  paste0("undercount_", level, c(paste0("_", kind), ""))
}

condition_text <- function(problem, found, remedy) {
  paste(c(problem, found, remedy), collapse = "\n")
}

#' List values in a sentence, cutting a long list short
#'
#' @param values A vector.
#' @param most A whole number: how many to show.
#' @noRd
list_values <- function(values, most = 5) {
  values <- as.character(values)
  n <- length(values)
  if (n > most) {
    return(paste(toString(values[seq_len(most)]), "and", format_count(n - most), "more"))
  }
  if (n < 2) toString(values) else paste(toString(values[-n]), "and", values[n])
}

# Until the calling function returns, messages give each row its number in `numbers`. While a subset is being read,
# these are the rows' numbers in the table that the user gave.
local_row_numbers <- function(numbers, frame = parent.frame()) {
  rlang::local_options(undercount.row_numbers = numbers, .frame = frame)
}

list_rows <- function(rows) {
  rows <- getOption("undercount.row_numbers")[rows] %||% rows
  paste(if (length(rows) == 1) "row" else "rows", list_values(as.integer(rows)))
}

format_count <- function(x) {
  format(round(x), big.mark = ",", decimal.mark = ".", scientific = FALSE, trim = TRUE)
}

quote_name <- function(x) paste0("`", x, "`")

quote_value <- function(x) encodeString(as.character(x), quote = "\"")

count_of <- function(n, noun) paste0(format_count(n), " ", noun, if (n != 1) "s")

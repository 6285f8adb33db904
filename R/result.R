# An answer is a data frame that also knows what it is about, for `print()` and `plot()`. It becomes a plain
# data frame when it loses a column or is joined to another, since its heading may then no longer be true.

# `heading` is printed above the table and `notes` below it. The rest is for the answer's own methods.
new_answer <- function(table, class, heading, notes = NULL, ...) {
  class(table) <- c(paste0("undercount_", class), "undercount_answer", "data.frame")
  set_about(table, list(heading = heading, notes = notes, ...))
}

# `structure()` would turn automatic row names into real ones, which `as.matrix()` then keeps.
set_about <- function(table, about) `attr<-`(table, "about", about)

# An answer with a row for each of `groups`. It knows their columns, `by`, and which of them is its `time`, if any.
new_grouped_answer <- function(table, class, groups, model, heading, notes = NULL, ...) {
  by <- if (!is.null(groups$index)) names(groups$table)
  caveat <- alike_caveat(class, by, model)
  new_answer(table, class, heading, notes, by = by, time = series_time(groups$table, model), caveat = caveat, ...)
}

# What an answer is about, once it is known to have the `columns` that the caller reads.
answer_about <- function(x, columns = NULL) {
  about <- attr(x, "about", exact = TRUE)
  if (is.null(about)) stop_argument("x", "the result as it was returned, or some of its rows", x)
  check_columns(c(about[["by"]], columns), x, "x")
  about
}

#' @export
as.data.frame.undercount_answer <- function(x, ...) as.data.frame(plain_table(x), ...)

plain_table <- function(x) if (inherits(x, "undercount_answer")) set_about(`class<-`(x, "data.frame"), NULL) else x

#' @export
`[.undercount_answer` <- function(x, ...) {
  part <- NextMethod()
  if (is.data.frame(part) && all(names(x) %in% names(part))) {
    set_about(part, attr(x, "about", exact = TRUE))
  } else {
    plain_table(part)
  }
}

#' @export
rbind.undercount_answer <- function(...) do.call(rbind, lapply(list(...), plain_table))

#' @export
print.undercount_answer <- function(x, ...) {
  about <- attr(x, "about", exact = TRUE)
  write_sentences(about$heading)
  print(plain_table(x), ...)
  write_sentences(c(about$notes, about[["caveat"]]))
  invisible(x)
}

write_sentences <- function(text) writeLines(strwrap(text, width = 80))

# "1,200 (95% interval 1,000 to 1,500)", from the columns of a table that begin with `prefix`.
format_estimate <- function(table, level, prefix = "", format = format_count) {
  value <- function(name) format(table[[paste0(prefix, name)]])
  paste0(value("median"), " (", interval_name(level), " ", value("lower"), " to ", value("upper"), ")")
}

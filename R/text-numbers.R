# Numbers that were read as text, which R would take for the levels of a factor.

# Stops if a column of text is really numbers. A factor of whole numbers is taken to be meant.
check_not_numbers <- function(x, column) {
  if (!is_text(x)) {
    return(invisible())
  }
  values <- unique(as.character(x[!is_unfilled(x)]))
  bare <- gsub("[ \u00a0\u202f,.'%]", "", values)
  numbers <- values[grepl("^[-+]?[0-9]+([eE][-+]?[0-9]+)?$", bare)]
  decorated <- numbers[is.na(suppressWarnings(as.numeric(numbers)))]
  meant <- is.factor(x) && length(decorated) == 0 && (length(numbers) <= 20 || !any(grepl(".", numbers, fixed = TRUE)))
  if (meant || is.ordered(x) || length(numbers) <= 0.8 * length(values)) {
    return(invisible())
  }
  others <- which(!x %in% numbers)
  stop_undercount(
    "text", paste0(
      quote_name(column), " is text, but ", format_count(length(x) - length(others)), " of its ",
      format_count(length(x)), " values look like numbers (", quote_value(c(decorated, numbers)[1]), ")."
    ),
    if (length(others) > 0) paste0("The others are in ", list_rows(others), " (", quote_value(x[others[1]]), ")."),
    paste0(number_remedy(decorated), ", or wrap the column in `factor()` if it is a category.")
  )
}

number_remedy <- function(decorated) {
  if (any(grepl("%", decorated, fixed = TRUE))) {
    "Remove the percent signs and convert it with `as.numeric()`"
  } else if (any(grepl(",", decorated, fixed = TRUE))) {
    "Read the file with `read.csv2()` if the comma is a decimal mark, remove it if it separates thousands"
  } else if (length(decorated) > 0) {
    "Remove the separators and convert it with `as.numeric()`"
  } else {
    "Convert it with `as.numeric()`"
  }
}

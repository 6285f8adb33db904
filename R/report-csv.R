# The CSV files that a report's page holds.

# Where the decimal mark is a comma, spreadsheets expect semicolons between fields. The mark at the start tells them
# that the text is UTF-8.
csv_text <- function(data, words) {
  comma <- say(words, "decimal_mark") == ","
  separator <- if (comma) ";" else ","
  fields <- lapply(unname(as.list(data)), function(x) {
    text <- if (is.numeric(x)) sprintf("%.15g", x) else if (is.logical(x)) as.character(x) else csv_quote(x)
    replace(if (is.numeric(x) && comma) chartr(".", ",", text) else text, is.na(x), "")
  })
  lines <- c(paste(csv_quote(names(data)), collapse = separator), do.call(paste, c(fields, sep = separator)))
  enc2utf8(paste0("\ufeff", paste0(lines, "\r\n", collapse = "")))
}

# A spreadsheet runs text that starts like a formula, even in quotes or in full-width signs, unless an apostrophe comes
# first. One that expects another separator splits a field there, so a formula may start there too.
csv_quote <- function(text) {
  starts <- "(^|[,;\t\r\n])(?=[\\s\"]*[-=+@\uff0d\uff1d\uff0b\uff20])"
  text <- gsub(starts, "\\1'", as_utf8(as.character(text)), perl = TRUE)
  paste0("\"", gsub("\"", "\"\"", text, fixed = TRUE), "\"")
}

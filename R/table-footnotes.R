# Agencies write their sources and caveats under a table, and these are read as rows with missing counts.

warn_footnotes <- function(data, name) {
  columns <- Filter(is_plain_column, as.list(data))
  text <- vapply(columns, is_text, NA)
  last <- utils::tail(seq_len(nrow(data)), 500)
  filled <- matrix(vapply(columns, function(x) !is_unfilled(x[last]), logical(length(last))), length(last))
  # A note with commas in it spills into the next columns.
  sparse <- rowSums(filled[, !text, drop = FALSE]) == 0 & rowSums(filled) < length(columns) &
    rowSums(filled) <= max(1, 0.7 * length(columns))
  rows <- last[rev(cumprod(rev(sparse))) == 1]
  if (length(rows) %in% c(0, length(last))) {
    return(invisible())
  }
  notes <- unlist(lapply(columns[text], function(x) {
    cells <- stats::na.omit(as.character(x[rows]))
    above <- nchar(stats::na.omit(as.character(x[-rows])))
    prose <- grepl("^[*#\u2020]|^---|: |(\\S+ +){3}\\S", cells)
    cells[prose & (nchar(cells) > max(0, above) | grepl("^[*#\u2020]|^---|: ", cells) & !any(grepl(": ", x[-rows])))]
  }))
  if (length(notes) > 0) {
    warn_undercount(
      "footnotes", paste0(quote_name(name), " seems to end with notes, in ", list_rows(rows), "."),
      paste0("One reads ", quote_value(substr(notes[1], 1, 60)), ". Each would count as a row with a missing count."),
      paste0("Read only the first ", rows[1] - 1, " rows, as with `read.csv(nrows = )`, so that numbers are not text.")
    )
  }
}

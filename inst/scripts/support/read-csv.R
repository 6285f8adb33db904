# Reading a CSV file into cells of text. No row is left out silently, and what is ambiguous is an error.

# A data frame of text, with the file's line numbers as row names. It has the `columns`, in any order or case.
read_cells <- function(path, columns) {
  need_packages("data.table")
  lines <- from_header(read_lines(path), columns, path)
  sheet <- read_sheet(lines, path)
  header <- unlist(sheet[1, ], use.names = FALSE)
  known <- match(tolower(header), tolower(columns))
  header <- ifelse(is.na(known), header, columns[known])
  check_header(header, columns, paste0(path, ", line ", names(lines)[1]))
  rows <- stats::setNames(sheet[-1, , drop = FALSE], header)
  if (nrow(rows) == 0) halt(path, " has no rows of data.")
  check_rows(rows, columns, lines[rownames(rows)], path)
  # fread() leaves the quotes within a cell doubled.
  rows[] <- lapply(rows, gsub, pattern = "\"\"", replacement = "\"")
  rows[columns]
}

# The lines that are not empty, named by their numbers. A byte that is not UTF-8 becomes U+FFFD.
read_lines <- function(path) {
  if (!utils::file_test("-f", path)) halt("There is no file ", path, ".")
  lines <- tryCatch(suppressWarnings(stringi::stri_read_lines(path, "UTF-8")), error = function(error) {
    halt(path, " is not text in UTF-8: it may be a workbook, or in UTF-16. Open it, and save it as CSV in UTF-8.")
  })
  names(lines) <- seq_along(lines)
  lines[!grepl("^([\\h,;|]|\"\")*$|^\"?sep=.\"?$", lines, perl = TRUE)]
}

# Leaves out the titles above the header, which is the first line to name the most of the `columns`.
from_header <- function(lines, columns, path) {
  if (length(lines) == 0) halt(path, " has no rows of data.")
  as_cell <- paste0("(^|[,;|\"\\h])", columns, "($|[,;|\"\\h])")
  named <- Reduce(`+`, lapply(as_cell, grepl, lines, ignore.case = TRUE, perl = TRUE))
  if (all(named == 0)) {
    halt(path, " has no header: no line names the columns ", toString(columns), ". Put those names above them.")
  }
  above <- lines[seq_len(which.max(named) - 1)]
  # A row of data gets there when a sheet is sorted with its header.
  filled <- lapply(strsplit(above, "[,;|\t]|  +"), function(cells) cells[nzchar(cells)])
  data <- vapply(filled, function(cells) length(cells) >= length(columns) && looks_like_row(cells, lines), NA)
  if (any(data)) {
    halt(path, ", line ", names(above)[data][1], ": this looks like data, but is above the header. Move the header up.")
  }
  if (length(above) > 0) message(path, ": the text above the header is left out. It starts: ", above[1])
  lines[seq(length(above) + 1, length(lines))]
}

# Half of its cells or more are numbers, or are found in other lines.
looks_like_row <- function(cells, lines) {
  recurs <- vapply(cells, function(cell) sum(grepl(cell, lines, fixed = TRUE)) > 1, NA)
  mean(recurs | grepl("^[-+\" 0-9.]+$", cells)) >= 0.5
}

# Every cell, the header's too. Each row is named by its first line, since a quoted cell may hold line breaks.
read_sheet <- function(lines, path) {
  # fread() would take the spaces in long names for the separator. It warns when it stops short, which is caught below.
  if (grepl("[,;|\t]", lines[1])) lines[1] <- gsub(" ", "", lines[1])
  sheet <- tryCatch(
    suppressWarnings(data.table::fread(
      text = paste0(lines, "\n", collapse = ""), header = FALSE, fill = TRUE, colClasses = "character",
      na.strings = NULL, encoding = "UTF-8", data.table = FALSE
    )),
    error = function(error) {
      open <- names(lines)[has_open_quote(lines)]
      if (length(open) == 0) halt(path, " cannot be read as CSV: ", conditionMessage(error))
      halt(path, ", line ", open[1], ": ", row_problems[["quote"]])
    }
  )
  starts <- cumsum(c(1, 1 + stringi::stri_count_fixed(do.call(paste, unname(sheet)), "\n")))
  unread <- names(lines)[starts[nrow(sheet) + 1]]
  if (!is.na(unread)) halt(path, ", line ", unread, ": ", row_problems[["long"]])
  sheet[] <- lapply(sheet, function(cells) trimws(replace(cells, is.na(cells), ""), whitespace = "[\\h\\v]"))
  rownames(sheet) <- names(lines)[utils::head(starts, -1)]
  sheet
}

has_open_quote <- function(text) stringi::stri_count_fixed(text, "\"") %% 2 == 1

check_header <- function(header, columns, where) {
  absent <- setdiff(columns, header)
  if (length(absent) > 0) {
    halt(
      where, ": the header lacks ", toString(absent), ". Its cells are: ", toString(header[nzchar(header)]),
      ". Give each name a cell of its own, add what is missing, or rename the column that holds it."
    )
  }
  twice <- intersect(columns, header[duplicated(header)])
  if (length(twice) > 0) halt(where, ": more than one column is named ", twice[1], ". Remove or rename one.")
}

row_problems <- c(
  quote = "a quote is not closed. Remove it, or save the table as CSV again.",
  encoding = "this is not in UTF-8. Open the file, and save it as CSV in UTF-8.",
  header = "the header is repeated. Delete this line.",
  note = "one cell stands alone, like a note. Delete this line, or fill in its other cells.",
  total = "this is a total, whose cases would be counted twice. Delete this line.",
  short = "it has too few cells. Give the line a cell for every column, even if empty, or delete it if it is a note.",
  long = "it has more cells than the header. Name every column, and quote any cell that holds a comma or semicolon."
)

check_rows <- function(rows, columns, lines, path) {
  cells <- as.matrix(rows)
  filled <- cells != ""
  width <- max(which(nzchar(names(rows))))
  used <- do.call(paste, unname(rows[columns]))
  first <- cells[cbind(seq_len(nrow(cells)), max.col(filled, "first"))]
  found <- cbind(
    quote = grepl("\n", used) | has_open_quote(do.call(paste, unname(rows))),
    encoding = grepl("\ufffd", used),
    header = tolower(used) == tolower(paste(columns, collapse = " ")),
    note = rowSums(filled) == 1 & width > 2,
    total = grepl("^(grand |sub-?)?totals?:?$", first, ignore.case = TRUE),
    short = !filled[, width] & !grepl("([,;|\t]|\"\") *$", lines),
    long = rowSums(filled[, -seq_len(width), drop = FALSE]) > 0
  )
  row <- which(rowSums(found) > 0)[1]
  if (!is.na(row)) halt(path, ", line ", rownames(rows)[row], ": ", row_problems[[names(which(found[row, ]))[1]]])
}

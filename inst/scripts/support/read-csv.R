# Reading a CSV file however a spreadsheet saved it. What is ambiguous is an error.

read_text_lines <- function(path) {
  bytes <- readBin(path, "raw", file.size(path))
  starts <- function(...) identical(utils::head(bytes, ...length()), as.raw(c(...)))
  encoding <- if (starts(0xff, 0xfe)) "UTF-16LE" else if (starts(0xfe, 0xff)) "UTF-16BE" else "UTF-8"
  if (encoding == "UTF-8" && any(bytes == 0)) halt(path, " is not plain text. Save it as CSV in UTF-8.")
  if (encoding == "UTF-8" && !validUTF8(rawToChar(bytes))) {
    message(path, " is not in UTF-8, so it is read as Latin-1 (Windows-1252).")
    encoding <- "CP1252"
  }
  text <- iconv(list(bytes), encoding, "UTF-8")
  if (is.na(text)) halt(path, " is in an unknown encoding. Save it as CSV in UTF-8.")
  strsplit(gsub("\r\n?", "\n", sub("^\ufeff", "", text)), "\n", fixed = TRUE)[[1]]
}

# A data frame of text, with the file's line numbers as row names. It has the `columns`, in any order or case.
read_cells <- function(path, columns) {
  if (!utils::file_test("-f", path)) halt("There is no file ", path, ".")
  lines <- read_text_lines(path)
  used <- which(!grepl("^[[:space:],;|\"]*$|^\"?sep=.\"?$", lines))
  if (length(used) < 2) halt(path, " has no rows of data.")
  separators <- c(",", ";", "\t", "|")
  separator <- separators[which.max(lengths(lapply(separators, function(s) strsplit(lines[used[1]], s, TRUE)[[1]])))]
  split <- function(line) {
    unclosed <- function(w) halt(path, ", line ", line, ": a quote is not closed, or a cell holds a line break.")
    cells <- tryCatch(
      scan(text = lines[line], what = "", sep = separator, quote = "\"", na.strings = character(), quiet = TRUE),
      warning = unclosed
    )
    trimws(cells, whitespace = "[\\h\\v]")
  }
  header <- split(used[1])
  known <- match(tolower(header), tolower(columns))
  header <- ifelse(is.na(known), header, columns[known])
  check_header(header, columns, paste0(path, ", line ", used[1]))
  rows <- lapply(used[-1], split)
  uneven <- which(lengths(rows) != length(header))[1]
  if (!is.na(uneven)) {
    halt(
      path, ", line ", used[uneven + 1], ": found ", lengths(rows)[uneven], " cells under a header of ", length(header),
      ". Remove any notes, and quote cells that hold the separator."
    )
  }
  cells <- as.data.frame(matrix(unlist(rows), length(rows), byrow = TRUE, dimnames = list(used[-1], header)))
  cells[match(columns, header)]
}

check_header <- function(header, columns, where) {
  absent <- setdiff(columns, header)
  if (length(absent) > 0) {
    halt(
      where, ": the header lacks ", toString(absent), ". It reads: ", toString(header),
      ". Put the column names, spelt as here, on the first line."
    )
  }
  twice <- intersect(columns, header[duplicated(header)])
  if (length(twice) > 0) halt(where, ": more than one column is named ", twice[1], ". Remove or rename one.")
}

# Turns columns of text into numbers, with one decimal mark for the whole file. In the columns of `counts`,
# 1.234 and 1,234 could each mean two things.
read_numbers <- function(cells, columns, counts, path) {
  refuse <- function(bad, column, why) {
    first <- which(bad)[1]
    if (is.na(first)) {
      return()
    }
    halt(path, ", line ", rownames(cells)[first], ": ", column, " is \"", cells[[column]][first], "\", ", why)
  }
  text <- unlist(cells[columns], use.names = FALSE)
  mark <- if (sum(grepl(",", text, fixed = TRUE)) > sum(grepl(".", text, fixed = TRUE))) "," else "."
  number <- paste0("^[-+]?([0-9]+[", mark, "]?[0-9]*|[", mark, "][0-9]+)([eE][-+]?[0-9]+)?$")
  for (column in columns) {
    values <- replace(cells[[column]], cells[[column]] %in% c("", "NA"), NA)
    grouped <- column %in% counts & grepl("^[0-9]{1,3}([^0-9eE][0-9]{3})+$", values)
    refuse(grouped, column, "which seems to have a thousands separator. Save the column without one.")
    refuse(!is.na(values) & !grepl(number, values), column, paste0(
      "which is not a plain number with this file's decimal mark (\"", mark, "\"). Remove any units and separators."
    ))
    cells[[column]] <- as.numeric(sub(",", ".", values, fixed = TRUE))
  }
  cells
}

read_report <- function(fit, ..., stress = FALSE) {
  testthat::skip_if_not_installed("xml2")
  path <- tempfile(fileext = ".html")
  on.exit(unlink(path))
  write_report(fit, path, ..., stress = stress)
  xml2::read_html(path)
}

page_text <- function(page, path) stringi::stri_trim(gsub("\\s+", " ", xml2::xml_text(xml2::xml_find_all(page, path))))

section_text <- function(page, id) page_text(page, paste0("//section[@id='", id, "']"))

saved_table <- function(page, name, read = utils::read.csv) {
  link <- page_text(page, paste0("//a[@download='", name, ".csv']/@href"))
  text <- rawToChar(base64enc::base64decode(sub(".*base64,", "", link))[-(1:3)])
  read(text = as_utf8(text), check.names = FALSE, encoding = "UTF-8")
}

# The cells of one column of the table that has a CSV file of this name.
shown_column <- function(page, name, column) {
  page_text(page, paste0("//div[p/a[@download='", name, ".csv']]//td[", column, "]"))
}

# The numbers in some English text.
numbers_in <- function(text) as.numeric(gsub(",", "", unlist(regmatches(text, gregexpr("\\d[0-9,]*(\\.\\d+)?", text)))))

# The content of a report is a list of blocks of plain text, which R/report-html.R and R/report-word.R each write out.
# No block holds markup, so text from the user's table cannot become any.

new_block <- function(type, ...) structure(list(type = type, ...), class = "undercount_block")

# Blocks in nested lists, among NULLs, as one list.
flatten_blocks <- function(x) {
  if (inherits(x, "undercount_block")) list(x) else c(list(), unlist(unname(lapply(x, flatten_blocks)), FALSE))
}

section_block <- function(id, heading, ...) {
  new_block("section", id = id, text = heading, blocks = flatten_blocks(list(...)))
}

heading_block <- function(text) new_block("heading", text = text)

text_block <- function(sentences, note = FALSE) {
  if (length(sentences) > 0) new_block("text", text = paste(sentences, collapse = " "), note = note)
}

# Each item may start with a few words in bold, its `lead`.
list_block <- function(items, leads = NULL) {
  if (length(items) > 0) new_block("list", items = unname(items), leads = unname(leads))
}

# The main figures, each a row of `label`, `value` and `note`.
cards_block <- function(cards) new_block("cards", cards = cards)

# Blocks that stand side by side where there is room.
grid_block <- function(...) new_block("grid", blocks = flatten_blocks(list(...)))

# `png` is the picture's bytes, and its size is in millimetres.
figure_block <- function(png, caption, width, height) {
  new_block("figure", png = png, text = caption, width = width, height = height)
}

# `columns` come from `table_column()`. With `csv`, which is list(name, data), the page lets the table be sorted and
# saved, and with `folded` it shows only that text until it is opened. `notes` are sentences to go below it.
table_block <- function(columns, caption, csv = NULL, folded = NULL, notes = NULL) {
  new_block(
    "table",
    columns = unname(Filter(Negate(is.null), columns)), text = caption, csv = csv, folded = folded,
    blocks = flatten_blocks(text_block(notes, note = TRUE))
  )
}

# The column sorts by `key`. `below` is an interval for each cell, or NA.
table_column <- function(title, cells, key = cells, below = NULL, number = FALSE) {
  list(title = title, cells = cells, key = key, below = below, number = number)
}

# Control characters are not allowed in the XML of a Word file, and have no place in a page.
printable <- function(text) {
  stringi::stri_replace_all_charclass(as_utf8(text), "[[\\p{Cc}\\uFFFE\\uFFFF]-[\\t\\n\\r]]", "\ufffd")
}

printable_blocks <- function(blocks) rapply(blocks, printable, classes = "character", how = "replace")

# Writes a report's content (R/report-content.R) as a Word file. officer escapes all the text.

word_bytes <- function(words, title, blocks) {
  folder <- tempfile()
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  document <- officer::read_docx()
  on.exit(unlink(document$package_dir, recursive = TRUE), add = TRUE)
  document <- add_word_text(document, title, font.size = 20, bold = TRUE)
  for (block in blocks) document <- add_word_block(document, block, folder)
  path <- file.path(folder, "report.docx")
  print(document, target = path)
  readBin(path, "raw", file.size(path))
}

add_word_block <- function(document, block, folder) {
  document <- switch(block$type,
    section = officer::body_add_par(document, block$text, style = "heading 1"),
    heading = officer::body_add_par(document, block$text, style = "heading 2"),
    text = if (block$note) add_word_note(document, block$text) else add_word_text(document, block$text),
    list = add_word_list(document, block$items, block$leads),
    cards = add_word_list(document, paste0(block$cards$value, " (", block$cards$note, ")"), paste0(block$cards$label, ":")),
    grid = document,
    figure = add_word_figure(document, block, tempfile(tmpdir = folder, fileext = ".png")),
    table = add_word_table(document, block)
  )
  for (inner in block[["blocks"]]) document <- add_word_block(document, inner, folder)
  document
}

add_word_paragraph <- function(document, runs, ...) {
  officer::body_add_fpar(document, officer::fpar(values = runs, fp_p = officer::fp_par(padding.bottom = 6, ...)))
}

word_run <- function(text, ...) officer::ftext(text, officer::fp_text_lite(...))

add_word_text <- function(document, text, ...) add_word_paragraph(document, list(word_run(text, ...)))

add_word_note <- function(document, text) add_word_text(document, text, font.size = 9, color = "#4D565F")

add_word_list <- function(document, items, leads) {
  for (i in seq_along(items)) {
    lead <- word_run(paste(c("\u2022", leads[i], ""), collapse = " "), bold = TRUE)
    document <- add_word_paragraph(document, list(lead, word_run(items[i])), padding.left = 12)
  }
  document
}

add_word_figure <- function(document, block, path) {
  writeBin(block$png, path)
  alt <- htmltools::htmlEscape(block$text, attribute = TRUE)
  picture <- officer::external_img(path, block$width / 25.4, block$height / 25.4, alt = alt)
  add_word_note(add_word_paragraph(document, list(picture), keep_with_next = TRUE), block$text)
}

add_word_table <- function(document, block) {
  cells <- lapply(block$columns, function(column) {
    below <- which(!is.na(column$below))
    c(column$title, replace(column$cells, below, paste0(column$cells[below], " (", column$below[below], ")")))
  })
  table <- new_table(stats::setNames(cells, paste0("x", seq_along(cells))), length(cells[[1]]))
  caption <- word_run(block$text, font.size = 10, bold = TRUE)
  document <- add_word_paragraph(document, list(caption), keep_with_next = TRUE)
  alignment <- ifelse(vapply(block$columns, `[[`, NA, "number"), "right", "left")
  document <- officer::body_add_table(document, table, style = "table_template", header = FALSE, alignment = alignment)
  officer::body_add_par(document, "", style = "Normal")
}

# Writes a report's content (R/report-content.R) as a Word file, in the styles of inst/report/word-styles.xml.

word_bytes <- function(words, title, blocks) {
  folder <- tempfile()
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  document <- officer::read_docx(word_template(words, file.path(folder, "template.docx")))
  document <- officer::body_add_par(document, title, style = "Title")
  for (section in annex_long_tables(blocks, words)) {
    document <- add_word_block(document, section, folder, if (section$id == "warnings") "Warning" else "Item")
  }
  number <- officer::fpar(officer::run_word_field("PAGE"), fp_p = officer::fp_par(text.align = "right"))
  page <- officer::prop_section(
    officer::page_size(8.27, 11.69), officer::page_mar(0.8, 0.8, 0.8, 0.8, gutter = 0),
    footer_default = officer::block_list(number)
  )
  path <- file.path(folder, "report.docx")
  print(officer::body_set_default_section(document, page), target = path)
  readBin(path, "raw", file.size(path))
}

# What a page folds away goes to the end of a document, and leaves its caption behind.
annex_long_tables <- function(sections, words) {
  annex <- list()
  for (i in seq_along(sections)) {
    long <- vapply(sections[[i]]$blocks, function(block) !is.null(block[["folded"]]), NA)
    tables <- sections[[i]]$blocks[long]
    sections[[i]]$blocks[long] <- lapply(
      tables, function(table) text_block(say(words, "in_annex", caption = table$text))
    )
    annex <- c(annex, tables)
  }
  c(sections, list(section_block("annex", say(words, "annex"), annex)))
}

# officer's empty document, with our styles and the language that Word is to check the spelling in.
word_template <- function(words, path) {
  empty <- officer::read_docx()
  styles <- readLines(system.file("report", "word-styles.xml", package = "undercount"))
  language <- htmltools::htmlEscape(say(words, "language"), attribute = TRUE)
  writeLines(sub("{language}", language, styles, fixed = TRUE), file.path(empty$package_dir, "word", "styles.xml"))
  print(empty, target = path)
  path
}

# `item` is the style of the items of a list.
add_word_block <- function(document, block, folder, item) {
  add <- function(style) officer::body_add_par(document, block$text, style = style)
  cards <- block[["cards"]]
  document <- switch(block$type,
    section = add("heading 1"),
    heading = add("heading 2"),
    text = add(if (block$note) "Note" else "Normal"),
    list = add_word_list(document, block$items, block$leads, item),
    cards = add_word_list(document, paste0("(", cards$note, ")"), paste0(cards$label, ": ", cards$value), item),
    grid = document,
    figure = add_word_figure(document, block, tempfile(tmpdir = folder, fileext = ".png")),
    table = add_word_table(add("caption"), block)
  )
  for (inner in block[["blocks"]]) document <- add_word_block(document, inner, folder, item)
  document
}

add_word_list <- function(document, items, leads, style) {
  for (i in seq_along(items)) {
    lead <- officer::ftext(paste(c(leads[i], ""), collapse = " "), officer::fp_text_lite(bold = TRUE))
    document <- officer::body_add_fpar(document, officer::fpar("\u2022\u2002", lead, items[i]), style = style)
  }
  document
}

# officer does not escape a picture's description.
add_word_figure <- function(document, block, path) {
  writeBin(block$png, path)
  alt <- htmltools::htmlEscape(block$text, attribute = TRUE)
  picture <- officer::external_img(path, block$width / 25.4, block$height / 25.4, alt = alt)
  document <- officer::body_add_fpar(document, officer::fpar(picture), style = "Picture")
  officer::body_add_par(document, block$text, style = "Note")
}

# officer's own tables have one paragraph to a cell, and escape their headings twice. A short table stays on one page.
add_word_table <- function(document, block) {
  size <- length(block$columns[[1]]$cells)
  keep <- ifelse(seq_len(size + 1) <= if (size <= 12) size else 1, "<w:keepNext/>", "")
  paragraphs <- function(text, style) {
    template <- "<w:p><w:pPr><w:pStyle w:val='%s'/>%s</w:pPr><w:r><w:t xml:space='preserve'>%s</w:t></w:r></w:p>"
    ifelse(is.na(text), "", sprintf(template, style, keep, htmltools::htmlEscape(text)))
  }
  cells <- lapply(block$columns, function(column) {
    below <- if (!is.null(column$below)) paragraphs(c(NA, column$below), "Interval")
    paste0(
      "<w:tc>", paragraphs(c(column$title, column$cells), if (column$number) "Number" else "Cell"), below, "</w:tc>"
    )
  })
  # Each column has room for its longest word or interval, and more for long text.
  room <- vapply(block$columns, function(column) {
    words <- unlist(strsplit(column$title, " ", fixed = TRUE))
    2 + min(max(1.1 * nchar(words), nchar(column$cells), 0.8 * nchar(stats::na.omit(column$below))), 40)
  }, 1)
  width <- if (length(room) == 2) 5400 else 9600
  officer::body_add_xml(document, paste0(
    "<w:tbl xmlns:w='http://schemas.openxmlformats.org/wordprocessingml/2006/main'><w:tblPr>",
    "<w:tblStyle w:val='Results'/><w:tblW w:w='", width, "' w:type='dxa'/><w:tblLayout w:type='fixed'/>",
    "<w:tblLook w:val='0420' w:firstRow='1'/></w:tblPr><w:tblGrid>",
    paste0("<w:gridCol w:w='", round(width * room / sum(room)), "'/>", collapse = ""), "</w:tblGrid>",
    paste0(
      "<w:tr><w:trPr><w:cantSplit/>", c("<w:tblHeader/>", rep("", size)), "</w:trPr>", do.call(paste0, cells),
      "</w:tr>",
      collapse = ""
    ),
    "</w:tbl>"
  ))
}

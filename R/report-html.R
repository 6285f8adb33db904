# Writes a report's content (R/report-content.R) as one page. htmltools escapes all the text.

# The policy forbids the page to load anything from elsewhere.
html_bytes <- function(words, title, blocks) {
  tags <- htmltools::tags
  asset <- function(name) {
    htmltools::HTML(paste(readLines(system.file("report", name, package = "undercount")), collapse = "\n"))
  }
  policy <- "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
  page <- tags$html(
    lang = say(words, "language"),
    tags$head(
      tags$meta(charset = "utf-8"), tags$meta(`http-equiv` = "Content-Security-Policy", content = policy),
      tags$meta(name = "viewport", content = "width=device-width, initial-scale=1"),
      tags$title(title), tags$style(asset("report.css"))
    ),
    tags$body(tags$main(tags$h1(title), lapply(blocks, html_block, words)), tags$script(asset("report.js")))
  )
  charToRaw(enc2utf8(paste0("<!DOCTYPE html>\n", htmltools::doRenderTags(page, indent = FALSE), "\n")))
}

html_block <- function(block, words) {
  tags <- htmltools::tags
  inside <- lapply(block[["blocks"]], html_block, words)
  switch(block$type,
    section = tags$section(id = block$id, tags$h2(block$text), inside),
    heading = tags$h3(block$text),
    text = tags$p(block$text, class = if (block$note) "note"),
    list = tags$ul(lapply(seq_along(block$items), function(i) {
      if (is.null(block$leads)) tags$li(block$items[i]) else tags$li(tags$b(block$leads[i]), block$items[i])
    })),
    cards = tags$dl(class = "figures", .mapply(dots = block$cards, MoreArgs = NULL, function(label, value, note) {
      tags$div(tags$dt(label), tags$dd(tags$b(value), tags$span(note)))
    })),
    grid = tags$div(class = "grid", inside),
    figure = tags$figure(
      tags$img(
        src = base64enc::dataURI(block$png, "image/png"), alt = block$text,
        width = round(4.6 * block$width), height = round(4.6 * block$height)
      ),
      tags$figcaption(block$text)
    ),
    table = html_table(block, words, inside)
  )
}

html_table <- function(block, words, notes) {
  tags <- htmltools::tags
  headings <- lapply(block$columns, function(column) {
    tags$th(column$title, scope = "col", class = if (column$number) "number")
  })
  rows <- htmltools::HTML(paste0("<tr>", do.call(paste0, lapply(block$columns, html_cells)), "</tr>", collapse = "\n"))
  link <- if (!is.null(block$csv)) {
    csv <- base64enc::dataURI(charToRaw(csv_text(block$csv$data, words)), "text/csv;charset=utf-8")
    tags$a(say(words, "save_csv"), href = csv, download = paste0(block$csv$name, ".csv"))
  }
  table <- tags$div(
    class = "table", tags$p(class = "caption", block$text, link),
    tags$div(
      class = "scroll", tabindex = 0, role = "region", `aria-label` = block$text,
      tags$table(
        class = if (!is.null(link)) "sortable", `aria-label` = block$text,
        tags$thead(tags$tr(headings)), tags$tbody(rows)
      )
    ),
    notes
  )
  if (is.null(block$folded)) table else tags$details(tags$summary(block$folded), table)
}

# A tag for each of thousands of cells would take seconds to render, so a column is escaped and wrapped at once. A cell
# carries the rank of its value, so that dates, factors and rounded numbers all sort as they do in R.
html_cells <- function(column) {
  key <- if (is.character(column$key)) tolower(column$key) else column$key
  rank <- match(key, sort(unique(key), method = "radix"))
  text <- htmltools::htmlEscape(column$cells)
  below <- which(!is.na(column$below))
  text[below] <- sprintf("%s <small>%s</small>", text[below], htmltools::htmlEscape(column$below[below]))
  # Long words may be broken anywhere, so that the table fits a phone or a page.
  class <- if (column$number) "number" else if (any(grepl("\\S{18}", column$cells))) "long" else "text"
  sprintf("<td class=\"%s\" data-rank=\"%s\">%s</td>", class, ifelse(is.na(rank), "", rank), text)
}

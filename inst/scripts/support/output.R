# Writing the scripts' figures and tables.

make_folder <- function(path) {
  dir.create(path, recursive = TRUE, showWarnings = FALSE)
  if (!dir.exists(path) || file.access(path, 2) != 0) stop("Cannot write to a folder at ", path, ".", call. = FALSE)
  path
}

# `plots` is a ggplot, or a list of them to set in rows of three. Sizes are in millimetres.
save_figure <- function(plots, folder, name, width = 120, height = 100, caption = NULL) {
  if (inherits(plots, "ggplot")) plots <- list(plots)
  columns <- min(3, length(plots))
  margin <- if (is.null(caption)) 0 else 5
  grDevices::png(file.path(gsub("%", "%%", folder), paste0(name, ".png")), width, height + margin, "mm", res = 200)
  on.exit(grDevices::dev.off())
  if (!is.null(caption)) {
    grid::grid.text(caption, grid::unit(2, "mm"), grid::unit(2.5, "mm"), just = "left", gp = grid::gpar(fontsize = 7))
  }
  layout <- grid::grid.layout(ceiling(length(plots) / columns), columns)
  grid::pushViewport(grid::viewport(y = 1, height = grid::unit(height, "mm"), just = "top", layout = layout))
  for (i in seq_along(plots)) {
    cell <- grid::viewport(layout.pos.row = (i - 1) %/% columns + 1, layout.pos.col = (i - 1) %% columns + 1)
    print(plots[[i]], vp = cell)
  }
}

# Text is quoted, and gets an apostrophe if a spreadsheet would otherwise run it as a formula.
csv_cells <- function(x) {
  if (is.numeric(x)) {
    return(ifelse(is.na(x), "", trimws(formatC(as.numeric(x), digits = 15, format = "fg", decimal.mark = "."))))
  }
  text <- sub("^([[:space:]]*[-=+@]|[\t\r])", "'\\1", enc2utf8(as.character(x)))
  ifelse(is.na(x), "", paste0("\"", gsub("\"", "\"\"", text, fixed = TRUE), "\""))
}

# UTF-8 in any locale. Spreadsheets need a byte-order mark to see that, so text beyond ASCII gets one.
save_table <- function(table, folder, name) {
  rows <- do.call(paste, c(unname(lapply(table, csv_cells)), sep = ","))
  lines <- c(paste(csv_cells(names(table)), collapse = ","), rows)
  if (anyNA(iconv(lines, "UTF-8", "ASCII"))) lines[1] <- paste0("\ufeff", lines[1])
  writeLines(lines, file.path(folder, paste0(name, ".csv")), useBytes = TRUE)
}

# The look of every plot. Sizes suit a journal column, 85 mm wide.

#' @importFrom rlang .data
NULL

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart, by their role here.
plot_colours <- c(
  posterior = "#0072B2", prior = "#999999", observed = "#000000", accent = "#D55E00", second = "#009E73",
  light = "#56B4E9", missing = "#E5E5E5"
)

plot_colour <- function(role) unname(plot_colours[role])

# `n` colours for unordered categories, such as chains.
category_colours <- function(n) {
  few <- c("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#000000")
  if (n <= length(few)) few[seq_len(n)] else grDevices::hcl.colors(n, "viridis")
}

theme_undercount <- function() {
  ggplot2::theme_minimal(base_size = 9) + ggplot2::theme(
    panel.grid.minor = ggplot2::element_blank(),
    panel.grid.major = ggplot2::element_line(colour = "grey92", linewidth = 0.3),
    panel.spacing = grid::unit(3, "mm"),
    plot.background = ggplot2::element_rect(fill = "white", colour = NA),
    plot.caption = ggplot2::element_text(colour = "grey30", hjust = 0),
    plot.caption.position = "plot", plot.title.position = "plot",
    plot.margin = ggplot2::margin(2, 4, 2, 2, "mm"),
    legend.position = "bottom", legend.key.size = grid::unit(3.5, "mm"),
    legend.margin = ggplot2::margin(), legend.box.spacing = grid::unit(2, "mm"),
    legend.title = ggplot2::element_text(size = 8),
    legend.text = ggplot2::element_text(margin = ggplot2::margin(r = 3))
  )
}

# Colour and fill for `n` categories.
scale_categories <- function(n, name = NULL) {
  ggplot2::scale_colour_manual(name = name, values = category_colours(n), aesthetics = c("colour", "fill"))
}

# Fill for the kinds of case in a stacked bar: reported first, missed last.
scale_case_kinds <- function(kinds) {
  values <- stats::setNames(category_colours(length(kinds)), kinds)
  ggplot2::scale_fill_manual(NULL, values = values, breaks = kinds, labels = wrap_text(kinds, 21))
}

# Colour and fill for a variable whose values are "Prior" and "Posterior".
scale_prior_posterior <- function() {
  values <- c(Prior = plot_colour("prior"), Posterior = plot_colour("posterior"))
  ggplot2::scale_colour_manual(name = NULL, values = values, breaks = names(values), aesthetics = c("colour", "fill"))
}

# Labels for an axis: 12,000 and 85%.
label_number <- function(x) {
  format(x, big.mark = ",", decimal.mark = ".", scientific = FALSE, trim = TRUE, drop0trailing = TRUE)
}

label_percent <- function(x) paste0(label_number(100 * x), "%")

# Breaks for a narrow panel.
few_breaks <- function(limits) pretty(limits, n = 3)

# Breaks text into lines. A long name is cut after a colon or underscore, or before a bracket.
wrap_text <- function(text, width = 55) {
  spaced <- gsub("([_:](?=\\S)|\\w(?=\\([^)]))", "\\1\001 ", as.character(text), perl = TRUE)
  lines <- vapply(strwrap(spaced, width, simplify = FALSE), paste, "", collapse = "\n")
  gsub("\001 ?", "", lines)
}

# A very long name on an axis would leave no room for the plot.
shorten_label <- function(text, most = 30) ifelse(nchar(text) > most, paste0(substr(text, 1, most - 3), "..."), text)

plot_caption <- function(sentences) if (length(sentences) > 0) wrap_text(paste(sentences, collapse = " "), 62)

capitalise <- function(text) paste0(toupper(substr(text, 1, 1)), substring(text, 2))

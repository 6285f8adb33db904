# An answer is a data frame that also knows what it is about, for `print()` and `plot()`. It becomes a plain
# data frame when it loses a column or is joined to another, since its heading may then no longer be true.

# `heading` is printed above the table and `notes` below it. The rest is for the answer's own methods.
new_answer <- function(table, class, heading, notes = NULL, ...) {
  structure(
    table,
    class = c(paste0("undercount_", class), "undercount_answer", "data.frame"),
    about = list(heading = heading, notes = notes, ...)
  )
}

# What an answer is about, once it is known to have the `columns` that the caller reads.
answer_about <- function(x, columns = NULL) {
  about <- attr(x, "about", exact = TRUE)
  if (is.null(about)) stop_argument("x", "the result as it was returned, or some of its rows", x)
  check_columns(c(about[["by"]], columns), x, "x")
  about
}

#' @export
as.data.frame.undercount_answer <- function(x, ...) as.data.frame(plain_table(x), ...)

plain_table <- function(x) if (inherits(x, "undercount_answer")) structure(x, class = "data.frame", about = NULL) else x

#' @export
`[.undercount_answer` <- function(x, ...) {
  part <- NextMethod()
  if (is.data.frame(part) && all(names(x) %in% names(part))) {
    structure(part, about = attr(x, "about", exact = TRUE))
  } else {
    plain_table(part)
  }
}

#' @export
rbind.undercount_answer <- function(...) do.call(rbind, lapply(list(...), plain_table))

#' @export
print.undercount_answer <- function(x, ...) {
  about <- attr(x, "about", exact = TRUE)
  write_sentences(about$heading)
  print(plain_table(x), ...)
  write_sentences(about$notes)
  invisible(x)
}

write_sentences <- function(text) writeLines(strwrap(text, width = 80))

# "1,200 (95% interval 1,000 to 1,500)", from the columns of a table that begin with `prefix`.
format_estimate <- function(table, level, prefix = "", format = format_count) {
  value <- function(name) format(table[[paste0(prefix, name)]])
  paste0(value("median"), " (", interval_name(level), " ", value("lower"), " to ", value("upper"), ")")
}

# A point and a line for each row's median and interval, and a cross at its `reported` value, if there is one.
# The columns `by` label the rows, and `line` is a value to compare them with.
plot_intervals <- function(table, by, axis, notes = NULL, reported = NULL, line = NULL) {
  table <- plain_table(table)
  table$.group <- if (is.null(by)) factor(rownames(table), rownames(table)) else group_factor(table[by])
  table$.reported <- reported
  # So many labels cannot be read, and the order of the values is then what a reader looks for.
  crowded <- nrow(table) > 40
  upwards <- if (crowded) order(table$median) else rev(seq_len(nrow(table)))
  table$.group <- factor(table$.group, unique(table$.group[upwards]))
  colours <- c(True = plot_colour("posterior"), Reported = plot_colour("accent"))
  ggplot2::ggplot(table, ggplot2::aes(.data$median, .data$.group)) +
    (if (!is.null(line)) ggplot2::geom_vline(xintercept = line, linewidth = 0.3, linetype = "dashed")) +
    ggplot2::geom_pointrange(
      ggplot2::aes(xmin = .data$lower, xmax = .data$upper, colour = "True"),
      size = if (crowded) 0.02 else 0.25, linewidth = if (crowded) 0.15 else 0.5, na.rm = TRUE,
      show.legend = !is.null(reported)
    ) +
    (if (!is.null(reported)) {
      cross <- ggplot2::aes(.data$.reported, colour = "Reported")
      ggplot2::geom_point(cross, shape = 4, size = if (crowded) 0.3 else 1.8, na.rm = TRUE)
    }) +
    ggplot2::scale_colour_manual(NULL, values = colours, breaks = names(colours)) +
    (if (!is.null(reported)) {
      key <- list(shape = c(16, 4), linetype = c(1, 0), size = c(0.4, 0.4), linewidth = 0.5)
      ggplot2::guides(colour = ggplot2::guide_legend(override.aes = key))
    }) +
    ggplot2::scale_x_continuous(labels = label_number, guide = ggplot2::guide_axis(check.overlap = TRUE)) +
    (if (crowded) ggplot2::scale_y_discrete(breaks = NULL) else ggplot2::scale_y_discrete(labels = wrap_label)) +
    ggplot2::labs(
      x = wrap_text(axis, 42), caption = plot_caption(notes),
      y = if (length(by) > 0 || is.null(by)) paste0(toString(by %||% "Row"), if (crowded) ", in order of the median")
    ) +
    theme_undercount()
}

wrap_label <- function(labels) wrap_text(labels, 30)

estimate_columns <- c("median", "lower", "upper")

#' Plot an answer: as a series if it is by a time, and otherwise as intervals
#'
#' @param x An answer.
#' @param reported A string naming the column to draw beside the estimates, or `NULL`.
#' @param notes A character vector of sentences for the caption.
#' @param line A number to compare the estimates with, or `NULL`.
#' @param axis A string: what the estimates are.
#' @param estimate A character vector naming the columns of the median and its limits.
#' @param labels A function that labels the axis of the estimates.
#' @param key A character vector: what the legend calls the estimates and the `reported` column.
#' @noRd
plot_answer <- function(x, reported = NULL, notes = NULL, line = NULL, axis = answer_about(x)$name,
                        estimate = estimate_columns, labels = label_number, key = c("True", "Reported")) {
  about <- answer_about(x, c(reported, estimate))
  notes <- gsub("`", "", c(paste0("Medians and ", interval_name(about$level), "s."), notes), fixed = TRUE)
  values <- function(table) {
    table[c(estimate_columns, if (!is.null(reported)) ".reported")] <- table[c(estimate, reported)]
    table
  }
  table <- values(plain_table(x))
  time <- about[["time"]]
  if (!is.null(about$fitted)) table <- join_projection(values(about$fitted), table, about$by, time)
  if (!is.null(time) && length(unique(table[[time]])) > 1) {
    return(plot_series(table, time, setdiff(about$by, time), axis, notes, line, labels))
  }
  plot_intervals(table, about[["by"]], axis, notes, table$.reported, line, labels, key)
}

# A point and a line for each row's median and interval, and a cross at its `reported` value, if there is one.
# The columns `by` label the rows, and `line` is a value to compare them with.
plot_intervals <- function(table, by, axis, notes = NULL, reported = NULL, line = NULL, labels = label_number,
                           key = c("True", "Reported")) {
  table <- plain_table(table)
  table$.group <- if (is.null(by)) factor(rownames(table), rownames(table)) else group_factor(table[by])
  table$.reported <- reported
  # So many labels cannot be read, and the order of the values is then what a reader looks for.
  crowded <- nrow(table) > 40
  upwards <- if (crowded) order(table$median) else rev(seq_len(nrow(table)))
  table$.group <- factor(table$.group, unique(table$.group[upwards]))
  # The title is centred under the panel, which long labels make narrow.
  room <- 46 - if (crowded) 2 else min(24, max(nchar(levels(table$.group))))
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
    ggplot2::scale_colour_manual(
      NULL, values = colours, breaks = names(colours), labels = stats::setNames(key, names(colours))
    ) +
    (if (!is.null(reported)) {
      marks <- list(shape = c(16, 4), linetype = c(1, 0), size = c(0.4, 0.4), linewidth = 0.5)
      ggplot2::guides(colour = ggplot2::guide_legend(override.aes = marks))
    }) +
    ggplot2::scale_x_continuous(labels = labels, guide = ggplot2::guide_axis(check.overlap = TRUE)) +
    (if (crowded) ggplot2::scale_y_discrete(breaks = NULL) else ggplot2::scale_y_discrete(labels = wrap_label)) +
    ggplot2::labs(
      x = wrap_text(axis, room), caption = plot_caption(notes),
      y = if (length(by) > 0 || is.null(by)) paste0(toString(by %||% "Row"), if (crowded) ", in order of the median")
    ) +
    theme_undercount()
}

wrap_label <- function(labels) wrap_text(labels, 30)

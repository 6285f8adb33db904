#' @rdname stress_test
#' @export
print.undercount_stress_test <- function(x, ...) {
  if (is.null(attr(x, "about")) || !all(stress_columns() %in% names(x))) {
    return(NextMethod())
  }
  about <- answer_about(x)
  write_sentences(c(about$heading, ""))
  numbers <- c(lapply(plain_table(x)[stress_limits], format_count), list(format_ratio(x$ratio)))
  numbers <- lapply(Map(c, c("median", "lower", "upper", "ratio"), numbers), format, justify = "right")
  cells <- do.call(paste, c(unname(numbers), list(c("", stress_status(x)))))
  # A long name runs on below its numbers.
  names <- strwrap(c("", x$assumption), 44, exdent = 2, simplify = FALSE)
  lines <- paste(format(unlist(names)), ifelse(sequence(lengths(names)) == 1, rep(cells, lengths(names)), ""))
  writeLines(c(trimws(lines, "right"), ""))
  write_sentences(c(stress_verdict(x), if (!all(is.na(x$problem))) "The column `problem` has the refits' messages."))
  invisible(x)
}

stress_columns <- function() c("assumption", stress_limits, "ratio", "converged", "problem")

format_ratio <- function(x) sprintf("%.2f", x)

# A word or two for each refit that had a problem.
stress_status <- function(x) {
  status <- ifelse(x$converged, ifelse(is.na(x$problem), "", "warned"), "not converged")
  replace(status, is.na(x$unreported_median), "failed")
}

# Sentences on which assumption matters most, and on what the test leaves open.
stress_verdict <- function(x) {
  about <- answer_about(x, stress_columns())
  # Half a case is added so that totals of zero can be compared.
  distance <- abs(log((x$unreported_median + 0.5) / (about$original$unreported_median + 0.5)))
  furthest <- function(rows) which(rows)[which.max(distance[rows])]
  outcome <- function(row) {
    ratio <- if (is.finite(x$ratio[row])) paste0(", ", format_ratio(x$ratio[row]), " times the estimate")
    paste0("under \"", x$assumption[row], "\" it is ", format_count(x$unreported_median[row]), ratio, ".")
  }
  sound <- furthest(x$converged)
  doubtful <- furthest(!x$converged & !is.na(distance) & distance > max(0, distance[sound]))
  failed <- sum(is.na(distance))
  c(
    if (length(sound) == 0) {
      "No refit converged, so the test cannot say which assumption matters most."
    } else if (distance[sound] == 0) {
      "No refit that converged changes the missed total."
    } else {
      subject <- unname(about$subjects[x$assumption[sound]])
      subject <- if (is.na(subject)) "this" else subject
      paste0("The assumption that matters most to the missed total is ", subject, ": ", outcome(sound))
    },
    if (sum(x$converged) > 1 && distance[sound] > 0) {
      among <- if (!all(x$converged)) " that converged"
      span <- format_count(range(x$unreported_median[x$converged]))
      paste0("Over the alternatives", among, " its estimate runs from ", span[1], " to ", span[2], ".")
    },
    chance_sentence(x[x$converged, ]),
    if (length(doubtful) > 0) paste("The largest change is in a refit that did not converge:", outcome(doubtful)),
    if (failed > 0) paste(count_of(failed, "alternative"), "could not be fitted, and may matter more."),
    about$notes
  )
}

# A stress test that was saved may have no `ratio_mcse`.
chance_sentence <- function(x) {
  share <- max(0, 2 * x[["ratio_mcse"]] / x$ratio, na.rm = TRUE)
  if (share >= 0.005) {
    paste0("Chance in the sampling can move a ratio by up to ", round(100 * share), "% (two standard errors).")
  }
}

#' @rdname stress_test
#' @export
plot.undercount_stress_test <- function(x, ...) {
  check_no_dots(...)
  about <- answer_about(x, stress_columns())
  table <- rbind(
    data.frame(assumption = "As fitted", about$original),
    plain_table(x)[c("assumption", stress_limits, "converged")]
  )
  status <- c("", stress_status(x))
  labels <- paste0(table$assumption, ifelse(status %in% c("failed", "not converged"), paste0(": ", status), ""))
  table$label <- factor(labels, rev(unique(labels)))
  table$role <- c("observed", ifelse(x$converged, "posterior", "prior"))
  limits <- ggplot2::aes(xmin = .data$unreported_lower, xmax = .data$unreported_upper, colour = .data$role)
  ggplot2::ggplot(table, ggplot2::aes(.data$unreported_median, .data$label)) +
    ggplot2::geom_vline(xintercept = about$original$unreported_median, linewidth = 0.3, linetype = "dashed") +
    ggplot2::geom_pointrange(limits, size = 0.25, na.rm = TRUE, show.legend = FALSE) +
    ggplot2::scale_colour_manual(values = plot_colours) +
    ggplot2::scale_x_continuous(
      limits = c(0, NA), n.breaks = 4, labels = label_number, guide = ggplot2::guide_axis(check.overlap = TRUE)
    ) +
    ggplot2::scale_y_discrete(labels = wrap_label) +
    ggplot2::labs(
      x = paste("Unreported", about$response), y = NULL,
      caption = paste0("Medians and ", interval_name(about$level), "s.")
    ) +
    theme_undercount()
}

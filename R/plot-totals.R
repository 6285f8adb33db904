#' Plot observed against unreported totals
#'
#' Each bar is a group's median true total, split into what was observed and the
#' rest. The line is the interval of the true total. A fit from [undercount_delayed()]
#' also has a part for the reports that are still to come.
#'
#' @param by A character vector of columns to total by, or `character()` for one
#'   grand total.
#' @inheritParams true_counts
#' @return A ggplot, whose `data` come from [true_counts()].
#' @examples
#' counts <- data.frame(year = rep(2019:2020, each = 3), cases = c(31, 35, 42, 40, 51, 48))
#' fit <- undercount(cases ~ year,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' plot_totals(fit, by = "year", level = 0.9)
#' @export
plot_totals <- function(fit, by = character(), level = 0.95) {
  model <- fit_model(fit)
  if (is.null(by)) stop_argument("by", "a character vector of columns", by)
  totals <- plain_table(true_counts(fit, by = by, level = level))
  totals$.group <- group_factor(totals[by])
  exact <- is.null(totals[["missing"]]) && is.null(totals[["suppressed"]])
  fills <- c("Observed", if (exact) "Unreported" else "Unreported, missing or suppressed")
  if (is_delayed(model)) fills <- c("Reported", "Late", "Never reported")
  eventual <- ggplot2::aes(y = .data$median - .data$unreported_median, fill = "Late")
  sideways <- sum(nchar(levels(totals$.group)) + 2) > 45
  axis <- ggplot2::guide_axis(check.overlap = TRUE)
  ggplot2::ggplot(totals, ggplot2::aes(.data$.group)) +
    ggplot2::geom_col(ggplot2::aes(y = .data$median, fill = fills[length(fills)]), width = 0.7) +
    (if (is_delayed(model)) ggplot2::geom_col(eventual, width = 0.7)) +
    ggplot2::geom_col(ggplot2::aes(y = .data$observed, fill = fills[1]), width = 0.7, na.rm = TRUE) +
    ggplot2::geom_errorbar(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), width = 0.2, linewidth = 0.4) +
    scale_case_kinds(fills) +
    ggplot2::scale_y_continuous(labels = label_number, guide = axis) +
    ggplot2::scale_x_discrete(limits = if (sideways) rev, labels = shorten_label, guide = axis) +
    (if (sideways) ggplot2::coord_flip()) +
    ggplot2::labs(
      x = toString(by), y = model$response$name,
      caption = paste0("Median and ", interval_name(level), " of the true total.")
    ) +
    theme_undercount()
}

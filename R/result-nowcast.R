#' What the register will hold once the late reports are in
#'
#' Adds to the counts so far a prediction of the reports that are still to come, up to
#' the triangle's longest delay. Totals are summed within each draw.
#'
#' @param fit A fit from [undercount_delayed()].
#' @param by A character vector of columns to total by, or `character()` for one grand total.
#' @param x The result of `nowcast()`, or some of its rows.
#' @inheritParams true_counts
#' @return A data frame with the `by` columns; `observed`, the cases reported so far; the
#'   `mean`, `median`, `lower` and `upper` of what the register will hold; and the same four
#'   for the reports still to come (`late_mean` and so on). If the fit has a level of reporting,
#'   four more (`unreported_mean` and so on) give the cases that will never be reported.
#'   [true_counts()] gives the sum of all three kinds.
#'
#'   `plot()` returns a ggplot. By a time, it stacks the three kinds of case.
#' @seealso `vignette("time")`
#' @examples
#' # Simulated counts for 12 weeks, reported up to two weeks late.
#' set.seed(1)
#' triangle <- expand.grid(delay = 0:2, time = 1:12)
#' triangle$count <- rpois(36, (40 + 5 * triangle$time) * c(0.5, 0.3, 0.2))
#' triangle$count[triangle$time + triangle$delay > 12] <- NA
#' fit <- undercount_delayed(count ~ rw1(time), data = triangle, cores = 2, seed = 1)
#' tail(nowcast(fit), 3)
#' plot(nowcast(fit))
#' @export
nowcast <- function(fit, by = "time", level = 0.95, seed = NULL) {
  model <- fit_model(fit)
  if (!is_delayed(model)) {
    stop_undercount(
      "not_delayed", "This fit knows nothing of delays, so it has no nowcast.",
      remedy = "Make a table with `reporting_triangle()`, and fit it with `undercount_delayed()`."
    )
  }
  probs <- interval_probs(level)
  inputs <- fit_inputs(fit, seed = seed)
  groups <- group_rows(model$data, by)
  observed <- group_sums(known_counts(inputs$rows), groups)
  late <- late_counts(inputs, groups, probs)
  results <- c(
    list(observed = observed), stats::setNames(lapply(late, `+`, observed), sub("late_", "", names(late))), late,
    if (has_reporting_rate(model)) {
      interval_columns(run_prediction(inputs, "unreported", groups$index, probs), "unreported_")
    }
  )
  new_grouped_answer(
    bind_groups(groups, results), "nowcast", groups, model,
    paste0("What the register will hold, with ", interval_name(level), "s:"),
    level = level, name = capitalise(model$response$name)
  )
}

known_counts <- function(rows) replace(rows$lower, is.na(rows$lower), 0)

# The reports that are still to come.
late_counts <- function(inputs, groups, probs) {
  eventual <- interval_columns(run_prediction(inputs, "observed", groups$index, probs), "late_")
  lapply(eventual, `-`, group_sums(known_counts(inputs$rows), groups))
}

late_rates <- function(request, level, per) {
  so_far <- group_sums(request$weight * known_counts(request$inputs$rows), request$groups)
  summarise_rates(request, "observed", function(rates, block) {
    summarise_draws_by_column(per * pmax(subtract_row(rates, so_far[block]), 0), level, "late_")
  })
}

#' @rdname nowcast
#' @export
plot.undercount_nowcast <- function(x, ...) {
  check_no_dots(...)
  about <- answer_about(x, c("observed", estimate_columns))
  if (is.null(about$time) || length(unique(x[[about$time]])) == 1) {
    return(plot_answer(x, "observed", key = c("Nowcast", "Reported so far")))
  }
  notes <- paste0("Medians, and ", interval_name(about$level), "s of what the register will hold.")
  frame <- series_frame(plain_table(x), about$time, setdiff(about$by, about$time), about$name, notes)
  width <- 0.9 * min(diff(sort(unique(as.numeric(frame$data$.time)))))
  bar <- function(height, kind) ggplot2::geom_col(ggplot2::aes(y = {{ height }}, fill = kind), width = width)
  never <- "unreported_median" %in% names(x)
  frame +
    (if (never) bar(.data$median + .data$unreported_median, "Never reported")) +
    bar(.data$median, "Late") +
    bar(.data$observed, "Reported") +
    ggplot2::geom_linerange(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), linewidth = 0.3) +
    scale_case_kinds(c("Reported", "Late", if (never) "Never reported"))
}

# The results of R/report-numbers.R, as the text of a report's tables.

# The quantities of a result, by the keys of their titles: the prefix of their columns, and their style.
result_quantities <- list(
  true_cases = c("", "count"), missed_cases = c("unreported_", "count"), false_cases = c("false_", "count"),
  share_reported = c("share_", "percent"), chance_reported = c("chance_", "percent"), true_rate = c("rate_", "number")
)

# The text of one quantity's median and limits, or NULL if the result lacks it.
quantity_limits <- function(report, result, key) {
  quantity <- result_quantities[[key]]
  estimate <- estimate_of(result$values, quantity[1])
  least <- if (key == "true_cases") result$values$observed
  if (!is.null(estimate)) c(say_limits(report, estimate, quantity[2], least = least), list(key = estimate$median))
}

# A reported rate is rounded as the true one beside it is.
reported_rate_text <- function(report, values) {
  digits <- pmax(interval_digits(estimate_of(values, "rate_"), FALSE), 1 - magnitude(values$rate_observed))
  say_number(report, values$rate_observed, digits)
}

estimate_column <- function(report, title, limits, hidden = FALSE) {
  below <- replace(say_range(report, limits), is.na(limits$key), NA)
  table_column(title, replace(limits$median, hidden, say(report, "hidden")), limits$key, below, number = TRUE)
}

name_columns <- function(report, result) {
  lapply(result$by, function(name) {
    table_column(label_of(report, name), say_values(report, result$keys[[name]], name), result$keys[[name]])
  })
}

quantity_column <- function(report, result, key) {
  limits <- quantity_limits(report, result, key)
  if (!is.null(limits)) estimate_column(report, say(report, key), limits, result$hidden)
}

# `share` is the key of the column that says how much is reported.
result_table <- function(report, result, caption, name, share = "share_reported") {
  values <- result$values
  plain <- function(key, x, text = say_number(report, x)) {
    if (!is.null(x)) {
      table_column(say(report, key), replace(text, result$hidden, say(report, "hidden")), x, number = TRUE)
    }
  }
  columns <- c(
    name_columns(report, result), list(plain("reported_cases", values$observed)),
    lapply(c("true_cases", "missed_cases", "false_cases", share), quantity_column, report = report, result = result),
    list(
      plain("reported_rate", values[["rate_observed"]], reported_rate_text(report, values)),
      quantity_column(report, result, "true_rate"),
      plain("rows_missing", values[["missing"]]), plain("rows_suppressed", values[["suppressed"]])
    )
  )
  keys <- lapply(result$by, function(name) {
    x <- result$keys[[name]]
    if (is.null(column_labels(report$model$data[[name]]))) x else say_values(report, x, name)
  })
  saved <- new_table(c(stats::setNames(keys, label_of(report, result$by)), values), nrow(values))
  notes <- c(
    say(report, "table_intervals", level = say_percent(report, report$level)),
    if (!is.null(result$unit)) say(report, "table_rates", unit = result$unit),
    if (any(result$hidden)) say(report, "table_hidden", least = say_number(report, report$hide_below))
  )
  folded <- if (nrow(values) > 30) say(report, "table_open", columns = say_columns(report, result$by))
  notes <- c(notes, assumption_notes(report, result$by))
  table_block(columns, paste(caption, collapse = " "), list(name = name, data = saved), folded, notes)
}

assumption_notes <- function(report, by) {
  keys <- paste0("assumed_", names(comparison_assumptions(report$model, by)), recycle0 = TRUE)
  vapply(keys, say, "", words = report, columns = say_columns(report, by))
}

# A report's answer to whether the disease is rising or falling.

# One row of `rate_trend()`, or NULL if there can be none.
report_trend <- function(report) {
  if (length(report$times) < 2 || length(short_periods(report)) > 0 || any(find_result(report, report$time)$hidden)) {
    return(NULL)
  }
  # With as many rows in each period, the trend in their mean count is that of the total.
  population <- report$population$quosure %||% 1
  trend <- or_null(suppressWarnings(classes = "undercount_warning_trend", rlang::inject(rate_trend(
    report$fit, report$time,
    standard = report$standard, level = report$level, population = !!population, over = report$over
  ))))
  if (isTRUE(is.finite(trend$median))) trend
}

# Those of the first, the last and the period in focus that have fewer rows than is usual. A year that is not yet over,
# or that some places have not sent, would pass for a fall in the disease.
short_periods <- function(report) {
  rows <- tabulate(match(report$model$data[[report$time]], report$times))
  ends <- unique(c(1, match(report$focus, report$times), length(rows)))
  usual <- sort(rows)[length(rows) %/% 2 + 1]
  report$times[ends[rows[ends] < 0.95 * usual]]
}

trend_sentences <- function(report) {
  trend <- report$trend
  if (is.null(trend)) {
    return(say(report, if (length(short_periods(report)) > 0) "trend_short" else "trend_none"))
  }
  yearly <- are_years(report$times) || trend_times(report$times, report$time)$unit != report$time
  each <- if (yearly) say(report, "each_year") else say(report, "each_unit", column = label_of(report, report$time))
  measure <- if (is.null(report$population)) "_cases" else "_rate"
  reported <- if (is.finite(trend$observed)) {
    change <- say(report, "percent", number = say_number(report, 100 * trend$observed, 1))
    say(report, paste0("trend_reported", measure), change = signed(change, trend$observed), each = each)
  }
  if (!follows_groups(report$model, report$time)) {
    return(c(say(report, "trend_assumed"), reported))
  }
  limits <- Map(signed, say_limits(report, trend, "percent"), estimate_of(trend))
  change <- paste0(limits$median, " (", say_range(report, limits), ")")
  c(
    trend_verdict(report, trend$probability_falling),
    say(report, paste0("trend_true", measure), span = span_name(report), change = change, each = each),
    say(report, "trend_chance", chance = say_chance(report, trend$probability_falling)), latest_step(report), reported,
    trend_caveat(report)
  )
}

# A rise or a fall is stated only if the interval leaves out no change.
trend_verdict <- function(report, falling) {
  sure <- (1 + report$level) / 2
  say(report, if (falling >= sure) "trend_falling" else if (falling <= 1 - sure) "trend_rising" else "trend_unclear")
}

trend_caveat <- function(report) {
  if (has_reporting_rate(report$model) && !report$time %in% part_columns(report$model$parts$reporting)) {
    say(report, if (reporting_varies(report$model)) "trend_by_covariates" else "trend_constant")
  }
}

# The last step can go against the trend, and a reader of the table will see it.
latest_step <- function(report) {
  at <- match(report$focus, report$times) - 1:0
  if (at[1] > 0) {
    key <- if (is.null(report$population)) "true_cases" else "true_rate"
    shown <- quantity_limits(report, take_result(find_result(report, report$time), at), key)$median
    times <- time_name(report, report$times[at])
    say(report, paste0("step_", key), before = shown[1], earlier = times[1], now = shown[2], time = times[2])
  }
}

signed <- function(text, x) if (x > 0) paste0("+", text) else sub("^-", "\u2212", text)

# Draws cannot show that anything is certain.
say_chance <- function(report, p) {
  text <- say_percent(report, min(max(round(p, 2), 0.01), 0.99))
  if (p > 0.99) say(report, "over", value = text) else if (p < 0.01) say(report, "under", value = text) else text
}

# Whether the model of the disease lets the groups of some columns differ.
follows_groups <- function(model, columns) !"process" %in% names(comparison_assumptions(model, columns))

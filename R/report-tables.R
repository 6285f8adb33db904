# The numbers of a report. Each grouping is computed once, and its table, figures and sentences all read that result.
#
# A result is list(by, keys, values, hidden, unit). `keys` has the `by` columns. `values` has the other columns
# of `true_counts()`, then the share reported (`share_`) and, if there is a population, the rates (`rate_`),
# whose `unit` is some words.

# The results for the whole table, each time, each of the user's groupings and the areas.
report_results <- function(report) {
  groupings <- unique(c(list(character()), if (!is.null(report$time)) list(report$time), report$by))
  if (!is.null(report$area)) groupings <- unique(c(groupings, list(area_grouping(report))))
  lapply(groupings, group_result, report = report)
}

area_grouping <- function(report) c(report$area, report$time)

find_result <- function(report, by) Find(function(result) identical(result$by, as.character(by)), report$results)

group_result <- function(by, report) {
  counts <- as.data.frame(true_counts(report$fit, by, report$level))
  groups <- group_rows(report$model$data, by)
  standard <- if (!any(by %in% setdiff(names(report$standard), "weight"))) report$standard
  values <- counts[setdiff(names(counts), by)]
  values[paste0("share_", limit_names)] <- reported_shares(report, groups, values)
  rates <- if (!is.null(report$population)) group_rates(report, by, values, standard)
  values[names(rates$columns)] <- rates$columns
  if (identical(by, area_grouping(report)) && reporting_varies(report$model)) {
    chance <- run_prediction(report$inputs, "reported_share", groups$index, interval_probs(report$level))
    values[paste0("chance_", limit_names)] <- interval_columns(chance)[limit_names]
  }
  hidden <- hidden_groups(groups$table, values$observed, report$hide_below)
  values[hidden, ] <- NA
  list(by = by, keys = groups$table, values = values, hidden = hidden, unit = rates$unit)
}

# The share of each group's true cases that were reported. Where their number is known, the totals give it.
reported_shares <- function(report, groups, values) {
  if (isTRUE(all(abs(values$mean - values$unreported_mean - values$observed) < 1e-6 * (1 + values$mean)))) {
    return(lapply(values[c("median", "upper", "lower")], function(true) undefined_as_na(values$observed / true)))
  }
  row_draws <- function(rows) lapply(c(true = "true", missed = "unreported"), predict_rows, inputs = report$inputs, rows)
  summarise_groups(report$inputs, groups, row_draws, function(sums, block) {
    summarise_draws_by_column(1 - sums$missed / sums$true, report$level)[limit_names]
  })
}

# Returns list(columns, unit). A crude rate is a total over a constant, so it needs no draws of its own.
group_rates <- function(report, by, values, standard) {
  population <- report$population$quosure
  over <- if (!any(report$over %in% by)) report$over
  request <- rate_request(report$fit, by, population, standard, NULL, NULL, names(report$model$parts), over)
  rates <- if (is.null(standard)) {
    lapply(values[limit_names], `*`, request$weight[match(seq_len(nrow(values)), request$groups$index)])
  } else {
    summarise_rates(request, "true", function(rates, block) summarise_draws_by_column(rates, report$level))[limit_names]
  }
  columns <- lapply(c(list(observed = request$observed), rates), `*`, report$per)
  list(columns = stats::setNames(columns, paste0("rate_", names(columns))), unit = rate_unit(report, request))
}

reporting_varies <- function(model) {
  reporting <- model$parts$reporting
  has_reporting_rate(model) && (length(c(part_columns(reporting), reporting$terms)) > 0 || has_complete_rows(model))
}

# Which groups to hide: those with fewer reported cases than `least`, and as many of the next smallest as keep them from
# being worked out by subtraction. Within any total over one column, the hidden groups are two or more, and together
# reach `least`.
hidden_groups <- function(keys, observed, least) {
  hidden <- (observed < least) %in% TRUE
  margins <- lapply(seq_along(keys), function(i) split(seq_along(observed), group_index(keys[-i], nrow(keys))))
  sets <- unlist(margins, recursive = FALSE)
  repeat {
    before <- sum(hidden)
    for (set in sets) {
      own <- set[hidden[set]]
      open <- set[!hidden[set]]
      if (length(own) == 1 || (length(own) > 1 && sum(observed[own]) < least)) hidden[open[which.min(observed[open])]] <- TRUE
    }
    if (sum(hidden) == before) {
      return(hidden)
    }
  }
}

take_result <- function(result, rows) {
  result[c("keys", "values")] <- lapply(result[c("keys", "values")], function(table) table[rows, , drop = FALSE])
  replace(result, "hidden", list(result$hidden[rows]))
}

# The result for the areas, or for all places together, at the time in focus.
focus_result <- function(report, area = NULL) {
  result <- find_result(report, c(area, report$time))
  if (is.null(report$time)) {
    return(result)
  }
  result <- take_result(result, which(result$keys[[report$time]] == report$focus))
  replace(result, c("by", "keys"), list(as.character(area), result$keys[as.character(area)]))
}

# The `median`, `lower` and `upper` among the columns that begin with `prefix`, or NULL.
estimate_of <- function(values, prefix = "") {
  columns <- paste0(prefix, limit_names)
  if (all(columns %in% names(values))) stats::setNames(as.list(values)[columns], limit_names)
}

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
    if (!is.null(x)) table_column(say(report, key), replace(text, result$hidden, say(report, "hidden")), x, number = TRUE)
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

# "per 100,000 a year, standardised by Age".
rate_unit <- function(report, request) {
  unit <- say(report, "per", per = say_value(report, report$per))
  if (!is.null(request$period)) {
    known <- sub("^in a ", "", request$period)
    period <- if (known %in% names(period_days)) known else if (startsWith(known, "over")) "whole" else "period"
    unit <- paste(unit, say(report, paste0("each_", period)))
  }
  if (is.null(request$strata)) unit else say(report, "standardised", unit = unit, columns = say_columns(report, request$strata))
}

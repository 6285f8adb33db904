# The numbers of a report. Each grouping is computed once, and its table, figures and sentences all read that result.
#
# A result is list(by, keys, values, hidden, unit). `keys` has the `by` columns. `values` has the other columns
# of `true_counts()`, then the share reported (`share_`) and, if there is a population, the rates (`rate_`),
# whose `unit` is some words.

# The results for the whole table, each time, each of the user's groupings and the areas.
report_results <- function(report) {
  groupings <- unique(c(list(character()), if (!is.null(report$time)) list(report$time), report$by))
  if (!is.null(report$area)) groupings <- unique(c(groupings, list(area_grouping(report))))
  Map(group_result, groupings, hidden_groups(report$model, groupings, report$hide_below), list(report))
}

area_grouping <- function(report) c(report$area, report$time)

find_result <- function(report, by) Find(function(result) identical(result$by, as.character(by)), report$results)

group_result <- function(by, hidden, report) {
  counts <- as.data.frame(true_counts(report$fit, by, report$level))
  groups <- group_rows(report$model$data, by)
  standard <- if (!any(by %in% setdiff(names(report$standard), "weight"))) report$standard
  values <- counts[setdiff(names(counts), by)]
  values[paste0("share_", estimate_columns)] <- reported_shares(report, groups, values)
  rates <- if (!is.null(report$population)) group_rates(report, by, values, standard)
  values[names(rates$columns)] <- rates$columns
  if (identical(by, area_grouping(report)) && reporting_varies(report$model)) {
    chance <- run_prediction(report$inputs, "reported_share", groups$index, interval_probs(report$level))
    values[paste0("chance_", estimate_columns)] <- interval_columns(chance)[estimate_columns]
  }
  values[hidden, ] <- NA
  list(by = by, keys = groups$table, values = values, hidden = hidden, unit = rates$unit)
}

# The share of each group's true cases that were reported. Where their number is known, the totals give it.
reported_shares <- function(report, groups, values) {
  if (isTRUE(all(abs(values$mean - values$unreported_mean - values$observed) < 1e-6 * (1 + values$mean)))) {
    return(lapply(values[c("median", "upper", "lower")], function(true) undefined_as_na(values$observed / true)))
  }
  sum_rows <- function(...) lapply(c(true = "true", missed = "unreported"), predict_rows, inputs = report$inputs, ...)
  summarise_groups(report$inputs, groups, sum_rows, function(sums, block) {
    summarise_draws_by_column(1 - sums$missed / sums$true, report$level)[estimate_columns]
  })
}

# Returns list(columns, unit). A crude rate is a total over a constant, so it needs no draws of its own.
group_rates <- function(report, by, values, standard) {
  population <- report$population$quosure
  over <- if (!any(report$over %in% by)) report$over
  request <- rate_request(report$fit, by, population, standard, NULL, NULL, names(report$model$parts), over)
  rates <- if (is.null(standard)) {
    lapply(values[estimate_columns], `*`, request$weight[match(seq_len(nrow(values)), request$groups$index)])
  } else {
    summarise <- function(rates, block) summarise_draws_by_column(rates, report$level)[estimate_columns]
    summarise_rates(request, "true", summarise)
  }
  columns <- lapply(c(list(observed = request$observed), rates), `*`, report$per)
  list(columns = stats::setNames(columns, paste0("rate_", names(columns))), unit = rate_unit(report, request))
}

reporting_varies <- function(model) {
  reporting <- model$parts$reporting
  varying <- c(part_columns(reporting), reporting$terms, unexplained_terms(model))
  has_reporting_rate(model) && (length(varying) > 0 || has_complete_rows(model))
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
  columns <- paste0(prefix, estimate_columns)
  if (all(columns %in% names(values))) stats::setNames(as.list(values)[columns], estimate_columns)
}

# "per 100,000 a year, standardised by Age".
rate_unit <- function(report, request) {
  unit <- say(report, "per", per = say_value(report, report$per))
  if (!is.null(request$period)) {
    known <- sub("^in a ", "", request$period)
    period <- if (known %in% names(period_days)) known else if (startsWith(known, "over")) "whole" else "period"
    unit <- paste(unit, say(report, paste0("each_", period)))
  }
  if (is.null(request$strata)) {
    unit
  } else {
    say(report, "standardised", unit = unit, columns = say_columns(report, request$strata))
  }
}

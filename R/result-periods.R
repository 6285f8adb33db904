# Which columns of a result are times, and what period a rate is for.

period_days <- c(day = 1, week = 7, month = 365.25 / 12, quarter = 365.25 / 4, year = 365.25)

# What a column of each period may be called, in the languages of a report.
period_names <- c(
  day = "day|dia|d\u00eda", week = "week|semana", month = "month|mes|m\u00eas", quarter = "quarter|trimestre",
  year = "year|ano|a\u00f1o"
)

# "day", "week" and so on; NA for a time whose step is not known; NULL for a column that is no time.
column_period <- function(x, name, model) {
  if (inherits(x, c("Date", "POSIXct"))) {
    gap <- stats::median(diff(sort(unique(as.numeric(as_day(x))))))
    return(names(period_days)[match(TRUE, abs(gap / period_days - 1) < 0.1)])
  }
  named <- names(period_days)[vapply(paste0("(^|[^a-z])(", period_names, ")$"), grepl, NA, tolower(name))]
  indexed <- name %in% unlist(lapply(unlist(lapply(model$parts, time_terms), FALSE), term_columns))
  if ((is.numeric(x) || is.ordered(x)) && (length(named) > 0 || (indexed && !grepl("^age", name)))) named[1]
}

# The period of each column of `data` that is a time, named by the column, the shortest first.
time_periods <- function(data, model) {
  columns <- Filter(is_plain_column, as.list(data))
  periods <- c(character(), unlist(Map(column_period, columns, names(columns), MoreArgs = list(model = model))))
  periods[order(period_days[periods], na.last = FALSE)]
}

# The column along which a result's groups make a series, or NULL.
series_time <- function(groups, model) {
  times <- names(time_periods(groups, model))
  Find(function(name) length(unique(groups[[name]])) > 1, times) %||% if (length(times) > 0) times[1]
}

read_over <- function(over, data, by, table) {
  if (is.null(over)) {
    return(NULL)
  }
  if (!is.character(over) || anyNA(over)) stop_argument("over", "NULL or names of columns", over)
  over <- respell_names(over, names(data))
  check_columns(over, data, table)
  if (!all(vapply(data[over], is_plain_column, NA))) stop_argument("over", "names of ordinary columns", over)
  for (name in over) check_present(data[[name]], name, table)
  if (is.null(by) || any(over %in% by)) {
    stop_undercount(
      "over", paste0("Populations are averaged over ", list_values(quote_name(over)), " within each group."),
      remedy = "Set `by` to other columns, or to `character()` for one rate."
    )
  }
  over
}

# How many distinct values of some columns each group has.
group_distinct <- function(columns, index) {
  tabulate(index[!duplicated(group_index(c(list(index), columns), length(index)))], max(index))
}

# A year that is not yet over would look like a fall. Months of 28 to 31 days pass, as do years of 52 or 53 weeks.
warn_short_groups <- function(counts, groups, over) {
  short <- counts < if (max(counts) %in% 29:31) 28 else 0.97 * max(counts)
  if (any(short)) {
    warn_undercount(
      "over", paste0("The groups differ in how many values of ", list_values(quote_name(over)), " they have."),
      paste0(
        "Some have ", max(counts), ", but ", list_values(paste0(
          quote_value(group_factor(groups$table)[short]), " has ", counts[short]
        )), ", so the rates are for periods of different lengths."
      ),
      "Compare only whole periods, or leave out `over`."
    )
  }
}

# Words for the time in which a rate's cases occurred, such as "in a month", or NULL if the table has no time.
rate_period <- function(data, model, groups, over) {
  periods <- time_periods(data, model)
  averaged <- intersect(names(periods), over)
  if (length(averaged) > 0) {
    cells <- group_index(c(list(groups$index), data[over]), nrow(data))
    free <- vapply(data[names(periods)], function(x) any(group_distinct(list(x), cells) > 1), NA)
    longer <- (period_days[periods] > min(period_days[periods[averaged]])) %in% TRUE
    shorter <- free & (period_days[periods] < min(period_days[periods[averaged]])) %in% TRUE
    if (any(shorter)) {
      stop_undercount(
        "over", paste0("Populations would still be summed over ", quote_name(names(periods)[shorter][1]), "."),
        remedy = "Name that column in `over`, since its periods are the shorter."
      )
    }
    periods <- periods[longer & (free | names(periods) %in% names(groups$table))]
    if (length(periods) == 0) {
      return(paste("over all values of", list_values(averaged)))
    }
  }
  if (length(periods) > 0) {
    known <- periods[!is.na(periods)]
    if (length(known) > 0) paste("in a", known[1]) else paste("at one value of", names(periods)[1])
  }
}

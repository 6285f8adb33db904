# Which columns of a result are times, and what period a rate is for.

period_days <- c(day = 1, week = 7, month = 365.25 / 12, quarter = 365.25 / 4, year = 365.25)

# The period of each column of `data` that is a time, named by the column, the shortest first. It is NA if not known.
time_periods <- function(data, model) {
  columns <- setdiff(names(Filter(is_plain_column, as.list(data))), if (is_delayed(model)) "report_step")
  periods <- c(character(), unlist(lapply(stats::setNames(nm = columns), time_period, model, data)))
  periods[periods == "step"] <- NA
  periods[order(period_days[periods], na.last = FALSE)]
}

longest_time <- function(model) utils::tail(names(time_periods(model$data, model)), 1)

# Times as dates or numbers, or NULL for labels that do not give their order.
time_positions <- function(times) {
  labels <- column_kind(times) == "identifier"
  numbers <- column_dates(times) %||% suppressWarnings(as.numeric(if (labels) as.character(times) else times))
  if (all(is.na(numbers) == is.na(times))) numbers
}

# The column along which a result's groups make a series, or NULL.
series_time <- function(groups, model) {
  times <- Filter(function(name) !is.null(time_positions(groups[[name]])), names(time_periods(groups, model)))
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

# How many rows of a group repeat each person: one for each value of `over`, and in a triangle for each delay.
population_repeats <- function(data, model, groups, over) {
  index <- groups$index %||% seq_len(nrow(data))
  delay <- if (is_delayed(model)) "delay"
  periods <- group_distinct(data[setdiff(over, delay)], index)
  warn_short_groups(periods, groups, over)
  (periods * group_distinct(data[delay], index))[index]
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

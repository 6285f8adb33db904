# Turns numbers, dates or ordered periods into steps since the first time. An axis is
# list(unit, origin, step, periods), with the usual `day` of monthly dates and the
# `clock` of days that are not midnights.

new_time_axis <- function(tables, name) {
  times <- tables$data
  axis <- list(unit = time_unit(times, name), periods = levels(times))
  if (axis$unit == "day") {
    times <- calendar_times(times)
    if (inherits(times, "POSIXct") && !is_midnight(times)) axis$clock <- daily_clock(times)
    days <- as_day(times, axis$clock)
    if (is_monthly(do.call(c, unname(Map(axis_days, tables, names(tables), list(axis), name))))) {
      axis$unit <- "month"
      axis$day <- if (all(is_month_end(days))) 31 else as.POSIXlt(days[1])$mday
    }
  }
  distinct <- distinct_times(time_numbers, tables, axis, name)
  if (axis$unit == "period") warn_misleading_periods(axis$periods, name)
  if (inherits(times, "Date")) warn_misread_dates(times, name)
  c(axis, list(origin = distinct[1], step = common_step(diff(distinct))))
}

# The sorted values that `read` gives for the times of all the tables.
distinct_times <- function(read, tables, axis, name) {
  sort(unique(unlist(Map(read, tables, names(tables), MoreArgs = list(axis = axis, name = name)), use.names = FALSE)))
}

# Without a format, `as.Date()` reads "01/02/2020" as a day in the year 1.
warn_misread_dates <- function(dates, name) {
  if (min(dates) < as.Date("0100-01-01")) {
    warn_undercount(
      "time", paste0(quote_name(name), " has dates before the year 100, such as ", format(min(dates)), "."),
      remedy = "Read them with their format, as in `as.Date(x, format = \"%d/%m/%Y\")`, or `%y` for a short year."
    )
  }
}

time_remedy <- function(times, name) {
  if (is_text(times) && all(grepl("^ *-?[0-9]+([.][0-9])? *$", distinct_text(times)))) {
    return(number_remedy(distinct_text(times), name))
  }
  c(
    "Make it numbers, dates (`as.Date()` with their `format`), or an ordered factor that lists every period in",
    paste0("order of time, gaps included: `factor(", name, ", levels = c(...), ordered = TRUE)`.")
  )
}

time_unit <- function(times, name) {
  # zoo's months and quarters are years with a fraction, which are evenly spaced already.
  dates <- if (!inherits(times, c("yearmon", "yearqtr"))) calendar_times(times)
  if (is.ordered(times)) {
    "period"
  } else if (!is.null(dates)) {
    if (inherits(column_dates(dates), "Date")) "day" else "second"
  } else if (column_kind(times) != "identifier") {
    "number"
  } else {
    stop_undercount(
      "time", paste0(quote_name(name), " does not say how its times are ordered or spaced."),
      paste0("It is of class ", quote_name(class(times)[1]), ", with values such as ", quote_value(times[1]), "."),
      time_remedy(times, name)
    )
  }
}

is_month_end <- function(days) as.POSIXlt(days + 1)$mday == 1

is_monthly <- function(days) {
  days <- unique(days)
  length(unique(as.POSIXlt(days)$mday)) == 1 || all(is_month_end(days))
}

time_numbers <- function(times, table, axis, name) {
  if (table != "data") local_row_numbers(NULL)
  if (axis$unit == "period") {
    return(period_numbers(times, table, axis, name))
  }
  switch(axis$unit,
    number = as.numeric(axis_times(times, table, axis, name)),
    second = as.numeric(as.POSIXct(axis_times(times, table, axis, name))),
    day = as.numeric(axis_days(times, table, axis, name)),
    month = month_numbers(axis_days(times, table, axis, name), axis$day)
  )
}

axis_times <- function(times, table, axis, name) {
  dated <- axis$unit != "number"
  read <- if (dated) calendar_times(times) else if (!is_text(times) && !inherits(times, c("Date", "POSIXct"))) times
  if (is.null(read)) {
    wanted <- if (dated) "dates" else "numbers"
    stop_undercount("time", paste0(quote_name(name), " must be ", wanted, " in `", table, "`, as it is in `data`."))
  }
  check_finite(as.numeric(read), name, table)
  read
}

axis_days <- function(times, table, axis, name) as_day(axis_times(times, table, axis, name), axis[["clock"]])

month_numbers <- function(days, usual) {
  parts <- as.POSIXlt(days)
  12 * parts$year + parts$mon + ifelse(is_month_end(days) & parts$mday <= usual, 0, (parts$mday - usual) / 31)
}

# New periods are placed by an ordered factor whose levels continue the fit's.
period_numbers <- function(times, table, axis, name) {
  continues <- is.ordered(times) && identical(levels(times)[seq_along(axis$periods)], axis$periods)
  found <- match(as.character(times), if (continues) levels(times) else axis$periods)
  if (anyNA(found)) {
    stop_undercount(
      "time", paste0(quote_name(name), " has periods that the fit cannot place."),
      paste0("They are in ", list_rows(which(is.na(found))), " of `", table, "`."),
      remedy = "Make it an ordered factor with the fit's levels, followed by the later periods."
    )
  }
  found
}

# The largest step that divides every gap, allowing for rounding; failing that, the typical gap.
common_step <- function(gaps) {
  gaps <- gaps[gaps > 1e-9 * sum(gaps)]
  if (length(gaps) == 0) {
    return(1)
  }
  distinct <- unique(gaps)
  for (step in min(gaps) / seq_len(400)) {
    if (all(abs(distinct / step - round(distinct / step)) < 1e-4)) {
      return(sum(gaps) / sum(round(gaps / step)))
    }
  }
  stats::median(gaps)
}

time_steps <- function(times, table, axis, name) {
  steps <- (time_numbers(times, table, axis, name) - axis$origin) / axis$step
  whole <- round(steps)
  between <- which(abs(steps - whole) >= 1e-3)
  replace(whole, between, steps[between])
}

# Text for whole steps, including those with no row.
time_labels <- function(steps, axis) {
  numbers <- axis$origin + steps * axis$step
  switch(axis$unit,
    period = axis$periods[round(numbers)],
    number = canonical_id(signif(numbers, 12)),
    second = format(.POSIXct(round(numbers), "UTC"), "%F %T"),
    day = format(.Date(round(numbers))),
    month = sprintf("%d-%02d", 1900 + round(numbers) %/% 12, 1 + round(numbers) %% 12)
  )
}

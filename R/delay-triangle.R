#' Count cases by when they occurred and how late they were reported
#'
#' Turns a line list, or counts with two dates, into the table that
#' [undercount_delayed()] fits. It has a row for every time and delay. A cell with no
#' case is zero if its reports are due by `now`, and `NA` if they are still to come.
#'
#' @section Which days make a period:
#' Weeks end on `now`, so that the latest one is whole, unless you set `week_start`. Events
#' that are already dated by their week keep their dates. Months are calendar months.
#'
#' A period that `now` falls inside is unfinished, and its few reports would pass for a fall
#' in the disease. They are set aside with a message, and its cells are `NA`. That is not
#' needed where the reports, too, are dated by their week or month.
#'
#' @param cases A data frame with a row for each case, or for each `count` of them.
#' @param event,report Columns of `cases` (bare, as strings or as expressions) that hold
#'   dates: when each case occurred, and when the register received it. A missing date, or a
#'   report before its event, is an error.
#' @param now A date, or `NULL` for that of the last report. Later reports are set aside
#'   with a message, so that an earlier day can be replayed.
#' @param unit A string: `"week"`, `"day"` or `"month"`.
#' @param max_delay A whole number of units, or `NULL` for the longest delay in `cases`.
#'   Later reports are counted at this delay, with a message. Choose one that few exceed:
#'   recent times have yet to gain theirs, so a nowcast allows for only some of them.
#' @param by A character vector of columns, such as the area. Each combination in `cases`
#'   gets its own triangle, as does each unused level of a single factor.
#' @param count A column of counts, given as `event` is, or `NULL` if each row is one case.
#' @param week_start A whole number from 1 (Monday) to 7 (Sunday), or `NULL`.
#' @return A data frame with the `by` columns; `time`, the date on which a period starts;
#'   `delay`, the number of periods from then to the report; and `count`.
#' @seealso `vignette("time")`
#' @examples
#' cases <- data.frame(
#'   onset = as.Date("2024-03-04") + c(0, 1, 3, 8, 9, 9, 15, 17),
#'   received = as.Date("2024-03-04") + c(2, 9, 16, 10, 15, 19, 18, 20)
#' )
#' reporting_triangle(cases, event = onset, report = received, now = "2024-03-24")
#' @export
reporting_triangle <- function(cases, event, report, now = NULL, unit = c("week", "day", "month"), max_delay = NULL,
                               by = character(), count = NULL, week_start = NULL) {
  cases <- clean_table(cases, "cases")
  unit <- check_choice(unit, c("week", "day", "month"))
  if (!is.null(max_delay)) check_whole(max_delay)
  if (!is.null(week_start)) check_whole(week_start, to = 7)
  event <- case_dates(rlang::enquo(event), cases, "event")
  report <- case_dates(rlang::enquo(report), cases, "report")
  check_report_order(event, report)
  count <- case_counts(rlang::enquo(count), cases)
  now <- if (is.null(now)) max(report) else read_now(now)
  groups <- triangle_groups(cases, by %||% character())
  calendar <- triangle_calendar(unit, event, report, now, week_start)
  time <- calendar$period(event)
  delay <- calendar$period(report) - time
  kept <- known_reports(report, count, now, calendar)
  max_delay <- max_delay %||% max(1, delay[kept & count > 0])
  inform_long_delays(delay[kept], count[kept], max_delay, unit)
  times <- seq(min(time[kept]), calendar$period(now))
  sizes <- c(max_delay + 1, length(times), nrow(groups$table))
  check_limit(prod(sizes), "rows", "cells in the triangle", "Check the earliest date, or lower `max_delay`.")
  cells <- expand.grid(delay = 0:max_delay, time = times, group = seq_len(sizes[3]))
  cell <- 1 + pmin(delay, max_delay) + sizes[1] * (time - times[1] + sizes[2] * (groups$index - 1))
  counts <- replace(numeric(nrow(cells)), sort(unique(cell[kept])), rowsum(count[kept], cell[kept]))
  counts[cells$time + cells$delay > calendar$last] <- NA
  columns <- list(time = calendar$start(cells$time), delay = cells$delay, count = counts)
  bind_groups(list(table = new_table(lapply(groups$table, `[`, cells$group), nrow(cells))), columns)
}

case_dates <- function(quosure, cases, argument) {
  column <- if (!rlang::quo_is_missing(quosure)) column_argument(quosure, cases, argument, "cases")
  if (is.null(column$value)) stop_argument(argument, "a column of dates in `cases`", NULL)
  name <- quote_name(short_text(column$expression))
  unknown <- which(is_unfilled(column$value))
  if (length(unknown) > 0) {
    stop_undercount(
      "missing", paste0(name, " is missing in ", list_rows(unknown), " of `cases`."),
      remedy = "Impute those dates, or remove the rows. Cases that you remove count as never reported."
    )
  }
  dates <- column_dates(column$value)
  if (is.null(dates) || !all(is.finite(dates))) {
    stop_undercount(
      "time", paste0(name, " must hold dates."), paste0("It has values such as ", quote_value(column$value[1]), "."),
      "Read them with their format, as in `as.Date(x, format = \"%d/%m/%Y\")`."
    )
  }
  warn_misread_dates(as_day(dates), short_text(column$expression))
  .Date(floor(as.numeric(as_day(dates))))
}

read_now <- function(now) {
  day <- if (length(now) == 1) calendar_times(now)
  if (is.null(day) || !is.finite(day)) stop_argument("now", "one date, such as \"2024-03-24\"", now)
  as_day(day)
}

check_report_order <- function(event, report) {
  early <- which(report < event)
  if (length(early) > 0) {
    stop_undercount(
      "delay", paste0("The report comes before its event in ", list_rows(early), " of `cases`."),
      paste0("The first has its event on ", event[early[1]], " and its report on ", report[early[1]], "."),
      "Check that `event` and `report` are not swapped. Then correct those dates, or remove the rows."
    )
  }
}

case_counts <- function(quosure, cases) {
  column <- column_argument(quosure, cases, "count", "cases")
  if (!is.null(column$value)) {
    check_present(column$value, short_text(column$expression), "cases")
    return(as_counts(column$value, short_text(column$expression)))
  }
  likely <- grep("^(n|counts?|cases|freq|confirm)$", names(Filter(is.numeric, cases)), ignore.case = TRUE, value = TRUE)
  if (length(likely) > 0 && !all(cases[[likely[1]]] %in% 1)) {
    stop_undercount(
      "count", paste0("`cases` has a column ", quote_name(likely[1]), ", so a row may not be one case."),
      remedy = paste0("Give `count = ", likely[1], "`, or `count = 1` if each row is one case.")
    )
  }
  rep(1, nrow(cases))
}

# As `group_rows()`. A level of a single factor is a place, even if it has had no case.
triangle_groups <- function(cases, by) {
  if (is.character(by) && !anyNA(by)) check_columns(respell_names(by, names(cases)), cases, "cases")
  groups <- group_rows(cases, by)
  for (name in names(groups$table)) check_present(cases[[name]], name, "cases")
  column <- if (length(by) == 1) cases[[names(groups$table)]]
  if (is.factor(column)) {
    levels <- stats::setNames(list(factor(levels(column), levels(column), ordered = is.ordered(column))), by)
    groups <- list(index = as.integer(column), table = new_table(levels, nlevels(column)))
  }
  groups
}

# Returns list(unit, period, start, last): functions from a date to its period's number and back, and the last period
# whose reports are all in.
triangle_calendar <- function(unit, event, report, now, week_start) {
  if (unit == "month") {
    period <- function(day) 12 * as.POSIXlt(day)$year + as.POSIXlt(day)$mon
    start <- function(number) period_start(1900 + number %/% 12, number %% 12 + 1, "month")
    coarse <- is_monthly(c(event, report))
  } else {
    days <- if (unit == "week") 7 else 1
    weekday <- function(dates) unique(as.numeric(dates) %% days)
    # Day 0 of R's dates was a Thursday.
    first <- if (!is.null(week_start)) week_start - 4 else if (length(weekday(event)) == 1) event[1] else now + 1
    first <- as.numeric(first) %% days
    period <- function(day) (as.numeric(day) - first) %/% days
    start <- function(number) .Date(first + days * number)
    coarse <- length(weekday(c(event, report))) == 1
  }
  # Reports that are dated by their period are all in once that date has come.
  arrived <- coarse && now - start(period(now)) >= max(report - start(period(report)))
  list(unit = unit, period = period, start = start, last = if (arrived) period(now) else period(now + 1) - 1)
}

# Which rows are in the triangle.
known_reports <- function(report, count, now, calendar) {
  kept <- calendar$period(report) <= calendar$last
  if (!any(kept)) {
    stop_undercount(
      "data", paste0("No ", calendar$unit, " of reports is complete by `now`, which is ", now, "."),
      remedy = paste0("The first report is on ", min(report), ". Choose a later `now`, or a shorter `unit`.")
    )
  }
  later <- sum(count[report > now])
  unfinished <- sum(count[!kept]) - later
  if (later > 0) inform_undercount("now", paste0("Set aside: ", count_of(later, "case"), " reported after ", now, "."))
  if (unfinished > 0) {
    inform_undercount(
      "now", paste0("Set aside: ", count_of(unfinished, "case"), " reported in the unfinished ", calendar$unit, "."),
      remedy = "That period is predicted whole. To use its reports, choose a shorter `unit`."
    )
  }
  kept
}

inform_long_delays <- function(delay, count, max_delay, unit) {
  long <- delay > max_delay & count > 0
  if (any(long)) {
    share <- label_percent(signif(sum(count[long]) / sum(count), 2))
    inform_undercount(
      "max_delay",
      paste0("Counted at `max_delay`: ", count_of(sum(count[long]), "case"), " with a longer delay."),
      paste0("They are ", share, " of all cases, and the longest took ", count_of(max(delay[long]), unit), "."),
      "A nowcast can be too low by up to that share. Raise `max_delay` if it matters."
    )
  }
}

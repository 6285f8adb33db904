# Checks that a table is a reporting triangle. One that is not would give a nowcast that is quietly too low.

check_delay_columns <- function(data, table) {
  if (!all(c("time", "delay") %in% names(data))) {
    stop_undercount(
      "column", paste0(quote_name(table), " needs the columns `time` and `delay`, with a row for each delay."),
      paste0("Its columns are ", list_values(quote_name(names(data)), 12), "."),
      "Make it with `reporting_triangle()`, or repeat its rows with `merge(x, data.frame(delay = 0:10))` for 10 delays."
    )
  }
  for (name in c("time", "delay")) check_present(data[[name]], name, table)
  delay <- data$delay
  wrong <- if (is.numeric(delay)) which(!is.finite(delay) | delay < 0 | delay != round(delay)) else seq_along(delay)
  if (length(wrong) > 0) {
    stop_undercount(
      "delay", paste0("`delay` is not a whole number from zero in ", list_rows(wrong), " of `", table, "`."),
      remedy = "Give it as a number of periods, such as 0 for a report in the week of its event."
    )
  }
}

# The first columns that tell apart the rows of one time and delay. One that indexes a term is preferred, and one with
# more values than there are such rows must be changing over time.
triangle_columns <- function(data, process) {
  key <- group_index(data[c("time", "delay")], nrow(data))
  terms <- split_sum(process[[3]])$random
  indices <- unlist(lapply(terms, function(term) c(all.vars(term$index), all.vars(term$by))))
  columns <- setdiff(names(Filter(is_plain_column, data)), all.vars(process[[2]]))
  most <- max(tabulate(key))
  found <- character()
  for (name in columns[order(!columns %in% indices)]) {
    finer <- group_index(list(key, data[[name]]), nrow(data))
    if (max(finer) > max(key) && length(unique(data[[name]])) <= most) {
      found <- c(found, name)
      key <- finer
    }
  }
  # A state says nothing that its districts do not.
  for (name in found) {
    rest <- setdiff(found, name)
    if (max(group_index(data[c("time", "delay", rest)], nrow(data))) == max(key)) found <- rest
  }
  found
}

check_triangle_cells <- function(data, by) {
  place <- group_index(data[c(by, "time")], nrow(data))
  repeated <- which(duplicated(group_index(list(place, data$delay), nrow(data))))
  if (length(repeated) > 0) {
    cell <- list_values(quote_name(c(by, "time", "delay")))
    stop_undercount(
      "delay", paste0("`data` repeats a ", cell, " in ", list_rows(repeated), "."),
      remedy = "Add up the counts of each cell, or name in `by` the columns that tell the rows apart."
    )
  }
  delays <- range(data$delay)
  short <- which(tabulate(place)[place] <= max(1, diff(delays)))
  if (length(short) > 0) {
    stop_undercount(
      "delay", paste0("Each time and place needs a row for every delay from ", delays[1], " to ", max(1, delays), "."),
      paste0("Some are absent for ", list_rows(short), ", so their cases would be left out of the totals."),
      "Add them, with 0 where nothing was reported and `NA` where it is too early to know."
    )
  }
}

warn_unseen_delays <- function(model) {
  data <- model$data
  known <- !is.na(model$rows$lower)
  future <- data$report_step > max(data$report_step - data$delay)
  if (all(known) && all(model$rows$lower[future] == 0)) {
    warn_undercount(
      "delay", "No cell of the triangle is `NA`, so no report is taken to be still on its way.",
      paste0("The cells whose reports fall after the last time are all zero: see ", list_rows(which(future)), "."),
      "Set the count to `NA` where it is too early to know, as `reporting_triangle()` does."
    )
  }
  times <- length(unique(data$time[known & data$delay == max(data$delay)]))
  if (times < 3) {
    warn_undercount(
      "delay", paste0("The longest delay, ", max(data$delay), ", is known for only ", count_of(times, "time"), "."),
      "The share of cases that come so late, or later still, is then largely a guess.",
      "Give a longer series if there is one, and treat the nowcast with caution if not."
    )
  }
}

# A triangle is fitted as an ordinary table of cells, whose process formula also has the terms of the delay.
# `arguments$triangle` records list(process, delay, by, axis): those two formulas, the columns that tell its triangles
# apart, and the axis of its times.

add_delay_terms <- function(arguments) {
  local_default_options()
  local_row_numbers(arguments[["subset"]]$rows)
  data <- arguments$data
  check_delay_columns(data, "data")
  by <- arguments[["by"]] %||% triangle_columns(data, arguments$process)
  by <- names(group_rows(data, by)$table)
  check_triangle_cells(data, by)
  axis <- suppressWarnings(new_time_axis(list(data = data$time), "time"), classes = "undercount_warning")
  arguments$data <- add_report_columns(data, axis, "data")
  delay <- delay_formula(arguments[["delay"]], by, is_daily(axis))
  if (!is.null(arguments[["delay"]])) arguments$delay <- bare_formula(arguments[["delay"]])
  for (part in intersect(c("process", "reporting"), names(arguments))) {
    last <- length(arguments[[part]])
    arguments[[part]][[last]] <- share_row_effects(arguments[[part]][[last]], crossing(c("time", by)))
  }
  arguments$triangle <- list(process = bare_formula(arguments$process), delay = delay, by = by, axis = axis)
  arguments$process <- add_term(arguments$process, delay[[2]])
  arguments
}

is_daily <- function(axis) axis$unit == "day" && axis$step == 1

add_report_columns <- function(data, axis, table) {
  data$report_step <- time_steps(data$time, table, axis, "time") + data$delay
  # Day 0 of R's dates was a Thursday.
  weekdays <- c("Thu", "Fri", "Sat", "Sun", "Mon", "Tue", "Wed")
  if (is_daily(axis)) data$report_weekday <- weekdays[(axis$origin + data$report_step) %% 7 + 1]
  data
}

# Rows to predict, with the columns that the fit added to its own.
delayed_newdata <- function(newdata, model) {
  check_delay_columns(newdata, "newdata")
  newdata$time <- conform_times(newdata$time, model$data$time, "time", "newdata")
  add_report_columns(newdata, model$arguments$triangle$axis, "newdata")
}

crossing <- function(columns) Reduce(function(a, b) call(":", a, b), lapply(columns, as.name))

delay_formula <- function(given, by, daily) {
  groups <- c(lapply(by, function(name) crossing(c("delay", name))), if (daily) quote(report_weekday))
  usual <- ~ rw1(delay) + rw1(time, by = delay) + ar1(report_step)
  default <- bare_formula(Reduce(function(formula, group) add_term(formula, call("iid", group)), groups, usual))
  if (is.null(given)) {
    return(default)
  }
  check_formula(given, "delay", response = FALSE)
  formula <- bare_formula(stats::update.formula(default, bare_formula(given)))
  terms <- stats::terms(formula)
  if (!"delay" %in% all.vars(formula) || !is.null(attr(terms, "offset"))) {
    stop_undercount(
      "formula", "`delay` must have a term in the column `delay`, and no offset.",
      remedy = "Keep `rw1(delay)`, or write `~ . + x` to add to the default. An offset belongs in `process`."
    )
  }
  # The intercept is the process's to keep or drop.
  bare_formula(if (attr(terms, "intercept") == 0) stats::update.formula(formula, ~ . + 1) else formula)
}

# The user's row is a time and place, so a term with no group is given that `group`.
share_row_effects <- function(x, group) {
  if (is_term_call(x) && is.null(read_term(x)$index)) {
    return(as.call(append(as.list(x), group, after = 1)))
  }
  if (rlang::is_call(x, c("+", "-", "("))) x[-1] <- lapply(as.list(x)[-1], share_row_effects, group)
  x
}

# For each cell, whether `x` holds in any cell of its time and place.
any_in_place <- function(x, data, model) {
  place <- group_index(data[intersect(c(model$arguments$triangle$by, "time"), names(data))], nrow(data))
  place %in% place[x]
}

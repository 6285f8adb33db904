# A triangle is fitted as an ordinary table of cells, whose process formula also has the terms of the delay.
# `arguments$triangle` records list(process, delay, by, axis, opening): those two formulas, the columns that tell its
# triangles apart, the axis of its times, and the step at which the register opened, if that was late.

add_delay_terms <- function(arguments) {
  local_default_options()
  local_row_numbers(arguments[["subset"]]$rows)
  data <- arguments$data
  check_delay_columns(data, "data")
  by <- arguments[["by"]] %||% triangle_columns(data, arguments$process)
  by <- names(group_rows(data, by)$table)
  check_triangle_cells(data, by)
  axis <- suppressWarnings(new_time_axis(list(data = data$time), "time"), classes = "undercount_warning")
  counts <- try_evaluate(arguments$process[[2]], data, environment(arguments$process) %||% globalenv())
  triangle <- list(by = by, axis = axis, opening = late_opening(add_report_columns(data, list(axis = axis)), counts))
  arguments$data <- add_report_columns(data, triangle)
  delay <- delay_formula(arguments[["delay"]], triangle)
  if (!is.null(arguments[["delay"]])) arguments$delay <- bare_formula(arguments[["delay"]])
  for (part in intersect(c("process", "reporting"), names(arguments))) {
    last <- length(arguments[[part]])
    arguments[[part]][[last]] <- share_row_effects(arguments[[part]][[last]], crossing(c("time", by)))
  }
  arguments$triangle <- c(list(process = bare_formula(arguments$process), delay = delay), triangle)
  arguments$process <- add_term(arguments$process, delay[[2]])
  arguments
}

is_daily <- function(axis) axis$unit == "day" && axis$step == 1

add_report_columns <- function(data, triangle, table = "data") {
  axis <- triangle$axis
  data$report_step <- time_steps(data$time, table, axis, "time") + data$delay
  # Day 0 of R's dates was a Thursday.
  weekdays <- c("Thu", "Fri", "Sat", "Sun", "Mon", "Tue", "Wed")
  if (is_daily(axis)) data$report_weekday <- weekdays[(axis$origin + data$report_step) %% 7 + 1]
  if (!is.null(triangle$opening)) data$report_open <- as.numeric(data$report_step >= triangle$opening)
  data
}

# Reporting of an outbreak often starts well after its first cases, and an extract may leave out early reports. The
# empty cells would be read as long delays. Returns the last step before which the register had under 5% of the
# earlier cases, or NULL if that spans too few steps or cases to tell.
late_opening <- function(data, counts) {
  if (!is.numeric(counts) || length(counts) != nrow(data)) {
    return(NULL)
  }
  steps <- seq_len(max(data$report_step))
  before <- function(step) cumsum(tapply(counts, factor(step, steps - 1), sum, na.rm = TRUE, default = 0))
  cases <- before(data$report_step - data$delay)
  closed <- steps[which(steps >= 4 & cases >= 20 & before(data$report_step) < 0.05 * cases)]
  if (length(closed) > 0) max(closed)
}

# Rows to predict, with the columns that the fit added to its own.
delayed_newdata <- function(newdata, model) {
  check_delay_columns(newdata, "newdata")
  newdata$time <- conform_times(newdata$time, model$data$time, "time", "newdata")
  add_report_columns(newdata, model$arguments$triangle, "newdata")
}

crossing <- function(columns) Reduce(function(a, b) call(":", a, b), lapply(columns, as.name))

delay_formula <- function(given, triangle) {
  terms <- c(
    lapply(triangle$by, function(name) call("iid", crossing(c("delay", name)))),
    if (is_daily(triangle$axis)) quote(iid(report_weekday)), if (!is.null(triangle$opening)) quote(report_open)
  )
  default <- bare_formula(Reduce(add_term, terms, ~ rw1(delay) + rw1(time, by = delay) + iid(report_step)))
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

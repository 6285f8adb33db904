# The groups, times, places and population that a report is about, from its arguments or else from the model.

report_groupings <- function(by, model) {
  groupings <- Filter(length, if (is.list(by) && !is.object(by)) unname(by) else list(by))
  unique(lapply(groupings, function(columns) names(group_rows(model$data, columns)$table)))
}

# The name of one column that rows can be grouped by.
report_column <- function(name, model, argument) names(group_rows(model$data, check_string(name, argument))$table)

are_years <- function(x) is.numeric(x) && all(x %in% 1800:2200)

guess_time <- function(report) {
  data <- report$model$data
  # A longer name may be that of a year of birth.
  named <- vapply(names(data), function(name) all(name_words(name) %in% period_words$year), NA)
  years <- names(data)[named & vapply(data, are_years, NA)]
  used <- unique(unlist(c(lapply(report$model$parts, part_columns), report$by)))
  found <- if (length(years) > 0) years else Filter(function(name) inherits(data[[name]], "Date"), used)
  if (length(found) == 1) found
}

# Adds the column `time`, its sorted `times`, the one in `focus`, and the shorter periods that populations are
# averaged `over`, so that a year's rate is not a month's.
add_report_times <- function(report, time, focus, over) {
  time <- time %||% guess_time(report)
  if (length(time) == 0) {
    if (!is.null(focus)) stop_argument("time", "the name of the column that `focus` is a value of", time)
    return(c(report, list(time = NULL, times = NULL, over = over)))
  }
  time <- report_column(time, report$model, "time")
  check_present(report$model$data[[time]], time, "data")
  times <- group_rows(report$model$data, time)$table[[1]]
  check_time_order(times, time)
  counted <- times[times %in% report$model$data[[time]][is_informative(report$model$rows)]]
  focus <- focus %||% utils::tail(if (length(counted) > 0) counted else times, 1)
  position <- if (is.atomic(focus)) match(identifier_text(focus), identifier_text(times))
  if (length(position) != 1 || is.na(position)) {
    stop_argument("focus", paste0("one value of ", quote_name(time), ", such as ", format(times[length(times)])), focus)
  }
  periods <- time_periods(report$model$data, report$model)
  shorter <- names(periods)[which(period_days[periods] < period_days[periods[time]])]
  over <- over %||% if (length(shorter) > 0) shorter
  c(report, list(time = time, times = times, focus = times[position], over = over))
}

# Text is sorted by the alphabet, which is the order of time only if it starts with the year and its numbers align.
check_time_order <- function(times, name) {
  if (is.character(times) && !(all(grepl("^[12]\\d{3}", times)) && length(unique(nchar(times))) == 1)) {
    stop_undercount(
      "time", paste0(quote_name(name), " is text, so it is not clear which period is the latest."),
      remedy = "Make it a number, a date, or a factor with its levels in order of time, and fit again."
    )
  }
}

guess_area <- function(report) {
  terms <- c(Filter(function(term) term$kind == "iid", model_terms(report$model)), unexplained_terms(report$model))
  terms <- Filter(function(term) length(term$index) == 1, terms)
  columns <- setdiff(
    unlist(lapply(terms, function(term) term$index[[1]]$columns)), c(report$time, report$over, names(report$standard))
  )
  sizes <- vapply(report$model$data[columns], function(x) if (inherits(x, "Date")) 0 else length(unique(x)), 1)
  area_column(report$model) %||% names(which.max(sizes[sizes > 1 & sizes < nrow(report$model$data)]))
}

# Adds the column `area` and its `map`, where there are any. A map that the user asks for must be possible.
add_report_places <- function(report, area, polygons, id) {
  model <- report$model
  area <- if (is.null(area)) guess_area(report) else report_column(area, model, "area")
  if (length(area) == 0) area <- NULL
  if (!is.null(area) && identical(area, report$time)) stop_argument("area", "another column than `time`", area)
  find <- function() {
    map <- map_polygons(model, polygons, id, map_area(model, area), NULL)
    match_areas(model$data[[area]], map, area)
    map
  }
  c(report, list(area = area, map = if (is.null(polygons)) or_null(find()) else find()))
}

# Returns list(quosure, columns), or NULL if there is no population and nothing needs one.
report_population <- function(report, quosure) {
  model <- report$model
  given <- column_argument(quosure, model$data, "population")
  if (is.null(given$value) && !has_offset(model$parts$process) && is.null(report$standard)) {
    return(NULL)
  }
  population <- row_population(model, quosure)
  inform_exposure(model, population, report$per)
  list(quosure = quosure, columns = columns_in(population$name, model$data))
}

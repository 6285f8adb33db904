# New times in the class and the zone of the `old` ones, so that every term reads the same date alike.
conform_times <- function(new, old, name, table) {
  if (is.null(calendar_times(old)) || all(is.na(new))) {
    return(new)
  }
  times <- calendar_times(new)
  if (inherits(old, "POSIXct") && !is.null(times)) {
    return(conform_instants(times, old))
  }
  # zoo's months, and any other class that counts as numbers, may be given as those numbers.
  plain <- all(is.numeric(new), !is.object(new), is.numeric(old) | inherits(old, c("yearmon", "yearqtr")))
  if (any(plain, identical(class(new), class(old)), is_text(old) & is_text(new))) {
    return(new)
  }
  conform_days(if (inherits(times, "POSIXct")) meant_days(times) else times, new, old, name, table)
}

# `as.POSIXct()` makes a date midnight in UTC, and shows it in the session's zone.
meant_days <- function(times) if (is_midnight(times, "UTC")) as.Date(times, tz = "UTC") else as_day(times)

conform_days <- function(times, new, old, name, table) {
  known <- calendar_times(old)
  if (!is.null(times) && inherits(old, "Date")) {
    return(.Date(as.numeric(times)))
  }
  if (all(!is.null(times), is_text(old), as.character(old[1]) %in% format(known[1]))) {
    return(format(times))
  }
  found <- match(as.numeric(times), as.numeric(known))
  if (is.null(times) || anyNA(found)) {
    stop_undercount(
      "time", paste0(quote_name(name), " must be dates in `", table, "`, of the class that it has in `data`."),
      paste0("It is ", quote_name(class(new)[1]), " there, and ", quote_name(class(old)[1]), " in `data`."),
      paste0("Write it as in `data`, which has values such as ", quote_value(old[1]), ".")
    )
  }
  old[found]
}

is_midnight <- function(times, zone = time_zone(times)) all(clock_seconds(times, zone) == 0, na.rm = TRUE)

# An instant stays the same instant. A date, or midnight in another zone, is that day of a daily series.
conform_instants <- function(times, old) {
  zone <- time_zone(old)
  clock <- daily_clock(old)
  if (inherits(times, "POSIXct")) {
    usual <- all(clock_seconds(times, zone) %in% clock_seconds(unique(old)))
    if (any(is.null(clock), usual, !is_midnight(times) & !is_midnight(times, "UTC"))) {
      return(.POSIXct(as.numeric(times), zone))
    }
    times <- meant_days(times)
  }
  made <- as.POSIXct(paste(times, format(.POSIXct(clock %||% 0, "UTC"), "%T")), zone, format = "%Y-%m-%d %H:%M:%S")
  found <- if (!is.null(clock)) match(times, as_day(old, clock))
  replace(made, which(!is.na(found)), old[found[!is.na(found)]])
}

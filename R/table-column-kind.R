# What a column is, decided once for every term, check and result.

# One of "time", "ordered" (labels with an order), "number" and "identifier".
column_kind <- function(x) {
  if (is.ordered(x)) {
    "ordered"
  } else if (!is.null(column_dates(x))) {
    "time"
  } else if (is.numeric(x) || inherits(x, "difftime")) {
    "number"
  } else {
    "identifier"
  }
}

# The day on which each value's period starts, or NULL if the values do not say. Times within days stay POSIXct.
column_dates <- function(x) {
  times <- calendar_times(x) %||% period_code(x)$dates
  clock <- daily_clock(times)
  if (is.null(clock)) times else as_day(times, clock)
}

# What one value of a column stands for: "day", "week", "month", "quarter" or "year", or "step" for any other time.
# NULL if it is not a time. Plain numbers and labels are times by their name, or because a time term runs over them.
time_period <- function(name, model, data = model$data) {
  dates <- column_dates(data[[name]])
  if (!is.null(dates)) {
    gaps <- diff(sort(unique(as.numeric(dates))))
    days <- if (inherits(dates, "Date") && length(gaps) > 0) min(gaps) else Inf
    lengths <- c(day = 1, week = 7, month = 30, quarter = 91, year = 365)
    return(c(names(which(abs(days / lengths - 1) < 0.07)), "step")[1])
  }
  timed <- Filter(function(term) !is.null(term$axis), model_terms(model))
  walked <- unlist(lapply(timed, function(term) lapply(term$index, `[[`, "columns")))
  if (!any(name_words(name) %in% c("age", "idade", "edad", "delay", "lag", "person", "per"))) {
    named_period(name) %||% if (name %in% walked) "step"
  }
}

name_words <- function(name) {
  strsplit(tolower(without_accents(as_utf8(gsub("([a-z])([A-Z])", "\\1 \\2", name)))), "[^a-z]+")[[1]]
}

named_period <- function(name) Find(function(x) any(name_words(name) %in% period_words[[x]]), names(period_words))

period_words <- list(
  day = c("day", "dia", "jour"), week = c("week", "epiweek", "isoweek", "yearweek", "semana", "semaine"),
  month = c("month", "yearmonth", "mes", "mois"), quarter = c("quarter", "trimestre"),
  year = c("year", "yr", "ano", "anio", "annee"), step = c("time", "date", "period", "season")
)

# Dates or POSIXct times, from a class that has them or from text as ISO 8601 writes it. Otherwise NULL.
calendar_times <- function(x) {
  if (inherits(x, c("Date", "POSIXct"))) {
    return(x)
  }
  if (inherits(x, c("yearmon", "yearqtr"))) {
    months <- round(12 * as.vector(unclass(x)))
    return(period_start(months %/% 12, months %% 12 + 1, "month"))
  }
  # The weeks and months of tsibble, grates and aweek have a method.
  dates <- if (is.object(x) && !is.factor(x)) tryCatch(as.Date(x), error = function(error) NULL)
  dates %||% if (is_text(x)) iso_dates(as.character(x))
}

iso_dates <- function(text) {
  forms <- c(day = "-[0-9]{2}-[0-9]{2}", month = "(-| ?M)[0-9]{2}", week = "[- ]?W[0-9]{1,2}", quarter = "[- ]?Q[1-4]")
  has_form <- function(x, unit) all(grepl(paste0("^[12][0-9]{3}", forms[[unit]], "$"), x, useBytes = TRUE))
  text[is_unfilled(text)] <- NA
  unit <- Find(function(unit) has_form(text[!is.na(text)][1], unit), names(forms))
  distinct <- if (!is.null(unit)) unique(text[!is.na(text)])
  if (is.null(unit) || !has_form(distinct, unit)) {
    return(NULL)
  }
  year <- as.numeric(substr(distinct, 1, 4))
  part <- as.numeric(gsub("[^0-9]", "", substring(distinct, 5)))
  dates <- period_start(year, part, unit)
  seasons <- unit == "month" && all(part == (year + 1) %% 100)
  if (!anyNA(dates) && !seasons) dates[match(text, distinct)]
}

# NA for a period that its year does not have. A day is written as 100 times its month plus its day.
period_start <- function(year, part, unit) {
  day <- function(month, day, later = 0) as.Date(paste(year + later, month, day, sep = "-"), format = "%Y-%m-%d")
  # The first week is the one with 4 January. An ISO week starts on Monday, and an epidemiological one on Sunday.
  week <- function(weekday) {
    first <- function(later) day(1, 4, later) - (as.POSIXlt(day(1, 4, later))$wday - weekday) %% 7
    start <- first(0) + 7 * (part - 1)
    replace(start, part < 1 | start >= first(1), NA)
  }
  switch(unit,
    day = day(part %/% 100, part %% 100),
    yearday = replace(day(1, 1) + part - 1, part < 1 | part > 366, NA),
    week = week(1),
    epiweek = week(0),
    month = day(part, 1),
    quarter = day(3 * part - 2, 1),
    half = day(6 * part - 5, 1)
  )
}

time_zone <- function(times) c(attr(times, "tzone"), "")[1]

clock_seconds <- function(times, zone = time_zone(times)) {
  parts <- as.POSIXlt(times, tz = zone)
  3600 * parts$hour + 60 * parts$min + parts$sec
}

# The time of day, in seconds, of POSIXct times that stand for days, or NULL. Summer time may move it by an hour.
daily_clock <- function(times) {
  if (!inherits(times, "POSIXct") || !any(is.finite(times))) {
    return(NULL)
  }
  times <- sort(unique(times[is.finite(times)]))
  clock <- clock_seconds(times)
  if (all((clock - clock[1] + 3600) %% 86400 <= 7200) && !anyDuplicated(as_day(times, clock[1]))) clock[1]
}

# With a `clock`, a day starts an hour before that time.
as_day <- function(times, clock = NULL) {
  if (inherits(times, "Date")) {
    return(times)
  }
  days <- as.Date(as.POSIXlt(times))
  if (is.null(clock)) days else days + (clock_seconds(times) - clock + 3600) %/% 86400
}

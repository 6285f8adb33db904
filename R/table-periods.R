# A time term steps through the levels of an ordered factor one by one. `ordered()` sorts them alphabetically and
# has none for absent periods, so their labels are read for signs of either.

warn_misleading_periods <- function(periods, name) {
  if (length(periods) < 3) {
    return(invisible())
  }
  fields <- period_fields(periods)
  remedy <- c(
    "Use numbers or dates, or list every period in order of time, gaps included:",
    paste0("`factor(", name, ", levels = c(...), ordered = TRUE)`.")
  )
  if (is_misordered(periods, fields)) {
    return(warn_undercount(
      "time", paste0("The levels of ", quote_name(name), " do not seem to be in order of time."),
      paste0("They run ", list_values(quote_value(periods)), ". `ordered()` sorts text alphabetically."), remedy
    ))
  }
  if (is.null(fields)) {
    return(invisible())
  }
  # Bands of ages, such as "5-14" and "65+", are often unequal by design.
  bands <- any(grepl("^[^0-9]*[0-9]{1,2}[^0-9]+[0-9]{1,3}[^0-9]*$", periods)) && !all(is_year(fields[, 1]))
  gaps <- if (!bands) diff(period_positions(fields))
  if (length(gaps) > 0 && all(gaps >= 0) && max(gaps) >= 1.5 * stats::median(gaps)) {
    ends <- quote_value(periods[which.max(gaps) + 0:1])
    warn_undercount(
      "time", paste0("The levels of ", quote_name(name), " seem to leave out some periods."),
      paste0(ends[1], " and ", ends[2], " are neighbouring levels, so they count as one step apart."), remedy
    )
  }
}

is_misordered <- function(periods, fields) {
  alphabetical <- identical(periods, sort_text(periods)) || identical(periods, sort(periods, method = "radix"))
  if (is.null(fields)) {
    return(alphabetical && has_natural_order(periods))
  }
  order <- do.call(order, unname(as.data.frame(fields)))
  # Without a year, an order that someone chose may well be a season that runs from week 40 to week 20.
  dated <- all(is_year(fields[, 1])) && is.unsorted(rev(order))
  is.unsorted(order) && (alphabetical || dated)
}

# The seasons, or five words such as the months in any language, are seldom in alphabetical order by nature.
has_natural_order <- function(words) {
  seasons <- tolower(words) %in% c("spring", "summer", "autumn", "fall", "winter")
  varied <- length(unique(substr(words, 1, 1))) >= 3 && all(nchar(words) > 1) && !any(grepl("^[0-9<>]", words))
  sum(seasons) == 4 || (varied && length(words) >= 5)
}

is_year <- function(x) x >= 1500 & x <= 2200 & x == round(x)

# A matrix of the numbers in each label, the most significant first, or NULL if they do not tell the labels apart.
period_fields <- function(periods) {
  text <- tolower(periods)
  coded <- "^((?:19|20)[0-9]{2})([0-9]{1,2})([0-9]{2})?$"
  if (all(grepl(coded, text, perl = TRUE))) text <- sub(coded, "\\1 \\2 \\3", text, perl = TRUE)
  plain <- suppressWarnings(as.numeric(text))
  if (all(is.finite(plain))) {
    return(matrix(plain))
  }
  numbers <- lapply(regmatches(text, gregexpr("[0-9]+", text)), as.numeric)
  width <- min(lengths(numbers))
  fields <- matrix(unlist(lapply(numbers, utils::head, width)) + 0, length(text), width, byrow = TRUE)
  year <- utils::head(which(colSums(!is_year(fields)) == 0), 1)
  rest <- fields[, setdiff(seq_len(width), year), drop = FALSE]
  fields <- cbind(fields[, year], within_year(rest, named_months(text), year))
  if (ncol(fields) > 0 && nrow(unique(fields)) > 1) fields
}

named_months <- function(text) {
  month <- rep(NA, length(text))
  for (i in 1:12) {
    month[grepl(paste0("(^|[^a-z])(", month.name[i], "|", month.abb[i], ")($|[^a-z])"), text, ignore.case = TRUE)] <- i
  }
  month
}

# Orders a label's other numbers, and the month that it names. `year` is the year's place among its numbers.
within_year <- function(numbers, month, year) {
  if (anyNA(month)) {
    day_first <- identical(year, 3L) && ncol(numbers) == 2 && max(numbers[, 2]) <= 12 && !is_month_first(numbers)
    return(if (day_first) numbers[, 2:1] else numbers)
  }
  # Beside a month alone, a short number with few values is a year, as in "Jan-19".
  short_year <- all(length(year) == 0, ncol(numbers) == 1, length(unique(numbers)) <= length(unique(month)))
  if (short_year) cbind(2000 + numbers, month) else cbind(month, numbers)
}

# In "01/02/2020" the month may be either number. It is the second, unless that is always the same.
is_month_first <- function(numbers) max(numbers[, 1]) <= 12 && all(numbers[, 2] == numbers[1, 2])

# Each period's place in time, or NULL where the labels do not give one.
period_positions <- function(fields) {
  if (ncol(fields) == 1) {
    return(as.vector(fields))
  }
  year <- fields[, 1]
  part <- fields[, 2]
  if (!all(is_year(year))) {
    return(NULL)
  }
  # Seasons such as "2019/20", and spans such as "1990-1994", are placed by their first year.
  if (!anyDuplicated(year)) {
    return(year)
  }
  if (ncol(fields) == 2) {
    per_year <- c(2, 4, 12, 13, 52)[findInterval(max(part), c(0, 3, 5, 13, 14))]
    return(if (max(part) <= 53) year * per_year + part)
  }
  days <- as.numeric(as.Date(paste(year, part, fields[, 3], sep = "-"), format = "%Y-%m-%d"))
  if (ncol(fields) == 3 && !anyNA(days)) days
}

# The number in each label, such as its month's, or NULL unless that alone tells the labels apart.
period_places <- function(periods) {
  fields <- period_fields(periods)
  if (!is.null(fields) && ncol(fields) == 1 && !anyDuplicated(fields)) as.vector(fields)
}

# Numbers such as 201852 and 2018.1 write a year and a period side by side. A formula reads them as numbers, as `glm()`
# does, which stretches the turn of each year.

# Returns list(unit, dates, shift), or NULL for other numbers. `shift` is the power of ten that separates the year from
# the period, and is negative after a decimal point. All are NULL where the periods cannot be dated.
period_code <- function(x) {
  code <- years_and_parts(x)
  if (is.null(code)) {
    return(NULL)
  }
  for (unit in if (!is.null(code$shift)) code_units(code)) {
    dates <- period_start(code$year, code$part, unit)
    if (!anyNA(dates)) {
      return(list(unit = unit, dates = dates[match(x, code$values)], shift = code$shift))
    }
  }
  # Some registers have a week 53 in years to which neither calendar gives one.
  if (all(abs(code$shift %||% 2) == 2, code$part <= 53)) list(unit = NULL)
}

years_and_parts <- function(x) {
  if (!all(is.numeric(x), !is.object(x), !is.matrix(x)) || !grepl("^(19|20)", canonical_id(x[!is.na(x)][1]))) {
    return(NULL)
  }
  values <- unique(x[!is.na(x)])
  code <- split_codes(values)
  if (all(length(values) > 2, code$year %in% 1900:2099, code$part >= 1, anyDuplicated(code$year) > 0)) {
    c(code, list(values = values))
  }
}

code_units <- function(code) {
  switch(abs(code$shift),
    c(if (length(unique(code$year)) > 2) "half", "quarter"),
    c("month", "week", "epiweek"),
    "yearday",
    "day"
  )
}

split_codes <- function(values) {
  shift <- floor(log10(pmax(values, 1))) - 3
  if (all(values == round(values), shift %in% 1:4)) {
    mixed <- any(shift != shift[1])
    return(list(year = values %/% 10^shift, part = values %% 10^shift, shift = if (!mixed) shift[1]))
  }
  part <- round(100 * (values %% 1))
  if (!isTRUE(all(abs(100 * (values %% 1) - part) < 1e-6))) {
    return(NULL)
  }
  tens <- part %% 10 == 0
  # Pasted with no zero, September is 2018.9 and October is the same number as January.
  shift <- if (all(tens)) -1 else if (!any(part[tens] > 53)) -2
  list(year = floor(values), part = if (identical(shift, -2)) part else ifelse(tens, part / 10, part), shift = shift)
}

# The code of numbers whose gaps are out of proportion to the time that passes, or NULL.
stretched_code <- function(x) {
  code <- period_code(x)
  if (is.null(code$unit)) {
    return(code)
  }
  first <- which(!duplicated(x) & !is.na(x))
  first <- first[order(x[first])]
  pace <- diff(x[first]) / diff(as.numeric(code$dates[first]))
  if (max(pace) > 1.5 * min(pace)) c(code, list(ends = x[first[which.max(pace) + 0:1]]))
}

# With `newdata`, it warns only where the new rows are the first to cross into another year.
warn_period_codes <- function(variables, model, newdata = NULL, table = "data") {
  local_default_options()
  read <- unlist(lapply(variables, spaced_expressions))
  for (expression in unique(read)) {
    x <- try_evaluate(expression, model$data, restore_scope(model$scope))
    if (!is.null(newdata)) {
      new <- try_evaluate(expression, newdata, restore_scope(model$scope))
      x <- if (is.numeric(x) && is.numeric(new) && is.null(stretched_code(x))) c(x, new)
    }
    code <- stretched_code(x)
    if (is.null(code)) next
    name <- quote_name(deparse1(expression))
    warn_undercount(
      "time", paste(name, "looks like a year followed by a period, but is read as a plain number."),
      if (!is.null(code$ends)) paste(list_values(code$ends), "are then", signif(diff(code$ends), 6), "apart."),
      c(code_remedy(code, deparse1(expression, backtick = TRUE)), if (table != "data") "Then fit again.")
    )
  }
}

# What a variable takes distances between. Comparisons and cuts take none, and rounding takes a code apart.
spaced_expressions <- function(variable) {
  if (!any(c("<", ">", "<=", ">=", "cut", "%/%", "%%", "floor") %in% all.names(variable$expression))) {
    columns <- lapply(intersect(numeric_names(variable$expression), variable$columns), as.name)
    if (length(columns) > 0) columns else list(variable$expression)
  }
}

code_remedy <- function(code, name) {
  if (is.null(code$unit)) {
    return("Make dates, or a count of periods such as `12 * year + month`, from the year and the period themselves.")
  }
  base <- 10^abs(code$shift)
  whole <- if (code$shift < 0) paste0("round(", base, " * ", name, ")") else name
  year <- paste(whole, "%/%", base)
  part <- paste(whole, "%%", base)
  fourth <- paste0("as.Date(paste0(", year, ", \"-01-04\"))")
  week <- function(sunday) paste0("as.Date(cut(", fourth, ", \"week\"", sunday, ")) + 7 * (", part, " - 1)")
  paste0("If the periods are ", switch(code$unit,
    day = paste0("days, replace it with `as.Date(as.character(", name, "), \"%Y%m%d\")`."),
    yearday = paste0("days, replace it with `as.Date(as.character(", name, "), \"%Y%j\")`."),
    week = paste0("ISO weeks, replace it with `", week(""), "`."),
    epiweek = paste0("epidemiological weeks, replace it with `", week(", start.on.monday = FALSE"), "`."),
    month = paste0("months, replace it with `12 * (", year, ") + ", part, "`."),
    quarter = paste0("quarters, replace it with `4 * (", year, ") + ", part, "`."),
    half = paste0("halves of years, replace it with `2 * (", year, ") + ", part, "`.")
  ))
}

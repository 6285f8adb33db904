# Surveys, censuses and rasters write a number such as -999 where a value is missing. One is taken for a code if it
# has the look of one and lies apart from the column's other values.

missing_codes <- function() {
  nines <- 10^(2:10) - 1
  repeated <- outer(nines[-(1:2)] / 9, 1:8)
  sure <- c(nines, nines[1:4] + 0.9, nines[1:4] + 0.99, nines[-(1:2)] - 1, repeated[, 7:8], 32767, 65535, 2^31 - 1)
  list(
    sure = c(sure, -sure, -repeated, -c(777, 888, 997, 998, 2^15, 2^31)),
    # These are common as true values too, and count only beside a sure code or as a lone negative value.
    possible = c(nines - 1, nines - 2, 77, 88, 777, 888, -c(1, 7:9, 77, 88, 97, 98))
  )
}

warn_missing_codes <- function(model) {
  for (name in setdiff(measured_columns(model), model$response$columns)) {
    x <- model$data[[name]]
    if (!is.numeric(x) || !is_plain_column(x)) next
    warn_missing_code(x, coded_values(x), name, "Fill in the true values, or leave those rows out with `subset`.")
  }
  # A count of 99 beside small ones is more often an outbreak.
  codes <- coded_values(model$rows$lower)
  warn_missing_code(
    model$rows$lower, if (any(codes >= 999)) codes, model$response$name,
    "Replace a missing count with `NA`, and give a suppressed one to `count_between()`."
  )
}

warn_missing_code <- function(x, codes, name, remedy) {
  if (length(codes) == 0) {
    return(invisible())
  }
  coded <- x %in% codes
  shown <- function(values) vapply(values, format, "", scientific = 8)
  rest <- shown(range(x[!coded], na.rm = TRUE))
  warn_undercount(
    "missing_code", paste0(
      quote_name(name), " is ", list_values(shown(codes)), " in ", list_rows(which(coded)),
      ", which looks like a code for a missing value."
    ),
    paste0("Its other values run from ", rest[1], " to ", rest[2], ". A code is fitted as if it were a value."), remedy
  )
}

# The columns whose values the model uses as numbers. One inside `factor()` or `ifelse()` is the user's to handle.
measured_columns <- function(model) {
  variables <- c(list(model[["threshold"]]$variable), measured_variables(model$parts))
  intersect(unlist(lapply(variables, function(variable) numeric_names(variable$expression))), names(model$data))
}

# The covariates, slopes and times of some parts.
measured_variables <- function(parts) {
  variables <- list()
  for (part in parts) {
    variables <- c(variables, plain_variables(part$fixed))
    for (term in part$terms) variables <- c(variables, list(term$slope), if (!is.null(term$axis)) term$index)
  }
  Filter(Negate(is.null), variables)
}

coded_values <- function(x) {
  codes <- missing_codes()
  # Rasters use the largest number in single precision.
  is_sure <- function(x) x %in% codes$sure | abs(x) > 3e38
  x <- x[is.finite(x)]
  if (length(x) == 0 || !any(is_sure(range(x)) | range(x) %in% codes$possible)) {
    return(NULL)
  }
  values <- sort(unique(x))
  like_code <- values %in% unlist(codes) | abs(values) > 3e38
  rest <- values[!like_code]
  if (length(rest) < 2) {
    return(NULL)
  }
  found <- values[like_code]
  distance <- pmax(rest[1] - found, found - max(rest))
  apart <- distance > 2 * diff(range(rest)) & abs(found) > 2 * max(abs(rest))
  negative <- found < 0 & rest[1] >= 0
  # The tail of a column that can be negative has such values too, but near the others and seldom twice.
  recurs <- tabulate(match(x, found), length(found)) > 1
  lone <- negative & length(rest) >= 5 & distance > 5 * stats::median(diff(utils::head(rest, 10))) &
    ((found %in% c(-1, -9) & (recurs | distance > 0.3 * diff(range(rest)))) | distance > 0.5 * diff(range(rest)))
  if (any(lone | ((apart | negative) & is_sure(found)))) found[apart | negative]
}

# The population that a rate refers to.

# Returns list(value, name), and for an offset whether it is `rescaled`, as `log(people / 1000)` is.
# `inputs` is the result of `fit_inputs()` for rows of `newdata`, or NULL for the fitted rows.
row_population <- function(model, quosure = rlang::quo(NULL), inputs = NULL) {
  table <- if (is.null(inputs)) "data" else "newdata"
  column <- column_argument(quosure, inputs$data %||% model$data, "population", table)
  if (is.null(column$value)) {
    if (!has_offset(model$parts$process)) {
      stop_undercount(
        "population", "A rate needs a population, and the process formula has no offset to take it from.",
        remedy = "Name its column with `population = `."
      )
    }
    name <- exposure_name(model$parts$process)
    offset <- (inputs %||% model)$rows$process$offset
    return(list(value = exp(offset), name = name, rescaled = grepl("[*/] ?[0-9]|[0-9] \\*", name)))
  }
  name <- deparse1(column$expression)
  check_present(column$value, name, table)
  value <- as.numeric(check_finite(column$value, name, table))
  if (any(value < 0)) {
    stop_undercount(
      "value", paste0(quote_name(name), " is negative in ", list_rows(which(value < 0)), "."),
      remedy = "Give the population itself, not its log."
    )
  }
  list(value = value, name = name)
}

# An offset may be people in thousands, or expected cases. The latter shows in the counts: few registers hold
# a case for every second person.
inform_exposure <- function(model, population, per) {
  if (is.null(population$rescaled)) {
    return(invisible())
  }
  counted <- is_informative(model$rows)
  crude <- sum(model$rows$lower[counted]) / sum(exp(model$rows$process$offset[counted]))
  if (population$rescaled || (isTRUE(crude > 0.5) && per > 1)) {
    inform_undercount(
      "exposure", paste0("Rates are per ", label_number(per), " of the offset's ", quote_name(population$name), "."),
      if (!population$rescaled) {
        paste("It does not seem to count people: there are", label_number(signif(crude, 2)), "cases for each one.")
      },
      c(
        "For rates per person, name the column with `population = `.",
        if (!population$rescaled) "If it holds expected cases, `per = 1` gives standardised incidence ratios."
      )
    )
  }
}

rate_name <- function(model, per, population, period = NULL) {
  paste(c(model$response$name, "per", label_number(per), population, period), collapse = " ")
}

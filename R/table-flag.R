# A flag is an argument that marks rows, such as `complete` or `censored`.

# Returns `data` and, under `name`, the flag as an expression in its columns. `data` gains a column if
# the flag came from elsewhere.
resolve_flag <- function(quosure, data, name) {
  quosure <- read_condition(quosure, data, name)
  column <- column_argument(quosure, data, name)
  # A plain FALSE is meant, unlike a condition that holds in no row.
  none <- name == "complete" && isFALSE(unique(column$value)) && isFALSE(evaluate_argument(quosure, data, name))
  if (is.null(column$value) || none) {
    return(list(data = data))
  }
  used <- expression_names(column$expression)
  portable <- length(used$variables) > 0 && all(used$variables %in% names(data)) &&
    all(vapply(used$functions, exists, NA, envir = baseenv(), inherits = FALSE))
  if (!portable) {
    data[[paste0(".", name)]] <- column$value
    column$expression <- as.name(paste0(".", name))
  }
  stats::setNames(list(data, column$expression), c("data", name))
}

flag_rows <- function(variable, model, newdata, name) {
  values <- variable_values(variable, model, newdata)
  wrong <- if (is.logical(values) || is.numeric(values)) which(!values %in% 0:1) else seq_along(values)
  if (length(wrong) > 0) {
    stop_undercount(
      "type", paste0(quote_name(variable$name), " must be TRUE in the ", name, " rows, and FALSE elsewhere."),
      paste0("It is neither in ", list_rows(wrong), ", where the first value is ", quote_value(values[wrong[1]]), "."),
      paste0("Pass a comparison, such as `", name, " = source == \"survey\"`.")
    )
  }
  as.vector(values == 1)
}

# The argument `subset`. The model is built from the chosen rows alone, and `arguments$subset` records
# list(expression, rows, data) so that `update()` can choose again. `data` is the whole table, and `expression` is
# NULL if the choice cannot be repeated in another table.

add_subset_argument <- function(arguments, quosure) {
  data <- arguments$data
  quosure <- read_condition(quosure, data, "subset")
  value <- evaluate_argument(quosure, data, "subset")
  if (is.null(value)) {
    return(arguments)
  }
  expression <- portable_expression(quosure, data)
  # A function from the workspace or an attached package may be gone by the time of an update.
  repeatable <- !is.null(expression) &&
    identical(try_evaluate(restore_meaning(expression, data, baseenv()), data, asNamespace("stats")), value) &&
    all(vapply(expression_names(expression)$functions, is_standard_function, NA))
  take_subset(arguments, subset_rows(value, nrow(data)), if (repeatable) expression)
}

is_standard_function <- function(name) exists(name, baseenv()) || name %in% getNamespaceExports("stats")

take_subset <- function(arguments, rows, expression) {
  arguments$subset <- list(expression = expression, rows = rows, data = arguments$data)
  arguments$data <- new_table(lapply(arguments$data, take_column, rows), length(rows))
  arguments
}

# The numbers of the chosen rows, in the table's order.
subset_rows <- function(value, size) {
  flags <- is.logical(value) && length(value) %in% c(1, size)
  if (flags && anyNA(value)) {
    stop_undercount(
      "missing", paste0("`subset` is `NA` in ", list_rows(which(is.na(value))), "."),
      remedy = "Say whether to keep those rows. To leave them out, wrap the condition in `which()`."
    )
  }
  numbers <- is.numeric(value) && all(abs(value) %in% seq_len(size)) && !anyDuplicated(value) &&
    length(unique(sign(value))) <= 1
  if (!flags && !numbers) {
    stop_argument("subset", "TRUE or FALSE for each row of `data`, or distinct row numbers of one sign", value)
  }
  rows <- sort(seq_len(size)[value])
  if (length(rows) == 0) stop_undercount("data", "`subset` leaves no rows.", remedy = "Check its condition.")
  rows
}

# Chooses the rows of an update as those of the fit were chosen. `kept` is the fit's record.
repeat_subset <- function(arguments, kept, new_data) {
  if (is.null(kept)) {
    return(arguments)
  }
  if (!new_data) {
    return(take_subset(arguments, kept$rows, kept$expression))
  }
  if (is.null(kept$expression)) stop_old_rows("subset")
  chosen <- add_subset_argument(arguments, rlang::new_quosure(kept$expression, asNamespace("stats")))
  left <- setdiff(seq_len(nrow(arguments$data)), chosen$subset$rows)
  if (length(left) > 0 && !identical(left, setdiff(seq_len(nrow(kept$data)), kept$rows))) {
    inform_undercount(
      "subset", paste0("The fit's `subset = ", short_text(kept$expression), "` leaves out ", list_rows(left), "."),
      remedy = "Give `subset = NULL` to fit all the rows of the new `data`."
    )
  }
  chosen
}

# Every table that a user hands over becomes a plain data frame of plain columns here.
# The columns are copies, because data.table sorts and edits a table in place.

clean_table <- function(data, name = "data") {
  check_class(data, "data.frame", "a data frame", name)
  rows <- .row_names_info(data, 2L)
  if (rows == 0) stop_undercount("data", paste0(quote_name(name), " has no rows."))
  check_limit(rows, "rows", paste("rows in", quote_name(name)), "Add up the counts and exposures of like rows.")
  columns <- lapply(seq_along(data), function(i) clean_column(.subset2(data, i)))
  names <- as_symbol_text(as.character(names(data)))
  names(columns) <- ifelse(is_unfilled(names), paste0("...", seq_along(names)), names)
  data <- new_table(columns, rows)
  warn_footnotes(data, name)
  check_empty_rows(data, name)
  data
}

# A table of rows to predict, whose columns are spelt as the fit's are.
clean_newdata <- function(newdata, model) {
  newdata <- clean_table(newdata, "newdata")
  names(newdata) <- respell_names(names(newdata), names(model$data))
  if (is_delayed(model)) delayed_newdata(newdata, model) else newdata
}

new_table <- function(columns, rows) {
  structure(columns, class = "data.frame", row.names = .set_row_names(rows))
}

clean_column <- function(x) {
  x <- drop_dimensions(x)
  if (inherits(x, "integer64")) {
    need_package("bit64", "An `integer64` column")
    text <- as.character(x)
    # A number too long for a double can only be an identifier.
    x <- if (any(abs(as.numeric(text)) >= 2^53, na.rm = TRUE)) text else as.numeric(text)
  } else if (inherits(x, c("haven_labelled", "labelled", "units")) && !is.factor(x)) {
    x <- drop_labels(x)
  } else if (inherits(x, "POSIXlt")) {
    x <- as.POSIXct(x)
  }
  if (is.factor(x)) attr(x, "levels") <- as_utf8(levels(x))
  rlang::duplicate(if (is.character(x)) as_utf8(x) else x)
}

# `scale()`, `tapply()` and `table["x"]` wrap one column in an array or a table.
drop_dimensions <- function(x) {
  if (is.data.frame(x) && length(x) == 1) x <- x[[1]]
  if (!is.array(x) || length(x) != NROW(x)) {
    return(x)
  }
  classed <- inherits(x, c("factor", "Date", "POSIXct", "difftime", "units", "integer64"))
  if (classed) `attr<-`(x, "dim", NULL) else as.vector(x)
}

is_plain_column <- function(x) is.atomic(x) && is.null(dim(x))

is_text <- function(x) is.character(x) || is.factor(x)

# For each row, whether its value is missing. Spreadsheets leave missing text empty.
is_unfilled <- function(x) {
  if (is.factor(x)) {
    return(is.na(x) | is_unfilled(levels(x))[as.integer(x)])
  }
  if (is.character(x)) {
    x <- as.character(x)
    return(is.na(x) | !nzchar(x))
  }
  any_in_row(is.na(x))
}

any_in_row <- function(x) if (is.matrix(x)) rowSums(x) > 0 else x

take_rows <- function(x, rows) if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows]

check_empty_rows <- function(data, name) {
  columns <- Filter(is_plain_column, as.list(data))
  # In a table of counts alone, an empty row is a missing count.
  if (length(columns) < 2) {
    return(invisible())
  }
  empty <- seq_len(nrow(data))
  for (column in columns) empty <- empty[is_unfilled(column[empty])]
  if (length(empty) > 0) {
    stop_undercount(
      "missing", paste0(quote_name(name), " is wholly empty in ", list_rows(empty), "."),
      remedy = "Spreadsheets often leave such rows at the end of a file. Remove them."
    )
  }
}

check_columns <- function(columns, data, name = "data") {
  absent <- setdiff(columns, names(data))
  if (".offset" %in% absent) {
    stop_undercount(
      "column", paste0("The fit's `offset` was a vector, so it has no value in ", quote_name(name), "."),
      remedy = "Fit again with an offset made from columns, such as `offset = log(population)`, or add it as `.offset`."
    )
  }
  if (length(absent) > 0) {
    distance <- utils::adist(absent[1], names(data), ignore.case = TRUE)
    near <- names(data)[distance <= min(2, nchar(absent[1]) - 1)]
    stop_undercount(
      "column", paste0(quote_name(name), " has no column ", list_values(quote_name(absent)), "."),
      paste0("Its columns are ", list_values(quote_name(names(data)), 12), "."),
      if (length(near) > 0) paste0("Did you mean ", quote_name(near[1]), "?") else "Add it, or correct the name."
    )
  }
  repeated <- intersect(columns, names(data)[duplicated(names(data))])
  if (length(repeated) > 0) {
    stop_undercount(
      "column", paste0(quote_name(name), " has more than one column ", list_values(quote_name(repeated)), "."),
      remedy = "Give each column a name of its own."
    )
  }
}

# The value of an argument that names a column, bare or as a string, or computes one.
column_argument <- function(quosure, data, name, table = "data") {
  quosure <- without_pronouns(quosure, data)
  expression <- rlang::quo_get_expr(quosure)
  value <- evaluate_argument(quosure, data, name, table)
  if (rlang::is_formula(value, lhs = FALSE)) {
    return(column_argument(rlang::as_quosure(value), data, name, table))
  }
  if (rlang::is_string(value) && !deparse1(expression) %in% names(data)) {
    check_columns(value, data, table)
    return(list(value = data[[value]], expression = as.name(value)))
  }
  if (!is.null(value) && !(is.atomic(value) && length(value) %in% c(1, nrow(data)))) {
    stop_argument(name, paste("a column of", quote_name(table), "or a vector with a value for each of its rows"), value)
  }
  list(value = if (!is.null(value)) rep(clean_column(value), length.out = nrow(data)), expression = expression)
}

evaluate_argument <- function(quosure, data, name, table = "data") {
  local_default_options()
  expression <- rlang::quo_get_expr(quosure)
  columns <- as.list(data)[expression_columns(expression, data)]
  restored <- rlang::quo_set_expr(quosure, restore_meaning(expression, data, rlang::quo_get_env(quosure)))
  evaluate <- function() {
    value <- suppressWarnings(rlang::eval_tidy(restored, columns))
    if (may_overflow(expression, value)) rlang::eval_tidy(restored, without_integers(columns)) else value
  }
  tryCatch(evaluate(), error = function(error) {
    check_columns(all.vars(expression), data, table)
    stop_undercount("argument", paste0(quote_name(name), " could not be evaluated."), conditionMessage(error))
  })
}

# The columns that hold arguments which came as vectors.
argument_columns <- c(".complete", ".censored", ".offset")

# The arguments of an item of evidence that are read in the table. Each starts as a quosure. Once the table is known
# it becomes plain data: NULL, a prior, or a list with its `text` and one of
#   constant     one value for all rows
#   expression   in the table's columns, so that it can be read in another table
#   values       for each row of the whole table
#   formula      with the `scope` that it took from the workspace

# Keeps the present values of the names in an argument, so that items made in a loop each keep their own.
hold_input <- function(quosure) {
  if (rlang::quo_is_missing(quosure) || rlang::quo_is_null(quosure)) {
    return(NULL)
  }
  env <- rlang::quo_get_env(quosure)
  names <- stats::setNames(nm = all.vars(rlang::quo_squash(quosure)))
  values <- lapply(names, function(name) tryCatch(get0(name, env), error = function(error) NULL))
  if (identical(env, emptyenv())) env <- baseenv()
  rlang::quo_set_env(quosure, list2env(Filter(Negate(is.null), values), parent = env))
}

# `hold_input()` for each of some named quosures, none of which may be left out.
hold_inputs <- function(...) {
  inputs <- lapply(list(...), hold_input)
  for (name in names(Filter(is.null, inputs))) stop_argument(name, "given", NULL)
  inputs
}

bind_inputs <- function(item, data) {
  if (!is.null(item[["cells"]])) item$cells <- bind_cells(item$cells, data)
  for (name in names(Filter(rlang::is_quosure, item[["inputs"]]))) {
    item$inputs[name] <- list(bind_input(item$inputs[[name]], data, name))
  }
  item
}

bind_input <- function(quosure, data, name) {
  local_default_options()
  quosure <- if (name == "where") read_condition(quosure, data, name) else without_pronouns(quosure, data)
  expression <- rlang::quo_squash(quosure)
  if (names_column(quosure, data)) {
    return(column_input(expression))
  }
  value <- input_value(quosure, data, name)
  if (is.null(value) || inherits(value, "undercount_prior")) {
    value
  } else if (inherits(value, "formula")) {
    bind_formula(value, data, name)
  } else if (rlang::is_string(value) && nzchar(value) && length(expression_columns(expression, data)) == 0) {
    column_input(value)
  } else {
    bind_values(value, quosure, data, name)
  }
}

column_input <- function(name) list(text = as.character(name), expression = as.name(name))

# A column that is absent is reported when it is read, since a simulation may be about to make it.
names_column <- function(quosure, data) {
  expression <- rlang::quo_squash(quosure)
  if (!is.name(expression)) {
    return(FALSE)
  }
  found <- get0(as.character(expression), rlang::quo_get_env(quosure), ifnotfound = identity)
  as.character(expression) %in% names(data) || is.function(found)
}

input_value <- function(quosure, data, name) {
  expression <- rlang::quo_squash(quosure)
  value <- evaluate_argument(quosure, data, name)
  # A misspelt `table$column` is NULL, which must not come to mean all the rows.
  if (is.null(value) && is.call(expression) && name == "where") stop_argument(name, "TRUE or FALSE for each row", value)
  value
}

bind_values <- function(value, quosure, data, name) {
  if (!is.atomic(value) || NCOL(value) != 1 || !length(value) %in% c(1, nrow(data))) {
    stop_argument(name, "one value, a column of `data`, or a vector with a value for each of its rows", value)
  }
  expression <- portable_expression(quosure, data)
  portable <- !is.null(expression) && all(vapply(expression_names(expression)$functions, is_standard_function, NA)) &&
    identical(try_evaluate(restore_meaning(expression, data, baseenv()), data, asNamespace("stats")), value)
  if (portable) {
    list(text = short_text(expression), expression = expression)
  } else if (length(value) == 1) {
    list(text = format(value), constant = clean_column(value))
  } else {
    list(text = short_text(rlang::quo_squash(quosure)), values = clean_column(value))
  }
}

bind_formula <- function(formula, data, name) {
  check_formula(formula, name, response = FALSE)
  pieces <- split_formula(formula, data, list(name = ""))
  check_recorded_terms(pieces, environment(formula))
  # A vector from the workspace would join the table, which an item cannot change.
  held <- suppressWarnings(capture_part(list(data = data, scope = empty_scope()), pieces, environment(formula)))
  check_columns(names(held$data), data)
  list(text = deparse1(formula), formula = bare_formula(formula), scope = held$scope)
}

short_text <- function(expression) {
  text <- deparse1(expression)
  if (nchar(text) > 50) paste0(substr(text, 1, 47), "...") else text
}

input_text <- function(input) {
  if (rlang::is_quosure(input)) {
    return(short_text(rlang::quo_squash(input)))
  }
  if (inherits(input, "undercount_prior")) format(input) else input$text
}

# The table before any `subset`.
whole_table <- function(model) model$arguments[["subset"]]$data %||% model$data

# An input's value in each row of the whole table.
whole_values <- function(item, name, model) {
  input <- item$inputs[[name]]
  data <- whole_table(model)
  if (inherits(input, "undercount_prior") || is.null(input) || !is.null(input[["formula"]])) {
    stop_argument(name, "a column of `data`, or values for its rows", input[["formula"]] %||% input)
  }
  if (!is.null(input[["values"]]) && length(input$values) != nrow(data)) stop_old_rows("evidence")
  if (is.null(input[["expression"]])) {
    return(rep(input[["values"]] %||% input$constant, length.out = nrow(data)))
  }
  check_columns(expression_names(input$expression)$variables, data)
  value <- evaluate_argument(rlang::new_quosure(input$expression, asNamespace("stats")), data, name)
  rep(value, length.out = nrow(data))
}

fitted_values <- function(values, model) values[model$arguments[["subset"]]$rows %||% seq_along(values)]

input_values <- function(item, name, model) fitted_values(whole_values(item, name, model), model)

# Whether the input `where` selects each row of the whole table.
selected_rows <- function(item, model) {
  if (is.null(item$inputs[["where"]])) {
    return(rep(TRUE, nrow(whole_table(model))))
  }
  flags <- where_flags(item, model)
  missing <- which(is.na(fitted_values(flags, model)))
  if (length(missing) > 0) {
    stop_item(
      "missing", item, paste0("`where` is `NA` in ", list_rows(missing), "."),
      remedy = "Say whether it covers those rows. `x %in% value` is FALSE where `x` is missing."
    )
  }
  flags %in% TRUE
}

# The inputs of all of a model's items, and of its `zeros`.
item_inputs <- function(model) {
  unlist(lapply(c(model$arguments[["evidence"]], list(model$arguments[["zeros"]])), `[[`, "inputs"), recursive = FALSE)
}

# Whether any item holds a vector, which belongs to the rows of the table that it came with.
has_row_vectors <- function(items) {
  inputs <- unlist(lapply(items, `[[`, "inputs"), recursive = FALSE)
  any(vapply(inputs, function(input) !is.null(input[["values"]]), NA))
}

# The columns that the fixed effects of the items' formulas read, which `center` may name.
evidence_covariates <- function(model) {
  formulas <- Filter(Negate(is.null), lapply(item_inputs(model), `[[`, "formula"))
  used <- lapply(formulas, function(formula) all.vars(split_formula(formula, model$data, list(name = ""))$fixed))
  intersect(as.character(unlist(used)), names(model$data))
}

stop_item <- function(kind, item, problem, found = NULL, remedy = NULL) {
  stop_undercount(kind, paste0("In ", quote_name(item$name), ", ", problem), found, remedy)
}

# A formula can name objects in the user's workspace. A fit keeps those it names, as plain data, and
# nothing else: its `scope` is list(values, functions). A vector with a value for each row joins the table.

empty_scope <- function() list(values = list(), functions = list())

# The names that an expression reads as variables, and those that it calls.
expression_names <- function(x) {
  if (is.name(x)) {
    name <- as.character(x)
    return(list(variables = name[nzchar(name)]))
  }
  called <- if (is.call(x) && is.name(x[[1]])) as.character(x[[1]])
  if (!is.call(x) || any(called == c("::", ":::"))) {
    return(list())
  }
  read <- if (is.null(called)) TRUE else if (any(called == c("$", "@"))) 2 else -1
  inner <- lapply(as.list(x)[read], expression_names)
  variables <- unique(unlist(lapply(inner, `[[`, "variables")))
  list(
    variables = if (identical(called, "function")) setdiff(variables, names(x[[2]])) else variables,
    functions = unique(c(called, unlist(lapply(inner, `[[`, "functions"))))
  )
}

expression_columns <- function(x, data) {
  variables <- expression_names(x)$variables
  variables[variables %in% names(data)]
}

# Adds to `model$scope` and `model$data` whatever `expression` takes from `env`.
capture_expression <- function(model, expression, env) {
  used <- expression_names(expression)
  outside <- setdiff(used$variables, names(model$data))
  # A function can be an argument, as in `sapply(x, f)`, but `time` in `log(time)` is a missing column.
  passed <- Filter(function(name) is.function(get0(name, env)), setdiff(outside, numeric_names(expression)))
  for (name in setdiff(outside, passed)) model <- capture_value(model, name, get0(name, env))
  columns <- expression_columns(expression, model$data)
  if (length(columns) == 0 && any(c("$", "[[", "[") %in% used$functions)) {
    stop_undercount(
      "column", paste0(quote_name(deparse1(expression)), " reads another object, and no column of `data`."),
      remedy = "Make it a column of `data`, and write that column's name alone."
    )
  }
  check_columns(if (length(columns) == 0) used$variables else columns, model$data)
  for (name in setdiff(c(used$functions, passed), names(formula_functions()))) {
    model$scope <- keep_in_scope(model$scope, "functions", name, capture_function(name, env))
  }
  model
}

capture_value <- function(model, name, value) {
  if (typeof(value) %in% c("NULL", "closure", "builtin", "special", "environment")) check_columns(name, model$data)
  subset <- model$arguments[["subset"]]
  if (!is.atomic(value) || NROW(value) == 1 || !NROW(value) %in% c(nrow(model$data), nrow(subset$data))) {
    model$scope <- keep_in_scope(model$scope, "values", name, rlang::duplicate(value))
    return(model)
  }
  warn_undercount(
    "workspace", paste0(quote_name(name), " is not a column of `data`, so it was taken from the workspace."),
    "Its values are matched to the rows by position, which is wrong if the table has been sorted or merged since.",
    "Make it a column of the table before any sorting or merging."
  )
  value <- clean_column(value)
  if (!is.null(subset)) {
    if (NROW(value) == nrow(model$data)) value <- take_column(value, match(seq_len(nrow(subset$data)), subset$rows))
    model$arguments$subset$data[[name]] <- value
    value <- take_column(value, subset$rows)
  }
  model$data[[name]] <- value
  model
}

keep_in_scope <- function(scope, field, name, value) {
  if (!is.null(scope[[field]][[name]]) && !identical(scope[[field]][[name]], value)) {
    stop_undercount(
      "formula", paste0(quote_name(name), " means one thing in one formula and another in the other."),
      remedy = "Give the two objects different names."
    )
  }
  scope[[field]][[name]] <- value
  scope
}

# A package's function is kept by name, and a user's by its code and what that code names.
capture_function <- function(name, env, callers = list()) {
  found <- get0(name, env, mode = "function")
  if (is.null(found) || identical(found, get0(name, baseenv(), inherits = FALSE))) {
    return(NULL)
  }
  home <- environment(found)
  if (is.null(home)) {
    return(list(primitive = found))
  }
  if (isNamespace(home) && identical(get0(name, home), found)) {
    return(list(package = unname(getNamespaceName(home)), name = name))
  }
  if (any(vapply(callers, identical, NA, found))) {
    return(NULL)
  }
  code <- utils::removeSource(found)
  list(formals = formals(code), body = body(code), scope = function_scope(found, c(callers, found)))
}

function_scope <- function(f, callers) {
  used <- expression_names(as.call(c(as.name("{"), as.list(formals(f)), body(f))))
  scope <- empty_scope()
  variables <- setdiff(used$variables, c(names(formals(f)), "...", local_names(body(f))))
  for (name in variables) {
    value <- get0(name, environment(f))
    if (is.function(value)) used$functions <- c(used$functions, name)
    if (!is.function(value)) scope$values[[name]] <- rlang::duplicate(value)
  }
  for (name in used$functions) scope$functions[[name]] <- capture_function(name, environment(f), callers)
  scope
}

# Names that a function's body assigns before it reads them.
local_names <- function(body) {
  steps <- if (rlang::is_call(body, "{")) as.list(body)[-1] else list(body)
  read <- local <- character()
  for (step in steps) {
    assigns <- rlang::is_call(step, c("<-", "=")) && is.name(step[[2]])
    read <- c(read, all.vars(if (assigns) step[[3]] else step))
    if (assigns) local <- c(local, setdiff(as.character(step[[2]]), read))
  }
  local
}

# These mean the same whatever is attached.
formula_functions <- function() list(count_between = count_between, offset = stats::offset)

# An environment in which the formulas of a fit mean what they meant when it was made.
restore_scope <- function(scope, parent = asNamespace("stats")) {
  # Values and functions may share a name, as they can in a workspace.
  functions <- list2env(formula_functions(), parent = parent)
  for (name in names(scope$functions)) functions[[name]] <- restore_function(scope$functions[[name]], functions)
  list2env(scope$values, parent = functions)
}

restore_function <- function(kept, parent) {
  if (!is.null(kept$primitive)) {
    return(kept$primitive)
  }
  if (!is.null(kept$package)) {
    need_package(kept$package, paste0("The formula's `", kept$name, "()`"))
    return(get(kept$name, asNamespace(kept$package)))
  }
  as.function(c(kept$formals, list(kept$body)), envir = restore_scope(kept$scope, parent))
}

# A graph is kept under the text of the expression that gave it, and found there by a refit.
capture_graph <- function(model, expression, env) {
  local_row_numbers(NULL)
  name <- deparse1(expression)
  value <- get0(name, env) %||% tryCatch(eval(expression, env), error = function(error) {
    if (inherits(error, "undercount_error")) stop(error)
    stop_undercount(
      "formula", paste0("The graph ", quote_name(name), " could not be found."), conditionMessage(error),
      "Make it with `adjacency()` before fitting."
    )
  })
  model$scope <- keep_in_scope(model$scope, "values", name, adjacency(value))
  model
}

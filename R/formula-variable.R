# A variable is one expression of a formula, such as `poly(x, 2)`, kept as list(name, expression, columns).
# Whatever the expression learns from the data (a basis, a mean) is written into it, so that it means the
# same for any other rows.

new_variable <- function(expression, model, numeric = TRUE) {
  data <- model$data
  variable <- list(name = deparse1(expression), expression = expression, columns = expression_columns(expression, data))
  if (numeric) {
    for (column in intersect(numeric_names(expression), names(data))) check_not_numbers(data[[column]], column)
  }
  if (is.name(expression) || length(variable$columns) == 0) {
    return(variable)
  }
  env <- restore_scope(model$scope)
  warn_level_codes(expression, data)
  check_basis_width(expression, env)
  variable$expression <- expression <- restore_meaning(expression, data, env)
  value <- evaluate_variable(variable, data, env, "data")
  check_lagged(value, variable)
  columns <- as.list(data)[variable$columns]
  # Learning from sorted rows makes the result the same to the last bit however the rows were shuffled.
  sorted <- lapply(columns, take_rows, canonical_order(columns, nrow(data)))
  variable$expression <- freeze_expression(expression, sorted, env)
  frozen <- !identical(variable$expression, expression)
  if (frozen && !same_values(try_evaluate(variable$expression, data, env), value)) {
    variable$expression <- freeze_expression(expression, columns, env)
  }
  variable
}

# `stats::lag()` moves a series' dates and none of its values.
check_lagged <- function(value, variable) {
  if ("lag" %in% all.names(variable$expression) && !is.null(attr(value, "tsp"))) {
    stop_undercount(
      "formula", paste(quote_name(variable$name), "uses the stats package's `lag()`, which shifts no values."),
      remedy = "Compute the lagged values as a column of the table, in order of time and within each area or group."
    )
  }
}

# The names that an expression uses as they are, or does arithmetic on.
numeric_names <- function(x) {
  arithmetic <- c(
    "(", "I", "offset", "+", "-", "*", "/", "^", "<", ">", "<=", ">=", "log", "log2", "log10", "log1p", "exp", "sqrt",
    "scale", "poly", "ns", "bs", "cut", "qlogis"
  )
  if (is.name(x)) as.character(x) else if (rlang::is_call(x, arithmetic)) unlist(lapply(as.list(x)[-1], numeric_names))
}

try_evaluate <- function(expression, data, env) {
  local_default_options()
  run <- function(data) tryCatch(suppressWarnings(eval(expression, data, env)), error = function(error) error)
  value <- run(data)
  if (may_overflow(expression, value)) run(without_integers(data)) else value
}

# `read.csv()` gives integers, whose products and sums are NA above 2.1 billion.
may_overflow <- function(expression, value) {
  is.call(expression) && any(c("*", "+", "-", "cumsum") %in% all.names(expression)) &&
    (inherits(value, "error") || (is.atomic(value) && anyNA(value)))
}

without_integers <- function(data) lapply(data, function(x) if (is.integer(x) && !is.object(x)) x + 0 else x)

is_computed_from <- function(x, columns) {
  is.call(x) && !rlang::is_call(x, c("function", "~")) && length(expression_columns(x, columns)) > 0
}

freeze_expression <- function(x, columns, env) {
  value <- if (is_computed_from(x, columns)) try_evaluate(x, columns, env)
  if (!is.atomic(value) || is.null(value)) {
    return(x)
  }
  if (NROW(value) != NROW(columns[[1]])) {
    return(value)
  }
  for (i in seq_along(x)[-1]) if (is.call(x[[i]])) x[[i]] <- freeze_expression(x[[i]], columns, env)
  with_learnt_basis(x, value, columns, env)
}

with_learnt_basis <- function(x, value, columns, env) {
  # `poly()` cannot apply its basis to a matrix of one column, such as `scale()` gives.
  inner <- if (rlang::is_call(x, "poly")) try_evaluate(x[[2]], columns, env)
  if (is.matrix(inner) && ncol(inner) == 1) x[[2]] <- call("as.vector", x[[2]])
  # `scale()` keeps the class of a basis, whose method would not know its call.
  if (rlang::is_call(x, "scale")) value <- unclass(value)
  tryCatch(stats::makepredictcall(value, x), error = function(error) x)
}

# Refuses a basis that is written too wide, before it is computed.
check_basis_width <- function(expression, env) {
  for (x in Filter(function(x) rlang::is_call(x, c("poly", "ns", "bs")), subexpressions(expression))) {
    sizes <- as.list(x)[-1][rlang::names2(x)[-1] %in% c("", "df", "degree")]
    for (size in Filter(is_number, lapply(sizes[-1], try_evaluate, NULL, env))) {
      check_limit(size, "coefficients", paste("coefficients in", quote_name(deparse1(x))), "Use `s()` for a curve.")
    }
  }
}

same_values <- function(a, b) {
  plain <- function(x) if (is_text(x)) as.character(x) else as.vector(unclass(x))
  is.atomic(a) && isTRUE(all.equal(plain(a), plain(b), tolerance = 1e-7))
}

# The variable's values in the fitted rows, or in `newdata`, which messages call `table`.
variable_values <- function(variable, model, newdata = NULL, table = "newdata") {
  local_default_options()
  env <- restore_scope(model$scope)
  if (is.null(newdata)) {
    return(evaluate_variable(variable, model$data, env, "data"))
  }
  local_row_numbers(NULL)
  check_columns(variable$columns, newdata, table)
  newdata <- conform_table(newdata, model$data, variable$columns, table)
  if (is.name(variable$expression) || length(variable$columns) == 0) {
    return(evaluate_variable(variable, newdata, env, table))
  }
  # Beside the fitted rows, calls such as `relevel()` work on a single new row, and one that depends on
  # the other rows gives itself away. A new row goes above them too, for lags and running sums.
  stacked <- lapply(stats::setNames(nm = variable$columns), function(column) {
    stack_column(model$data[[column]], newdata[[column]], column, table)
  })
  last <- nrow(model$data) + nrow(newdata)
  value <- try_evaluate(variable$expression, lapply(stacked, take_rows, c(last, seq_len(last))), env)
  if (inherits(value, "error")) check_values(value, variable, newdata, table)
  fitted <- 1 + seq_len(nrow(model$data))
  new <- check_values(take_rows(value, -c(1, fitted)), variable, newdata, table)
  if (!same_values(take_rows(value, fitted), try_evaluate(variable$expression, model$data, env))) {
    stop_undercount(
      "formula", paste0(quote_name(variable$name), " depends on the other rows, so it has no value in `", table, "`."),
      remedy = "Compute it as a column of both tables, and fit again."
    )
  }
  new
}

stack_column <- function(old, new, column, table) {
  if (is_text(old)) {
    values <- c(as.character(old), if (is.numeric(new)) canonical_id(new) else as.character(new))
    return(if (is.factor(old)) factor(values, union(levels(old), values), ordered = is.ordered(old)) else values)
  }
  check_same_type(old, new, column, table)
  if (NCOL(old) > 1) rbind(old, new) else c(old, new)
}

check_same_type <- function(old, new, column, table) {
  type <- function(x) if (is.numeric(x) || is.logical(x)) "numbers" else if (is_text(x)) "text" else class(x)[1]
  if (type(old) != type(new)) {
    stop_undercount(
      "type", paste0(quote_name(column), " holds ", type(old), " in `data` but ", type(new), " in `", table, "`."),
      remedy = if (type(old) == "numbers" && is_text(new)) numeric_remedy(new, column) else "Give it the same type."
    )
  }
}

evaluate_variable <- function(variable, data, env, table) {
  value <- try_evaluate(variable$expression, data, env)
  if (length(variable$columns) == 0 && is.atomic(value) && length(value) == 1) value <- rep(value, nrow(data))
  check_values(value, variable, data, table)
}

check_values <- function(value, variable, data, table) {
  failed <- inherits(value, "error")
  if (!failed && (!is.atomic(value) || NROW(value) != nrow(data))) {
    stop_undercount(
      "formula", paste0(quote_name(variable$name), " does not give one value for each row of `", table, "`."),
      remedy = "Make it an ordinary column of the table, and use that column's name."
    )
  }
  if (!failed && !any(is_unfilled(value))) {
    return(value)
  }
  for (column in variable$columns) check_present(data[[column]], column, table)
  factors <- Filter(function(column) is.factor(data[[column]]), numeric_names(variable$expression))
  stop_undercount(
    "value", paste0(quote_name(variable$name), " cannot be computed from `", table, "`."),
    if (failed) conditionMessage(value) else paste0("It has no value in ", list_rows(which(is_unfilled(value))), "."),
    if (length(factors) > 0) numeric_remedy(data[[factors[1]]], factors[1]) else "Correct the values, or the formula."
  )
}

check_present <- function(x, column, table) {
  if (is.atomic(x) && any(is_unfilled(x))) {
    stop_undercount(
      "missing", paste0(quote_name(column), " is missing in ", list_rows(which(is_unfilled(x))), " of `", table, "`."),
      remedy = c(
        "Only counts may be missing. Fill in the values, or remove those rows and so their cases.",
        if (table == "data") "Or impute a covariate with mice, and give its result as `data` (`?pool_fits`)."
      )
    )
  }
}

check_finite <- function(x, name, table, allowed = NULL) {
  if (!is.numeric(x)) {
    stop_undercount("type", paste0(quote_name(name), " must be numbers."), remedy = numeric_remedy(x, name))
  }
  rows <- if (!all(is.finite(x))) which(any_in_row(!is.finite(x) & !x %in% allowed))
  if (length(rows) > 0) {
    stop_undercount(
      "value", paste0(quote_name(name), " is infinite in ", list_rows(rows), " of `", table, "`."),
      remedy = "Correct those values, or use a transformation that is finite for them."
    )
  }
  x
}

# A condition is an argument that picks rows: `subset`, `complete`, `censored` or `where`. R evaluates several slips in
# one without a word, and so picks other rows than were meant.

# Returns the quosure without rlang's pronouns.
read_condition <- function(quosure, data, name) {
  quosure <- without_pronouns(quosure, data)
  condition <- rlang::quo_get_expr(quosure)
  for (column in intersect(compared_names(condition), names(data))) check_not_numbers(data[[column]], column)
  # A condition may draw random numbers, and checking it must not use them up.
  for (x in comparisons(condition)) with_seed(1, check_comparison(rlang::quo_set_expr(quosure, x), data, name))
  quosure
}

# `.data$x` becomes `x`, and `.env$x` a name that no column hides.
without_pronouns <- function(quosure, data) {
  if (rlang::quo_is_missing(quosure) || !any(c(".data", ".env") %in% all.names(rlang::quo_get_expr(quosure)))) {
    return(quosure)
  }
  env <- rlang::env(rlang::quo_get_env(quosure))
  rlang::new_quosure(replace_pronouns(rlang::quo_get_expr(quosure), data, env), env)
}

replace_pronouns <- function(x, data, env) {
  if (!is.call(x) || rlang::is_call(x, "~")) {
    return(x)
  }
  if (!rlang::is_call(x, c("$", "[["), n = 2) || !rlang::is_symbol(x[[2]], c(".data", ".env"))) {
    for (i in which(vapply(as.list(x), is.call, NA))) x[[i]] <- replace_pronouns(x[[i]], data, env)
    return(x)
  }
  name <- as.character(if (rlang::is_call(x, "$")) x[[3]] else eval(x[[3]], env))
  if (rlang::is_symbol(x[[2]], ".data")) {
    check_columns(name, data)
    return(as.name(name))
  }
  if (!exists(name, env)) stop_undercount("argument", paste("There is no object", quote_name(name), "for `.env`."))
  assign(paste0(".env$", name), get(name, env), env)
  as.name(paste0(".env$", name))
}

joining_calls <- c("&", "|", "!", "(", "~", "which", "xor")

# The names that a condition treats as numbers. R would compare them as text.
compared_names <- function(x) {
  if (rlang::is_call(x, joining_calls)) unlist(lapply(as.list(x)[-1], compared_names)) else numeric_names(x)
}

comparisons <- function(x) {
  if (rlang::is_call(x, c(joining_calls, "-", "ifelse", "as.numeric", "as.integer", "I"))) {
    unlist(lapply(as.list(x)[-1], comparisons))
  } else if (rlang::is_call(x, c("==", "!=", "<", "<=", ">", ">=", "%in%"), n = 2)) {
    list(x)
  }
}

check_comparison <- function(quosure, data, name) {
  written <- rlang::quo_get_expr(quosure)
  x <- bare_columns(written, data, rlang::quo_get_env(quosure))
  shown <- paste0("In ", quote_name(name), ", ", quote_name(short_text(written)))
  if (identical(x[[2]], x[[3]]) && length(expression_columns(x, data)) > 0) {
    column <- expression_columns(x, data)[1]
    stop_undercount(
      "condition", paste(shown, "compares a column with itself, so it is the same in every row."),
      paste0("The column ", quote_name(column), " hides any other object of that name."),
      paste0("Write `.env$", as_code(column), "` for the object, or give it another name.")
    )
  }
  sizes <- vapply(2:3, function(i) NROW(evaluate_argument(rlang::quo_set_expr(quosure, written[[i]]), data, name)), 1)
  if (!rlang::is_call(x, "%in%") && min(sizes) > 1 && sizes[1] != sizes[2]) {
    stop_undercount(
      "condition", paste(shown, "compares", format_count(max(sizes)), "values with", min(sizes), "others."),
      "R would recycle those, and compare each row with only one of them.",
      "Write `x %in% values` for any of several values, or `x >= first & x <= last` for a range."
    )
  }
}

# A slip of spelling or case marks no row. Rows that `subset` leaves out still show that there was no slip.
warn_unmarked_rows <- function(model, name) {
  variable <- model[[name]]
  whole <- model$arguments[["subset"]]$data %||% model$data
  # `censored = FALSE` is the way to fit the counts as they are.
  given <- !is.null(variable) && !identical(variable$columns, ".censored")
  marks <- if (given) try_evaluate(variable$expression, whole, restore_scope(model$scope))
  if (!is.atomic(marks) || is.null(marks) || any(marks != 0, na.rm = TRUE)) {
    return(invisible())
  }
  text <- Filter(is_text, as.list(whole)[variable$columns])
  warn_undercount(
    "condition", paste(quote_name(name), "is TRUE in no row, so it has no effect."),
    if (length(text) > 0) paste(quote_name(names(text)[1]), "has", list_values(quote_value(unique(text[[1]])))),
    "Correct its condition, or leave it out."
  )
}

# Finds curves (R/curve.R) in a formula, and reads their arguments.

# A function of the user's own may have one of these names. `env` is where the formula finds its functions.
is_curve_call <- function(x, env) {
  if (!rlang::is_call(x, names(curve_kinds()), ns = c("", "undercount", "mgcv"))) {
    return(FALSE)
  }
  found <- if (is.name(x[[1]])) get0(as.character(x[[1]]), env, mode = "function")
  is.null(found) || isNamespace(environment(found))
}

# Returns list(kind, inputs, by, settings), all but the first as expressions.
read_curve <- function(call) {
  kind <- rlang::call_name(call)
  usage <- curve_kinds()[[kind]]$usage
  refuse <- function(found) {
    known <- list_values(quote_name(names(formals(usage))), Inf)
    stop_curve(deparse1(call), found, paste0("The arguments of `", kind, "()` are ", known, "."))
  }
  unknown <- setdiff(names(call), c("", names(formals(usage))))
  if (length(unknown) > 0) refuse(paste0("It has ", list_values(quote_name(unknown)), "."))
  most <- sum(names(formals(usage)) %in% c("x", "z"))
  if (sum(rlang::names2(call)[-1] %in% c("", "x", "z")) > most) {
    refuse(paste0("It takes at most ", count_of(most, "covariate"), ", and its other arguments by name."))
  }
  given <- tryCatch(as.list(match.call(usage, call))[-1], error = function(error) refuse(conditionMessage(error)))
  given <- Filter(function(x) !is.null(x) && !identical(x, NA), given)
  if (is.null(given[["x"]])) refuse("It has no covariate.")
  # A column's name may be given as a string.
  read <- lapply(given[names(given) %in% c("x", "z", "by")], function(x) if (rlang::is_string(x)) as.name(x) else x)
  if (any(vapply(read, rlang::is_call, NA, ":"))) {
    stop_curve(deparse1(call), "It has a colon.", "Write `interaction(a, b)` for the combinations of two columns.")
  }
  list(
    kind = kind, inputs = unname(read[names(read) != "by"]), by = read[["by"]],
    settings = given[!names(given) %in% names(read)]
  )
}

stop_curve <- function(name, found, remedy) {
  stop_undercount("formula", paste0(quote_name(name), " is not supported."), found, remedy)
}

capture_curve <- function(model, call, env) {
  read <- read_curve(call)
  for (expression in c(read$inputs, read$by)) model <- capture_expression(model, expression, env)
  capture_expression(model, as.call(c(as.name("list"), read$inputs, read$settings)), env)
}

# A curve's columns have a prior of their own, which a product or a function of them would not have.
check_curves_added <- function(pieces, env) {
  involved <- attr(pieces$fixed, "factors") > 0
  variables <- as.list(attr(pieces$fixed, "variables"))[-1]
  crossed <- if (length(involved) > 0) rowSums(involved[, colSums(involved) > 1, drop = FALSE]) > 0 else FALSE
  inner <- c(
    variables[crossed], unlist(lapply(Filter(is.call, variables), function(x) as.list(x)[-1])),
    unlist(lapply(pieces$random, `[`, c("index", "slope", "by")))
  )
  misplaced <- Find(function(x) is_curve_call(x, env), unlist(lapply(inner, subexpressions)))
  if (!is.null(misplaced)) {
    stop_undercount(
      "formula", paste0(quote_name(deparse1(misplaced)), " can only be added to a formula."),
      "It is not supported in an interaction, or inside another term or function.",
      "Write `g + s(x, by = g)` for a smooth in each group, or `s(x, z)` for a surface."
    )
  }
}

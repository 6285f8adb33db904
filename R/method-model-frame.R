#' The formulas and variables of a fit
#'
#' @param x,formula,object A fit from [undercount()].
#' @param part A string: `"process"`, `"reporting"`, or `"censoring"` if the fit has
#'   a formula for that.
#' @param ... Not used.
#' @return `formula()` gives that part's formula, and `terms()` its terms.
#'
#'   `model.frame()` gives a data frame with a row for each row of the data. It holds
#'   the response, the variables and offsets of every part as the formulas compute
#'   them, and the columns that the random terms read.
#'
#'   `model.matrix()` gives a matrix with a column for each of the part's
#'   coefficients, centred as it was for fitting.
#' @examples
#' counts <- data.frame(year = 2015:2020, cases = c(31, 35, 42, 40, 51, 48))
#' fit <- undercount(cases ~ log(year),
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' formula(fit)
#' formula(fit, part = "reporting")
#' model.frame(fit)
#' @importFrom stats formula model.frame model.matrix terms
#' @export
formula.undercount_fit <- function(x, part = "process", ...) {
  # `as.formula()` passes on an environment, which it uses only for a formula that has none.
  if (!identical(...names(), "env")) check_no_dots(...)
  model <- fit_model(x)
  formula <- model$formulas[[check_part(part, model)]]
  environment(formula) <- restore_scope(model$scope, globalenv())
  formula
}

#' @rdname formula.undercount_fit
#' @export
terms.undercount_fit <- function(x, part = "process", ...) {
  check_no_dots(...)
  formula <- formula(x, part)
  stats::terms(`environment<-`(expand_dot(formula, fit_model(x)), environment(formula)))
}

#' @rdname formula.undercount_fit
#' @export
model.frame.undercount_fit <- function(formula, ...) {
  check_no_dots(...)
  model <- fit_model(formula)
  fixed <- unlist(lapply(unname(model$parts), function(part) plain_variables(part$fixed)), recursive = FALSE)
  columns <- unlist(lapply(c(model_terms(model), unexplained_terms(model)), term_columns), use.names = FALSE)
  random <- lapply(columns, function(name) list(name = name, expression = as.name(name), columns = name))
  variables <- c(list(model$response), fixed, random)
  variables <- variables[!duplicated(variable_names(variables))]
  data <- stats::setNames(model$data, as_symbol_text(names(model$data)))
  values <- lapply(variables, function(variable) try_evaluate(variable$expression, data, restore_scope(model$scope)))
  size <- nrow(model$data)
  values <- lapply(values, function(x) if (NROW(x) == size) x else rep(x, size))
  # data.table edits in place, so the result shares nothing with the fit.
  frame <- new_table(stats::setNames(rlang::duplicate(values), variable_names(variables)), size)
  # `model.response()` and `model.offset()` find their columns through the terms. Only the process has exposures.
  labels <- lapply(variables, function(x) if (is.name(x$expression)) x$expression else str2lang(x$name))
  terms <- stats::terms(bare_formula(call("~", labels[[1]], Reduce(function(a, b) call("+", a, b), labels[-1], 1))))
  process <- unique(variable_names(plain_variables(model$parts$process$fixed)))
  exposures <- attr(terms, "offset")[attr(terms, "offset") <= 1 + length(process)]
  structure(frame, terms = structure(terms, offset = if (length(exposures) > 0) exposures))
}

#' @rdname formula.undercount_fit
#' @export
model.matrix.undercount_fit <- function(object, part = "process", ...) {
  check_no_dots(...)
  model <- fit_model(object)
  design <- model$rows[[check_part(part, model)]]$design
  colnames(design) <- model$parameters$name[model$parts[[part]]$coefficients]
  design
}

check_part <- function(part, model) check_choice(check_string(part), names(model$formulas), "part")

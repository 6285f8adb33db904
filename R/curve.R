#' Smooth and monotone effects
#'
#' Curves that can be added to any formula of [undercount()] or
#' [undercount_censored()]. They are read from the formula's text, so they are
#' not exported and no package can mask them. [effect_curves()] draws them.
#'
#' ```
#' s(x, z, k, bs = "tp", by, knots)
#' increasing(x, k = 5)
#' decreasing(x, k = 5)
#' ```
#'
#' @section Arguments:
#' * `x`: numbers or dates. A monotone effect also takes an ordered factor.
#' * `z`: optionally, a second covariate in the same unit, for a surface.
#' * `k`: a whole number. In `s()` it is the size of the basis, which limits how
#'   much the curve can bend: 10 for one covariate and 30 for two, or the number
#'   of different values if that is less. In a monotone effect of a number it is
#'   the greatest number of straight pieces.
#' * `bs`: a string, which is `"tp"` (thin plate), `"cr"` (cubic), `"cc"` (cyclic
#'   cubic) or `"ps"` (P-spline). Only `"tp"` takes two covariates.
#' * `by`: optionally, a column, read as mgcv reads it. A factor gives each group
#'   a centred curve with its own scale, so add the factor to the formula too. An
#'   ordered factor gives none to its first level. A number multiplies the curve.
#' * `knots`: for `bs = "cc"`, the two values at which the cycle starts and ends,
#'   such as `c(0.5, 12.5)` for months. By default they are the smallest and the
#'   largest value, which then have the same effect.
#'
#' @section Distributions:
#' Each curve has a learnt scale \eqn{\sigma}, of class `sd`, which is about the
#' standard deviation of the curve over the rows.
#' * `s()` has the basis and penalty of [mgcv::s()]. Its straight line is an
#'   ordinary slope, `s(x):trend`. The rest is a sum of basis functions whose
#'   coefficients are \eqn{N(0, \sigma^2)}, so \eqn{\sigma} measures the departure
#'   from that line.
#' * `increasing()` is a sum of steps, each of them half-normal with a scale
#'   proportional to \eqn{\sigma}. Every draw is therefore monotone, and a step
#'   can be as near zero as the data ask. An ordered factor has a step up to each
#'   level but the first. A number has straight pieces between its quantiles.
#'   The steps share their scale, so a long plateau is given a slight rise. In
#'   reporting, that lowers the estimate of the missed cases a little.
#' * `decreasing()` subtracts the steps, so its coefficients are positive too.
#'
#' Beyond the fitted range a smooth of one covariate continues as a straight line,
#' a cyclic one repeats, and a monotone effect stays level. A message says so.
#'
#' @return A term has no value outside a formula.
#' @seealso [random_terms], for walks over time and cyclic ones.
#' @examples
#' # Simulated districts, in which reporting improves with the quality of the register.
#' set.seed(1)
#' districts <- data.frame(poverty = runif(60), quality = ordered(rep(1:3, 20)))
#' districts$cases <- rpois(60, exp(4 + sin(3 * districts$poverty)) * c(0.5, 0.8, 0.9))
#' fit <- undercount(cases ~ s(poverty, k = 6), ~ increasing(quality), districts,
#'   reporting_prior = prior_rate(0.9, 0.85, 0.94), center = list(quality = "3"), cores = 1, seed = 1
#' )
#' plot(effect_curves(fit))
#' @name curve_terms
#' @aliases s increasing decreasing
NULL

# A curve is a variable of the fixed part (R/formula-design.R) that stands for several columns of the model matrix.
# Beside a variable's name, expression and columns it has `curve`, which is plain data:
#
#   kind, label   the function in the formula; what its columns' names begin with
#   inputs, by    the variables that it is a function of, and the one that splits or multiplies it
#   levels        those of the one input or `by` that is a factor, if there is one
#   limits        the smallest and largest fitted value of each input, as a column each
#   basis         what its kind needs to compute the columns for any rows
#   table         data.frame(name, class, scale, factor), a row for each column. A column with a `scale` is penalised:
#                 its prior sd is `factor` times that scale. The others are ordinary slopes.
#
# A kind of curve is a list of:
#   usage     its arguments in a formula
#   prepare   (curve, values, settings) -> `levels`, given the values of `curve_factor()`; it refuses what it can early
#   width     (curve, x, settings) -> how many columns it will have, which is known before the costly `build`
#   build     (curve, x, by, settings) -> `basis` and `table`, where `x` is a matrix with a column for each input
#   columns   (curve, x, by) -> the columns of the model matrix
#   beyond    (curve) -> a sentence on what the curve does outside its limits
#   words     what a report calls it
curve_kinds <- function() {
  list(
    s = kind_smooth(), increasing = kind_monotone(1, "an increasing"), decreasing = kind_monotone(-1, "a decreasing")
  )
}

curve_kind <- function(curve) curve_kinds()[[curve$kind]]

# The curve is built from the rows of both tables, sorted, so that their order changes nothing. Until `build_curve()`
# has done that, the variable holds them as `pending`.
new_curve <- function(call, model, validation = NULL) {
  read <- read_curve(call)
  name <- deparse1(call)
  curve <- list(
    kind = read$kind, label = deparse1(as.call(c(as.name(read$kind), read$inputs, by = read$by))),
    inputs = lapply(read$inputs, new_variable, model = model), by = if (!is.null(read$by)) new_variable(read$by, model)
  )
  settings <- lapply(read$settings, function(setting) {
    value <- try_evaluate(setting, model$data, restore_scope(model$scope))
    if (inherits(value, "error")) stop_curve(name, conditionMessage(value), "Correct that argument.")
    value
  })
  curve$levels <- curve_kind(curve)$prepare(curve, variable_values(curve_factor(curve), model), settings)
  fitted <- curve_values(curve, model)
  further <- if (!is.null(validation)) curve_values(curve, model, validation, "validation")
  x <- rbind(fitted$x, further$x)
  by <- c(fitted$by, further$by)
  sorted <- canonical_order(list(x, by), nrow(x))
  curve$limits <- apply(x, 2, range)
  pending <- list(x = x[sorted, , drop = FALSE], by = by[sorted], settings = settings)
  pending$width <- curve_kind(curve)$width(curve, x, settings)
  columns <- unique(unlist(lapply(curve_inputs(curve), `[[`, "columns")))
  list(name = name, expression = call, columns = columns, curve = curve, pending = pending)
}

build_curve <- function(variable) {
  given <- variable$pending
  variable$pending <- NULL
  curve <- variable$curve
  variable$curve <- c(curve, curve_kind(curve)$build(curve, given$x, given$by, given$settings))
  variable
}

curve_inputs <- function(curve) c(curve$inputs, if (!is.null(curve[["by"]])) list(curve[["by"]]))

# The variable that is read as a factor, if the curve has `levels`.
curve_factor <- function(curve) curve[["by"]] %||% curve$inputs[[1]]

# Returns list(x, by) as numbers. A factor's are the positions of its levels.
curve_values <- function(curve, model, newdata = NULL, table = "data") {
  if (!is.null(newdata)) local_row_numbers(NULL)
  numbers <- function(variable) {
    values <- variable_values(variable, model, newdata, table)
    if (NCOL(values) > 1) stop_curve(curve$label, paste(quote_name(variable$name), "has several columns."), "Use one.")
    if (!is.null(curve$levels) && identical(variable, curve_factor(curve))) {
      return(as.numeric(as_fitted_factor(values, as.vector(curve$levels), NULL, variable$name, table)))
    }
    if (is.name(variable$expression)) check_same_type(model$data[[variable$columns]], values, variable$name, table)
    if (is_text(values) && is.null(newdata)) {
      stop_undercount(
        "type", paste0(quote_name(curve$label), " needs numbers, and ", quote_name(variable$name), " has categories."),
        remedy = "Use `iid()` for groups, `increasing()` or `rw1()` for an ordered factor, or `as.Date()` for dates."
      )
    }
    check_finite(if (is_text(values)) values else as.numeric(values), variable$name, table)
  }
  list(x = do.call(cbind, lapply(curve$inputs, numbers)), by = if (!is.null(curve[["by"]])) numbers(curve[["by"]]))
}

curve_design <- function(curve, model, newdata = NULL, table = "data") {
  values <- curve_values(curve, model, newdata, table)
  columns <- curve_kind(curve)$columns(curve, values$x, values$by)
  matrix(columns, nrow(values$x), dimnames = list(NULL, curve$table$name))
}

is_curve <- function(variable) !is.null(variable[["curve"]])

fixed_curves <- function(fixed) lapply(Filter(is_curve, fixed$variables), `[[`, "curve")

# The fixed part's variables, with each curve replaced by those that it reads.
plain_variables <- function(fixed) {
  c(list(), unlist(lapply(fixed$variables, function(x) if (is_curve(x)) curve_inputs(x$curve) else list(x)), FALSE))
}

# The variables that the fixed part reads as factors.
factor_variables <- function(fixed) {
  curves <- Filter(function(curve) !is.null(curve$levels), fixed_curves(fixed))
  c(fixed$variables[lengths(fixed$levels) > 0], lapply(curves, curve_factor))
}

check_distinct_curves <- function(fixed) {
  labels <- vapply(fixed_curves(fixed), `[[`, "", "label")
  if (anyDuplicated(labels)) {
    stop_undercount(
      "formula", paste0(quote_name(labels[duplicated(labels)][1]), " is in the formula twice."),
      remedy = "Keep one of them, or copy the column under another name for the second."
    )
  }
}

# `k`, if it is a whole number within these bounds. `why` says where the upper bound comes from.
check_basis_size <- function(k, least, most, curve, why = NULL) {
  if (!is_number(k) || k != round(k) || k < least || k > most) {
    stop_undercount(
      "formula", paste0("In ", quote_name(curve$label), ", `k` must be a whole number from ", least, " to ", most, "."),
      why, "Change `k`, or leave it out."
    )
  }
  k
}

check_distinct_values <- function(found, least, curve) {
  if (found < least) {
    stop_undercount(
      "formula", paste0(quote_name(curve$label), " needs at least ", least, " different values, and has ", found, "."),
      remedy = if (found > 1) "Use the covariate as it is, or as a factor." else "Remove the term."
    )
  }
}

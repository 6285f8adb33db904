# The fixed part of a predictor: list(terms, variables, levels, contrasts), from which any rows'
# model matrix and offset follow. Some of the variables may be curves (R/curve.R).

new_fixed <- function(terms, model, validation = NULL) {
  local_default_options()
  env <- restore_scope(model$scope, baseenv())
  variables <- lapply(as.list(attr(terms, "variables"))[-1], function(x) {
    if (is_curve_call(x, env)) new_curve(x, model, validation) else new_variable(x, model)
  })
  # Of a curve, only its width is needed here.
  values <- lapply(variables, function(x) if (is_curve(x)) matrix(0, 0, x$pending$width) else variable_values(x, model))
  factors <- lapply(values, function(x) if (is_text(x) || is.logical(x)) used_factor(x))
  fixed <- list(terms = terms, variables = variables, levels = lapply(factors, levels))
  check_distinct_curves(fixed)
  check_width(fixed, values)
  fixed$variables <- lapply(variables, function(x) if (is_curve(x)) build_curve(x) else x)
  check_natural_logs(fixed, model)
  for (i in which(vapply(values, is_text, NA))) warn_near_duplicates(fixed$levels[[i]], variables[[i]]$name)
  fixed$contrasts <- lapply(factors, function(x) if (nlevels(x) > 1) stats::contrasts(x))
  fixed
}

# A factor that loses no level keeps the contrasts that the user gave it.
used_factor <- function(x) {
  if (is.character(x)) {
    return(factor(x, sort_text(unique(as.vector(x)))))
  }
  if (is.factor(x) && all(tabulate(x, nlevels(x)) > 0)) x else factor(x)
}

check_width <- function(fixed, values) {
  involved <- attr(fixed$terms, "factors")
  if (length(involved) == 0) {
    return(invisible())
  }
  widths <- pmax(lengths(fixed$levels) - 1, vapply(values, NCOL, 1))
  columns <- apply(involved > 0, 2, function(used) prod(widths[used]))
  check_limit(
    sum(columns), "coefficients", paste("coefficients, most of them for", quote_name(names(which.max(columns)))),
    c(
      "Use `iid()` for a factor with many levels. If they are amounts, use `as.numeric(as.character())`.",
      if (any(is_curve_term(fixed))) "Give a curve a smaller `k`, or use `rw2(x, by = g)` for many groups."
    )
  )
}

# The columns of the table that the fixed effects, or the offsets, are computed from.
fixed_columns <- function(fixed, offsets = FALSE) {
  wanted <- (seq_along(fixed$variables) %in% attr(fixed$terms, "offset")) == offsets
  as.character(unique(unlist(lapply(fixed$variables[wanted], `[[`, "columns"))))
}

fixed_design <- function(fixed, model, newdata = NULL, table = "data") {
  local_default_options()
  rows <- nrow(newdata %||% model$data)
  frame <- lapply(seq_along(fixed$variables), function(i) {
    variable <- fixed$variables[[i]]
    if (i %in% attr(fixed$terms, "offset") || is_curve(variable)) {
      return(numeric(rows))
    }
    values <- variable_values(variable, model, newdata, table)
    if (!is.null(fixed$levels[[i]])) {
      return(as_fitted_factor(values, fixed$levels[[i]], fixed$contrasts[[i]], variable$name, table))
    }
    if (is.name(variable$expression)) check_same_type(model$data[[variable$columns]], values, variable$name, table)
    check_finite(unclass(values), variable$name, table)
  })
  # `model.matrix()` finds columns by spelling the variables afresh, and a saved fit may have spelt them otherwise.
  names(frame) <- vapply(as.list(attr(fixed$terms, "variables"))[-1], deparse1, "")
  frame <- new_table(frame, rows)
  design <- stats::model.matrix(fixed$terms, structure(frame, terms = fixed$terms))
  plain <- !attr(design, "assign") %in% which(is_curve_term(fixed))
  design <- matrix(design[, plain], rows, dimnames = list(NULL, colnames(design)[plain]))
  # Curves come last, so that a smooth's trend gives way to a covariate that is the same column.
  do.call(cbind, c(list(design), lapply(fixed_curves(fixed), curve_design, model, newdata, table)))
}

# For each term label, whether it is a curve.
is_curve_term <- function(fixed) {
  involved <- attr(fixed$terms, "factors")
  if (length(involved) == 0) logical() else colSums(involved[vapply(fixed$variables, is_curve, NA), , drop = FALSE]) > 0
}

as_fitted_factor <- function(values, levels, contrasts, name, table) {
  code <- match(as.character(values), levels)
  if (anyNA(code)) code <- match(canonical_id(values), canonical_id(levels))
  if (anyNA(code)) {
    stop_undercount(
      "level", paste0(quote_name(name), " has values in `", table, "` that the fitted rows do not have."),
      paste0(
        "They are ", list_values(quote_value(unique(values[is.na(code)]))), ", in ", list_rows(which(is.na(code))), "."
      ),
      paste0("Use ", list_values(quote_value(levels)), ", or fit the factor as `iid()`, which allows new groups.")
    )
  }
  # A factor with one level is a constant, and is dropped as other constants are.
  if (length(levels) == 1) {
    return(as.numeric(code))
  }
  structure(code, levels = levels, class = "factor", contrasts = contrasts)
}

# Which columns add something to those before them.
independent_columns <- function(design, intercept) {
  keep <- rep(TRUE, ncol(design))
  others <- setdiff(seq_along(keep), if (intercept) 1)
  x <- design[, others, drop = FALSE]
  if (intercept) {
    size <- colMeans(abs(x))
    x <- subtract_row(x, x[1, ])
    x[, colMeans(abs(x)) <= 1e-13 * size] <- 0
  }
  decomposition <- qr(x)
  keep[others] <- seq_along(others) %in% decomposition$pivot[seq_len(decomposition$rank)]
  keep
}

subtract_row <- function(x, row) x - rep(unname(row), each = nrow(x))

# The names of the columns that add something in the rows `all`, but nothing in the rows `some`.
unsupported_columns <- function(design, all, some) {
  independent <- function(rows) independent_columns(design[rows, , drop = FALSE], FALSE)
  colnames(design)[independent(all) & !independent(some)]
}

# Whether some combination of the columns gives `values`, which are of order one.
spans <- function(design, values) all(abs(qr.resid(qr(design), values)) < 1e-6)

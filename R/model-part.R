# A part is one linear predictor: list(name, fixed, terms, intercept, columns, center, coefficients), and perhaps
# `unexplained` (R/term-unexplained.R).
# Its rows are list(design, offset, terms = list(list(key, copy, weight, level), ...)), in the user's order.

# Adds `model$parts[[name]]` and its rows. `validation` is a table of further rows for this part alone.
add_part <- function(model, name, formula, validation = NULL) {
  pieces <- split_formula(formula, model$data, model$response)
  model <- capture_part(model, pieces, environment(formula) %||% globalenv())
  fixed <- new_fixed(pieces$fixed, model, validation)
  part <- list(name = name, fixed = fixed, intercept = attr(pieces$fixed, "intercept") == 1)
  unexplained <- vapply(pieces$random, is_unexplained, NA)
  if (any(unexplained)) part$unexplained <- lapply(pieces$random[unexplained], new_unexplained, model, name)
  part$terms <- c(list(), unlist(lapply(pieces$random[!unexplained], new_terms, model, validation), FALSE))
  names(part$terms) <- vapply(part$terms, function(term) paste0(name, "_", term$label), "")
  rows <- uncentred_rows(part, model)
  further <- if (!is.null(validation)) uncentred_rows(part, model, validation, "validation")
  part$columns <- choose_columns(part, rbind(rows$design, further$design))
  model$parts[[name]] <- part
  model$formulas[[name]] <- bare_formula(formula)
  model$rows[[name]] <- keep_columns(rows, part)
  if (!is.null(further)) model <- set_further_rows(model, name, keep_columns(further, part))
  add_curve_scales(model, part)
}

capture_part <- function(model, pieces, env) {
  check_curves_added(pieces, env)
  expressions <- as.list(attr(pieces$fixed, "variables"))[-1]
  for (term in pieces$random) {
    if (!is.null(term$graph)) model <- capture_graph(model, term$graph, env)
    if (is_unexplained(term)) model <- capture_sd(model, term, env)
    expressions <- c(expressions, crossed_variables(term$index), crossed_variables(term$by), term$slope)
  }
  for (expression in expressions) {
    check_not_foreign(expression, env)
    capture <- if (is_curve_call(expression, env)) capture_curve else capture_expression
    model <- capture(model, expression, env)
  }
  model
}

# Every column of the model matrix, then the trends that terms leave to it.
uncentred_rows <- function(part, model, newdata = NULL, table = "data") {
  if (!is.null(newdata)) local_row_numbers(NULL)
  terms <- lapply(part$terms, term_rows, model = model, newdata = newdata, table = table)
  design <- fixed_design(part$fixed, model, newdata, table)
  for (name in names(Filter(has_fixed_trend, part$terms))) {
    trend <- terms[[name]]$weight * (terms[[name]]$key - mean(part$terms[[name]]$keys))
    design <- cbind(design, matrix(trend, dimnames = list(NULL, trend_label(part$terms[[name]]))))
  }
  list(design = design, offset = fixed_offset(part$fixed, part$name, model, newdata, table), terms = terms)
}

# Positions of the columns to fit, named. A penalised column is always kept, since its prior settles what the data
# leave open.
choose_columns <- function(part, design) {
  curves <- curve_table(part)
  keep <- colnames(design) %in% curves$name[!is.na(curves$scale)]
  keep[!keep] <- independent_columns(design[, !keep, drop = FALSE], part$intercept)
  dropped <- setdiff(colnames(design)[!keep], c(curves$name, vapply(part$terms, trend_label, "")))
  if (length(dropped) > 0) {
    warn_undercount(
      "collinear", paste0("Left out of the ", part$name, " part: ", list_values(quote_name(dropped)), "."),
      "Each is constant, or a combination of earlier columns, so the data say nothing of its own effect.",
      "Remove it from the formula."
    )
  }
  stats::setNames(which(keep), colnames(design)[keep])
}

keep_columns <- function(rows, part) {
  rows$design <- rows$design[, part$columns, drop = FALSE]
  rows
}

# A part's rows for any table, with the fit's bases, factor levels and centring.
part_rows <- function(part, model, newdata, table = "newdata") {
  rows <- keep_columns(uncentred_rows(part, model, newdata, table), part)
  rows$design <- subtract_row(rows$design, part$center)
  rows
}

# The columns of the table behind a part's coefficients.
part_covariates <- function(part) {
  trends <- lapply(Filter(has_fixed_trend, part$terms), term_columns)
  unique(c(fixed_columns(part$fixed), unlist(trends, use.names = FALSE)))
}

# Every column of the table that a part reads.
part_columns <- function(part) {
  terms <- unlist(lapply(part$terms, term_columns), use.names = FALSE)
  unique(c(fixed_columns(part$fixed), fixed_columns(part$fixed, offsets = TRUE), terms))
}

# The columns that say which area, time or group a row belongs to: those of the random terms and the fixed factors.
index_columns <- function(model) {
  factors <- lapply(model$parts, function(part) factor_variables(part$fixed))
  indices <- lapply(c(model_terms(model), unexplained_terms(model)), function(term) c(term$index, term$by))
  as.character(unique(unlist(lapply(unlist(c(indices, factors), FALSE), `[[`, "columns"))))
}

# Prepares the fitted rows, or new ones, for `core_predict()`.

# Returns list(rows, draws, data, unseen): `draws` gains the effects of levels that the fit has not seen, from their
# prior, and `unseen` lists them as `add_unseen_effects()` does. Only the `parts` named are computed, so `newdata`
# needs no columns for another.
prediction_inputs <- function(model, draws, newdata = NULL, seed, parts = names(model$parts)) {
  if (!is.null(newdata)) newdata <- clean_newdata(newdata, model)
  rows <- if (is.null(newdata)) model$rows else new_rows(model, newdata, parts)
  core <- c(rows[c("lower", "upper", "stream")], list_inputs(model, rows), list(
    mechanism = core_mechanism(rows$mechanism, model), size = size_column(model),
    hyperparameters = coefficient_count(model) + seq_along(model$hyperparameters)
  ))
  for (part in model$parts) core[[core_part_name(part$name)]] <- core_part(part, rows[[part$name]])
  if (is.null(newdata)) core <- with_effects(core, draws[["unexplained"]]$effects)
  # It is the fitted rows that tell of a threshold.
  if (!is.null(newdata) && mechanism_kind(rows)$joint) {
    core$evidence <- prediction_inputs(model, draws, seed = seed)$rows
  }
  inputs <- list(rows = core, draws = draws, data = newdata %||% model$data)
  if (is.null(newdata)) inputs else with_seed(seed, add_unseen_effects(inputs, model, rows, seed))
}

# A part's rows as the core takes them, with one term for each block. A level that the fit lacks has no effect yet.
core_part <- function(part, rows) {
  terms <- lapply(names(rows$terms), function(name) {
    own <- rows$terms[[name]]
    lapply(unname(part$terms[[name]]$starts), function(start) list(effect = start + own$level, weight = own$weight))
  })
  list(
    offset = rows$offset, design = rows$design, coefficients = part$coefficients,
    terms = c(list(), unlist(terms, FALSE))
  )
}

new_rows <- function(model, newdata, parts) {
  size <- nrow(newdata)
  counted <- any(model$response$columns %in% names(newdata))
  # Whether a zero is structural depends on both parts.
  if (counted && !is.null(zeros_kind(model$rows))) parts <- names(model$parts)
  rows <- lapply(model$parts, function(part) {
    if (part$name %in% parts) {
      own <- part_rows(part, model, newdata)
      inform_outside(part, model, newdata, "newdata")
      return(own)
    }
    list(design = matrix(0, size, length(part$columns)), offset = numeric(size), terms = list())
  })
  if (counted) check_columns(model$response$columns, newdata, "newdata")
  rows[c("lower", "upper")] <- if (counted) read_counts(model, newdata) else list(rep(NA_real_, size))
  fitted <- match_fitted_rows(model, newdata)
  rows <- add_new_mechanism(rows, model, newdata, fitted, parts)
  stream <- ifelse(is.na(fitted), new_row_streams(model, rows, newdata), model$rows$stream[fitted])
  settle_zero_exposure(name_rows(rows, list(parts = model$parts[parts]), stream), model, "newdata")
}

# `fitted` is the fitted row that each new row is, or NA. Rows that were fitted, and new ones that have no counts,
# need not say whether they are complete or censored. Nor need any row if its reporting rate is not asked for.
add_new_mechanism <- function(rows, model, newdata, fitted, parts) {
  kind <- mechanism_kind(model$rows)
  stated <- any(mechanism_columns(model) %in% names(newdata)) || any(!is.na(rows$lower) & is.na(fitted))
  needed <- !kind$thins || "reporting" %in% parts
  values <- if (stated && needed) kind$read(model, newdata) else kind$recall(model$rows$mechanism, fitted)
  set_mechanism(rows, model, c(values, if (!is.null(kind[["extend"]])) kind$extend(model, newdata, fitted, parts)))
}

# Everything that a verb needs to call `run_prediction()` on a fit, any number of times. Counts in `newdata` inform
# its new effects, unless `informed` is false, as it must be where those counts are to be scored or replicated.
# The effects of `unexplained()` leave the reported counts as they are, so work on those alone does without them.
fit_inputs <- function(fit, newdata = NULL, seed = NULL, parts = names(fit_model(fit)$parts), informed = TRUE,
                       unexplained = TRUE) {
  model <- fit_model(fit)
  sampling <- fit_sampling(fit)
  seed <- resolve_seed(seed %||% sampling$seed)
  draws <- fit_draws(fit)
  unexplained <- unexplained && has_unexplained(model)
  if (unexplained) {
    draws <- add_unexplained_draws(draws, model, sampling$seed, sampling$control)
    parts <- union(parts, "reporting")
  }
  if (!is.null(newdata)) newdata <- review_newdata(clean_newdata(newdata, model), fit, informed && length(parts) > 1)
  informed <- informed && may_inform_effects(model, newdata)
  # A count's likelihood needs both parts, whichever is asked for.
  lacking <- if (informed) as.character(setdiff(likelihood_columns(model), names(newdata)))
  if (identical(lacking, character())) parts <- names(model$parts)
  inputs <- prediction_inputs(model, draws, newdata, seed, parts)
  if (is.null(newdata)) inputs <- add_imputations(inputs, model)
  inputs$rows$totals <- core_totals(model, prediction_inputs(model, draws, seed = seed)$rows)
  inputs[c("seed", "cores")] <- list(seed, resolve_cores(sampling$cores, sampling$chains))
  if (informed) inputs <- inform_effects(inputs, model, if (!all(names(model$parts) %in% parts)) lacking)
  if (unexplained && !is.null(newdata)) add_new_unexplained(inputs, model, sampling$control) else inputs
}

# Returns `newdata`, once its new rows' effects are known to fit in memory. `counted` is whether their cases are drawn.
review_newdata <- function(newdata, fit, counted) {
  model <- fit_model(fit)
  if (any(vapply(model_terms(model), is_row_term, NA))) {
    check_draw_matrix(fit, sum(is.na(match_fitted_rows(model, newdata))), "Predict for fewer new rows at a time.")
  }
  if (counted) inform_unused_lists(model, newdata)
  newdata
}

may_inform_effects <- function(model, newdata) {
  length(model_terms(model)) > 0 && any(model$response$columns %in% names(newdata))
}

likelihood_columns <- function(model) {
  intersect(c(unlist(lapply(model$parts, part_columns)), mechanism_columns(model)), names(model$data))
}

run_prediction <- function(inputs, type, group = NULL, probs = NULL, keep = NULL) {
  if (type == "reporting_rate") check_reporting_rate(inputs)
  core_predict(
    inputs$rows, inputs$draws, type, group = group, probs = probs, seed = inputs$seed, cores = inputs$cores, keep = keep
  )
}

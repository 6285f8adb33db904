# Prepares the fitted rows, or new ones, for `core_predict()`.

# Returns list(rows, draws, data): `draws` gains the effects of levels that the fit has not seen.
# Only the `parts` named are computed, so `newdata` needs no columns for another.
prediction_inputs <- function(model, draws, newdata = NULL, seed, parts = names(model$parts)) {
  if (!is.null(newdata)) newdata <- clean_table(newdata, "newdata")
  rows <- if (is.null(newdata)) model$rows else new_rows(model, newdata, parts)
  core <- c(rows[c("lower", "upper", "mechanism", "stream")], list(size = size_column(model)))
  with_seed(seed, for (part in model$parts) {
    own <- rows[[part$name]]
    terms <- list()
    for (name in names(own$terms)) {
      found <- locate_effects(part$terms[[name]], own$terms[[name]], draws)
      draws <- found$draws
      weight <- own$terms[[name]]$weight
      terms <- c(terms, lapply(found$effects, function(effect) list(effect = effect, weight = weight)))
    }
    core[[core_part_name(part$name)]] <- list(
      offset = own$offset, design = own$design, coefficients = part$coefficients, terms = terms
    )
  })
  # It is the fitted rows that tell of a threshold.
  if (!is.null(newdata) && rows$mechanism$kind == "threshold") {
    core$evidence <- prediction_inputs(model, draws, seed = seed)$rows
  }
  list(rows = core, draws = draws, data = newdata %||% model$data)
}

new_rows <- function(model, newdata, parts) {
  size <- nrow(newdata)
  rows <- lapply(model$parts, function(part) {
    if (part$name %in% parts) {
      return(part_rows(part, model, newdata))
    }
    list(design = matrix(0, size, length(part$columns)), offset = numeric(size), terms = list())
  })
  counted <- any(model$response$columns %in% names(newdata))
  if (counted) check_columns(model$response$columns, newdata, "newdata")
  rows[c("lower", "upper")] <- if (counted) read_counts(model, newdata) else list(rep(NA_real_, size))
  fitted <- match_fitted_rows(model, newdata)
  rows <- add_new_mechanism(rows, model, newdata, fitted, parts)
  fresh <- length(model$rows$stream) + length(model$validation$stream) + order(canonical_order(newdata, size))
  stream <- ifelse(is.na(fitted), fresh, model$rows$stream[fitted])
  settle_zero_exposure(name_rows(rows, list(parts = model$parts[parts]), stream), model, "newdata")
}

# `fitted` is the fitted row that each new row is, or NA.
add_new_mechanism <- function(rows, model, newdata, fitted, parts) {
  if (!has_reporting_rate(model)) {
    return(new_censored_rows(rows, model, newdata, fitted))
  }
  complete <- if ("reporting" %in% parts) new_complete_rows(model, newdata, fitted) else logical(nrow(newdata))
  rows$mechanism <- list(kind = "thinning", complete = complete)
  rows
}

# For each block of a term, where each row's effect is among the draws.
locate_effects <- function(term, rows, draws) {
  effects <- lapply(term$starts, `+`, rows$level)
  new <- which(is.na(rows$level))
  if (length(new) == 0) {
    return(list(effects = effects, draws = draws))
  }
  parameters <- term_parameters(term, parameter_matrix(draws))
  copy <- rows$copy[new] %||% rep("", length(new))
  used <- draws$n_effects + if (is.null(draws$extra)) 0 else ncol(draws$extra)
  extra <- list(draws$extra)
  for (members in split(new, factor(copy, sort(unique(copy), method = "radix")))) {
    keys <- sort(unique(rows$key[members]), method = "radix")
    for (block in seq_along(term$blocks)) {
      extra <- c(extra, list(draw_new_levels(term, block, rows$copy[members[1]], keys, parameters, draws)))
      effects[[block]][members] <- used + match(rows$key[members], keys)
      used <- used + length(keys)
    }
  }
  draws$extra <- do.call(cbind, extra)
  list(effects = effects, draws = draws)
}

# One copy's effects at `keys`, from their prior given what the fit knows of that copy.
draw_new_levels <- function(term, block, copy, keys, parameters, draws) {
  position <- if (is.null(copy)) 1 else match(copy, term$copies)
  unseen <- if (is.na(position)) draw_block(term$blocks[[block]], length(term$keys), 1, parameters)
  start <- term$starts[block] + (position - 1) * length(term$keys)
  known <- function(levels) drop(if (is.na(position)) unseen[, levels] else core_effects(draws, start + levels))
  levels <- match(keys, term$keys)
  drawn <- matrix(0, length(parameters$sd), length(keys))
  if (!all(is.na(levels))) drawn[, !is.na(levels)] <- known(levels[!is.na(levels)])
  if (anyNA(levels)) drawn[, is.na(levels)] <- term_kind(term)$extend(term, known, keys[is.na(levels)], parameters)
  drawn
}

# Everything that a verb needs to call `run_prediction()` on a fit, any number of times.
fit_inputs <- function(fit, newdata = NULL, seed = NULL, parts = names(fit_model(fit)$parts)) {
  model <- fit_model(fit)
  sampling <- fit_sampling(fit)
  seed <- resolve_seed(seed %||% sampling$seed)
  draws <- fit_draws(fit)
  if (!is.null(newdata) && any(vapply(model_terms(model), is_row_term, NA))) {
    check_class(newdata, "data.frame", "a data frame")
    fresh <- sum(is.na(match_fitted_rows(model, clean_table(newdata, "newdata"))))
    check_draw_matrix(fit, fresh, "Predict for fewer new rows at a time.")
  }
  inputs <- prediction_inputs(model, draws, newdata, seed, parts)
  c(inputs, list(seed = seed, cores = resolve_cores(sampling$cores, sampling$chains)))
}

run_prediction <- function(inputs, type, group = NULL, probs = NULL, keep = NULL) {
  if (type == "reporting_rate") check_reporting_rate(inputs)
  # The core knows a censored row by its bounds, which a missing count lacks.
  known <- if (type == "censored") which(inputs$rows$mechanism$censored %||% FALSE)
  inputs$rows$lower[known] <- 0
  inputs$rows$upper[known] <- Inf
  core_predict(
    inputs$rows, inputs$draws, type, group = group, probs = probs, seed = inputs$seed, cores = inputs$cores, keep = keep
  )
}

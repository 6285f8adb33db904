# The model as the core takes it (R/core.R), with its rows in canonical order.

describe_model <- function(model) {
  rows <- model$rows
  sorted <- order(rows$stream)
  further <- order(further_streams(model))
  mechanism <- core_mechanism(take_mechanism(rows, sorted), model)
  bound <- function(x) replace(x, !is_informative(rows), NA)[sorted]
  list(
    process = describe_part(model$parts$process, model, sorted),
    reporting = if (length(model$parts) > 1) {
      describe_part(model$parts[[2]], model, c(sorted, length(sorted) + further))
    },
    hyperparameters = model$hyperparameters,
    size = if (model$family == "negbin") hyperparameter_index(model, "size"),
    observations = list(lower = bound(rows$lower), upper = bound(rows$upper), mechanism = mechanism),
    evidence = describe_evidence(model), first_level = first_level(model), held = describe_held(model)
  )
}

describe_part <- function(part, model, sorted) {
  rows <- model$rows[[part$name]]
  further <- further_rows(model, part$name)
  priors <- unname(model$priors[part$coefficients])
  terms <- lapply(names(part$terms), function(name) {
    stacked <- function(field) c(rows$terms[[name]][[field]], further$terms[[name]][[field]])[sorted]
    describe_term(part$terms[[name]], stacked("level"), stacked("weight"), coefficient_count(model))
  })
  list(
    offset = c(rows$offset, further$offset)[sorted],
    design = rbind(rows$design, further$design)[sorted, , drop = FALSE],
    priors = lapply(priors, core_coefficient_prior, model),
    intercept = if (part$intercept) 1L, terms = c(list(), unlist(terms, FALSE))
  )
}

core_coefficient_prior <- function(prior, model) {
  described <- c(list(kind = prior$distribution), unclass(prior)[-1])
  if (is_scaled(prior)) described$scale <- hyperparameter_index(model, prior$scale)
  described
}

# One term of the core for each block.
describe_term <- function(term, level, weight, coefficients) {
  hyperparameters <- as.list(term$parameters - coefficients)
  lapply(unname(term$blocks), function(block) {
    precision <- repeat_precision(block$precision, length(term$keys), term_copies(term))
    precision$correlation <- hyperparameters$correlation
    list(
      levels = term_size(term), level = level, weight = weight, scale = hyperparameters$sd,
      share = block$share, proportion = hyperparameters$proportion, precision = precision
    )
  })
}

repeat_precision <- function(precision, size, copies) {
  if (precision$kind == "autoregressive") precision$gap <- rep(precision$gap, copies)
  if (precision$kind == "sparse") {
    starts <- (seq_len(copies) - 1) * size
    for (field in c("row", "column")) precision[[field]] <- as.vector(outer(precision[[field]], starts, "+"))
    precision$value <- rep(precision$value, copies)
    precision$constraints <- c(list(), unlist(lapply(starts, function(start) {
      lapply(precision$constraints, function(x) list(levels = x$levels + start, trend = x$trend))
    }), FALSE))
  }
  precision
}

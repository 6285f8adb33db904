# One model holds each uncertain covariate in every part that it may belong to, and a placement is that
# model less some columns. All placements so share their rows' order and random effects, and their draws can
# be mixed. `model$placement` is a list of
#
#   table     a data frame with a row for each placement and a column for each covariate, holding `places`
#   prior     each placement's prior probability
#   columns   by covariate, its columns of the model matrix

places <- c("process", "reporting", "neither")

placement_model <- function(fit, uncertain, prior, max_models) {
  model <- fit_model(fit)
  check_intercepts(model)
  env <- environment(uncertain) %||% globalenv()
  units <- uncertain_units(model, uncertain, env)
  prior <- placement_prior(prior, names(units))
  placement <- list_placements(prior, max_models)
  arguments <- model_arguments(model, env)
  for (part in names(model$parts)) {
    wanted <- units[vapply(prior, `[[`, 1, part) > 0]
    arguments[[part]] <- swap_terms(arguments[[part]], model, units, wanted, part)
  }
  whole <- assemble_placements(arguments, model)
  placement$columns <- lapply(units, unit_columns, model = whole, env = environment(arguments$process))
  check_placed_columns(whole, placement)
  whole$placement <- placement
  resolve_priors(whole, coefficient_priors(whole, fit), arguments$reporting_prior)
}

check_intercepts <- function(model) {
  if (!all(vapply(model$parts, `[[`, NA, "intercept"))) {
    stop_undercount(
      "placement", "Covariates can be moved only between parts that both have an intercept.",
      "Without one, a covariate would also change the part's level.", "Fit again with both intercepts."
    )
  }
}

# For each term label, the columns of the table that it reads.
label_columns <- function(labels, data) {
  lapply(stats::setNames(nm = labels), function(label) sort(expression_columns(str2lang(label), data)))
}

fixed_labels <- function(model, parts = names(model$parts)) {
  labels <- lapply(model$parts[parts], function(part) attr(part$fixed$terms, "term.labels"))
  label_columns(as.character(unique(unlist(labels))), model$data)
}

# What moves together: by covariate, list(new = the labels to place, old = the fit's labels for it).
uncertain_units <- function(model, uncertain, env) {
  pieces <- split_formula(uncertain, model$data, model$response)
  labels <- attr(pieces$fixed, "term.labels")
  if (length(labels) == 0 || length(pieces$random) > 0 || !is.null(attr(pieces$fixed, "offset"))) {
    stop_argument("uncertain", "a formula of covariates, such as `~ x + w`, with no offset or random term", uncertain)
  }
  model <- capture_part(model, pieces, env)
  asked <- label_columns(labels, model$data)
  fitted <- fixed_labels(model)
  lapply(stats::setNames(unique(asked), vapply(unique(asked), paste, "", collapse = ":")), function(columns) {
    check_separable(columns, c(asked, fitted), model$response)
    own <- function(labels) names(Filter(function(x) identical(x, columns), labels))
    bare <- length(own(asked)) == 1 && is.name(str2lang(own(asked)))
    list(new = if (bare && length(own(fitted)) > 0) own(fitted) else own(asked), old = own(fitted))
  })
}

check_separable <- function(columns, labels, response) {
  if (length(columns) == 0 || any(columns %in% response$columns)) {
    stop_undercount("placement", "Each term of `uncertain` must use a column of the data, and not the counts.")
  }
  tied <- names(Filter(function(x) any(x %in% columns) && !identical(x, columns), labels))
  if (length(tied) > 0) {
    stop_undercount(
      "placement",
      paste0(list_values(quote_name(columns)), " cannot be moved apart from ", list_values(quote_name(tied)), "."),
      remedy = "Leave covariates that interact out of `uncertain`, or give the interaction a column of its own."
    )
  }
}

list_placements <- function(prior, max_models) {
  possible <- lapply(prior, function(x) places[x > 0])
  count <- prod(lengths(possible))
  if (count > max_models) {
    stop_undercount(
      "limit", paste0("Placing ", count_of(length(prior), "covariate"), " would take ", count_of(count, "fit"), "."),
      paste0("The limit is ", format_count(max_models), "."),
      "Place fewer covariates, rule out some places with a `prior` of zero, or raise `max_models`."
    )
  }
  table <- expand.grid(possible, KEEP.OUT.ATTRS = FALSE, stringsAsFactors = FALSE)
  # Refused now rather than after the fits.
  clash <- intersect(names(table), weight_columns)
  if (length(clash) > 0) {
    stop_undercount(
      "column", paste0("`uncertain` names ", list_values(quote_name(clash)), ", which is also a column of the result."),
      remedy = "Rename that column in the data."
    )
  }
  list(table = table, prior = unname(Reduce(`*`, Map(`[`, prior, table))))
}

swap_terms <- function(formula, model, units, wanted, part) {
  labels <- function(units, field) unlist(lapply(units, `[[`, field), use.names = FALSE)
  present <- names(fixed_labels(model, part))
  join <- function(operator, labels, to) Reduce(function(x, label) call(operator, x, str2lang(label)), labels, to)
  right <- join("-", setdiff(intersect(labels(units, "old"), present), labels(wanted, "new")), rlang::f_rhs(formula))
  formula[[length(formula)]] <- join("+", setdiff(labels(wanted, "new"), present), right)
  formula
}

# Priors come later, when the columns are known. `center` may name a covariate that is now in neither part.
assemble_placements <- function(arguments, model) {
  arguments$priors <- list()
  if (is.list(arguments$center)) {
    labels <- lapply(arguments[names(model$parts)], function(formula) {
      attr(split_formula(formula, model$data, model$response)$fixed, "term.labels")
    })
    kept <- unlist(label_columns(as.character(unlist(labels)), model$data))
    gone <- setdiff(unlist(fixed_labels(model)), c(kept, evidence_covariates(model)))
    arguments$center <- arguments$center[!names(arguments$center) %in% gone]
    if (length(arguments$center) == 0) arguments$center <- TRUE
  }
  suppressMessages(assemble_thinning_model(arguments), classes = "undercount_message")
}

unit_columns <- function(unit, model, env) {
  pieces <- split_formula(stats::reformulate(unit$new), model$data, model$response)
  model <- capture_part(model, pieces, env)
  # A curve in reporting also spans the validation rows, so it may have more columns there.
  reported <- any(unit$new %in% names(fixed_labels(model, "reporting")))
  samples <- unique(list(NULL, if (reported) pooled_validation(model$arguments)$data))
  unique(unlist(lapply(samples, function(sample) {
    fixed <- suppressMessages(new_fixed(pieces$fixed, model, sample), classes = "undercount_message")
    colnames(fixed_design(fixed, model))[-1]
  })))
}

check_placed_columns <- function(model, placement) {
  for (name in names(placement$columns)) {
    for (part in model$parts[intersect(names(model$parts), placement$table[[name]])]) {
      if (!any(placement$columns[[name]] %in% names(part$columns))) {
        stop_undercount(
          "placement", paste0(quote_name(name), " would add nothing to the ", part$name, " part."),
          "It is constant, or a combination of other columns.", "Leave it out of `uncertain`."
        )
      }
    }
  }
}

# The columns of the whole model's fit that a placement leaves out.
absent_parameters <- function(model, index) {
  placement <- model$placement
  absent <- lapply(names(model$parts), function(part) {
    elsewhere <- unlist(placement$table[index, , drop = FALSE]) != part
    paste0(part, "_", unlist(placement$columns[elsewhere]), recycle0 = TRUE)
  })
  penalised <- model_penalised_columns(model)
  intersect(model$parameters$name, c(unlist(absent), penalised$scale[penalised$coefficient %in% unlist(absent)]))
}

placed_model <- function(model, index) {
  kept <- !model$parameters$name %in% absent_parameters(model, index)
  model$hyperparameters <- model$hyperparameters[kept[-seq_len(coefficient_count(model))]]
  model$further_parameters[model$parameters$name[!kept]] <- NULL
  for (part in model$parts) {
    keep <- kept[part$coefficients]
    model$parts[[part$name]][c("columns", "center")] <- list(part$columns[keep], part$center[keep])
    model <- change_designs(model, part$name, function(design) design[, keep, drop = FALSE])
  }
  model[c("priors", "prior_source")] <- list(model$priors[kept], model$prior_source[kept])
  model$placement <- NULL
  number_parameters(model)
}

placement_labels <- function(model) {
  table <- model$placement$table
  paste0("(", do.call(paste, c(unname(Map(paste0, names(table), ": ", table)), sep = ", ")), ")")
}

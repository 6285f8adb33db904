# A model is plain data: all that a fit knows before it is sampled.
#
#   kind, family   which entry point made it; "poisson" or "negbin"
#   arguments      that entry point's other arguments, for refits; `subset` (R/table-subset.R) and `offset` if given
#                  A delayed model's have its `triangle` (R/delay-terms.R)
#   data, scope    the cleaned table with all its columns; what the formulas took from the workspace (R/formula-scope.R)
#   formulas       by part, with no environment
#   response       list(name, expression, columns)
#   parts          `process`, and perhaps `reporting` or `censoring` (R/model-part.R)
#   complete, censored, threshold   what marks rows, if anything does (R/observation-thinning.R, R/censoring.R)
#   placement      NULL, but in an average over placements (R/placement.R, R/placement-mixture.R)
#   pool           absent, but in a pool of fits to imputed tables (R/pool-imputations.R)
#   rows           by part, and lower, upper, mechanism and stream: all in the user's row order
#   validation     NULL, or the further rows that evidence gives a part (R/model-further-rows.R)
#   zeros          NULL, or what gives new rows their chance of being silent or empty (R/observation-zeros.R)
#   evidence       NULL, or an entry for each item of evidence (R/evidence.R)
#   parameters     data.frame(name, class, part, term): the columns of the fit
#   further_parameters   by name, list(class, part, prior) for each column that follows the terms' and the size
#   feedback       whether the counts may move the level of reporting (R/level-held.R); NULL in a censored model
#   default_priors "fixed" if the user asked for defaults that do not refer to the share missed
#   priors, prior_source, hyperparameters   by column; "user" or "default"; the scales' priors for the core
#   named_streams  TRUE, or absent in a fit whose new rows take random streams by position (R/prediction-streams.R)
#   n_effects      how many random effects a draw holds

# `arguments` is a list with kind, family, data, the formulas, and whatever else that kind needs.
new_model <- function(arguments) {
  kept <- setdiff(names(arguments), c("kind", "family", "data", "process", "reporting", "refit"))
  list(
    kind = arguments$kind, family = read_family(arguments$family),
    arguments = arguments[kept], data = arguments$data, scope = empty_scope(),
    formulas = list(), parts = list(), rows = list(), named_streams = TRUE
  )
}

build_model <- function(arguments) {
  local_default_options()
  local_row_numbers(arguments[["subset"]]$rows)
  # What a message said of a map or a cycle is kept with the arguments, so that a refit does not say it again.
  told <- arguments[["told"]]
  once <- function(message) {
    if (conditionMessage(message) %in% told) invokeRestart("muffleMessage")
    told <<- c(told, conditionMessage(message))
  }
  build <- switch(arguments$kind,
    thinning = build_thinning_model, censored = build_censored_model, delayed = build_delayed_model
  )
  model <- withCallingHandlers(build(arguments), undercount_message_components = once, undercount_message_cycle = once)
  model$arguments$told <- told
  warn_unlogged_offsets(model)
  warn_uncounted_columns(model)
  if (!isTRUE(arguments[["refit"]])) warn_table_faults(model)
  model
}

# The signs that a table is not what it seems. The refits of a sensitivity analysis do not repeat them.
warn_table_faults <- function(model) {
  for (name in c("complete", if (!is_delayed(model)) "censored")) warn_unmarked_rows(model, name)
  warn_total_rows(model)
  warn_repeated_rows(model)
  warn_absent_zeros(model)
  warn_missing_codes(model)
  warn_period_codes(measured_variables(model$parts), model)
  warn_relogged_offsets(model)
  warn_reporting_exposure(model)
}

# The arguments that would build this model again. Names that its formulas did not use are sought in `parent`.
model_arguments <- function(model, parent = asNamespace("stats")) {
  check_single_model(model)
  formulas <- lapply(model$formulas, `environment<-`, restore_scope(model$scope, parent))
  # A refit may set priors of its own, and still has the fit's feedback.
  model$arguments$feedback <- model[["feedback"]]
  c(model[c("kind", "family", "data")], formulas, model$arguments, list(refit = TRUE))
}

is_single_model <- function(model) is.null(model$placement) && is.null(model[["pool"]])

check_single_model <- function(model) {
  if (!is.null(model[["pool"]])) {
    stop_undercount(
      "pool", "This is a pool of fits to several tables, so it cannot be fitted again as one.",
      remedy = "Use the fit to one of the tables, such as `mice::complete(data, 1)`."
    )
  }
  if (!is.null(model$placement)) {
    stop_undercount(
      "average", "This is an average of several fits, so it cannot be fitted again as one.",
      remedy = "Use the fit that was given to `average_placement()`, and average the result."
    )
  }
}

# The core has one place for a part on the logit scale.
core_part_name <- function(name) ifelse(name == "process", "process", "reporting")

# Gives each coefficient and hyperparameter its column, and each block of effects its place in a draw.
number_parameters <- function(model) {
  table <- list()
  add <- function(table, name, class, part, term) {
    rows <- lapply(list(name = name, class = class, part = part, term = term), rep_len, length(name))
    for (field in names(rows)) table[[field]] <- c(table[[field]], rows[[field]])
    table
  }
  for (part in model$parts) {
    model$parts[[part$name]]$coefficients <- length(table$name) + seq_along(part$columns)
    class <- ifelse(part$intercept & seq_along(part$columns) == 1, paste0(part$name, "_intercept"), "slopes")
    penalised <- penalised_columns(part)
    class[penalised$position] <- penalised$class
    table <- add(table, paste0(part$name, "_", names(part$columns), recycle0 = TRUE), class, part$name, NA_character_)
  }
  model$n_effects <- 0
  for (part in model$parts) {
    for (name in names(part$terms)) {
      term <- part$terms[[name]]
      classes <- names(term_kind(term)$priors(term, 1))
      term$parameters <- stats::setNames(length(table$name) + seq_along(classes), classes)
      term$starts <- model$n_effects + (seq_along(term$blocks) - 1) * term_size(term)
      model$n_effects <- model$n_effects + length(term$blocks) * term_size(term)
      model$parts[[part$name]]$terms[[name]] <- term
      table <- add(table, paste(part$name, classes, term$label, sep = "_"), classes, part$name, name)
    }
  }
  if (model$family == "negbin") table <- add(table, "size", "size", "process", NA_character_)
  for (name in names(model$further_parameters)) {
    further <- model$further_parameters[[name]]
    table <- add(table, name, further$class, further$part, NA_character_)
  }
  check_parameter_names(table$name)
  model$parameters <- new_table(table, length(table$name))
  model
}

check_parameter_names <- function(names) {
  if (length(names) == 0) {
    stop_undercount("formula", "The model has nothing to estimate.", remedy = "Give the process formula an intercept.")
  }
  if (anyDuplicated(names)) {
    stop_undercount(
      "formula", paste0("Two coefficients would be called ", quote_name(names[duplicated(names)][1]), "."),
      remedy = "Rename one of the columns or factor levels."
    )
  }
}

# The terms of both parts, named as in "process_icar(area)".
model_terms <- function(model) c(list(), unlist(unname(lapply(model$parts, `[[`, "terms")), FALSE))

size_column <- function(model) if (model$family == "negbin") match("size", model$parameters$class)

coefficient_count <- function(model) sum(vapply(model$parts, function(part) length(part$columns), 1))

# The core numbers the hyperparameters apart from the coefficients.
hyperparameter_index <- function(model, name) match(name, model$parameters$name) - coefficient_count(model)

check_reporting_rate <- function(model) {
  if (!has_reporting_rate(model)) {
    refuse_delayed(model, "A reporting rate", eventual_note(model), "Give the fit a `reporting_prior` or `evidence`.")
    stop_undercount(
      "no_reporting_rate", "This model has no reporting rate.",
      "A censored model says which counts are too low, and not what share of cases is reported.",
      "See `censoring_summary()` for each row's chance of being censored, or fit with `undercount()`."
    )
  }
  invisible(model)
}

# What tells the hierarchical model how much is missed: complete rows, validation data, or a prior.

# `complete` as an expression in the columns of `data`, which gains a column if it came from elsewhere.
resolve_complete <- function(quosure, data) {
  column <- column_argument(quosure, data, "complete")
  if (is.null(column$value)) {
    return(list(data = data))
  }
  used <- expression_names(column$expression)
  portable <- length(used$variables) > 0 && all(used$variables %in% names(data)) &&
    all(vapply(used$functions, exists, NA, envir = baseenv(), inherits = FALSE))
  if (portable) {
    return(list(data = data, complete = column$expression))
  }
  data[[".complete"]] <- column$value
  list(data = data, complete = as.name(".complete"))
}

add_thinning <- function(model, complete, validation) {
  if (!is.null(complete)) model$complete <- new_variable(complete, model, numeric = FALSE)
  model$rows$mechanism <- list(kind = "thinning", complete = complete_rows(model))
  if (!is.null(validation)) model$validation[c("reported", "total")] <- validation[c("reported", "total")]
  model
}

complete_rows <- function(model, newdata = NULL) {
  variable <- model$complete
  if (is.null(variable)) {
    return(rep(FALSE, nrow(newdata %||% model$data)))
  }
  values <- variable_values(variable, model, newdata)
  wrong <- if (is.logical(values) || is.numeric(values)) which(!values %in% 0:1) else seq_along(values)
  if (length(wrong) > 0) {
    stop_undercount(
      "type", paste0(quote_name(variable$name), " must be TRUE where reporting is complete, and FALSE elsewhere."),
      paste0("It is neither in ", list_rows(wrong), ", where the first value is ", quote_value(values[wrong[1]]), "."),
      "Pass a comparison, such as `complete = source == \"census\"`."
    )
  }
  as.vector(values == 1)
}

# Rows that were fitted, and new ones that have no counts, need not say whether they are complete.
new_complete_rows <- function(model, newdata, fitted) {
  has <- function(variable) any(variable$columns %in% names(newdata))
  if (has(model$complete) || (has(model$response) && anyNA(fitted))) {
    return(complete_rows(model, newdata))
  }
  model$rows$mechanism$complete[fitted] %in% TRUE
}

has_reporting_data <- function(model) {
  any(model$rows$mechanism$complete & is_informative(model$rows)) || sum(model$validation$total) > 0
}

# The counts alone cannot set the level of reporting, so no default prior may do it unnoticed.
check_reporting_level <- function(model) {
  part <- model$parts$reporting
  given <- model$prior_source[part$coefficients] == "user"
  design <- model$rows$reporting$design
  spans_level <- any(given) && all(abs(qr.resid(qr(design[, given, drop = FALSE]), rep(1, nrow(design)))) < 1e-6)
  # With no coefficients at all, an offset states the rate outright.
  stated <- length(given) > 0 || !is.null(attr(part$fixed$terms, "offset"))
  known <- if (part$intercept) given[1] else spans_level || (all(given) && stated)
  if (known || has_reporting_data(model)) {
    return(invisible())
  }
  stop_undercount(
    "reporting_prior", "Nothing says how much is missed, and the counts alone cannot tell.",
    "Many cases seldom reported look just like few cases always reported, so the reporting prior has no default.",
    c(
      if (part$intercept) {
        "Give `reporting_prior = prior_rate(estimate, lower, upper)` from evidence on this disease and register,"
      } else {
        "The reporting formula has no intercept: give its coefficients priors in `priors`,"
      },
      "or mark fully reported rows with `complete`, or give a `validation` sample."
    )
  )
}

warn_shared_covariates <- function(model, validation) {
  shared <- intersect(fixed_columns(model$parts$process$fixed), fixed_columns(model$parts$reporting$fixed))
  complete <- model$rows$mechanism$complete & is_informative(model$rows)
  varies <- function(x) NROW(unique(x)) > 1
  placed <- function(name) varies(validation$data[[name]]) || varies(take_rows(model$data[[name]], complete))
  shared <- Filter(Negate(placed), shared)
  if (length(shared) > 0) {
    warn_undercount(
      "both_parts", paste0("In both the process and the reporting formula: ", list_values(quote_name(shared)), "."),
      "The data can barely tell an effect on incidence from one on reporting, so the priors will divide it.",
      "Keep it in the part where it belongs, or add complete rows or a validation sample in which it varies."
    )
  }
}

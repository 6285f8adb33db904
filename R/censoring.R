# Which rows of a censored model are lower bounds. Its mechanism is one of
#
#   direct             known, from `model$censored` (a flag) or `model$threshold`; such rows have no upper bound
#   threshold          each row's `rank` among the cuts of `model$threshold` (R/threshold.R)
#   random_censoring   a logistic regression, which is the part `censoring`

# Returns list(data, censored), where `censored` is a formula, a threshold or an expression in the columns.
resolve_censored <- function(quosure, data) {
  value <- if (!rlang::quo_is_missing(quosure)) censoring_object(quosure, data)
  if (inherits(value, "formula")) check_formula(value, "censored", response = FALSE)
  if (inherits(value, c("formula", "undercount_threshold"))) {
    return(list(data = data, censored = value))
  }
  flag <- if (!rlang::quo_is_missing(quosure)) resolve_flag(quosure, data, "censored")
  if (is.null(flag$censored)) {
    stop_undercount(
      "argument", "`censored` must say which rows are lower bounds.",
      remedy = "Give a logical column, `threshold(x, at = )`, `threshold(x)` or a formula such as `~ x`."
    )
  }
  flag
}

# `threshold()` is ours whatever is attached. An expression in the columns is left for `resolve_flag()`.
censoring_object <- function(quosure, data) {
  expression <- rlang::quo_get_expr(quosure)
  if (rlang::is_call(expression, "threshold", ns = c("", "undercount"))) {
    expression[[1]] <- threshold
  } else if (!rlang::is_call(expression, "~") && length(expression_columns(expression, data)) > 0) {
    return(NULL)
  }
  tryCatch(eval(expression, rlang::quo_get_env(quosure)), error = function(error) {
    if (is.call(expression) && is.function(expression[[1]])) stop(error)
  })
}

add_censoring <- function(model, censored, env) {
  if (inherits(censored, "formula")) {
    model <- add_part(model, "censoring", censored)
  } else if (inherits(censored, "undercount_threshold")) {
    model <- add_threshold(model, censored, env)
  } else {
    model$arguments$censored <- censored
    model$censored <- new_variable(censored, model, numeric = FALSE)
  }
  model$rows <- censor_rows(model$rows, censoring_mechanism(model), model)
  model
}

censoring_mechanism <- function(model, newdata = NULL) {
  threshold <- model[["threshold"]]
  if (!is.null(model$parts$censoring)) {
    list(kind = "random_censoring")
  } else if (is.null(threshold)) {
    list(kind = "direct", censored = flag_rows(model$censored, model, newdata, "censored"))
  } else if (is.null(threshold$log_prior)) {
    list(kind = "direct", censored = threshold_ranks(model, newdata) > 1)
  } else {
    list(kind = "threshold", rank = threshold_ranks(model, newdata), log_prior = threshold$log_prior)
  }
}

censor_rows <- function(rows, mechanism, model) {
  rows$mechanism <- mechanism
  ranges <- which(rows$lower < rows$upper)
  if (mechanism$kind == "direct") {
    rows$upper[mechanism$censored & !is.na(rows$lower)] <- Inf
    rows$mechanism$censored <- mechanism$censored | rows$upper %in% Inf
  } else if (length(ranges) > 0) {
    stop_undercount(
      "count", paste0(quote_name(model$response$name), " is a range in ", list_rows(ranges), "."),
      "A model that estimates which rows are censored needs exact counts.",
      "Say which rows are censored, with a logical column or `threshold(x, at = )`, or use `undercount()`."
    )
  }
  rows
}

# The variable that decides which rows are censored, unless a formula does.
censoring_variable <- function(model) model[["threshold"]]$variable %||% model$censored

# Rows that were fitted, and new ones that have no counts, need not say whether they are censored.
new_censored_rows <- function(rows, model, newdata, fitted) {
  mechanism <- model$rows$mechanism
  if (any(censoring_variable(model)$columns %in% names(newdata)) || any(!is.na(rows$lower) & is.na(fitted))) {
    mechanism <- censoring_mechanism(model, newdata)
  } else if (mechanism$kind == "direct") {
    mechanism$censored <- mechanism$censored[fitted] %in% TRUE
  } else if (mechanism$kind == "threshold") {
    mechanism$rank <- replace(mechanism$rank[fitted], is.na(fitted), 1L)
  }
  censor_rows(rows, mechanism, model)
}

check_censoring <- function(model) {
  rows <- model$rows
  if (rows$mechanism$kind == "direct") check_uncensored_rows(rows)
  if (rows$mechanism$kind == "random_censoring" && !has_level_prior(model, "censoring")) {
    stop_undercount(
      "censoring_prior", "Nothing says how many rows are censored, and the counts alone cannot tell.",
      "Any count fits at least as well as a lower bound, so the censoring prior has no default.",
      if (model$parts$censoring$intercept) {
        "Give `censoring_prior = prior_rate(estimate, lower, upper)` for the chance that a row is censored."
      } else {
        "The `censored` formula has no intercept: give its coefficients priors in `priors`."
      }
    )
  }
}

check_uncensored_rows <- function(rows) {
  counted <- is_informative(rows)
  bounded <- counted & !rows$mechanism$censored
  if (!any(counted)) {
    return(invisible())
  }
  if (!any(bounded)) stop_all_censored()
  free <- unsupported_columns(rows$process$design, counted, bounded)
  if (length(free) > 0) {
    warn_undercount(
      "censored_effect", paste0("Only censored rows tell of ", list_values(quote_name(free)), "."),
      "Lower bounds cannot limit a mean from above, so the true counts of those rows may rest on the prior alone.",
      "Remove the term, or give it an informative prior."
    )
  }
}

stop_all_censored <- function() {
  stop_undercount(
    "all_censored", "Every row that has a count is censored.",
    "Lower bounds fit ever better as the mean grows, so the prior alone would set the true counts.",
    "Leave some rows uncensored, or use `undercount()` with a prior on the reporting rate."
  )
}

censoring_lines <- function(model) {
  prior <- model$priors[["censoring_(Intercept)"]]
  if (!is.null(model[["threshold"]])) {
    paste0("Censored: ", describe_threshold(model$threshold), ".")
  } else if (!is.null(model$censored)) {
    paste0("Censored: rows marked by ", quote_name(model$censored$name), ".")
  } else if (!is.null(prior)) {
    paste0("Prior chance of censoring", describe_center(model, "censoring"), ": ", format_rate_prior(prior))
  }
}

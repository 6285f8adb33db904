# Reads which rows of a censored model are censored, and checks that the model can be fitted (R/observation.R).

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
      "argument", "`censored` must say which rows are censored.",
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
  model$rows$mechanism <- list(kind = censoring_kind(model))
  kind <- mechanism_kind(model$rows)
  model$rows$mechanism$likelihood <- choose_likelihood(model$arguments, kind)
  model$rows <- set_mechanism(model$rows, model, kind$read(model, NULL))
  model
}

censoring_kind <- function(model) {
  if (!is.null(model$parts$censoring)) {
    return("random_censoring")
  }
  if (is.null(model[["threshold"]]$log_prior)) "direct" else "threshold"
}

# The arguments of a fit that was saved before the likelihood could be chosen lack it, and its refits keep the bound.
choose_likelihood <- function(arguments, kind) {
  if (!"likelihood" %in% names(arguments)) {
    return("bound")
  }
  likelihood <- arguments[["likelihood"]] %||% kind$likelihood
  if (!rlang::is_string(likelihood, c("uniform", "bound"))) {
    stop_argument("likelihood", "NULL, \"uniform\" or \"bound\"", likelihood)
  }
  likelihood
}

mark_censored_rows <- function(rows, model) {
  censored <- rows$mechanism$censored | rows$upper %in% Inf
  ranges <- which(censored & rows$lower < rows$upper)
  if (is_censored_uniformly(rows) && length(ranges) > 0) {
    stop_undercount(
      "count", paste0(quote_name(model$response$name), " is a censored or open range in ", list_rows(ranges), "."),
      "The uniform likelihood needs the exact count that a censored row recorded.", "Use `likelihood = \"bound\"`."
    )
  }
  rows$upper[censored & !is.na(rows$lower)] <- Inf
  rows$mechanism$censored <- censored
  rows
}

check_exact_counts <- function(rows, model) {
  ranges <- which(rows$lower < rows$upper)
  if (length(ranges) > 0) {
    stop_undercount(
      "count", paste0(quote_name(model$response$name), " is a range in ", list_rows(ranges), "."),
      "A model that estimates which rows are censored needs exact counts.",
      "Say which rows are censored, with a logical column or `threshold(x, at = )`, or use `undercount()`."
    )
  }
  rows
}

check_censoring_prior <- function(model) {
  if (has_level_prior(model, "censoring")) {
    return(invisible())
  }
  stop_undercount(
    "censoring_prior", "Nothing says how many rows are censored.",
    if (is_censored_uniformly(model$rows)) {
      "The counts can barely tell censoring from other noise, so the censoring prior has no default."
    } else {
      "Any count fits at least as well as a lower bound, so the censoring prior has no default."
    },
    if (model$parts$censoring$intercept) {
      "Give `censoring_prior = prior_rate(estimate, lower, upper)` for the chance that a row is censored."
    } else {
      "The `censored` formula has no intercept: give its coefficients priors in `priors`."
    }
  )
}

check_uncensored_rows <- function(model) {
  rows <- model$rows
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
      if (is_censored_uniformly(rows)) {
        "The true counts of those rows rest on the assumption that they record half of their cases on average."
      } else {
        "Lower bounds cannot limit a mean from above, so the true counts of those rows may rest on the prior alone."
      },
      "Remove the term, or give it an informative prior."
    )
  }
}

stop_all_censored <- function() {
  stop_undercount(
    "all_censored", "Every row that has a count is censored.",
    "With no complete row to compare them with, the prior alone or the form of the likelihood would set the totals.",
    "Leave some rows uncensored, or use `undercount()` with a prior on the reporting rate."
  )
}

censoring_lines <- function(model) {
  uniform <- "A censored count is equally likely to be anything from zero to the true count."
  lines <- c(censored_rows_line(model), if (is_censored_uniformly(model$rows)) uniform)
  if (length(lines) > 0) paste(lines, collapse = "\n")
}

censored_rows_line <- function(model) {
  prior <- model$priors[["censoring_(Intercept)"]]
  if (!is.null(model[["threshold"]])) {
    paste0("Censored: ", describe_threshold(model$threshold), ".")
  } else if (!is.null(model$censored)) {
    paste0("Censored: rows marked by ", quote_name(model$censored$name), ".")
  } else if (!is.null(prior)) {
    paste0("Prior chance of censoring", describe_center(model, "censoring"), ": ", format_rate_prior(prior))
  }
}

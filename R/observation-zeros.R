#' Rows that report nothing, or have no cases
#'
#' Allow for more zeros than the model would otherwise give. Pass the result to the
#' `zeros` argument of [undercount()].
#'
#' * `silent_rows()`: with some chance a row reports nothing, whatever its cases. A
#'   clinic did not send its form, and the blank became a zero. All its cases are missed.
#' * `empty_rows()`: with some chance a row has no cases, because the disease is absent
#'   there. This is the usual zero-inflated model.
#'
#' **The counts cannot tell the two apart, and their totals differ.** Choose by what you
#' know of how a zero comes about. If you know which rows sent nothing, set those
#' counts to `NA` instead. [stress_test()] tries the other kind, and a second source
#' that covers the zeros, such as [second_register()], can decide.
#'
#' @section What the other arguments and results then mean:
#' The process formula is for a row that is not empty. The reporting formula, its prior
#' and any validation sample are for a row that is not silent. A benchmark is for all
#' rows together, and cannot be used with `zeros`. A `complete` row is never silent.
#'
#' `predict(fit, type = "structural_zero")` gives the chance that each row is silent, or
#' empty, given its count. Reporting rates and expected counts allow for that chance.
#'
#' @section Priors:
#' The fit's columns are named as in `zeros_x`, and `priors` can set them by name or by class:
#'
#' | Class | Default |
#' |---|---|
#' | `zeros_intercept` | beta(1, 1) for the chance |
#' | `zeros_slopes` | normal(0, 1 / s), where s is the covariate's standard deviation |
#' | `zeros_sd` | half-normal(1) |
#'
#' @param formula A one-sided formula for the logit of the chance. It takes covariates,
#'   `offset()` and `iid()` of a grouping. Its covariates are centred as `center` says.
#' @return An object of class `undercount_zeros`.
#' @seealso [pp_check.undercount_fit()] with `type = "zeros"`, `vignette("reporting-prior")`
#' @examples
#' clinics <- data.frame(cases = c(14, 0, 11, 17, 0, 9, 13, 0, 15, 12))
#' fit <- undercount(cases ~ 1,
#'   data = clinics, reporting_prior = prior_rate(0.8, 0.7, 0.87), zeros = silent_rows(),
#'   cores = 1, seed = 1
#' )
#' true_counts(fit)
#' @export
silent_rows <- function(formula = ~1) new_zeros("silent", formula)

#' @rdname silent_rows
#' @export
empty_rows <- function(formula = ~1) new_zeros("empty", formula)

new_zeros <- function(kind, formula) {
  check_formula(formula, "formula", response = FALSE)
  structure(list(kind = kind, inputs = list(formula = formula)), class = "undercount_zeros")
}

#' @export
print.undercount_zeros <- function(x, ...) {
  formula <- x$inputs$formula
  writeLines(paste0(x$kind, "_rows(", if (is.list(formula)) formula$text else deparse1(formula), ")"))
  invisible(x)
}

# The argument `zeros` as plain data, with its formula bound as an item's is (R/evidence-inputs.R); or NULL.
read_zeros <- function(zeros, data) {
  if (!is.null(zeros)) {
    check_class(zeros, "undercount_zeros", "`NULL`, or the result of `silent_rows()` or `empty_rows()`")
    if (!is.list(zeros$inputs$formula)) zeros$inputs$formula <- bind_formula(zeros$inputs$formula, data, "zeros")
    zeros
  }
}

# `model$zeros` is a regression (R/evidence-regression.R). The mechanism has its rows, the names of its coefficients
# and, as `zeros_kind`, "silent" or "empty".
add_zeros <- function(model) {
  zeros <- model$arguments[["zeros"]]
  if (is.null(zeros)) {
    return(model)
  }
  check_zeros_evidence(model, zeros$kind)
  stream <- model$rows$stream
  regression <- new_regression(zeros$inputs$formula, "zeros", model, order(stream))
  own <- regression_parameters(regression, "zeros", list(prior = prior_beta(1, 1)))
  model$further_parameters <- c(model$further_parameters, lapply(own$parameters, c, part = "zeros"))
  model$zeros <- regression[c("text", "part", "scope")]
  model$rows$mechanism <- c(model$rows$mechanism, list(
    zeros_kind = zeros$kind, zeros_coefficients = own$coefficients, zeros_offset = regression$offset[stream],
    zeros_design = regression$design[stream, , drop = FALSE]
  ))
  model
}

check_zeros_evidence <- function(model, kind) {
  names <- evidence_field(Filter(is_benchmark, model_evidence(model)), "name")
  if (length(names) > 0) {
    stop_undercount(
      "evidence", paste0(list_values(quote_name(names)), " cannot be used with `", kind, "_rows()`."),
      paste0("A benchmark is for all its rows, and the fit does not know which of them are ", kind, "."),
      "Give `reporting_prior` instead, for the share reported by a row that has cases and reports."
    )
  }
}

zeros_kind <- function(rows) rows$mechanism[["zeros_kind"]]

# The same inputs, for rows that are known to be neither silent nor empty.
without_zeros <- function(inputs) {
  inputs$rows$mechanism[["zeros_kind"]] <- NULL
  inputs
}

zeros_lines <- function(model) {
  kind <- zeros_kind(model$rows)
  if (!is.null(kind)) {
    meaning <- c(
      silent = "A row may report nothing, whatever its cases. The reporting prior is for rows that do report.",
      empty = "A row may have no cases at all. A zero is not taken for a failure to report."
    )
    strwrap(paste0("Zeros: ", kind, "_rows(", model$zeros$text, "). ", meaning[[kind]]), 100, exdent = 2)
  }
}

# The stress test's alternative.
zeros_alternatives <- function(model, arguments) {
  kind <- zeros_kind(model$rows)
  if (!is.null(kind)) {
    arguments$zeros$kind <- other <- setdiff(c("silent", "empty"), kind)
    list(list(
      assumption = paste(capitalise(other), "rows in place of", kind, "ones"), subject = "what the zeros mean",
      arguments = arguments
    ))
  }
}

# Whether each row of a simulated world is silent or empty.
draw_zeros <- function(model, parameters) {
  mechanism <- model$rows$mechanism
  if (is.null(zeros_kind(model$rows))) {
    return(logical(nrow(model$data)))
  }
  logit <- mechanism$zeros_offset + drop(mechanism$zeros_design %*% parameters[mechanism$zeros_coefficients])
  stats::runif(length(logit)) < stats::plogis(logit) & (mechanism$zeros_kind == "empty" | !mechanism$complete)
}

# For `pp_check()`, from its table of the share of zeros.
excess_zeros_note <- function(table, level, rows) {
  excess <- table$p_value[table$distribution == "posterior"] < (1 - level) / 2
  if (excess && mechanism_kind(rows)$thins && is.null(zeros_kind(rows))) {
    paste(
      "There are more zeros than the model gives. If some rows report nothing, refit with `zeros = silent_rows()`;",
      "if some have no cases at all, with `zeros = empty_rows()`."
    )
  }
}

#' The log-likelihood of each row
#'
#' @details
#' An effect that one row has to itself, such as that of `iid()`, fits the row so
#' closely that the draws say little about leaving the row out. Each such effect
#' is therefore integrated out, over its distribution given the draw's scales
#' and the term's other effects. Exceptions are effects that a validation sample,
#' linked counts or a benchmark of under 30 rows shares, and those of a constrained
#' term (`icar()`, `rw1()` and so on) in a component of under 30 levels, unless it
#' is the term's only component and the process intercept's prior has a standard
#' deviation of 1 or more.
#'
#' A suppressed or censored count contributes the probability of its range. The
#' likelihood of a validation sample, or of other `evidence`, is not included.
#'
#' @inheritParams predict.undercount_fit
#' @param newdata A data frame with counts, or `NULL` for the fitted rows.
#'   Nothing is integrated for `newdata`: its new effects are drawn.
#' @param integrate `TRUE` or `FALSE`: whether to integrate out each row's own
#'   effects.
#' @param ndraws A whole number of evenly spaced draws to use, or `NULL` for all.
#' @return A matrix of draws (chain after chain) by rows. Rows with a missing
#'   count or no exposure have no likelihood and no column; the columns are named
#'   by row number.
#' @seealso [loo.undercount_fit()]
#' @examples
#' counts <- data.frame(cases = c(31, 35, NA, 42))
#' fit <- undercount(cases ~ 1,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' log_lik(fit, ndraws = 3)
#' @method log_lik undercount_fit
#' @exportS3Method rstantools::log_lik undercount_fit
log_lik.undercount_fit <- function(object, # nolint: object_name_linter.
                                   newdata = NULL, integrate = TRUE, ndraws = NULL, seed = NULL, ...) {
  check_no_dots(...)
  check_flag(integrate)
  inputs <- matrix_inputs(object, newdata, ndraws, seed, copies = 2)
  rows <- counted_rows(inputs$rows)
  found <- row_log_lik(inputs, if (integrate && is.null(newdata)) effect_blocks(fit_model(object)), rows)
  warn_quadrature(found$failed)
  `colnames<-`(found$values, rows)
}

# Returns list(values = draws by `rows`, failed = the rows that had to be given their drawn effects).
row_log_lik <- function(inputs, blocks, rows) {
  evaluate <- function(rows, blocks) {
    taken <- if (mechanism_kind(inputs$rows)$joint) seq_along(inputs$rows$lower) else rows
    core <- if (identical(taken, seq_along(inputs$rows$lower))) inputs$rows else take_core_rows(inputs$rows, taken)
    values <- core_log_lik(core, inputs$draws, own_effects(blocks, taken), inputs$cores, inputs$keep)
    if (length(taken) == length(rows)) values else values[, rows, drop = FALSE]
  }
  values <- evaluate(rows, blocks)
  failed <- is.na(colSums(values))
  if (any(failed)) values[, failed] <- evaluate(rows[failed], NULL)
  list(values = values, failed = rows[failed])
}

warn_quadrature <- function(rows) {
  if (length(rows) > 0) {
    warn_undercount(
      "quadrature", paste0("The effects of ", list_rows(rows), " could not be integrated out accurately."),
      "Their likelihood is given the drawn effects instead.", "Check the model for a very large scale."
    )
  }
}

# A row's likelihood given the rows that share its effects, with those effects integrated out too; or NULL.
grouped_log_lik <- function(row, inputs, blocks) {
  shared <- shared_effects(blocks, row)
  if (is.null(shared) || mechanism_kind(inputs$rows)$joint) {
    return(NULL)
  }
  rows <- union(row, shared$rows)
  integrate <- c(own_effects(blocks, rows, lone = row), list(shared = shared$entries))
  values <- drop(core_log_lik(take_core_rows(inputs$rows, rows), inputs$draws, integrate, inputs$cores, inputs$keep))
  if (all(is.finite(values))) values
}

#' Coefficients, random effects and their intervals
#'
#' @inheritParams predict.undercount_fit
#' @param parm A vector of names or positions of columns of the fit; all of them
#'   if left out.
#' @return `fixef()` gives the posterior means of the coefficients of both parts,
#'   as a named vector: [coef.undercount_fit()] without the scales.
#'
#'   `ranef()` gives a data frame with a row for each effect of each random term:
#'   its `part`, `term` and `level`, then its `mean`, `sd`, `median`, `lower` and
#'   `upper` on the scale of the linear predictor.
#'
#'   `confint()` gives a matrix of central posterior intervals.
#' @examples
#' counts <- data.frame(year = 2011:2020, cases = c(31, 35, 42, 40, 51, 48, 60, 57, 66, 71))
#' fit <- undercount(cases ~ rw1(year),
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' fixef(fit)
#' ranef(fit)
#' confint(fit, level = 0.9)
#' @method fixef undercount_fit
#' @exportS3Method nlme::fixef undercount_fit
fixef.undercount_fit <- function(object, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  kept <- seq_len(coefficient_count(fit_model(object)))
  coef(object)[kept]
}

#' @rdname fixef.undercount_fit
#' @method ranef undercount_fit
#' @exportS3Method nlme::ranef undercount_fit
ranef.undercount_fit <- function(object, level = 0.95, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  model <- fit_model(object)
  draws <- fit_draws(object)
  none <- effect_table(character(), character(), matrix(0, 1, 0), level)
  tables <- lapply(unname(model$parts), function(part) {
    lapply(names(part$terms), function(name) {
      check_draw_matrix(object, 2 * term_size(part$terms[[name]]), "Fit again with fewer `draws`.")
      effect_table(part$name, part$terms[[name]]$label, term_effects(model, draws, name), level)
    })
  })
  do.call(rbind, c(list(none), unlist(tables, FALSE)))
}

effect_table <- function(part, term, effects, level) {
  data.frame(part = part, term = term, level = as.character(colnames(effects)), summarise_columns(effects, level))
}

#' @rdname fixef.undercount_fit
#' @importFrom stats confint
#' @export
confint.undercount_fit <- function(object, parm, level = 0.95, ...) {
  check_no_dots(...)
  probs <- interval_probs(level)[-1]
  draws <- parameter_matrix(fit_draws(object))
  chosen <- choose_parameters(if (!missing(parm)) parm, colnames(draws), "parm")
  limits <- t(apply(draws[, chosen, drop = FALSE], 2, stats::quantile, probs))
  colnames(limits) <- paste(format(100 * probs, trim = TRUE, scientific = FALSE, digits = 3), "%")
  limits
}

# Names among `known`, given by name or position. NULL stands for all.
choose_parameters <- function(wanted, known, name) {
  chosen <- if (is.numeric(wanted)) known[match(wanted, seq_along(known))] else wanted %||% known
  if (!is.character(chosen) || length(chosen) == 0 || !all(chosen %in% known)) {
    stop_argument(name, paste("names or positions among", list_values(quote_name(known), 30)), wanted)
  }
  chosen
}

#' Predict counts and reporting rates
#'
#' @details
#' Rows of `newdata` use the fit's polynomial bases, centring and factor levels.
#' A row that equals a fitted row gets that row's results. Effects of new
#' groups, new rows and new times are drawn given the effects that the fit holds.
#' An area must be on the fit's graph, with or without data. Different new groups
#' and rows get independent draws, whether they are in one call or in several.
#'
#' Where `newdata` has counts, they inform those new effects, and the effects of
#' areas or times that had no count in the fit, much as a refit would. The
#' coefficients, the scales and all other effects stay as they were fitted, so
#' use [update.undercount_fit()] if there are many new counts. Replicates
#' (`"reported"`) and [log_lik.undercount_fit()] ignore the new counts in drawing
#' effects, so that they can test the model on rows that were held out.
#'
#' True counts are conditional on the observed count where `newdata` has one.
#' Where it is `NA`, or the column is absent, the reported count is drawn too.
#'
#' @param object A fit from [undercount()] or [undercount_censored()].
#' @param newdata A data frame, or `NULL` for the fitted rows.
#' @param type A string: what to predict.
#'   * `"true"`: the true count.
#'   * `"unreported"`: the cases that were missed.
#'   * `"reported"`: a fresh replicate of the reported count.
#'   * `"observed"`: the reported count itself, which is drawn only where it is
#'     missing or suppressed.
#'   * `"reporting_rate"`: the probability that a case is reported.
#'   * `"expected"`: the mean of the true count, given the coefficients and effects.
#'   * `"censored"`: in a censored model, the probability that the row is censored.
#'   * `"false"`: the [false reports][false_reports()] among the observed count.
#'   * `"structural_zero"`: the probability that the row is [silent or empty][silent_rows()].
#'
#'   A censored model has no reporting rate. Under the `"bound"` likelihood its
#'   `"reported"` is a replicate of the count as if the row were not censored.
#' @param summary `TRUE` or `FALSE`: whether to summarise the draws.
#' @param level A number between 0 and 1: the probability in the interval.
#' @param seed A whole number, or `NULL` for the fit's own seed, so that the same
#'   call always gives the same answer.
#' @param ... Not used.
#' @return With `summary = TRUE`, a data frame with a row for each row of the
#'   data and columns `mean`, `sd`, `median`, `lower` and `upper`. Otherwise a
#'   matrix of draws (chain after chain) by rows.
#' @examples
#' counts <- data.frame(year = 2011:2020, cases = c(31, 35, 42, 40, 51, 48, 60, 57, 66, 71))
#' fit <- undercount(cases ~ rw1(year),
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' predict(fit, type = "unreported")
#' predict(fit, newdata = data.frame(year = 2021:2022))
#' @export
predict.undercount_fit <- function(object, newdata = NULL,
                                   type = c(
                                     "true", "unreported", "reported", "observed", "reporting_rate", "expected",
                                     "censored", "false", "structural_zero"
                                   ),
                                   summary = TRUE, level = 0.95, seed = NULL, ...) {
  check_no_dots(...)
  # A wrapper may pass on the first seven as its own default.
  type <- check_choice(if (identical(type, prediction_types[1:7])) "true" else type, prediction_types)
  check_prediction_type(fit_model(object), type, newdata)
  check_flag(summary)
  probs <- interval_probs(level)
  parts <- switch(type,
    expected = "process",
    reporting_rate = "reporting",
    names(fit_model(object)$parts)
  )
  inputs <- fit_inputs(object, newdata, seed, parts, informed = type != "reported")
  if (!summary) {
    check_draw_matrix(object, nrow(inputs$data), "Use `summary = TRUE`, or pass some of the rows as `newdata`.")
    return(run_prediction(inputs, type))
  }
  result <- run_prediction(inputs, type, probs = probs)
  new_table(append(interval_columns(result), list(sd = result$sd), after = 1), nrow(inputs$data))
}

prediction_types <- eval(formals(predict.undercount_fit)$type)

check_prediction_type <- function(model, type, newdata = NULL) {
  if (type == "reporting_rate") check_reporting_rate(model)
  if (type == "censored") refuse_delayed(model, "Censoring", "No cell is censored.", "Use `nowcast()`.")
  if (type == "censored" && has_reporting_rate(model)) {
    stop_undercount(
      "not_censored", "This model has a reporting rate, and no censored rows.",
      remedy = "Use `predict(fit, type = \"reporting_rate\")`, or fit with `undercount_censored()`."
    )
  }
  if (type == "censored" && !is.null(newdata)) {
    check_columns(mechanism_columns(model), clean_newdata(newdata, model), "newdata")
  }
}

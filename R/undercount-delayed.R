#' Fit a model of counts that are still arriving
#'
#' The latest weeks of a register are too low because many of their reports have yet to
#' come. This fits a reporting triangle, so that [nowcast()] can say what the register will
#' hold. Given information about the level of reporting, it also corrects for the cases that
#' will never be reported.
#'
#' @section The model:
#' Each cell of the triangle, a time and place at one delay, is a row of the model of
#' [undercount()], with \eqn{\log \lambda = \mathrm{process} + \mathrm{delay}}{log(lambda) = process + delay}.
#' Cells that are `NA` are predicted. The default `delay` has these terms:
#'
#' | Term | Allows for |
#' |---|---|
#' | `rw1(delay)` | The usual distribution of delays |
#' | `rw1(time, by = delay)` | Delays that change over time |
#' | `iid(report_step)` | Periods in which the register enters more or fewer reports, whatever their age |
#' | `iid(delay:area)`, for each `by` column | Delays that differ by area |
#' | `iid(report_weekday)`, if times are consecutive days | Weekends |
#' | `report_open`, if the register opened late | Early periods in which it took almost no reports |
#'
#' The fit adds the columns `report_step`, which is the number of periods from the first time
#' to a cell's reports, and the others of that table. `report_open` is 0 up to the last period
#' by whose end the register had under 5% of the cases so far. It is added only if that spans four
#' periods and 20 cases.
#'
#' The terms of `delay` are among those of the process in the output and in `priors`.
#' In `process` and `reporting`, `iid()` is an effect for
#' each time and place, which its cells share.
#'
#' Without `reporting_prior`, `evidence`, `validation` or `complete`, every case is taken to be
#' reported in the end, so the true count is the nowcast.
#'
#' @section Results:
#' [true_counts()] and [true_rates()] gain columns for the `late` reports, and their `unreported`
#' cases are those that will never be reported. A population is counted once, not at each delay.
#' Verbs that work row by row, such as `predict()` and `loo()`, give cells, and `newdata` needs a
#' row for each delay. `vignette("time")` lists the few verbs that do not apply.
#'
#' @param process A formula for the log of the expected count of a time and place, such as
#'   `count ~ offset(log(population)) + rw1(time) + iid(area)`.
#' @param delay A one-sided formula for how that count is spread over the delays, in which a dot
#'   stands for the default; or `NULL` for the default.
#' @param data A data frame with columns `time` and `delay`, as from [reporting_triangle()], and any
#'   others that the formulas need. `time` may also be numbers. Each time and place has a row for
#'   every delay, and delays are in steps of `time`.
#' @param reporting_prior A prior for the share of cases that are ever reported, as in [undercount()],
#'   or `NULL`.
#' @param family A string, `"negbin"` or `"poisson"`.
#' @param by A character vector of the columns that tell one triangle from another, or `NULL` to take
#'   the first that do, preferring those that index a term.
#' @param evidence `NULL`, or benchmarks and validation samples, as in [undercount()].
#' @inheritParams undercount
#' @return An object of class `undercount_fit`, as from [undercount()].
#' @references Bastos, L. S. and others (2019). A modelling approach for correcting reporting delays in
#'   disease surveillance data. *Statistics in Medicine*.
#' @seealso [nowcast()] and `vignette("time")`.
#' @inherit nowcast examples
#' @export
undercount_delayed <- function(process, delay = NULL, reporting = ~1, data, reporting_prior = NULL, priors = list(),
                               family = "negbin", by = NULL, complete = NULL, validation = NULL, evidence = NULL,
                               feedback = NULL, center = TRUE, chains = 4, warmup = NULL, draws = NULL, cores = NULL,
                               seed = NULL, progress = interactive(), control = undercount_control(), subset = NULL,
                               offset = NULL, ...) {
  check_argument_names(dots_names(...), undercount_delayed)
  if (is.data.frame(delay)) stop_argument("delay", "a formula, with the table given by name as `data = `", delay)
  arguments <- thinning_arguments(
    process, reporting, if (!missing(data)) data, reporting_prior, priors, family,
    rlang::enquo(complete), validation, center, evidence, feedback = feedback
  )
  arguments[c("kind", "delay", "by")] <- list("delayed", delay, by)
  arguments <- add_offset_argument(arguments, rlang::enquo(offset))
  arguments <- add_subset_argument(arguments, rlang::enquo(subset))
  sampling <- sampling_settings(chains, warmup, draws, cores, seed, progress, control)
  sample_model(build_model(add_delay_terms(arguments)), sampling)
}

is_delayed <- function(model) identical(model[["kind"]], "delayed")

build_delayed_model <- function(arguments) {
  arguments$reporting <- arguments[["reporting"]] %||% bare_formula(~1)
  stated <- c(
    lengths(arguments[c("reporting_prior", "complete", "validation", "evidence")]) > 0,
    startsWith(rlang::names2(arguments$priors), "reporting_"), !identical(arguments$reporting[[2]], 1)
  )
  # With nothing missed for good, this is a censored model in which no row is censored.
  build <- if (any(stated)) build_thinning_model else build_censored_model
  arguments$censored <- if (!any(stated)) quote(delay < 0)
  model <- suppressMessages(build(arguments), classes = "undercount_message_missing")
  for (entry in Filter(function(entry) !is_benchmark(entry) && entry$kind != "validation", model_evidence(model))) {
    refuse_delayed(
      model, paste("The evidence", quote_name(entry$name)),
      "It is about whole rows, which the delays split into cells.",
      "Use a benchmark or a validation sample, which a fit to the settled years can supply."
    )
  }
  if (!isTRUE(arguments[["refit"]])) warn_unseen_delays(model)
  model
}

refuse_delayed <- function(model, what, why, remedy) {
  if (is_delayed(model)) {
    stop_undercount("delayed", paste(what, "does not apply to this fit of a reporting triangle."), why, remedy)
  }
}

# The sentence that goes with any result of a model in which all cases are reported in the end, or NULL.
eventual_note <- function(model) {
  if (is_delayed(model) && !has_reporting_rate(model)) {
    "Nothing was given about the level of reporting, so every case is taken to be reported in the end."
  }
}

# The model with its process formula as the user wrote it.
without_delay_terms <- function(model) {
  if (is_delayed(model)) model$formulas$process <- model$arguments$triangle$process
  model
}

#' Corrected rates per population
#'
#' Divides observed and true totals by their population, in any grouping. The
#' rates can be smoothed, standardised and compared with a threshold.
#'
#' A group's population is the sum over its rows. So yearly rows give a rate for a
#' year and monthly rows a rate for a month, however they are grouped, and the heading
#' says which. For a year's rate from monthly rows, use `by = "year", over = "month"`.
#'
#' @section Direct standardisation:
#' With `standard`, a group's rate is the weighted mean of its rates in each
#' stratum, taken within each draw. The observed rate is standardised too. Every
#' stratum of the data needs a weight, which may be 0. A group that has nobody in
#' a stratum with some weight has no standardised rate: it is `NA`, with a warning.
#'
#' @param population A numeric column of the data (bare, as a string or as an
#'   expression), or `NULL` for the exponential of the process formula's offset.
#' @param per A positive number: the population that a rate refers to.
#' @param type A string. `"true"` is the rate of the cases that occurred, reported
#'   or not. `"expected"` is the smoothed rate: the model's mean of that, without
#'   the chance variation of a small area's counts.
#' @param above A number that is not negative, or `NULL`: a rate, per `per`, to
#'   compare with.
#' @param standard A data frame, or `NULL` for crude rates. It has a row for each
#'   stratum, with the columns of the data that define it (such as age and sex)
#'   and its `weight`, a population or a share.
#' @param over A character vector of columns over which populations are averaged and
#'   not summed, because their rows repeat the same people; or `NULL`. A group's
#'   population is divided by its number of distinct values of them. Groups that differ
#'   in that number, as an unfinished year does, give a warning.
#' @param x The result of `true_rates()`, or some of its rows.
#' @param ... Not used.
#' @inheritParams true_counts
#' @return A data frame with the `by` columns; `population`; the `observed` rate;
#'   the `mean`, `median`, `lower` and `upper` of the true rate; the further
#'   columns of [true_counts()], with the unreported part as a rate too; and, with
#'   `above`, `probability_above`. The observed rate leaves out the population of
#'   rows that have no count. Rates are `NA` where the population is zero.
#'
#'   The unreported part of a smoothed rate is its expected unreported part. It is
#'   `NA` in a censored model, and if `newdata` lacks the reporting covariates.
#'
#'   `plot()` returns a ggplot of the intervals beside the observed rates: a series,
#'   if `by` has a time. See `vignette("time")`.
#' @seealso [compare_rates()] for ratios of rates, [rate_trend()] for their trend,
#'   [rank_areas()] for their order, and [plot_map()] to map them.
#' @examples
#' counts <- data.frame(
#'   year = rep(2019:2020, each = 2), age = c("young", "old"),
#'   cases = c(31, 65, 42, 80), people = c(6, 4, 6, 5) * 1e4
#' )
#' fit <- undercount(
#'   cases ~ offset(log(people)) + age + year,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' true_rates(fit, by = "year")
#' weights <- data.frame(age = c("young", "old"), weight = c(0.7, 0.3))
#' rates <- true_rates(fit, by = "year", type = "expected", above = 100, standard = weights)
#' rates
#' plot(rates)
#' @export
true_rates <- function(fit, by = NULL, level = 0.95, population = NULL, per = 1e5, type = c("true", "expected"),
                       above = NULL, standard = NULL, newdata = NULL, seed = NULL, over = NULL) {
  model <- fit_model(fit)
  interval_probs(level)
  check_number(per, above = 0)
  type <- check_choice(type, c("true", "expected"))
  if (!is.null(above) && (!is_number(above) || above < 0)) stop_argument("above", "a rate of zero or more", above)
  parts <- rate_parts(model, type, newdata)
  population <- rlang::enquo(population)
  request <- rate_request(fit, by, population, standard, newdata, seed, parts, over)
  inform_exposure(model, request$population, per)
  groups <- request$groups
  rates <- if (all(type == "true", is.null(above), is.null(standard))) {
    crude_rates(request, level, per)
  } else {
    drawn_rates(request, type, "reporting" %in% parts, level, per, above)
  }
  results <- c(
    if (!"population" %in% by) list(population = group_sums(request$population$value, groups)),
    list(observed = per * request$observed), rates[names(rates) != "probability_above"],
    inexact_columns(request$inputs$rows, groups), rates[names(rates) == "probability_above"],
    if (is_delayed(model) && type == "true") late_rates(request, level, per)
  )
  unit <- rate_name(model, per, request$population$name, request$period)
  name <- paste(rate_adjective(type, !is.null(standard)), unit)
  answer <- new_grouped_answer(
    bind_groups(groups, results), "rates", groups, model, paste0(name, ", with ", interval_name(level), "s:"),
    c(
      if (!is.null(above)) paste0("`probability_above` is the chance of a rate above ", label_number(above), "."),
      eventual_note(model)
    ),
    level = level, name = name, unit = unit, above = above
  )
  attach_fitted_series(answer, model, newdata, function() {
    true_rates(fit, by, level, !!population, per, type, standard = standard, seed = seed, over = over)
  })
}

# A crude rate is a total over a constant, so the core's summary of the total will do.
crude_rates <- function(request, level, per) {
  groups <- request$groups
  true <- run_prediction(request$inputs, "true", groups$index, interval_probs(level))
  totals <- c(interval_columns(true), interval_columns(true$unreported, "unreported_"))
  people <- group_sums(request$population$value, groups)
  lapply(totals, function(total) ifelse(people > 0, per * total / people, NA_real_))
}

drawn_rates <- function(request, type, thinned, level, per, above) {
  inputs <- request$inputs
  request$weight <- inputs$rows$weight <- per * request$weight
  summary_of <- function(type, prefix) {
    summary <- run_prediction(inputs, type, request$groups$index, interval_probs(level))
    lapply(interval_columns(summary, prefix), undefined_as_na)
  }
  true <- summary_of(type, "")
  unreported <- if (type == "true" || thinned) {
    summary_of(if (type == "true") "unreported" else "expected_unreported", "unreported_")
  } else {
    stats::setNames(lapply(true, `*`, NA), paste0("unreported_", names(true)))
  }
  shares <- function(rates, block) cbind(undefined_as_na(share_above(rates, above)))
  c(true, unreported, if (!is.null(above)) list(probability_above = drop(summarise_rates(request, type, shares))))
}

# Counts are whole numbers, so a rate can equal its threshold. Rounding error must not then put it above.
share_above <- function(draws, threshold) colMeans(draws > threshold * (1 + 1e-12))

#' @rdname true_rates
#' @export
plot.undercount_rates <- function(x, ...) {
  check_no_dots(...)
  above <- answer_about(x)$above
  plot_answer(x, "observed", if (!is.null(above)) paste0("The dashed line is at ", label_number(above), "."), above)
}

#' Write a report for readers who do not use R
#'
#' Writes a report that can be sent as it is: one self-contained web page, or a Word
#' file. It needs no network to read, and no pandoc or LaTeX to make.
#'
#' Every warning and failed check comes first, in plain words. The report then gives the
#' true cases and the share reported in the latest period, whether the disease is rising
#' or falling, the places that most need attention, and what all that rests on. Tables,
#' maps, the covariates' curves, checks, the stress test and the methods follow. Estimates
#' are rounded as in [format_intervals()].
#'
#' In the page, tables can be sorted, and saved unrounded as CSV. Text from the data is
#' shown and never run: in a CSV file, text that a spreadsheet would take for a formula
#' has an apostrophe before it.
#'
#' @section Small counts:
#' With `hide_below`, a group with fewer reported cases than that, zero included, has all its
#' figures hidden, since its estimates would give its count away. So have as many of the
#' next smallest groups as keep it from being worked out from a total. This holds in the
#' tables, figures, maps and CSV files alike. The rule looks at one sum at a time, so
#' check many crossed groupings, and what else you publish, against your own rules.
#'
#' @param file A string: the path to write. It ends in `.html` or, for Word, `.docx`, which
#'   needs the officer package. A file that is there is replaced only once the new one is
#'   complete.
#' @param by A character vector of columns to total by, or a list of such vectors
#'   for several tables. The times and the areas get a table in any case.
#' @param title A string, or `NULL` for one made from the label of the counts.
#' @param stress `TRUE` to run [stress_test()], `FALSE` to leave it out, or the
#'   result of that function for this fit, to save running it again.
#' @param area A string naming the column of places. `NULL` takes that of a spatial term, or
#'   else the grouping of the `iid()` term with most groups.
#' @param time A string naming the column of periods, or `character()` for none. `NULL` takes
#'   a column of years that is named so, such as `Year` or `ano`, or else the one column of
#'   dates that the model or `by` uses.
#' @param focus The value of `time` that the report opens with and maps, or `NULL` for the latest
#'   that has a count.
#' @param labels A named character vector: what to call columns and items of evidence, as in
#'   `c(sg_uf = "State")`. Others go by their `label` attribute, or else by their name.
#' @param language `"en"`, `"pt"` or `"es"`, or a data frame of your own text, as from
#'   [report_text()]. The Portuguese and Spanish were translated by a language model.
#' @param standard A data frame of strata and their `weight`, as in [true_rates()], or `NULL`.
#'   Every rate is then standardised, except in a table that is split by those strata.
#' @param hide_below A whole number: the smallest count of reported cases that may be shown.
#' @param over A character vector of columns to average populations over, as in [true_rates()].
#'   `NULL` takes the columns of shorter periods than `time`, such as months within years.
#' @inheritParams plot_map
#' @inheritParams true_rates
#' @return `file`, invisibly.
#' @examples
#' districts <- data.frame(
#'   region = c("north", "south"), cases = c(12, 30, 9, 41, 22, 17), clinics = c(1, 4, 0, 6, 3, 2)
#' )
#' fit <- undercount(cases ~ 1, ~clinics, districts, prior_rate(0.7, 0.6, 0.8), cores = 1, seed = 1)
#' path <- write_report(fit, tempfile(fileext = ".html"),
#'   by = "region", labels = c(region = "Region", clinics = "Clinics in the district")
#' )
#' if (interactive()) browseURL(path)
#' @export
write_report <- function(fit, file, by = character(), level = 0.95, title = NULL, stress = TRUE, polygons = NULL,
                         id = NULL, area = NULL, population = NULL, per = 1e5, time = NULL, focus = NULL, labels = NULL,
                         language = "en", standard = NULL, hide_below = 0, over = NULL) {
  model <- fit_model(fit)
  refuse_delayed(
    model, "A report", "It would describe counts that are still arriving as final.",
    "Use `nowcast()` and its plot, or report on a fit of the settled periods by `undercount()`."
  )
  target <- report_target(if (!missing(file)) file)
  writer <- report_writer(file)
  interval_probs(level)
  local_default_options()
  report <- c(read_language(language), list(
    fit = fit, model = model, inputs = fit_inputs(fit), level = level, per = check_number(per, above = 0),
    hide_below = check_whole(hide_below, from = 0), labels = read_labels(labels, model),
    by = report_groupings(by, model), standard = if (!is.null(standard)) clean_table(standard, "standard")
  ))
  title <- title %||% say(report, "title", columns = say_columns(report, model$response$columns))
  check_string(title)
  report <- add_report_places(add_report_times(report, time, focus, over), area, polygons, id)
  report$evidence <- evidence_labels(report)
  report$parameters <- parameter_labels(report)
  check_report_stress(stress, fit)
  computed <- hear_warnings(add_report_results(report, rlang::enquo(population)), muffle = FALSE)
  blocks <- report_content(computed$value, c(fit_warnings(fit), computed$warnings), stress)
  replace_file(target, writer(report, printable(title), printable_blocks(blocks)))
  invisible(file)
}

add_report_results <- function(report, population) {
  report$population <- report_population(report, population)
  suppressMessages(classes = "undercount_message", {
    report$results <- report_results(report)
    report$trend <- report_trend(report)
  })
  report
}

report_content <- function(report, warnings, stress) {
  # The stress test is slow, so whatever else may be refused is done before it.
  middle <- suppressMessages(classes = "undercount_message", list(
    time_section(report), groups_section(report), maps_section(report), curves_section(report)
  ))
  checks <- report_checks(report)
  top <- warnings_section(report, warnings, checks)
  stress <- report_stress(stress, report)
  flatten_blocks(list(
    top, findings_section(report, stress), middle, checks_section(report, checks, !is.null(top)),
    stress_section(report, stress), methods_section(report)
  ))
}

# The value of `code`, or NULL if the package refuses it.
or_null <- function(code) tryCatch(code, undercount_error = function(error) NULL)

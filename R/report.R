#' Write a report for readers who do not use R
#'
#' Writes one self-contained HTML file, which needs no network to read and no
#' pandoc or LaTeX to make.
#'
#' Every warning of the fit comes first. The report opens with the corrected total
#' and what it rests on. Then come totals by group, maps if there are polygons,
#' the covariates' curves, checks in plain words, the stress test, and methods
#' that are written from the model itself. A part that does not apply to a fit says
#' why not.
#'
#' Tables can be sorted, and saved as CSV. Text from the data is shown and never
#' run: in a CSV file, text that a spreadsheet would take for a formula has an
#' apostrophe before it. Small counts are shown as they are, so check the tables
#' against your rules on disclosure before sharing the file.
#'
#' @param file A string: the path to write. A file that is there is replaced only
#'   once the new one is complete.
#' @param by A character vector of columns to total by, or a list of such vectors
#'   for several tables. The areas of a map get a table in any case.
#' @param title A string, or `NULL` for one made from the name of the counts.
#' @param stress `TRUE` to run [stress_test()], `FALSE` to leave it out, or the
#'   result of that function for this fit, to save running it again.
#' @inheritParams plot_map
#' @return `file`, invisibly.
#' @examples
#' districts <- data.frame(
#'   region = c("north", "south"), cases = c(12, 30, 9, 41, 22, 17), clinics = c(1, 4, 0, 6, 3, 2)
#' )
#' fit <- undercount(cases ~ 1, ~clinics, districts, prior_rate(0.7, 0.6, 0.8), cores = 1, seed = 1)
#' path <- write_report(fit, tempfile(fileext = ".html"), by = "region")
#' if (interactive()) browseURL(path)
#' @export
write_report <- function(fit, file, by = character(), level = 0.95, title = NULL, stress = TRUE, polygons = NULL,
                         id = NULL, area = NULL, population = NULL, per = 1e5) {
  model <- fit_model(fit)
  target <- report_target(if (!missing(file)) file)
  subject <- if (is.name(model$response$expression)) paste(" of", model$response$name)
  title <- check_string(title %||% paste0("Counts", subject, ", corrected for under-reporting"), "title")
  check_number(per, above = 0)
  # The report is in English, whatever the session's way of writing numbers.
  rlang::local_options(OutDec = ".")
  report <- list(
    fit = fit, model = model, level = level, per = per, summary = summary(fit, level = level),
    population = report_population(model, rlang::enquo(population), per),
    by = report_groupings(by, model), map = report_map(model, polygons, id, area)
  )
  check_report_stress(stress, fit)
  # The stress test is slow, so whatever else may be refused is done before it.
  middle <- suppressMessages(classes = "undercount_message", list(
    totals_section(report), maps_section(report), curves_section(report), checks_section(report)
  ))
  if (isTRUE(stress)) stress <- or_reason(stress_test(fit, level))
  content <- list(
    warnings_section(fit), headline_section(report, stress), middle, stress_section(stress), methods_section(report)
  )
  replace_file(target, charToRaw(enc2utf8(html_page(title, content))))
  invisible(file)
}

# The value of `code`, or the package's error if it refuses.
or_reason <- function(code) tryCatch(code, undercount_error = identity)

is_reason <- function(x) inherits(x, "undercount_error")

# Returns list(quosure, name), or NULL if there is no population.
report_population <- function(model, quosure, per) {
  if (is.null(column_argument(quosure, model$data, "population")$value) && !has_offset(model$parts$process)) {
    return(NULL)
  }
  population <- row_population(model, quosure)
  inform_exposure(model, population, per)
  list(quosure = quosure, name = population$name)
}

report_groupings <- function(by, model) {
  groupings <- unique(Filter(length, if (is.list(by) && !is.object(by)) unname(by) else list(by)))
  for (columns in groupings) group_rows(model$data, columns)
  groupings
}

# Returns list(area, polygons, id), with a `reason` if no map can be drawn. What the user asks for must work.
report_map <- function(model, polygons, id, area) {
  if (!is.null(area)) map_area(model, area)
  find <- function() {
    column <- map_area(model, area)
    match_areas(model$data[[column]], map_polygons(model, polygons, id, column, NULL), column)
  }
  found <- if (is.null(polygons)) or_reason(find()) else find()
  list(area = area %||% area_column(model), polygons = polygons, id = id, reason = if (is_reason(found)) found)
}

check_report_stress <- function(stress, fit) {
  if (rlang::is_bool(stress)) {
    return(invisible())
  }
  check_class(stress, "undercount_stress_test", "TRUE, FALSE or the result of `stress_test()`")
  about <- answer_about(stress, stress_columns())
  if (!isTRUE(all.equal(about$original, stress_summary(fit, NULL, about$level)))) {
    stop_undercount("argument", "`stress` is the stress test of another fit.", remedy = "Use `stress = TRUE`.")
  }
}

# The file to replace: a link is followed, so that it stays a link.
report_target <- function(file) {
  check_string(file)
  path <- if (file.exists(file)) normalizePath(file) else path.expand(file)
  problem <- if (!nzchar(file) || dir.exists(path) || grepl("[/\\\\]$", file)) {
    "It is not the name of a file."
  } else if (!dir.exists(dirname(path))) {
    "Its folder does not exist."
  } else if (file.exists(path) && file.access(path, 2) != 0) {
    "It is read-only."
  }
  if (!is.null(problem)) stop_unwritten(file, problem)
  path
}

stop_unwritten <- function(path, found) {
  stop_undercount(
    "file", paste0("The report cannot be written to ", quote_value(path), "."), found,
    "Give a file in a folder that you can write to and that has room. Any earlier report is as it was."
  )
}

# The bytes go to a new file beside the old one, which a rename then replaces in one step.
replace_file <- function(path, bytes) {
  force(bytes)
  draft <- tempfile(".undercount-", dirname(path))
  on.exit(unlink(draft))
  write <- function() {
    writeBin(bytes, draft)
    if (!identical(file.size(draft), as.numeric(length(bytes)))) stop("Only part of it could be written.")
    if (file.exists(path)) Sys.chmod(draft, file.mode(path), use_umask = FALSE)
    if (!file.rename(draft, path)) stop("It could not be given its name.")
  }
  # R tells the cause of a failure to open or rename a file in a warning.
  causes <- character()
  keep_cause <- function(warning) {
    causes <<- c(causes, conditionMessage(warning))
    tryInvokeRestart("muffleWarning")
  }
  tryCatch(
    withCallingHandlers(write(), warning = keep_cause),
    error = function(error) stop_unwritten(path, c(causes, conditionMessage(error)))
  )
}

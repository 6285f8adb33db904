#' The cases that better reporting would find
#'
#' Says how many cases would have been reported had the reporting covariates been
#' different, with the true counts held fixed.
#'
#' In each draw, a row's reporting rate moves from \eqn{\pi} to \eqn{\pi'}, with
#' its random effects as they were. If the rate rises, each missed case is found
#' with probability \eqn{(\pi' - \pi) / (1 - \pi)}. If it falls, each reported
#' case is kept with probability \eqn{\pi' / \pi}. So no change gives a gain of
#' exactly zero, and no more cases are reported than occurred. Rows that are
#' `complete` stay so.
#'
#' **Reading the gain as what the change would cause is an assumption.** The
#' model knows only that reporting is better where the covariate differs. A
#' covariate that is merely a sign of a good health service would find no cases
#' if it were changed alone. The size of the gain also rests on the level of
#' reporting: see [stress_test()].
#'
#' @param fit A fit from [undercount()] or [average_placement()].
#' @param ... For `what_if()`, named expressions: the new values of columns that
#'   the reporting formula uses and the process formula does not. Each is evaluated
#'   in the fitted data, and gives one value or one for each row. They may also come
#'   as one unnamed list or data frame, which is the way to change a column that is
#'   named like an argument. Not used by `plot()`.
#' @param x The result of `what_if()`, or some of its rows.
#' @inheritParams true_counts
#' @return A data frame with the `by` columns; `observed`; the `mean`, `median`,
#'   `lower` and `upper` of the cases that would then be reported; and the same four
#'   for the difference (`gain_mean` and so on). The gain is negative where reporting
#'   gets worse.
#'
#'   If any counts are missing or suppressed, the columns `missing` and `suppressed`
#'   follow, as in [true_counts()]. The cases then reported include a prediction for
#'   those rows, and the gain is counted from that prediction.
#'
#'   `plot()` returns a ggplot of the gains.
#' @examples
#' districts <- data.frame(
#'   region = c("north", "south"), cases = c(12, 30, 9, 41, 22, 17), clinics = c(1, 4, 0, 6, 3, 2)
#' )
#' fit <- undercount(cases ~ 1, ~clinics, districts, prior_rate(0.7, 0.6, 0.8), cores = 1, seed = 1)
#' found <- what_if(fit, clinics = pmax(clinics, 3), by = "region")
#' found
#' plot(found)
#' @export
what_if <- function(fit, ..., by = character(), level = 0.95, seed = NULL) {
  model <- check_reporting_rate(fit_model(fit))
  changes <- read_changes(rlang::enquos(...), model)
  given <- c("by", "level", "seed")[c(!missing(by), !missing(level), !missing(seed))]
  check_not_arguments(setdiff(intersect(given, part_columns(model$parts$reporting)), names(changes$values)))
  interval_probs(level)
  groups <- group_rows(model$data, by)
  before <- fit_inputs(fit, seed = seed, informed = FALSE)
  after <- changed_inputs(model, before, changes$values)
  changed <- changed_rows(model$data, changes$values)
  # In a pool, each table's own values are changed.
  tables <- pool_tables(model)
  for (k in seq_along(tables)) {
    values <- read_changes(rlang::enquos(...), replace(model, "data", tables[k]))$values
    changed <- changed | changed_rows(tables[[k]], values)
    tables[[k]][names(values)] <- values
  }
  after <- add_imputations(after, model, tables)
  warn_extrapolation(model, changes$values)
  summarise <- if (fit_field(fit, "format") < 3) summarise_saved_gains else summarise_gains
  totals <- summarise(before, after, changed, groups, level)
  results <- c(list(observed = observed_totals(model$rows, groups)), totals, inexact_columns(model$rows, groups))
  heading <- paste0(
    "Reported ", model$response$name, " with ", changes$label, " (", count_of(sum(changed), "row"), " changed), and ",
    interval_name(level), "s:"
  )
  new_grouped_answer(
    bind_groups(groups, results), "what_if", groups, model, heading, causal_caveat,
    level = level, response = model$response$name, label = changes$label
  )
}

causal_caveat <- paste(
  "Reading the gain as what the change would cause is an assumption: the data show only an association.",
  "The true counts are held fixed."
)

# Returns list(values = the new columns, label).
read_changes <- function(quosures, model) {
  data <- as.list(model$data)[!duplicated(names(model$data))]
  values <- list()
  for (i in seq_along(quosures)) {
    name <- names(quosures)[i]
    if (nzchar(name)) check_changeable(name, model)
    value <- tryCatch(rlang::eval_tidy(quosures[[i]], data), error = function(error) {
      shown <- quote_name(rlang::as_label(quosures[[i]]))
      stop_undercount("argument", paste(shown, "could not be evaluated in the data."), conditionMessage(error))
    })
    if (!nzchar(name) && !(is.list(value) && rlang::is_named(value))) {
      stop_undercount(
        "argument", "Each change must be named for its column, as in `clinics = clinics + 1`.",
        remedy = "Give `by`, `level` and `seed` by name too."
      )
    }
    values <- c(values, if (nzchar(name)) stats::setNames(list(value), name) else as.list(value))
  }
  if (anyDuplicated(names(values))) {
    twice <- quote_name(names(values)[duplicated(names(values))][1])
    stop_undercount("argument", paste(twice, "is changed twice."), remedy = "Give one expression for each column.")
  }
  labels <- paste0(names(quosures), ifelse(nzchar(names(quosures)), " = ", ""), vapply(quosures, rlang::as_label, ""))
  list(
    values = Map(changed_column, values, names(values), MoreArgs = list(model = model)),
    label = if (length(values) == 0) "no change" else toString(labels)
  )
}

check_changeable <- function(name, model) {
  check_columns(name, model$data)
  process <- c(part_columns(model$parts$process), model$response$columns)
  open <- setdiff(part_columns(model$parts$reporting), process)
  remedy <- if (length(open) > 0) {
    paste0("What can be changed: ", list_values(quote_name(open), 12), ".")
  } else {
    "This fit has no covariate of reporting alone. Add one with `update(fit, reporting = )`."
  }
  if (name %in% process) {
    stop_undercount(
      "process_covariate", paste(quote_name(name), "is in the process formula, so it cannot be changed."),
      "Changing it would change the true counts, which are held fixed. For that, see `predict(fit, newdata = )`.",
      remedy
    )
  }
  if (!name %in% open) {
    stop_undercount(
      "column", paste(quote_name(name), "is not in the reporting formula, so the fit knows no effect of it."),
      remedy = remedy
    )
  }
}

check_not_arguments <- function(names) {
  if (length(names) > 0) {
    stop_undercount(
      "argument", paste(quote_name(names[1]), "is both a reporting covariate and an argument of `what_if()`."),
      remedy = paste0(
        "Give the covariate in a list, as in `what_if(fit, list(", names[1], " = ...))`. To set the argument and ",
        "leave the covariate alone, add `list(", names[1], " = ", names[1], ")`."
      )
    )
  }
}

changed_column <- function(value, name, model) {
  check_changeable(name, model)
  rows <- nrow(model$data)
  value <- clean_column(value)
  if (!is.atomic(value) || !NROW(value) %in% c(1, rows) || NCOL(value) != NCOL(model$data[[name]])) {
    stop_argument(name, paste("one value, or one for each of the", count_of(rows, "row")), value)
  }
  value <- take_rows(value, rep_len(seq_len(NROW(value)), rows))
  check_present(value, name, "what_if()")
  value
}

changed_rows <- function(data, values) {
  differs <- function(new, old) {
    if (is_text(new) || is_text(old)) identifier_text(new) != identifier_text(old) else any_in_row(new != old)
  }
  Reduce(`|`, Map(differs, values, as.list(data)[names(values)]), logical(nrow(data)))
}

# As `newdata`, the changed rows would be taken for new ones, and would lose the random effects that are their own.
changed_inputs <- function(model, inputs, values) {
  data <- replace(model$data, names(values), values)
  rows <- list(reporting = part_rows(model$parts$reporting, model, data, "what_if()"))
  warn_inestimable(model$parts$reporting, model, data, "what_if()")
  model$rows$reporting <- name_rows(rows, model, model$rows$stream)$reporting
  for (name in names(model$parts$reporting$terms)) {
    unseen <- which(is.na(model$rows$reporting$terms[[name]]$level))
    if (length(unseen) > 0) {
      label <- quote_name(model$parts$reporting$terms[[name]]$label)
      stop_undercount(
        "level", paste0("The fit has no effect of ", label, " for the new value in ", list_rows(unseen), "."),
        remedy = "Use a group or a time that the data have."
      )
    }
  }
  replace(inputs, "rows", list(prediction_inputs(model, inputs$draws, seed = inputs$seed)$rows))
}

warn_extrapolation <- function(model, values) {
  for (name in intersect(names(values), names(Filter(is.numeric, model$data)))) {
    seen <- range(model$data[[name]])
    outside <- if (is.numeric(values[[name]])) which(any_in_row(values[[name]] < seen[1] | values[[name]] > seen[2]))
    if (length(outside) > 0) {
      limits <- vapply(signif(seen, 4), label_number, "")
      warn_undercount(
        "extrapolation", paste0(quote_name(name), " is set outside its fitted range in ", list_rows(outside), "."),
        paste0("The data run from ", limits[1], " to ", limits[2], ". Beyond that, only the formula shapes the curve."),
        "Keep it within that range with `pmin()` and `pmax()`, or treat the result with caution."
      )
    }
  }
}

#' @rdname what_if
#' @export
plot.undercount_what_if <- function(x, ...) {
  check_no_dots(...)
  about <- answer_about(x)
  plot_answer(
    x, notes = c(paste0("With ", about$label, "."), causal_caveat), line = 0,
    axis = paste("Gain in reported", about$response), estimate = paste0("gain_", estimate_columns)
  )
}

#' The effect of each covariate, as a curve with a band
#'
#' Moves one covariate over its range, in every term that uses it, and follows
#' the expected true count or the reporting rate.
#'
#' The other covariates are averaged over the fitted rows on the link scale, so
#' an interaction gives its average effect unless `by` splits it. Random effects are zero, except that
#' the curve of a time includes its `rw1()`, `rw2()` or `ar1()` term, if that has
#' no `by` or `slope`.
#'
#' | `scale` | `relative` | Process | Reporting |
#' |---|---|---|---|
#' | `"natural"` | `FALSE` | true rate, or count if there is no offset | reporting rate |
#' | `"natural"` | `TRUE` | rate ratio | odds ratio |
#' | `"link"` | `FALSE` | log of the rate or count | logit of the rate |
#' | `"link"` | `TRUE` | log rate ratio | log odds ratio |
#'
#' Relative curves leave out the intercept, and so most of the uncertainty that
#' comes from the reporting prior. The last row is how Stoner, Economou and
#' Drummond (2019) draw their process effects.
#'
#' @param variables A character vector of columns of the data, or `NULL` for all
#'   covariates.
#' @param part A string, `"process"`, `"reporting"` or (in a censored model with
#'   a formula) `"censoring"`, or `NULL` for all.
#' @param scale A string: `"natural"` or `"link"`.
#' @param relative `TRUE` or `FALSE`: whether to compare with the average of the
#'   linear predictor over the fitted rows.
#' @param at A named list of the values at which to take some covariates. Others
#'   get a grid over their range, or their categories.
#' @param per A positive number: the population that a true rate refers to.
#' @param by A string naming a column of categories, or `NULL`. Each curve of a
#'   part that reads this column is then given for each category, as
#'   `s(x, by = g)` or an interaction calls for.
#' @param over A character vector of columns, or `NULL`. A true rate is then for as many periods
#'   as they have distinct values: with monthly rows, `over = "month"` gives a rate for a year.
#' @param x The result of `effect_curves()`, or some of its rows.
#' @param ... Not used.
#' @inheritParams true_counts
#' @return A data frame of class `undercount_curves` with columns `part`,
#'   `variable`, `value` (a number, or a category's position), `label` (a
#'   category or date as text, else `NA`), `measure` (what the curve shows),
#'   `mean`, `sd`, `median`, `lower` and `upper`. With `by`, a last column `group`
#'   has the category, or `NA`. `plot()` returns a ggplot of the means and
#'   intervals.
#' @examples
#' districts <- data.frame(cases = c(12, 30, 9, 41, 22, 17), clinics = c(1, 4, 0, 6, 3, 2))
#' fit <- undercount(cases ~ 1, ~clinics, districts, prior_rate(0.7, 0.6, 0.8), cores = 1, seed = 1)
#' effect_curves(fit, at = list(clinics = c(0, 5)))
#' plot(effect_curves(fit))
#' @export
effect_curves <- function(fit, variables = NULL, part = NULL, scale = c("natural", "link"), relative = FALSE,
                          level = 0.95, at = list(), per = 1e5, by = NULL, over = NULL) {
  model <- fit_model(fit)
  scale <- check_choice(scale, c("natural", "link"))
  check_flag(relative)
  interval_probs(level)
  check_number(per, above = 0)
  if (identical(part, "reporting")) check_reporting_rate(fit_model(fit))
  if (!is.null(part)) check_choice(part, names(model$parts))
  wanted <- choose_covariates(model, variables, part %||% names(model$parts))
  check_at(at, wanted$variable)
  if (!relative && "process" %in% wanted$part) {
    why <- "The curve would be that of one cell, at an average delay."
    refuse_delayed(model, "A curve of the true count", why, "Use `relative = TRUE`, or `part = \"reporting\"`.")
  }
  periods <- max(group_index(model$data[read_over(over, model$data, character(), "data")], nrow(model$data)))
  groups <- curve_groups(model, by)
  draws <- fit_draws(fit)
  curves <- Map(function(name, column) {
    part <- model$parts[[name]]
    values <- if (is.null(at[[column]])) covariate_grid(part, model, column) else clean_column(at[[column]])
    values <- conform_column(values, model$data[[column]], column, "at")
    split <- !is.null(by) && by != column && by %in% part_covariates(part)
    tables <- lapply(if (split) groups else list(list()), function(held) {
      curve <- curve_draws(part, model, draws, column, values, relative, held)
      curve <- on_curve_scale(curve, part, name, scale, relative, per * periods)
      table <- data.frame(
        part = name, variable = column, curve_positions(values, part, column),
        measure = curve_measure(part, model, scale, relative, per, over), summarise_columns(curve, level)
      )
      if (!is.null(by)) table$group <- if (split) as.character(held[[by]]) else NA_character_
      table
    })
    inform_outside(part, model, with_values(model$data[part_columns(part)], 1, column, values), "at")
    do.call(rbind, tables)
  }, wanted$part, wanted$variable)
  structure(do.call(rbind, unname(curves)), class = c("undercount_curves", "data.frame"))
}

# Takes draws of a linear predictor to the scale and the unit that were asked for.
on_curve_scale <- function(curve, part, name, scale, relative, per) {
  if (name == "process" && has_offset(part) && !relative) curve <- curve + log(per)
  if (scale == "link") {
    return(curve)
  }
  if (name == "process" || relative) exp(curve) else stats::plogis(curve)
}

# For each category of the column `by`, a list that gives that column that value.
curve_groups <- function(model, by) {
  if (is.null(by)) {
    return(NULL)
  }
  factors <- lapply(model$parts, function(part) lapply(factor_variables(part$fixed), `[[`, "columns"))
  factors <- as.character(unique(unlist(factors)))
  if (!rlang::is_string(by, factors)) {
    known <- if (length(factors) > 0) list_values(quote_value(factors), 20) else "there is none"
    stop_argument("by", paste0("a column that the fixed effects read as a factor (", known, ")"), by)
  }
  values <- sort(unique(model$data[[by]]), method = "radix")
  lapply(seq_along(values), function(i) stats::setNames(list(values[i]), by))
}

# The terms in time that belong to a column's curve, or to any column's.
time_terms <- function(part, column = NULL) {
  Filter(function(term) {
    term$kind %in% c("rw1", "rw2", "ar1") && length(term$by) == 0 && is.null(term$slope) &&
      length(term_columns(term)) == 1 && (is.null(column) || term_columns(term) == column)
  }, part$terms)
}

# A data frame of part and variable.
choose_covariates <- function(model, variables, parts) {
  columns <- lapply(model$parts[parts], function(part) {
    # In a triangle, the course of the disease is shared between the terms in time and those of the delay.
    times <- if (part$name != "process" || !is_delayed(model)) lapply(time_terms(part), term_columns)
    columns <- union(part_covariates(part), unlist(times))
    as.character(Filter(function(column) is_plain_column(model$data[[column]]), columns))
  })
  known <- data.frame(part = rep(parts, lengths(columns)), variable = unlist(columns, use.names = FALSE))
  if (nrow(known) == 0) stop_undercount("column", "There is no covariate to draw a curve for.")
  if (is.null(variables)) {
    return(known)
  }
  if (!is.character(variables) || length(variables) == 0 || !all(variables %in% known$variable)) {
    stop_argument("variables", paste("among", list_values(quote_value(unique(known$variable)), 20)), variables)
  }
  known[order(match(known$variable, variables), na.last = NA), ]
}

check_at <- function(at, variables) {
  filled <- function(x) is_plain_column(x) && length(x) > 0 && !anyNA(x)
  named <- length(at) == 0 || (rlang::is_dictionaryish(at) && all(names(at) %in% variables))
  if (!is.list(at) || !named || !all(vapply(at, filled, NA))) {
    stop_argument("at", paste("a list of values, with names among", list_values(quote_value(unique(variables)))), at)
  }
}

# The positions, among a part's fixed variables, of those that read a column.
variables_of <- function(part, column) {
  which(vapply(part$fixed$variables, function(variable) column %in% variable$columns, NA))
}

is_read_as_factor <- function(part, column) column %in% unlist(lapply(factor_variables(part$fixed), `[[`, "columns"))

# A factor or a random term may have no value between those in the data.
covariate_grid <- function(part, model, column, points = 60) {
  values <- sort(unique(model$data[[column]]), method = "radix")
  in_terms <- column %in% unlist(lapply(part$terms, function(term) lapply(c(term$index, term$by), `[[`, "columns")))
  if (is.numeric(values) && length(values) > 2 && !in_terms && !is_read_as_factor(part, column)) {
    return(seq(values[1], values[length(values)], length.out = points))
  }
  if (is_text(values)) values else values[unique(round(seq(1, length(values), length.out = 5 * points)))]
}

curve_positions <- function(values, part, column) {
  few <- length(values) <= 12 && is_read_as_factor(part, column)
  list(
    value = if (is_text(values)) seq_along(values) + 0 else as.numeric(values),
    label = if (is.numeric(values) && !few) NA_character_ else as.character(values)
  )
}

# Draws by values of the linear predictor, without the process offset. `held` gives other columns one value each.
curve_draws <- function(part, model, draws, column, values, relative, held = list()) {
  rows <- model$rows[[part$name]]
  moved <- average_rows(part, model, column, values, held)
  if (relative) moved <- subtract_row(moved, colMeans(cbind(curve_offset(part, rows), rows$design)))
  coefficients <- cbind(1, parameter_matrix(draws)[, part$coefficients, drop = FALSE])
  curve <- tcrossprod(coefficients, moved)
  for (name in names(time_terms(part, column))) {
    term <- part$terms[[name]]
    level <- term_rows(term, model, with_values(model$data, 1, column, values), "at")$level
    if (anyNA(level)) stop_argument("at", paste("times that the fit has, for", quote_name(column)), values)
    effects <- unname(term_effects(model, draws, name))
    usual <- drop(effects %*% tabulate(rows$terms[[name]]$level, ncol(effects))) / nrow(model$data)
    curve <- curve + effects[, level, drop = FALSE] - if (relative) usual else 0
  }
  curve
}

curve_offset <- function(part, rows) if (part$name == "process") numeric(length(rows$offset)) else rows$offset

# Some rows of a table, once for each value of a column.
with_values <- function(data, rows, column, values) {
  table <- lapply(data, take_rows, rep(rows, length(values)))
  table[[column]] <- rep(values, each = length(rows))
  new_table(table, length(rows) * length(values))
}

# For each value, the mean offset and model matrix if every row had that value. The whole table is needed
# only for the first: the change from there is alike in rows that agree in what the column interacts with.
average_rows <- function(part, model, column, values, held) {
  data <- model$data[part_columns(part)]
  data[names(held)] <- lapply(held, rep, nrow(data))
  average <- function(rows, weight, values) {
    moved <- part_rows(part, model, with_values(data, rows, column, values), "at")
    terms <- cbind(curve_offset(part, moved), moved$design) * weight
    rowsum(terms, rep(seq_along(values), each = length(rows))) / sum(weight)
  }
  partners <- as.list(data)[interacting_columns(part, column)]
  all_rows <- seq_len(nrow(data))
  kind <- if (all(vapply(partners, is_plain_column, NA))) group_index(partners, nrow(data)) else all_rows
  first <- which(!duplicated(kind))
  changes <- do.call(rbind, lapply(index_blocks(length(values), length(first), 5e4), function(block) {
    average(first, tabulate(kind), values[block])
  }))
  unname(subtract_row(changes, changes[1, ] - average(all_rows, rep(1, nrow(data)), values[1])))
}

interacting_columns <- function(part, column) {
  own <- variables_of(part, column)
  involved <- attr(part$fixed$terms, "factors") > 0
  if (length(involved) > 0) {
    shared <- colSums(involved[own, , drop = FALSE]) > 0
    own <- union(own, which(rowSums(involved[, shared, drop = FALSE]) > 0))
  }
  trends <- Filter(function(columns) column %in% columns, lapply(Filter(has_fixed_trend, part$terms), term_columns))
  as.character(setdiff(unlist(c(lapply(part$fixed$variables[own], `[[`, "columns"), trends)), column))
}

curve_measure <- function(part, model, scale, relative, per, over) {
  process <- part$name == "process"
  subject <- if (has_reporting_rate(model)) "reporting" else "censoring"
  measure <- if (relative) {
    if (process) paste("rate ratio of", model$response$name) else paste("odds ratio of", subject)
  } else if (!process) {
    if (has_reporting_rate(model)) "reporting rate" else "chance of censoring"
  } else {
    period <- if (length(over) > 0) paste("over all values of", list_values(over))
    paste("true", if (has_offset(part)) rate_name(model, per, exposure_name(part), period) else model$response$name)
  }
  if (scale == "link") measure <- paste(if (process || relative) "log" else "logit of", measure)
  capitalise(measure)
}

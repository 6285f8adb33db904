#' Ratios of true rates between years or groups
#'
#' Says whether the disease is really rising or falling, or is worse in one place
#' than in another. Each ratio is taken within each draw, so what the two rates
#' share, such as the level of reporting, largely cancels. The ratio of reported
#' rates is shown beside it, so that better reporting is not mistaken for more
#' disease.
#'
#' The model divides a difference in the counts between disease and reporting as
#' its formulas allow. If the process formula has no term for what is compared, it
#' assumes that the true rates differ only through its covariates, and a message
#' says so. If nothing in the reporting formula differs between the groups, it
#' assumes that they are reported alike.
#'
#' @param by A character vector of the columns that define the groups.
#' @param reference The group to compare with: a value of the one `by` column, a
#'   named list with a value for some or all `by` columns, or `NULL` for the first
#'   group. Columns that a list leaves out are compared within: with
#'   `by = c("state", "year")`, `list(year = 2012)` compares each state with its
#'   own 2012.
#' @param x The result of `compare_rates()`, or some of its rows.
#' @inheritParams true_rates
#' @return A data frame with the `by` columns; the `mean`, `median`, `lower` and
#'   `upper` of each group's true rate over the reference's; `probability_above`,
#'   the chance that this exceeds one; and `observed_ratio`, the ratio of reported
#'   rates. The reference's own ratio is exactly one. If any counts are missing or
#'   suppressed, the columns `missing` and `suppressed` follow, as in
#'   [true_counts()].
#'
#'   `plot()` returns a ggplot of both ratios.
#' @examples
#' counts <- data.frame(
#'   year = rep(2019:2020, each = 4), people = 1e5,
#'   clinics = c(0, 1, 2, 4, 2, 3, 4, 6), cases = c(150, 172, 195, 236, 181, 199, 215, 240)
#' )
#' fit <- undercount(cases ~ offset(log(people)) + year, ~clinics,
#'   data = counts, reporting_prior = prior_rate(0.7, 0.6, 0.8), cores = 1, seed = 1
#' )
#' ratios <- compare_rates(fit, by = "year", reference = 2019)
#' ratios
#' plot(ratios)
#' @export
compare_rates <- function(fit, by, reference = NULL, level = 0.95, population = NULL, type = c("true", "expected"),
                          standard = NULL, newdata = NULL, seed = NULL, over = NULL) {
  model <- fit_model(fit)
  check_group_columns(if (!missing(by)) by)
  interval_probs(level)
  type <- check_choice(type, c("true", "expected"))
  parts <- if (type == "true") names(model$parts) else "process"
  request <- rate_request(fit, by, rlang::enquo(population), standard, newdata, seed, parts, over)
  groups <- request$groups
  reference <- read_reference(reference, groups$table)
  against <- reference_groups(reference, groups$table)
  results <- c(
    ratio_summary(fit, request, type, against, level),
    list(observed_ratio = undefined_as_na(request$observed / request$observed[against])),
    inexact_columns(request$inputs$rows, groups)
  )
  label <- toString(paste(names(reference), vapply(reference, identifier_text, "")))
  name <- paste(rate_adjective(type, !is.null(standard)), "rate of", model$response$name, "relative to", label)
  assumed <- inform_assumptions(model, names(reference))
  new_grouped_answer(
    bind_groups(groups, results), "comparison", groups, model, paste0(name, ", with ", interval_name(level), "s:"),
    c("`observed_ratio` is the ratio of reported rates, which also moves with reporting.", assumed),
    level = level, name = name, assumed = assumed
  )
}

check_group_columns <- function(by) {
  if (!is.character(by) || length(by) == 0) stop_argument("by", "the names of columns that define the groups", by)
}

undefined_as_na <- function(x) replace(x, is.nan(x), NA)

# Returns a named list with one value for each column in which the groups are compared.
read_reference <- function(reference, groups) {
  if (is.null(reference)) {
    return(as.list(groups[1, , drop = FALSE]))
  }
  values <- lapply(as.list(reference), clean_column)
  bare <- all(length(values) == 1, ncol(groups) == 1, !is.list(reference) || !rlang::is_named(values))
  if (bare) names(values) <- names(groups)
  named <- all(length(values) > 0, rlang::is_dictionaryish(values), names(values) %in% names(groups))
  if (!all(named, vapply(values, is_plain_column, NA), lengths(values) == 1, !is.na(values))) {
    wanted <- paste("a named list with one value for some of", list_values(quote_name(names(groups))))
    if (ncol(groups) == 1) wanted <- paste("one value of", quote_name(names(groups)))
    stop_argument("reference", wanted, reference)
  }
  values
}

# For each group, the position of the group that it is compared with.
reference_groups <- function(reference, groups) {
  chosen <- rep(TRUE, nrow(groups))
  for (name in names(reference)) {
    values <- identifier_text(groups[[name]])
    wanted <- identifier_text(reference[[name]])
    if (!wanted %in% values) {
      stop_undercount(
        "reference", paste0(quote_name(name), " is never ", quote_value(wanted), ", so that cannot be the reference."),
        remedy = paste0("Choose among ", list_values(quote_value(unique(values)), 10), ".")
      )
    }
    chosen <- chosen & values %in% wanted
  }
  if (!any(chosen)) {
    stop_undercount("reference", "No row has all the values of `reference`.", remedy = "Choose a group that has rows.")
  }
  within <- group_index(groups[setdiff(names(groups), names(reference))], nrow(groups))
  which(chosen)[match(within, within[chosen])]
}

ratio_summary <- function(fit, request, type, against, level) {
  groups <- request$groups
  references <- sort(unique(against))
  check_draw_matrix(fit, length(references), "Use `by` to make fewer groups.")
  # Rows outside the references have no group here, and so are not predicted.
  only <- replace(request, "groups", list(list(index = match(groups$index, references))))
  base <- t(summarise_rates(only, type, function(rates, block) t(rates)))
  table <- summarise_rates(request, type, function(rates, block) {
    ratios <- rates / base[, match(against[block], references), drop = FALSE]
    ratios[, which(against[block] == block & !is.na(rates[1, ]))] <- 1
    cbind(summarise_draws_by_column(ratios, level), probability_above = undefined_as_na(share_above(ratios, 1)))
  })
  warn_undefined_ratios(table, groups, type)
  table
}

warn_undefined_ratios <- function(table, groups, type) {
  undefined <- !is.finite(table$mean)
  if (any(undefined)) {
    labels <- quote_value(group_factor(groups$table)[undefined])
    warn_undercount(
      "ratio", paste0("The ratio is undefined or unbounded for ", list_values(labels), "."),
      "The group or its reference has no rows or no population, or the reference may have had no cases at all.",
      paste0("Compare larger groups", if (type == "true") ", or smoothed rates with `type = \"expected\"`", ".")
    )
  }
}

inform_assumptions <- function(model, columns) {
  assumed <- comparison_assumptions(model, columns)
  if ("process" %in% names(assumed)) {
    remedy <- "To let the counts show a difference, add that term to the process formula with `update()`."
    inform_undercount("assumed", assumed[["process"]], remedy = remedy)
  }
  assumed
}

# Sentences on what the formulas settle in advance about groups that differ in `columns`, named by their part.
comparison_assumptions <- function(model, columns) {
  index <- if (all(columns %in% names(model$data))) group_rows(model$data, columns)$index
  reporting <- model$parts$reporting
  alike <- has_reporting_rate(model) && length(c(part_columns(reporting), reporting$terms)) == 0 &&
    !has_unexplained(model) && !any(model$rows$mechanism$complete)
  c(
    process = if (any(index > 1) && !process_follows(model, columns, index)) {
      paste0(
        "The model of the disease has no term for ", list_values(quote_name(columns)), ", so it assumes that the true ",
        "rates differ only through its other terms. It puts the rest down to reporting or chance."
      )
    },
    reporting = if (alike) "The model assumes that every group has the same reporting rate."
  )
}

# Whether the process has effects that follow the groups: those of each row, of the columns themselves, or of a
# column that is a finer grouping (areas within states) or the same one under another name.
process_follows <- function(model, columns, index) {
  part <- model$parts$process
  indices <- unlist(lapply(part$terms, function(term) lapply(c(term$index, term$by), `[[`, "columns")))
  read <- union(part_covariates(part), unlist(lapply(part$terms, term_columns)))
  follows <- function(name) {
    values <- model$data[[name]]
    if (!is_plain_column(values) || length(unique(values)) != max(group_index(list(values, index), length(index)))) {
      return(FALSE)
    }
    name %in% indices || is_text(values) || is_read_as_factor(part, name) || length(unique(values)) == max(index)
  }
  any(vapply(part$terms, is_row_term, NA)) || all(columns %in% read) || any(vapply(read, follows, NA))
}

#' @rdname compare_rates
#' @export
plot.undercount_comparison <- function(x, ...) {
  check_no_dots(...)
  plot_answer(x, "observed_ratio", answer_about(x)$assumed, line = 1)
}

#' Reports that are duplicates or wrong diagnoses
#'
#' Says that some of the reported cases are not real ones. Give the result to the
#' `evidence` argument of [undercount()]. It does not set the level of reporting,
#' so a prior or other evidence is still needed.
#'
#' Each report is false with the chance `share`. A true count is then the observed
#' count, less the false reports, plus the unreported cases, and can be below the
#' observed count. [true_counts()] gains the columns `false_median`, `false_lower` and
#' `false_upper`. The reporting rate, and whatever you say about it, is the share of
#' the *real* cases that were reported. No other register has a false report.
#'
#' The counts say next to nothing about `share`, so take it from an audit: if 12 of
#' 400 records were false, use `prior_beta(12, 388)`. A prior adds the column
#' `false_share` to the fit. If several items cover a row, each applies to the reports
#' that the others leave.
#'
#' @param share The share of reports that are false: a prior from [prior_beta()] or
#'   [prior_rate()] for one unknown value, a number from 0 to less than 1, or a column of
#'   the fit's `data` or an expression in its columns.
#' @param where `NULL` for all rows, or a logical column of `data` or an expression in
#'   its columns: the rows that have false reports.
#' @inherit second_register return
#' @seealso `vignette("reporting-prior")`
#' @examples
#' counts <- data.frame(cases = c(410, 385, 442, 398))
#' fit <- undercount(cases ~ 1,
#'   data = counts, reporting_prior = prior_rate(0.8, 0.7, 0.87),
#'   evidence = false_reports(prior_beta(12, 388)), cores = 1, seed = 1
#' )
#' true_counts(fit, by = character())
#' @export
false_reports <- function(share, where = NULL) {
  inputs <- c(hold_inputs(share = rlang::enquo(share)), list(where = hold_input(rlang::enquo(where))))
  new_evidence("false_reports", "false_reports", inputs)
}

# An entry has its `share` as a chance (R/evidence-chances.R), and each row's `weight` as the core takes it. The core
# has no evidence for it: the mechanism holds the weights of all such items, as the columns of `false_weight`.
kind_false_reports <- function() {
  list(
    build = build_false_reports, informs = function(entry) FALSE,
    sentence = function(entry) {
      paste0(
        "False reports, such as duplicates, whose share of the reports is taken to be ", entry$share$text,
        if (!all(entry$covered)) paste(" in", count_of(sum(entry$covered), "row")), "."
      )
    },
    compare = function(entry, model, inputs) {
      name <- names(entry$parameters)
      if (is.null(name)) {
        share <- mean(entry$share$values)
        return(comparison("share", share, observed_only(share), 0))
      }
      # Any conflict is that of the prior, which is reported with the other priors.
      stated <- function(p) stats::plogis(logit_quantile(model$priors[[name]], p))
      comparison("share", parameter_matrix(inputs$draws)[inputs$keep, name], stated, 0)
    }
  )
}

build_false_reports <- function(item, model) {
  covered <- fitted_values(selected_rows(item, model), model)
  if (!any(covered)) {
    stop_item("evidence", item, "`where` selects no row.", remedy = "Check it, or leave this item out.")
  }
  item$prefix <- list_prefix(item, NULL, "false", model)
  share <- build_chance("share", item, model, which(covered))
  list(
    covered = covered, share = share, weight = false_weights(item, covered, share$values), parameters = share$parameters
  )
}

# `known` holds the shares of the `covered` rows, or is NULL.
false_weights <- function(item, covered, known) {
  if (any(known == 1)) {
    stop_item(
      "argument", item, paste0("`share` is 1 in ", list_rows(which(covered)[known == 1]), "."),
      remedy = "If no report there is real, set the count to zero."
    )
  }
  replace(numeric(length(covered)), covered, if (is.null(known)) 1 else -log1p(-known))
}

false_entries <- function(model) Filter(function(entry) entry$kind == "false_reports", model[["evidence"]])

has_false_reports <- function(rows) !is.null(rows$mechanism[["false_weight"]])

add_false_reports <- function(model) {
  entries <- false_entries(model)
  if (length(entries) > 0) {
    model$rows$mechanism$false_weight <- do.call(cbind, lapply(entries, `[[`, "weight"))
    model$rows$mechanism$false_share <- vapply(entries, function(entry) names(entry$parameters) %||% NA_character_, "")
  }
  model
}

# `false_weight` for new rows. `fitted` is the fitted row that each is, or NA.
new_false_weights <- function(model, newdata, fitted) {
  items <- evidence_items(model$arguments)[evidence_field(model$evidence, "kind") == "false_reports"]
  do.call(cbind, Map(function(item, entry) {
    if (!anyNA(fitted)) {
      return(entry$weight[fitted])
    }
    item$name <- entry$name
    if (has_row_vectors(list(item))) {
      stop_item(
        "argument", item, "an argument was a vector, so it has no value in `newdata`.",
        remedy = "Make it a column of the data, and fit again."
      )
    }
    check_columns(unlist(lapply(item$inputs, function(input) all.vars(input[["expression"]]))), newdata, "newdata")
    covered <- selected_rows(item, list(data = newdata))
    false_weights(item, covered, build_chance("share", item, list(data = newdata), which(covered))$values)
  }, items, false_entries(model)))
}

# The columns of `true_counts()`.
false_columns <- function(inputs, groups, probs) {
  if (has_false_reports(inputs$rows)) {
    interval_columns(run_prediction(inputs, "false", groups$index, probs), "false_")[-1]
  }
}

# A count of false reports for each row of a simulated world, whose real reports have this `mean`.
draw_false_reports <- function(model, parameters, mean) {
  mechanism <- model$rows$mechanism
  if (!has_false_reports(model$rows)) {
    return(numeric(length(mean)))
  }
  unit <- ifelse(is.na(mechanism$false_share), 1, -log1p(-parameters[mechanism$false_share]))
  as.numeric(stats::rpois(length(mean), mean * expm1(drop(mechanism$false_weight %*% unit))))
}

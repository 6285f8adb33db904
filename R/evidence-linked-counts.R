#' Counts from a second source that also sees missed cases
#'
#' Sets the level of reporting from deaths, hospital admissions or a prevalence
#' survey, counted for the rows of the table. If there are more deaths than the
#' reported cases can explain, the rest came from cases that were missed. Give the
#' result to the `evidence` argument of [undercount()].
#'
#' In a row with true mean \eqn{\lambda} and reporting rate \eqn{\pi}, `count` has
#' the mean
#' \deqn{\lambda \, (a \pi + b (1 - \pi)) \, r \, e,}{lambda * (a * pi + b * (1 - pi)) * r * e,}
#' where \eqn{a} is `if_reported`, \eqn{b} is `if_missed`, \eqn{r} is `recorded` and
#' \eqn{e} is `exposure`. For a prevalence survey, both chances are 1 and `exposure`
#' is the fraction of the population that was sampled. If its test's sensitivity is
#' uncertain, give `recorded` a prior.
#'
#' The level is only as good as these chances: the counts cannot check them. Give a
#' prior for one that is uncertain. Each prior adds one unknown to the fit, named
#' as in `deaths_if_missed`.
#'
#' The count is of the row's own cases. So it shares the row's noise in a negative
#' binomial model, and the true count is drawn given it and is never below it. Where
#' `exposure` lets a case count more than once, it informs only that noise. The
#' likelihood ignores that some of these cases are in the reported count too, which
#' makes the level's interval a little too wide if `if_reported` is large. If you know
#' which they are, use [second_register()].
#'
#' @section A formula for `recorded`:
#' The formula is for the logit of the share recorded. It takes covariates,
#' `offset()` and `iid()` of a grouping. Its covariates are centred as `center` says,
#' over the rows that have a linked count. Its columns are named as in
#' `deaths_recorded_x`, and `priors` can set them by name or by class:
#'
#' | Class | Default |
#' |---|---|
#' | `recorded_slopes` | normal(0, 1 / s), where s is the covariate's standard deviation |
#' | `recorded_sd` | half-normal(1) |
#'
#' @param count A column of the fit's `data`, bare or as a string, or an expression
#'   in its columns: the second source's counts. `NA` marks a row that it does not
#'   cover, where the other arguments may be `NA` too.
#' @param if_reported,if_missed The chance of the outcome for a case that was
#'   reported, and for one that was missed. Each is a number from 0 to 1, a column or
#'   expression, or a prior from [prior_beta()] or [prior_rate()] for one unknown value.
#' @param recorded The share of outcomes that the second source holds: the same
#'   kinds of value, or a one-sided formula.
#' @param recorded_prior `NULL`, or a prior from [prior_beta()] or [prior_rate()]
#'   for the intercept of a `recorded` formula, which needs one.
#' @param exposure A number that is not negative, or a column or expression, which
#'   multiplies the mean.
#' @param independent `TRUE` or `FALSE`: whether the count is a Poisson count of its
#'   own, which informs the model's parameters but shares no cases or noise with its row.
#' @return An item of evidence, of class `undercount_evidence`.
#' @seealso [benchmark_share()], [validation_sample()], `vignette("reporting-prior")`
#' @examples
#' counts <- data.frame(cases = c(410, 385, 442, 398), deaths = c(71, 64, 80, 62))
#' deaths <- linked_counts(deaths, if_reported = 0.05, if_missed = prior_beta(33, 26), recorded = 0.9)
#' fit <- undercount(cases ~ 1, data = counts, evidence = deaths, cores = 1, seed = 1)
#' summary(fit)
#' @export
linked_counts <- function(count, if_reported, if_missed, recorded = 1, recorded_prior = NULL, exposure = 1,
                          independent = FALSE) {
  inputs <- hold_inputs(
    count = rlang::enquo(count), if_reported = rlang::enquo(if_reported), if_missed = rlang::enquo(if_missed),
    recorded = rlang::enquo(recorded), exposure = rlang::enquo(exposure)
  )
  for (name in chance_names) {
    written <- rlang::quo_get_expr(inputs[[name]])
    if (is.numeric(written)) check_chances(written, list(name = "linked_counts()"), name)
  }
  if (!is.null(recorded_prior)) check_rate_prior(recorded_prior, "recorded_prior")
  new_evidence(
    "linked_counts", "linked_counts", inputs,
    recorded_prior = recorded_prior, factor = 1, shares_cases = !check_flag(independent)
  )
}

chance_names <- c("if_reported", "if_missed", "recorded")

# An entry is a list source (R/evidence-lists.R) with the `exposure` of its `rows`, which are in canonical order, and
# their `chances` (R/evidence-chances.R). Items and entries of format 2 lack `shares_cases`, and are independent.
# `scaled_by` names an exposure other than 1.
kind_linked_counts <- function() {
  list(
    build = build_linked_counts,
    describe = function(entry, model) {
      c(
        list(
          kind = "linked_counts", rows = model$rows$stream[entry$rows], independent = !isTRUE(entry[["shares_cases"]])
        ),
        entry[c("count", "exposure")], lapply(entry$chances, describe_chance, model)
      )
    },
    informs = function(entry) entry$sees_missed,
    guess = linked_guess,
    sentence = function(entry) {
      paste0(
        "A second source, ", quote_name(entry$source), ", which counts ", format_count(sum(entry$count)), " in ",
        count_of(length(entry$rows), "row"), ". The chance of its outcome is taken to be ",
        entry$chances$if_reported$text, " for a reported case and ", entry$chances$if_missed$text,
        " for a missed one, and the share that it records to be ", entry$chances$recorded$text, ".",
        if (!is.null(entry[["scaled_by"]])) paste0(" Its mean is multiplied by ", entry$scaled_by, ".")
      )
    },
    caveat = "Linked counts measure it only as well as their chances are known.",
    compare = compare_list, replicate = replicate_list, scatter = scatter_list,
    shift = function(model, arguments, sign) {
      change <- function(item, entry) replace(item, "factor", item$factor * (1 + sign / 10))
      list(
        arguments = change_items(model, arguments, "linked_counts", change),
        moved = paste("10%", if (sign < 0) "fewer" else "more", "linked counts for each case")
      )
    },
    widen = function(model, arguments, sign) widen_stated(model, arguments, "linked_counts", "the linked chances"),
    blank = function(item, data, replace) blank_counts(item, "count", data, replace),
    observe = function(entry, item, model, world) {
      counts <- list_column(draw_linked_counts(entry, world), entry, model)
      list(item = item, columns = stats::setNames(list(counts), entry$source))
    }
  )
}

build_linked_counts <- function(item, model) {
  source <- input_text(item$inputs$count)
  count <- as_counts(input_values(item, "count", model), source)
  exposed <- model$rows$process$offset > -Inf
  rows <- intersect(order(model$rows$stream), which(!is.na(count) & exposed))
  if (length(rows) == 0) {
    stop_item("evidence", item, "no fitted row has a count.", remedy = "Check the column, or leave this item out.")
  }
  item$prefix <- list_prefix(item, item$inputs$count, "linked", model)
  chances <- lapply(stats::setNames(nm = chance_names), build_chance, item = item, model = model, rows = rows)
  entry <- list(
    source = source, rows = rows, empty = which(!is.na(count) & !exposed), count = count[rows],
    exposure = linked_exposure(item, model, rows), chances = chances, shares_cases = item[["shares_cases"]],
    parameters = do.call(c, unname(lapply(chances, `[[`, "parameters")))
  )
  if (!isTRUE(item$inputs$exposure[["constant"]] == 1)) entry$scaled_by <- quote_name(item$inputs$exposure$text)
  possible <- lapply(chances, function(chance) (chance[["values"]] %||% 1) > 0)
  seen <- entry$exposure > 0 & possible$recorded
  sees_missed <- seen & possible$if_missed & !model$rows$mechanism$complete[rows]
  impossible <- setdiff(which(count > 0), rows[sees_missed | (seen & possible$if_reported)])
  if (length(impossible) > 0) {
    stop_item(
      "conflict", item, paste0("the count is above zero in ", list_rows(impossible), ", where its mean must be zero."),
      "Nobody is at risk there, or `exposure`, `recorded` or the chance of the outcome is zero.",
      "Correct those values, or set the count to `NA` where the source does not cover a row."
    )
  }
  c(entry, list(sees_missed = any(sees_missed)))
}

linked_exposure <- function(item, model, rows) {
  exposure <- input_values(item, "exposure", model)
  if (!is.numeric(exposure)) stop_item("type", item, "`exposure` must be numbers.", remedy = "Convert the column.")
  wrong <- sort(rows[!is.finite(exposure[rows]) | exposure[rows] < 0])
  if (length(wrong) > 0) {
    stop_item(
      "value", item, paste0("`exposure` is negative, infinite or missing in ", list_rows(wrong), "."),
      remedy = "Correct it, or set the count to `NA` where the source does not cover a row."
    )
  }
  item$factor * as.numeric(exposure[rows])
}

# The counts beyond those that the reported cases explain, over what each missed case would give.
linked_guess <- function(entry, model) {
  chances <- lapply(entry$chances, `[[`, "typical")
  seen <- rough_counts(model$rows)[entry$rows] * entry$exposure * chances$recorded
  per_odds <- sum(seen * chances$if_missed * !model$rows$mechanism$complete[entry$rows])
  if (per_odds > 0 && sum(entry$count) > 0) {
    odds <- (sum(entry$count) - sum(seen * chances$if_reported)) / per_odds
    # Few counts can give any excess, so the guess is kept above its own standard error, and has little weight.
    c(logit = -log(max(odds, sqrt(sum(entry$count)) / per_odds, 0.02)), precision = 1)
  }
}

draw_linked_counts <- function(entry, world) {
  own <- lapply(world[c("true", "real", "expected", "rate", "factor")], `[`, entry$rows)
  chances <- lapply(entry$chances, chance_values, world$parameters)
  seen <- lapply(chances[c("if_reported", "if_missed")], `*`, chances$recorded * entry$exposure)
  size <- length(entry$rows)
  shares <- isTRUE(entry[["shares_cases"]])
  mean <- own$expected * (seen[[1]] * own$rate + seen[[2]] * (1 - own$rate)) * if (shares) own$factor else 1
  cases <- stats::rbinom(size, own$real, pmin(seen[[1]], 1)) +
    stats::rbinom(size, own$true - own$real, pmin(seen[[2]], 1))
  ifelse(shares & pmax(seen[[1]], seen[[2]]) <= 1, cases, stats::rpois(size, mean))
}

#' Counts from a second source that also sees missed cases
#'
#' Sets the level of reporting from deaths, hospital admissions or a prevalence
#' survey, counted for the rows of the table. If there are more deaths than the
#' reported cases can explain, the rest came from cases that were missed. Give the
#' result to the `evidence` argument of [undercount()].
#'
#' In a row with true mean \eqn{\lambda} and reporting rate \eqn{\pi}, `count` is
#' Poisson with mean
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
#' The linked count is independent of the reported count given \eqn{\lambda} and
#' \eqn{\pi}, and is Poisson in both families. It informs every parameter and
#' effect, but [true_counts()] then draws each row's missed cases given those alone.
#' In a row with very few cases, a draw can so be smaller than the linked count.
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
#' @return An item of evidence, of class `undercount_evidence`.
#' @seealso [benchmark_share()], [validation_sample()], `vignette("reporting-prior")`
#' @examples
#' counts <- data.frame(cases = c(410, 385, 442, 398), deaths = c(71, 64, 80, 62))
#' deaths <- linked_counts(deaths, if_reported = 0.05, if_missed = prior_beta(33, 26), recorded = 0.9)
#' fit <- undercount(cases ~ 1, data = counts, evidence = deaths, cores = 1, seed = 1)
#' summary(fit)
#' @export
linked_counts <- function(count, if_reported, if_missed, recorded = 1, recorded_prior = NULL, exposure = 1) {
  inputs <- lapply(hold_input, X = list(
    count = rlang::enquo(count), if_reported = rlang::enquo(if_reported), if_missed = rlang::enquo(if_missed),
    recorded = rlang::enquo(recorded), exposure = rlang::enquo(exposure)
  ))
  for (name in names(inputs)) {
    if (is.null(inputs[[name]])) stop_argument(name, "given", NULL)
    written <- rlang::quo_get_expr(inputs[[name]])
    if (name %in% chance_names && is.numeric(written)) check_chances(written, list(name = "linked_counts()"), name)
  }
  if (!is.null(recorded_prior)) check_rate_prior(recorded_prior, "recorded_prior")
  new_evidence("linked_counts", "linked_counts", inputs, recorded_prior = recorded_prior, factor = 1)
}

chance_names <- c("if_reported", "if_missed", "recorded")

# An entry has the `count` and `exposure` of its `rows`, which are in canonical order, and their `chances`
# (R/evidence-linked-chances.R). `scaled_by` names an exposure other than 1.
kind_linked_counts <- function() {
  list(
    build = build_linked_counts,
    describe = function(entry, model) {
      c(
        list(kind = "linked_counts", rows = model$rows$stream[entry$rows], independent = TRUE), entry[c("count", "exposure")],
        lapply(entry$chances, describe_chance, model)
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
    compare = compare_linked_counts,
    shift = function(model, arguments, sign) {
      change <- function(item, entry) replace(item, "factor", item$factor * (1 + sign / 10))
      list(
        arguments = change_items(model, arguments, "linked_counts", change),
        moved = paste("10%", if (sign < 0) "fewer" else "more", "linked counts for each case")
      )
    },
    widen = widen_chances, blank = blank_linked_counts,
    simulate = function(entry, item, model, inputs) {
      counts <- rep(NA_real_, nrow(model$data))
      counts[entry$empty] <- 0
      counts[entry$rows] <- stats::rpois(length(entry$rows), linked_means(entry, inputs, 1))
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
  item$prefix <- linked_prefix(item, model)
  chances <- lapply(stats::setNames(nm = chance_names), build_chance, item = item, model = model, rows = rows)
  entry <- list(
    source = source, rows = rows, empty = which(!is.na(count) & !exposed), count = count[rows],
    exposure = linked_exposure(item, model, rows), chances = chances,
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

# The columns that an item adds to the fit start with its name in the list, or else with that of its counts.
linked_prefix <- function(item, model) {
  expression <- item$inputs$count[["expression"]]
  prefix <- if (nzchar(item$title)) item$title else if (is.name(expression)) as.character(expression) else "linked"
  taken <- any(startsWith(as.character(names(model$further_parameters)), paste0(prefix, "_")))
  if (taken) paste0(prefix, length(model[["evidence"]]) + 1) else prefix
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

# The mean of each linked count, as the draws `keep` by the entry's rows.
linked_means <- function(entry, inputs, keep) {
  inputs$rows <- take_core_rows(inputs$rows, entry$rows)
  parameters <- parameter_matrix(inputs$draws)[keep, , drop = FALSE]
  chances <- lapply(entry$chances, chance_draws, parameters, length(entry$rows))
  rate <- run_prediction(inputs, "reporting_rate", keep = keep)
  outcome <- chances$if_reported * rate + chances$if_missed * (1 - rate)
  cases <- run_prediction(inputs, "expected", keep = keep) * rep(entry$exposure, each = length(keep))
  cases * outcome * chances$recorded
}

compare_linked_counts <- function(entry, model, inputs) {
  totals <- numeric()
  means <- 0
  for (block in index_blocks(length(inputs$keep), length(entry$rows))) {
    draws <- linked_means(entry, inputs, inputs$keep[block])
    totals <- c(totals, rowSums(draws))
    means <- means + colSums(draws) / length(inputs$keep)
  }
  observed <- sum(entry$count)
  # The square root of a Poisson count has an sd of about a half.
  score <- conflict_score(sqrt(totals), list(mean = sqrt(observed + 0.25), sd = 0.5))
  comparison("count", totals, observed_only(observed), score, linked_misfit(entry$count, means))
}

# A sentence if the rows scatter about their means far more than Poisson counts do, or NULL.
linked_misfit <- function(count, mean) {
  used <- mean >= 1
  pearson <- sum(((count - mean)^2 / mean)[used])
  if (isTRUE(pearson > 2 * sum(used) && stats::pchisq(pearson, sum(used), lower.tail = FALSE) < 1e-4)) {
    paste("varies", format(signif(pearson / sum(used), 2)), "times as much from row to row as the model allows")
  }
}

blank_linked_counts <- function(item, data, replace) {
  expression <- item$inputs$count[["expression"]]
  if (!is.name(expression)) {
    if (replace) stop_argument("count", "the name of the column to simulate", input_text(item$inputs$count))
    return(data)
  }
  name <- as.character(expression)
  absent <- is.na(data[[name]])
  if (all(absent)) {
    data[[name]] <- 0
  } else if (replace) {
    data[[name]] <- ifelse(absent, NA, 0)
  }
  data
}

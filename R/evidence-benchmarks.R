#' An outside estimate of the share reported, or of the true total
#'
#' Sets the level of reporting from what an agency has published: the share of
#' cases that are notified, or the number of cases that there really are. Give the
#' result to the `evidence` argument of [undercount()].
#'
#' `benchmark_share()` is about a share of all the cases in the rows that `where` selects,
#' so large areas count for more than small ones. With true means \eqn{\lambda} and reporting
#' rates \eqn{\pi}, that is \eqn{\sum \pi \lambda / \sum \lambda}{sum(pi * lambda) / sum(lambda)}.
#'
#' `benchmark_total()` is about the cases that occurred in those rows, which is what
#' [true_counts()] adds up. With no limits it is exact, and every draw of the true counts
#' adds up to it. Otherwise it is log-normal, with the estimate as its median and an interval
#' as wide, on the log scale, as the one given. Rows whose count is missing are part of both sums.
#'
#' @section How benchmarks combine:
#' A benchmark takes the place of the reporting intercept's default prior. If nothing
#' else speaks of the level, and the level is held (see `feedback` in [undercount()]), it
#' comes back as it was stated, less any part of it that lies below the cases reported.
#' So does each of up to 60 benchmarks for separate groups, if the reporting formula lets
#' those groups differ. [benchmark_table()] makes such benchmarks from a table.
#'
#' A `reporting_prior` and further items are multiplied in as independent
#' evidence, and their rows may overlap. Do not give two figures that come from one
#' study, such as a total and the share worked out from it. Yearly estimates
#' usually share their errors too: give one benchmark for the whole period, or pool
#' them with [pool_rates()].
#'
#' [summary.undercount_fit()] sets each benchmark beside the fit's value for it.
#' One that conflicts with the counts or with other evidence gets a warning.
#'
#' @param prior A prior for the share, from [prior_rate()], [pool_rates()] or
#'   [prior_beta()], or for its logit, from [prior_normal()].
#' @param where `NULL` for all the fitted rows, or a logical expression in the
#'   columns of the fit's `data`, such as `year == 2014`.
#' @param estimate,lower,upper Positive numbers: the estimated number of cases,
#'   reported or not, and its limits. Leave out both limits for an exact total.
#' @param level A number between 0 and 1: the probability of that interval.
#' @param expected `TRUE` or `FALSE`: whether the total is \eqn{\sum \lambda}{sum(lambda)}, the
#'   number of cases to be expected in the long run, and not the number that occurred.
#' @return An item of evidence, of class `undercount_evidence`.
#' @seealso [benchmark_table()], [linked_counts()], [validation_sample()], `vignette("reporting-prior")`
#' @examples
#' counts <- data.frame(year = rep(2019:2020, each = 3), cases = c(310, 352, 420, 298, 371, 405))
#' share <- benchmark_share(prior_rate(0.8, 0.7, 0.88))
#' summary(undercount(cases ~ iid(), data = counts, evidence = share, cores = 1, seed = 1))$evidence
#'
#' total <- benchmark_total(1400, 1250, 1570, where = year == 2020)
#' fit <- undercount(cases ~ iid(), data = counts, evidence = total, cores = 1, seed = 1)
#' true_counts(fit, by = "year")
#' @export
benchmark_share <- function(prior, where = NULL) {
  check_rate_prior(if (!missing(prior)) prior, "prior")
  inputs <- list(where = hold_input(rlang::enquo(where)))
  new_evidence("share", "benchmark_share", inputs, prior = prior, stated = format_rate_prior(prior))
}

# In an entry, `prior` is that of the share or of the log of the total, and `scope` says in words which rows it is for.
kind_share <- function() {
  list(
    build = build_share,
    informs = function(entry) TRUE,
    level = function(entry, p) logit_quantile(entry$prior, p),
    guess = benchmark_guess,
    sentence = function(entry) {
      share <- format_rate_prior(entry$prior)
      paste0("An outside estimate that the share of cases reported", entry$scope, " is ", share, ".")
    },
    caveat = benchmark_caveat,
    shift = function(model, arguments, sign) {
      move <- function(entry) move_logit_prior(entry$prior, sign * level_shift)
      vary_benchmarks(model, arguments, "share", move, paste(if (sign < 0) "half" else "twice", "the benchmark's odds"))
    },
    widen = function(model, arguments, sign) {
      widen <- function(entry) move_logit_prior(entry$prior, widen = 2)
      vary_benchmarks(model, arguments, "share", widen, "twice the benchmark's sd")
    }
  )
}

benchmark_caveat <- "A benchmark is an outside estimate, which the counts can hardly check."

build_benchmark <- function(item, model) {
  where <- item$inputs$where
  chosen <- if (is.null(where)) rep(TRUE, nrow(model$data)) else fitted_values(where_flags(item, model), model)
  if (anyNA(chosen)) {
    stop_item(
      "missing", item, paste0("`where` is `NA` in ", list_rows(which(is.na(chosen))), "."),
      remedy = "Say whether the benchmark covers those rows. `x %in% value` is FALSE where `x` is missing."
    )
  }
  # Where nobody is at risk there are no cases to add.
  rows <- which(chosen & model$rows$process$offset > -Inf)
  if (length(rows) == 0) {
    stop_item(
      "evidence", item, paste0("`where` selects no row", if (any(chosen)) " in which anybody is at risk", "."),
      remedy = "Check its condition against the values in the rows that are fitted."
    )
  }
  list(
    rows = rows, prior = item$prior, open = !all(model$rows$mechanism$complete[rows]),
    set = item[["set"]], correlation = item[["correlation"]],
    scope = if (is.null(where)) " in the whole table" else paste0(" where ", quote_name(where$text))
  )
}

where_flags <- function(item, model) {
  flags <- whole_values(item, "where", model)
  if (!is.logical(flags) && !(is.numeric(flags) && all(flags %in% c(0, 1, NA)))) {
    stop_item(
      "type", item, "`where` must be TRUE in the rows that it covers, and FALSE elsewhere.",
      remedy = "Pass a comparison, such as `where = year == 2014`."
    )
  }
  flags == 1
}

build_share <- function(item, model) {
  entry <- build_benchmark(item, model)
  if (!entry$open) {
    stop_item(
      "conflict", item, "every row is marked `complete`, so the share reported there is 100%.",
      remedy = "Remove the benchmark, or do not mark those rows as complete."
    )
  }
  entry
}

# Each row's reported count, or what the crude rate suggests for it. All are zero in a table with no counts.
rough_counts <- function(rows) {
  if (!any(is_informative(rows))) {
    return(numeric(length(rows$lower)))
  }
  counts <- middle_counts(rows)
  crude <- exp(rows$process$offset + crude_log_rate(rows, order(rows$stream)))
  ifelse(is.na(counts), crude, pmax(counts, 1e-3 * (crude > 0)))
}

benchmark_guess <- function(entry, model) {
  logits <- evidence_kind(entry)$level(entry, stats::pnorm(-1:1))
  c(logit = logits[2], precision = max((logits[3] - logits[1]) / 2, 1e-4)^-2)
}

# The core takes the figures of one table together, with their correlation, and then all the rest.
describe_benchmarks <- function(entries, model) {
  entries <- Filter(function(entry) !(is_occurred_total(entry) && entry$closed), entries)
  real <- real_shares(model)
  figures <- Map(function(entry, jacobian) {
    if (entry$kind == "total") {
      return(describe_total(entry, model, jacobian, real))
    }
    list(kind = "share", rows = sort(model$rows$stream[entry$rows]), prior = core_coefficient_prior(entry$prior))
  }, entries, total_jacobians(entries, model))
  sets <- split(seq_along(entries), vapply(entries, function(entry) entry[["set"]] %||% 0, 1))
  lapply(unname(sets), function(set) {
    list(kind = "benchmark", figures = unname(figures[set]), correlation = entries[[set[1]]][["correlation"]] %||% 0)
  })
}

# Draws by entries.
benchmark_draws <- function(entries, inputs, type) {
  rows <- lapply(entries, `[[`, "rows")
  inputs$rows <- take_core_rows(inputs$rows, unlist(rows))
  run_prediction(inputs, type, rep(seq_along(rows), lengths(rows)), keep = inputs[["keep"]])
}

# A `comparison()` for each entry. All those of one quantity are predicted together.
compare_benchmarks <- function(entries, inputs) {
  type_of <- function(entry) {
    if (entry$kind == "share") "reported_share" else if (is_occurred_total(entry)) "true" else "expected"
  }
  types <- vapply(entries, type_of, "")
  compared <- vector("list", length(entries))
  for (type in unique(types)) {
    own <- entries[types == type]
    draws <- free <- benchmark_draws(own, inputs, type)
    if (type == "true") free <- benchmark_draws(own, without_totals(inputs), type)
    compared[types == type] <- lapply(seq_along(own), function(i) compare_benchmark(own[[i]], draws[, i], free[, i]))
  }
  compared
}

# True counts are made to follow a total, so a conflict shows only in the `free` draws, which are not.
compare_benchmark <- function(entry, draws, free) {
  prior <- entry$prior
  if (entry$kind == "share") {
    quantile <- function(p) stats::plogis(logit_quantile(prior, p))
    return(comparison("share", draws, quantile, conflict_score(stats::qlogis(draws), logit_moments(prior))))
  }
  logs <- log(pmax(cbind(draws, free), 0.5))
  chance <- stats::var(logs[, 2] - logs[, 1]) + if (is_occurred_total(entry)) total_slack(entry)^2 else 0
  score <- conflict_score(logs[, 2], prior, chance)
  comparison("total", draws, function(p) stats::qlnorm(p, prior$mean, prior$sd), score)
}

vary_benchmarks <- function(model, arguments, kind, move, moved) {
  change <- function(item, entry) replace(item, "prior", list(move(entry)))
  list(arguments = change_items(model, arguments, kind, change), moved = moved)
}

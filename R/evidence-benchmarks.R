#' An outside estimate of the share reported, or of the true total
#'
#' Sets the level of reporting from what an agency has published: the share of
#' cases that are notified, or the number of cases that there really are. Give the
#' result to the `evidence` argument of [undercount()].
#'
#' With true means \eqn{\lambda} and reporting rates \eqn{\pi} in the rows that
#' `where` selects, `benchmark_share()` states the distribution of
#' \eqn{\sum \pi \lambda / \sum \lambda}{sum(pi * lambda) / sum(lambda)}. It is a
#' share of all cases, so large areas count for more than small ones.
#' `benchmark_total()` states that of \eqn{\sum \lambda}{sum(lambda)}. It is
#' log-normal, with the estimate as its median and an interval as wide, on the log
#' scale, as the one given. Rows whose count is missing are part of both sums.
#'
#' @section How benchmarks combine:
#' A benchmark takes the place of the reporting intercept's default prior. If
#' nothing else speaks of the level, the posterior of the share or total is
#' therefore the stated distribution, less any part of it that lies below the cases
#' reported. In a reporting formula with no intercept, such as `~ 0 + region`, a
#' benchmark within one region does the same for that region's coefficient.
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
#'   reported or not, and its limits.
#' @param level A number between 0 and 1: the probability of that interval.
#' @return An item of evidence, of class `undercount_evidence`.
#' @seealso [linked_counts()], [validation_sample()], `vignette("reporting-prior")`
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

#' @rdname benchmark_share
#' @export
benchmark_total <- function(estimate, lower, upper, where = NULL, level = 0.95) {
  check_number(if (!missing(estimate)) estimate, above = 0, name = "estimate")
  check_number(if (!missing(lower)) lower, above = 0, name = "lower")
  check_number(if (!missing(upper)) upper, above = 0, name = "upper")
  check_number(level, above = 0, below = 1)
  if (lower >= estimate || estimate >= upper) {
    stop_undercount(
      "argument", "`estimate` must lie strictly between `lower` and `upper`.",
      paste0("Found ", label_number(estimate), " (", label_number(lower), " to ", label_number(upper), ")."),
      "Give the estimate first, then its lower and its upper limit."
    )
  }
  reach <- log(c(estimate / lower, upper / estimate))
  prior <- prior_normal(log(estimate), mean(reach) / stats::qnorm((1 + level) / 2))
  stated <- format_total_prior(prior, level)
  if (max(reach) > 2 * min(reach)) {
    inform_undercount(
      "lopsided", "The limits are lopsided on the log scale, so the benchmark cannot match both.",
      paste0("It means a total of ", stated, ".")
    )
  }
  inputs <- list(where = hold_input(rlang::enquo(where)))
  new_evidence("total", "benchmark_total", inputs, prior = prior, stated = stated)
}

format_total_prior <- function(prior, level = 0.95) {
  total <- format_count(stats::qlnorm(interval_probs(level), prior$mean, prior$sd))
  paste0(total[1], " (", interval_name(level), " ", total[2], " to ", total[3], ")")
}

# In an entry, `prior` is that of the share or of the log of the total, and `scope` says in words which rows it is for.
kind_share <- function() {
  list(
    build = build_share,
    describe = function(entry, model) {
      list(kind = "share", rows = sort(model$rows$stream[entry$rows]), prior = core_coefficient_prior(entry$prior))
    },
    informs = function(entry) TRUE,
    level = function(entry, p) logit_quantile(entry$prior, p),
    guess = benchmark_guess,
    sentence = function(entry) {
      share <- format_rate_prior(entry$prior)
      paste0("An outside estimate that the share of cases reported", entry$scope, " is ", share, ".")
    },
    caveat = benchmark_caveat,
    compare = function(entry, model, inputs) {
      share <- benchmark_draws(entry, inputs, "reported_share")
      quantile <- function(p) stats::plogis(logit_quantile(entry$prior, p))
      comparison("share", share, quantile, conflict_score(stats::qlogis(share), logit_moments(entry$prior)))
    },
    shift = function(model, arguments, sign) {
      move <- function(entry) move_logit_prior(entry$prior, sign * level_shift)
      vary_benchmarks(model, arguments, "share", move, paste(if (sign < 0) "half" else "twice", "the benchmark's odds"))
    },
    widen = function(model, arguments, sign) widen_benchmarks(model, arguments, "share")
  )
}

kind_total <- function() {
  list(
    build = build_total, check = check_total,
    describe = function(entry, model) {
      list(
        kind = "total", rows = sort(model$rows$stream[entry$rows]), mean = entry$prior$mean, sd = entry$prior$sd,
        jacobian = total_jacobian(entry, model)
      )
    },
    informs = function(entry) entry$open && entry$reported > 0,
    level = total_level, guess = benchmark_guess,
    sentence = function(entry) {
      paste0("An outside estimate that the true total", entry$scope, " is ", format_total_prior(entry$prior), ".")
    },
    caveat = benchmark_caveat,
    compare = function(entry, model, inputs) {
      total <- benchmark_draws(entry, inputs, "expected")
      quantile <- function(p) stats::qlnorm(p, entry$prior$mean, entry$prior$sd)
      comparison("total", total, quantile, conflict_score(log(total), entry$prior))
    },
    shift = function(model, arguments, sign) {
      moved <- paste(if (sign < 0) "twice" else "half", "the benchmark's missed cases")
      vary_benchmarks(model, arguments, "total", function(entry) shift_total(entry, sign), moved)
    },
    widen = function(model, arguments, sign) widen_benchmarks(model, arguments, "total")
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
    scope = if (is.null(where)) " in the whole table" else paste0(" where ", quote_name(where$text))
  )
}

where_flags <- function(item, model) {
  flags <- whole_values(item, "where", model)
  if (!is.logical(flags) && !(is.numeric(flags) && all(flags %in% c(0, 1, NA)))) {
    stop_item(
      "type", item, "`where` must be TRUE in the rows that the benchmark covers, and FALSE elsewhere.",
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

# `least` is the number of cases known to have been reported, and `reported` allows for counts that are missing.
build_total <- function(item, model) {
  entry <- build_benchmark(item, model)
  whole <- nrow(model$arguments[["subset"]]$data %||% model$data)
  covered <- if (is.null(item$inputs$where)) rep(TRUE, whole) else where_flags(item, model) %in% TRUE
  sorted <- entry$rows[order(model$rows$stream[entry$rows])]
  c(entry, list(
    least = sum(model$rows$lower[sorted], na.rm = TRUE), reported = sum(rough_counts(model$rows)[sorted]),
    left_out = sum(covered) - sum(fitted_values(covered, model))
  ))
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

check_total <- function(entry) {
  if (entry$left_out > 0) {
    warn_undercount(
      "evidence_subset",
      paste0(quote_name(entry$name), " covers ", count_of(entry$left_out, "row"), " that `subset` leaves out."),
      "Its whole total is taken to be that of the rows that remain.",
      "Give a total for the fitted rows, with a `where` that selects only those."
    )
  }
  limits <- stats::qlnorm(c(0.5, 0.975), entry$prior$mean, entry$prior$sd)
  if (limits[1] < entry$least) {
    # The reported count is itself random, so a total a little below it is not impossible.
    raise <- if (limits[2] < entry$least - 2 * sqrt(entry$least)) stop_undercount else warn_undercount
    raise(
      "conflict", paste0(quote_name(entry$name), " is below the number of cases reported."),
      paste0("It is ", format_total_prior(entry$prior), ", and its rows hold ", format_count(entry$least), " cases."),
      "Check that it is a number of cases and not a rate, and that `where` selects the places and years that it is for."
    )
  }
}

# The total's distribution is cut off at the cases reported. Larger totals are lower levels.
total_level <- function(entry, p) {
  log_reported <- log(entry$reported)
  above <- stats::pnorm(log_reported, entry$prior$mean, entry$prior$sd, lower.tail = FALSE, log.p = TRUE)
  log_total <- stats::qnorm(log(p) + above, entry$prior$mean, entry$prior$sd, lower.tail = FALSE, log.p = TRUE)
  -log(pmax(expm1(log_total - log_reported), 1e-8))
}

benchmark_guess <- function(entry, model) {
  logits <- evidence_kind(entry)$level(entry, stats::pnorm(-1:1))
  c(logit = logits[2], precision = max((logits[3] - logits[1]) / 2, 1e-4)^-2)
}

benchmark_draws <- function(entry, inputs, type) {
  inputs$rows <- take_core_rows(inputs$rows, entry$rows)
  run_prediction(inputs, type, rep(1, length(entry$rows)), keep = inputs[["keep"]])[, 1]
}

vary_benchmarks <- function(model, arguments, kind, move, moved) {
  change <- function(item, entry) replace(item, "prior", list(move(entry)))
  list(arguments = change_items(model, arguments, kind, change), moved = moved)
}

widen_benchmarks <- function(model, arguments, kind) {
  widen <- function(entry) move_logit_prior(entry$prior, widen = 2)
  vary_benchmarks(model, arguments, kind, widen, "twice the benchmark's sd")
}

# Halving the odds of being reported doubles the cases missed.
shift_total <- function(entry, sign) {
  missed <- if (entry$open && entry$reported > 0) exp(-total_level(entry, 0.5)) else 0
  move_logit_prior(entry$prior, log1p(missed * exp(-sign * level_shift)) - log1p(missed))
}

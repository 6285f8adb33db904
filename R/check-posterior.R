#' Compare the counts with replicates from the model
#'
#' The predictive checks of Stoner and others (2019). They test the model of the
#' reported counts; no check can tell whether the level of reporting is right.
#'
#' @details
#' Rows with a missing count or no exposure are left out. A suppressed or
#' censored count is drawn within its range in each posterior draw, and the
#' completed data are compared with that draw's replicate. Such rows agree with
#' the model by construction, so the more there are, the weaker the check.
#'
#' Replicates share the fitted random effects. With an effect for each row,
#' coverage is therefore well above `level`; [loo.undercount_fit()] is stricter.
#'
#' With `evidence`, it is a source's counts that are replicated, given each row's
#' reported count. Total them `by` year, region or whatever else may have changed
#' the source. Benchmarks have no counts, and are checked in [summary.undercount_fit()].
#'
#' @param object A fit from [undercount()].
#' @param type A string.
#'   * `"statistics"`: the mean and variance of the replicates, and the log of
#'     their mean squared difference from the counts, under the prior and the
#'     posterior.
#'   * `"intervals"`: each row's posterior predictive interval less its count,
#'     and the share of counts that the intervals cover.
#'   * `"zeros"`: the share of zeros, under the prior and the posterior.
#'   * `"dens_overlay"`: a plot of the density of the counts, over that of each
#'     posterior replicate. For bayesplot's other plots, pass it [posterior_predict()].
#' @param ndraws A whole number of draws from the prior and (at most) from the
#'   posterior, or `NULL` for as many as the fit has. Intervals use all draws,
#'   and densities 50 unless `ndraws` is given.
#' @inheritParams predict.undercount_fit
#' @param evidence `NULL` to check the reported counts, or the sources to check in their
#'   place: `TRUE` for all, or a character vector of their names in the list of
#'   `evidence` or of the columns that hold their counts.
#' @param by For `evidence`, a character vector of columns to total by, `character()`
#'   for one total, or `NULL` for each row. Those of a validation sample are its own.
#' @param x The result of `pp_check()`.
#' @param digits A whole number of significant digits.
#' @return A list with `print()` and `plot()` methods; `plot()` returns a ggplot.
#'   `"dens_overlay"` gives the ggplot itself, as in brms.
#'
#'   For statistics and zeros, `as.data.frame()` gives each `statistic` and
#'   `distribution`, the `observed` value, the replicates' `median`, `lower` and
#'   `upper`, and `p_value`: the chance that a replicate's value exceeds the
#'   observed one, ties counting half. The element `draws` has every value. An
#'   average over placements has no single prior, and shows only the posterior.
#'
#'   For intervals it gives each `row`, its `observed` count, the interval's
#'   `lower` and `upper` limits, those less the count (`lower_difference`,
#'   `upper_difference`) and `covered`: 1 or 0, or a probability where the count
#'   is not known exactly. The element `coverage` is the mean of that.
#'
#'   For `evidence` it gives the `by` columns or the `row`; the `item`; the `quantity`,
#'   which is its `"count"` or, for registers, the cases `"matched"` in the main one;
#'   and `observed`, `median`, `lower`, `upper` and `p_value` as above.
#' @examples
#' counts <- data.frame(year = 2011:2020, cases = c(31, 35, 42, 40, 51, 48, 60, 57, 66, 71))
#' fit <- undercount(cases ~ year,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' pp_check(fit)
#' plot(pp_check(fit, type = "intervals"))
#' pp_check(fit, type = "dens_overlay")
#' @method pp_check undercount_fit
#' @exportS3Method bayesplot::pp_check undercount_fit
pp_check.undercount_fit <- function(object, # nolint: object_name_linter.
                                    type = c("statistics", "intervals", "zeros", "dens_overlay"), level = 0.95,
                                    ndraws = 1000, seed = NULL, ..., evidence = NULL, by = NULL) {
  check_no_dots(...)
  if (!is.null(evidence)) {
    if (!missing(type)) stop_argument("type", "left out for `evidence`, which has one check", type)
    return(check_sources(object, evidence, by, level, ndraws, seed))
  }
  if (!is.null(by)) stop_argument("by", "left out unless `evidence` is given", by)
  type <- check_pp_type(type)
  if (type == "dens_overlay") {
    if (!missing(level)) stop_argument("level", "left out for densities, which have no intervals", level)
    if (missing(ndraws)) ndraws <- 50
  }
  probs <- interval_probs(level)
  inputs <- matrix_inputs(object, ndraws = ndraws, seed = seed, copies = 4)
  inputs$rows <- recorded_rows(inputs$rows)
  rows <- counted_rows(inputs$rows)
  completed <- completed_counts(inputs)[, rows, drop = FALSE]
  about <- list(level = level, response = fit_model(object)$response$name, notes = pp_notes(inputs$rows, rows))
  if (type == "dens_overlay") {
    replicates <- run_prediction(inputs, "reported", keep = inputs$keep)[, rows, drop = FALSE]
    return(plot_densities(completed, replicates, about))
  }
  if (type == "intervals") {
    table <- interval_coverage(inputs, rows, completed, probs)
    return(rlang::exec(new_check, "pp_intervals", table, coverage = mean(table$covered), !!!about))
  }
  statistics <- if (type == "zeros") "zeros" else c("mean", "variance", "log_mse")
  draws <- replicate_statistics(object, inputs, rows, completed, statistics)
  table <- statistic_table(draws, probs)
  if (type == "zeros") about$notes <- c(excess_zeros_note(table, level, inputs$rows), about$notes)
  rlang::exec(new_check, "pp_statistics", table, draws = draws, !!!about)
}

check_pp_type <- function(type) {
  types <- eval(formals(pp_check.undercount_fit)$type)
  # A wrapper may pass on the first three as its own default.
  if (identical(type, types[1:3])) type <- types
  if (rlang::is_string(type) && !type %in% types) {
    stop_undercount(
      "argument", paste0("`type` must be one of ", toString(quote_value(types)), "."),
      paste0("It is ", quote_value(type), "."),
      "For other plots, use bayesplot, as in `bayesplot::ppc_rootogram(data$cases, posterior_predict(fit))`."
    )
  }
  check_choice(type, types)
}

# Draws of the counts that a replicate stands for. Where censored counts are bounds, these are the true counts.
completed_counts <- function(inputs) {
  run_prediction(inputs, if (replicates_records(inputs$rows)) "observed" else "true", keep = inputs$keep)
}

pp_notes <- function(rows, counted) {
  left_out <- length(rows$lower) - length(counted)
  ranges <- sum(is.na(exact_counts(rows)[counted]))
  c(
    if (left_out > 0) paste0("Left out: ", count_of(left_out, "row"), " with no count or no exposure."),
    if (ranges > 0) paste0("Drawn within their ranges: ", count_of(ranges, "suppressed or censored count"), "."),
    if (mechanism_kind(rows)$estimated && !replicates_records(rows)) {
      "Counts that may be censored are drawn above their bounds."
    }
  )
}

interval_coverage <- function(inputs, rows, completed, probs) {
  limits <- run_prediction(inputs, "reported", probs = probs[-1])$quantiles[rows, , drop = FALSE]
  observed <- exact_counts(inputs$rows)[rows]
  data.frame(
    row = rows, observed = observed, lower = limits[, 1], upper = limits[, 2],
    lower_difference = limits[, 1] - observed, upper_difference = limits[, 2] - observed,
    covered = rowMeans(t(completed) >= limits[, 1] & t(completed) <= limits[, 2])
  )
}

# Each statistic is a function of two matrices of draws by rows, and gives a value for each draw.
count_statistics <- list(
  mean = function(counts, observed) rowMeans(counts),
  variance = function(counts, observed) {
    variance <- rowSums((counts - rowMeans(counts))^2) / (ncol(counts) - 1)
    replace(variance, is.nan(variance), Inf)
  },
  log_mse = function(counts, observed) log(rowMeans((counts - observed)^2)),
  zeros = function(counts, observed) rowMeans(counts == 0)
)

replicate_statistics <- function(fit, inputs, rows, completed, statistics) {
  if (length(rows) == 1) statistics <- setdiff(statistics, "variance")
  model <- fit_model(fit)
  prior <- if (is.null(model$placement)) prior_inputs(model, nrow(completed), inputs$seed, fit_sampling(fit))
  sources <- Filter(Negate(is.null), list(prior = prior, posterior = inputs))
  tables <- lapply(names(sources), function(distribution) {
    source <- sources[[distribution]]
    replicates <- run_prediction(source, "reported", keep = source$keep)[, rows, drop = FALSE]
    lapply(statistics, function(name) {
      measure <- count_statistics[[name]]
      data.frame(
        statistic = name, distribution = distribution, value = measure(replicates, completed),
        observed = if (name == "log_mse") NA_real_ else measure(completed)
      )
    })
  })
  do.call(rbind, unlist(tables, FALSE))
}

statistic_table <- function(draws, probs) {
  panels <- unname(split(draws, group_index(draws[c("statistic", "distribution")], nrow(draws))))
  table <- do.call(rbind, lapply(panels, function(panel) {
    data.frame(
      panel[1, c("statistic", "distribution")], observed = stats::median(panel$observed),
      draw_interval(panel$value, probs),
      p_value = mean((panel$value > panel$observed) + (panel$value == panel$observed) / 2)
    )
  }))
  data.frame(table[order(match(table$statistic, names(count_statistics))), ], row.names = NULL)
}

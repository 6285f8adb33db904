#' What the priors imply, before fitting
#'
#' Draws true and reported counts from the priors alone, and totals them. If the
#' priors allow totals that cannot be, such as more cases than people, or rule
#' out the total that was observed, revise them.
#'
#' The counts, linked counts and any validation sample are not conditioned on. The
#' default prior of the process intercept is, however, centred on the counts: give
#' `process_intercept` in `priors` for a check that owes nothing to them.
#'
#' A benchmark takes the place of a default prior. With no `reporting_prior`, the
#' share reported follows the benchmark that covers the most rows, a share before a
#' total. A total gives a share only once there are counts. With no
#' `process_intercept`, the true total follows the widest-reaching
#' [benchmark_total()]. The result names the items that were and were not used.
#'
#' @inheritParams undercount
#' @param process A formula as in [undercount()], whose counts need not be in
#'   `data` yet. Or a fit, whose model is then used in place of the arguments
#'   from `reporting` to `center`, and `evidence`.
#' @param by A character vector of columns to total by; `character()` for one
#'   grand total.
#' @param level A number between 0 and 1: the probability in the interval.
#' @param ndraws A whole number of draws.
#' @param seed A whole number, or `NULL` for a fit's own seed or else one from R's
#'   random stream.
#' @param x The result of `prior_predictive()`.
#' @param ... Not used.
#' @return A list with `print()` and `plot()` methods. `as.data.frame()` gives the
#'   `by` columns, the `quantity` (`"true"` or `"reported"`), the `observed` total
#'   as in [true_counts()], and the `median`, `lower` and `upper` of the total
#'   over all rows. The elements `true`, `reported` and `parameters` are matrices
#'   with a row for each draw. A censored model has true counts only.
#' @examples
#' districts <- data.frame(population = c(21, 38, 19, 45) * 1000)
#' check <- prior_predictive(
#'   cases ~ offset(log(population)),
#'   data = districts, reporting_prior = prior_rate(0.7, lower = 0.6, upper = 0.8),
#'   priors = list(process_intercept = prior_normal(-8, 1)), seed = 1
#' )
#' check
#' plot(check)
#' @export
prior_predictive <- function(process, reporting = ~1, data, reporting_prior = NULL, priors = list(),
                             family = c("poisson", "negbin"), complete = NULL, validation = NULL, center = TRUE,
                             by = character(), level = 0.95, ndraws = 1000, seed = NULL, evidence = NULL,
                             zeros = NULL) {
  probs <- interval_probs(level)
  check_whole(ndraws)
  if (!is.character(by)) stop_argument("by", "names of columns, or `character()` for one total", by)
  if (inherits(process, "undercount_fit")) {
    check_no_model_arguments(names(match.call())[-1])
    model <- fit_model(process)
    check_single_model(model)
    sampling <- fit_sampling(process)
  } else {
    model <- unfitted_model(thinning_arguments(
      if (rlang::is_formula(process, lhs = FALSE)) name_simulated_counts(process) else process,
      reporting, if (!missing(data)) data, reporting_prior, priors, family, rlang::enquo(complete), validation, center,
      evidence, zeros
    ))
    sampling <- list(control = undercount_control())
  }
  groups <- group_rows(model$data, by)
  inputs <- prior_inputs(model, ndraws, resolve_seed(seed %||% sampling$seed), sampling)
  types <- c(true = "true", reported = if (has_reporting_rate(model)) "observed")
  counts <- lapply(types, run_prediction, inputs = inputs)
  totals <- lapply(counts, function(draws) unname(t(rowsum(t(draws), groups$index))))
  new_check(
    "prior_predictive", prior_total_table(totals, groups, model$rows, probs),
    true = counts$true, reported = counts$reported, parameters = parameter_matrix(inputs$draws), totals = totals,
    by = by, level = level, response = model$response$name, notes = prior_notes(model),
    exact = !anyNA(exact_counts(model$rows))
  )
}

check_no_model_arguments <- function(given) {
  extra <- setdiff(given, c("process", "by", "level", "ndraws", "seed"))
  if (length(extra) > 0) {
    stop_undercount(
      "argument", paste0("A fit has its own model, so ", list_values(quote_name(extra)), " cannot be given with it."),
      remedy = "To try other priors, pass the formulas and the data in place of the fit."
    )
  }
}

# Unlike a model that is to be fitted, this one may have no counts yet.
unfitted_model <- function(arguments) {
  response <- arguments$process[[2]]
  if (is.name(response) && !as.character(response) %in% names(arguments$data)) {
    arguments$data[[as.character(response)]] <- NA_real_
  }
  arguments <- blank_evidence(arguments, replace = FALSE)
  model <- suppressMessages(assemble_thinning_model(arguments), classes = "undercount_message_missing")
  if (!any(model$rows$mechanism$complete)) check_reporting_level(model)
  model
}

# As `fit_inputs()`, for draws from the priors and rows whose counts are unknown.
prior_inputs <- function(model, ndraws, seed, sampling) {
  check_matrix_memory(ndraws, nrow(model$data), sampling$control, copies = 3 + 2 * model$n_effects / nrow(model$data))
  draws <- with_seed(seed, meet_benchmarks(prior_draws(model, ndraws), model))
  unknown <- list(rep(NA_real_, nrow(model$data)))
  model$rows[c("lower", "upper")] <- unknown
  model$pool <- NULL
  inputs <- prediction_inputs(model, add_unexplained_draws(draws, model, seed, sampling$control), seed = seed)
  inputs$rows["fitted"] <- unknown
  c(inputs, list(seed = seed, cores = resolve_cores(sampling$cores, 4)))
}

prior_total_table <- function(totals, groups, rows, probs) {
  observed <- observed_totals(rows, groups)
  do.call(rbind, lapply(names(totals), function(quantity) {
    limits <- apply(totals[[quantity]], 2, stats::quantile, probs, names = FALSE)
    bind_groups(groups, list(
      quantity = rep(quantity, length(observed)), observed = observed,
      median = limits[1, ], lower = limits[2, ], upper = limits[3, ]
    ))
  }))
}

prior_notes <- function(model) {
  unknown <- sum(is.na(exact_counts(model$rows)))
  counted <- any(is_informative(model$rows))
  c(
    if (identical(unname(model$prior_source["process_(Intercept)"]), "default") && is.null(prior_total(model))) {
      centre <- if (counted) "the counts" else "one case a row"
      paste0("The process intercept has its default prior, centred on ", centre, ".")
    },
    if (counted && unknown > 0) {
      paste0("The observed total falls short: it lacks an exact count for ", count_of(unknown, "row"), ".")
    },
    benchmark_notes(model)
  )
}

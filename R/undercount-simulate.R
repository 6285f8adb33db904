#' Simulate true and reported counts
#'
#' Simulates one data set from the model that [undercount()] would fit with the
#' same arguments, for given parameters or for parameters drawn from the priors.
#' Random effects are always drawn.
#'
#' The default prior of the process intercept is centred on the counts when there
#' are any, and here on one case a row. To simulate from exactly the prior that a
#' fit will use, give `process_intercept` in `priors` to both.
#'
#' @inheritParams undercount
#' @param process A formula as in [undercount()]. Its left side names the column
#'   of reported counts to make; without one, that column is `reported`.
#' @param data A data frame of covariates. Counts in it are ignored.
#' @param parameters `NULL`, or a numeric vector or list named as the columns of
#'   the fit would be, such as the result of [coef()]. Those that it leaves out
#'   are drawn from their priors. `reporting_slope_scale` is not needed, and is not
#'   drawn, if every reporting slope is given.
#' @param validation `NULL`, or the result of [validation_sample()], whose
#'   `reported` counts are simulated afresh.
#' @param evidence `NULL`, or items as in [undercount()]. Linked counts, other
#'   registers and validation samples are simulated afresh, and counts that are `NA` in
#'   `data` stay so. Benchmarks act as priors, as in [prior_predictive()].
#' @return A list with
#'   * `data`: `data` with the column of reported counts, and those of any second source;
#'   * `truth`: a data frame with each row's `true` and `reported` count, its
#'     `expected` true count and its `reporting_rate`. With false reports or `zeros`,
#'     it also has the `false` ones, or whether the row is a `structural_zero`;
#'   * `parameters`: a named vector of the parameters used;
#'   * `effects`: a list with a named vector of effects for each random term;
#'   * `validation`: the simulated validation sample, or `NULL`;
#'   * `evidence`: if any was given, the items to fit the simulated `data` with.
#' @examples
#' districts <- data.frame(district = 1:6, clinics = c(1, 4, 1, 6, 3, 2))
#' simulate_undercount(cases ~ iid(district), ~clinics,
#'   data = districts, seed = 1,
#'   parameters = c(
#'     "process_(Intercept)" = 3, "process_sd_iid(district)" = 0.3,
#'     "reporting_(Intercept)" = 1, "reporting_clinics" = 0.4
#'   )
#' )
#' @export
simulate_undercount <- function(process, reporting = ~1, data, reporting_prior = NULL, priors = list(),
                                family = c("poisson", "negbin"), complete = NULL, validation = NULL, center = TRUE,
                                parameters = NULL, seed = NULL, evidence = NULL, zeros = NULL) {
  process <- name_simulated_counts(process)
  arguments <- thinning_arguments(
    process, reporting, if (!missing(data)) data, reporting_prior, priors, family,
    rlang::enquo(complete), validation, center, evidence, zeros
  )
  response <- as.character(process[[2]])
  arguments$data[[response]] <- NA_real_
  arguments <- blank_evidence(arguments, replace = TRUE)
  model <- suppressMessages(assemble_thinning_model(arguments), classes = "undercount_message_missing")
  given <- check_parameters(parameters, model)
  model <- drop_unused_slope_scale(model, given)
  inform_drawn(setdiff(model$parameters$name, names(given)))
  model$prior_source[names(given)] <- "user"
  if (!any(model$rows$mechanism$complete)) check_reporting_level(model)
  simulated <- with_seed(resolve_seed(seed), simulate_model(model, given))
  data[[response]] <- simulated$truth$reported
  for (name in names(simulated$columns)) data[[name]] <- simulated$columns[[name]]
  c(list(data = data), simulated[names(simulated) != "columns"])
}

name_simulated_counts <- function(process) {
  if (rlang::is_formula(process, lhs = FALSE)) rlang::f_lhs(process) <- as.name("reported")
  if (!inherits(process, "formula") || !is.name(process[[2]])) {
    stop_argument("process", "a formula with a column's name, or nothing, on its left", process)
  }
  process
}

check_parameters <- function(parameters, model) {
  if (length(parameters) == 0) {
    return(NULL)
  }
  if (!rlang::is_dictionaryish(parameters) || !all(vapply(parameters, is_number, NA))) {
    stop_argument("parameters", "finite numbers with distinct names", parameters)
  }
  given <- vapply(parameters, as.numeric, 1)
  columns <- model$parameters$name
  class <- model$parameters$class[match(names(given), columns)]
  if (anyNA(class)) {
    stop_undercount(
      "argument", paste0("This model has no parameter ", list_values(quote_name(names(given)[is.na(class)])), "."),
      remedy = paste0("Its parameters are ", list_values(quote_name(columns), 30), ".")
    )
  }
  step <- vapply(model$priors[names(given)], `[[`, "", "distribution") == "monotone"
  positive <- step | class %in% c("sd", "slope_scale", "proportion", "recorded_sd", "zeros_sd", "chance")
  outside <- (positive & given < 0) |
    (class == "size" & given <= 0) | (class %in% c("proportion", "correlation", "chance") & abs(given) > 1)
  if (any(outside)) {
    stop_undercount(
      "argument",
      paste0("`parameters` has an impossible value for ", list_values(quote_name(names(given)[outside])), "."),
      remedy = paste(
        "Scales, steps and `size` are positive, a proportion or chance is from 0 to 1,",
        "and a correlation is from -1 to 1."
      )
    )
  }
  given
}

# The slopes' scale does nothing if every slope is given. Giving them priors of their own takes it out of the model.
drop_unused_slope_scale <- function(model, given) {
  priors <- as.list(model$arguments$priors)
  slopes <- shared_slopes(model, priors)
  if (length(slopes) == 0 || !all(slopes %in% names(given)) || slope_scale_name %in% names(given)) {
    return(model)
  }
  priors[c("slope_scale", slope_scale_name)] <- NULL
  priors[slopes] <- list(prior_normal(0, 1))
  resolve_priors(model, priors, model$arguments$reporting_prior)
}

inform_drawn <- function(drawn) {
  if (length(drawn) > 0) {
    inform_undercount("drawn", paste0("Drawn from the priors: ", list_values(quote_name(drawn)), "."))
  }
}

simulate_model <- function(model, given) {
  draws <- meet_benchmarks(prior_draws(model, 1, given), model, given)
  parameters <- stats::setNames(draws$parameters[[1]][1, ], model$parameters$name)
  draws <- add_unexplained_draws(draws, model, resolve_seed(NULL))
  inputs <- without_zeros(c(prediction_inputs(model, draws, seed = 0), list(seed = 0, cores = 1)))
  expected <- drop(run_prediction(inputs, "expected"))
  check_limit(max(expected), "count", "cases expected in one simulated row", "Give narrower `priors`, or `parameters`.")
  rate <- drop(run_prediction(inputs, "reporting_rate"))
  n <- length(expected)
  true <- switch(model$family,
    poisson = stats::rpois(n, expected),
    negbin = stats::rnbinom(n, size = parameters[["size"]], mu = expected)
  )
  evidence <- simulate_evidence(model, list(arguments = model$arguments), "simulate", inputs)
  world <- observe_world(
    model, list(parameters = parameters, true = as.numeric(true), expected = expected, rate = rate)
  )
  evidence <- simulate_evidence(model, evidence, "observe", world)
  truth <- c(
    list(
      true = world$true, reported = world$real + world$false, expected = world$expected, reporting_rate = world$rate
    ),
    world[c(if (has_false_reports(model$rows)) "false", if (!is.null(zeros_kind(model$rows))) "structural_zero")]
  )
  terms <- stats::setNames(nm = names(model_terms(model)))
  effects <- lapply(terms, function(name) term_effects(model, draws, name)[1, ])
  c(
    list(truth = new_table(truth, n), parameters = parameters, effects = effects),
    list(validation = evidence$arguments$validation, columns = evidence$columns),
    Filter(Negate(is.null), evidence$arguments["evidence"])
  )
}

# Completes a `world` of true counts with its structural zeros, its `real` and `false` reports, and the `factor` by
# which negative binomial noise multiplies each row's means.
observe_world <- function(model, world) {
  world$structural_zero <- zero <- draw_zeros(model, world$parameters)
  for (name in if (identical(zeros_kind(model$rows), "empty")) c("true", "expected") else "rate") {
    world[[name]][zero] <- 0
  }
  n <- length(world$true)
  world$real <- as.numeric(stats::rbinom(n, world$true, world$rate))
  size <- world$parameters["size"]
  world$factor <- if (is.na(size)) rep(1, n) else stats::rgamma(n, size + world$true, size + world$expected)
  c(world, list(false = draw_false_reports(model, world$parameters, world$factor * world$expected * world$rate)))
}

# Makes a place in the table for the counts of evidence. Any that it has are kept, unless they are to be replaced.
blank_evidence <- function(arguments, replace) {
  for (item in evidence_items(arguments)) {
    blank <- evidence_kind(item)[["blank"]]
    if (!is.null(blank)) arguments$data <- blank(item, arguments$data, replace)
  }
  arguments
}

# Draws afresh the counts of the kinds that have the function `step`, which is given `known`. `simulated` has the
# model's `arguments`, and any `columns` for the table.
simulate_evidence <- function(model, simulated, step, known) {
  columns <- simulated$columns
  for (kind in names(Filter(function(kind) !is.null(kind[[step]]), evidence_kinds()))) {
    simulated$arguments <- change_items(model, simulated$arguments, kind, function(item, entry) {
      drawn <- evidence_kind(entry)[[step]](entry, item, model, known)
      columns <<- c(columns, drawn$columns)
      drawn$item
    })
  }
  list(arguments = simulated$arguments, columns = columns)
}

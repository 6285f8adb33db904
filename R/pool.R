#' Pool fits to several imputed tables
#'
#' Where a covariate is missing, impute it several times, fit each table, and pool
#' the fits. The intervals then allow for not knowing those values, and no row or
#' case is lost. [undercount()] and [undercount_censored()] do all but the imputing
#' when their `data` is a `mids` object from the mice package.
#'
#' Each fit gives an equal share of the draws, and each draw predicts the rows from
#' its own table's values. Use 20 imputations or more, and let the imputation model
#' see the reported rate.
#'
#' The tables must have the same rows in the same order. They may differ in the
#' covariates of fixed effects and curves, but not in the counts, an offset, a random
#' term or what evidence reads. A missing count needs no imputing, since the fit
#' predicts it. From a `mids` object, only the columns on the right of the formulas are
#' filled in.
#'
#' Centring and bases such as `poly()` depend on the table, so all coefficients are
#' expressed in those of the first. It is an error if a spline's knots differ so much
#' that this would change a row's mean by more than 1%. Verbs that show the data, such as
#' `model.frame()`, show the first table.
#'
#' @param fits A list of two or more fits of one model, from [undercount()] or
#'   [undercount_censored()], with the same number of chains.
#' @return An object of class `undercount_pool`. It is an `undercount_fit`, so
#'   [true_counts()], [what_if()], [write_report()] and the plots take it. Its
#'   diagnostics are the worst among the fits. It cannot be refitted, and results
#'   cannot be grouped `by` a column that was imputed.
#' @examples
#' districts <- data.frame(cases = c(12, 30, 9, 41, 22, 17), clinics = c(1, 4, 0, 6, 3, NA))
#' fits <- lapply(1:3, function(guess) {
#'   districts$clinics[6] <- guess
#'   undercount(cases ~ 1, ~clinics, districts, prior_rate(0.7, 0.6, 0.8), cores = 1, seed = guess)
#' })
#' true_counts(pool_fits(fits))
#' @export
pool_fits <- function(fits) {
  if (!is.list(fits) || inherits(fits, "undercount_fit") || length(fits) < 2) {
    stop_argument("fits", "a list of two or more fits", fits)
  }
  fits <- unname(lapply(seq_along(fits), function(i) check_fit(fits[[i]], paste0("fits[[", i, "]]"))))
  check_same_model(fits)
  model <- fit_model(fits[[1]])
  tables <- lapply(fits, function(fit) fit_model(fit)$data)
  imputed <- imputed_columns(model, tables)
  sampling <- fit_sampling(fits[[1]])
  draws <- min(vapply(fits, function(fit) fit_run(fit)$draws, 1))
  source <- with_seed(sampling$seed, allot_draws(rep(1 / length(fits), length(fits)), draws, sampling$chains))
  result <- c(mix_draws(model, Map(express_in, fits, seq_along(fits), list(model)), source), mix_runs(fits, draws))
  model$pool <- list(source = source, values = lapply(tables, function(table) as.list(table)[imputed]))
  attr(model$data, "imputed") <- imputed
  pooled <- new_fit(model, sampling, result, worst_diagnostics(fits, model$parameters$name))
  class(pooled) <- c("undercount_pool", class(pooled))
  problems <- unlist(lapply(fits, fit_problems), recursive = FALSE)
  pooled <- add_fit_problems(pooled, problems[!duplicated(lapply(problems, `[[`, "kind"))])
  for (problem in sampling_problems(pooled)) do.call(warn_undercount, problem)
  pooled
}

check_same_model <- function(fits) {
  traits <- lapply(fits, function(fit) {
    model <- fit_model(fit)
    check_single_model(model)
    settings <- model$arguments[setdiff(names(model$arguments), "subset")]
    list(
      formulas = vapply(model$formulas, deparse1, ""), family = model$family, coefficients = model$parameters$name,
      `priors, evidence or other arguments` = settings[order(names(settings))], `number of chains` = length(fit),
      `rows or columns` = list(nrow(model$data), names(model$data)),
      `map or groups` = lapply(model_terms(model), `[`, c("labels", "blocks")),
      `unexplained()` = lapply(unexplained_terms(model), `[[`, "sd")
    )
  })
  for (i in seq_along(fits)[-1]) {
    differs <- !mapply(function(a, b) isTRUE(all.equal(a, b)), traits[[1]], traits[[i]])
    if (any(differs)) {
      stop_undercount(
        "pool", paste0("Fits 1 and ", i, " differ in their ", names(which(differs))[1], "."),
        remedy = "Make each fit by the same call, changing only `data` and `seed`."
      )
    }
  }
}

# The columns in which the tables differ, once it is known that they may.
imputed_columns <- function(model, tables) {
  same <- function(name) all(vapply(tables, function(table) isTRUE(all.equal(table[[name]], tables[[1]][[name]])), NA))
  imputed <- Filter(Negate(same), names(model$data))
  inputs <- item_inputs(model)
  held <- intersect(imputed, unlist(c(
    model$response$columns, mechanism_columns(model),
    lapply(c(model_terms(model), unexplained_terms(model)), term_columns),
    lapply(model$parts, function(part) fixed_columns(part$fixed, offsets = TRUE)),
    lapply(inputs, function(input) all.vars(input[["expression"]] %||% input[["formula"]]))
  )))
  if (length(held) > 0) {
    stop_undercount(
      "pool", paste0("The tables differ in ", list_values(quote_name(held)), "."),
      "Only covariates may differ: not the counts, an offset, a random term or a column that evidence reads.",
      "Keep the rows in one order. Leave missing counts as `NA`, and give the other columns one value in all tables."
    )
  }
  imputed
}

# A fit's draws as those of `model`, whose bases, centres and order of rows are another table's. The draws are also
# rotated by the fit's `position`, so that fits with one seed do not all give their draws at the same iterations.
express_in <- function(fit, position, model) {
  own <- fit_model(fit)
  draws <- fit_draws(fit)
  size <- fit_run(fit)$draws
  turned <- (seq_len(size) + position - 2) %% size + 1
  change <- diag(nrow(model$parameters))
  for (part in model$parts) {
    change[part$coefficients, part$coefficients] <- basis_change(part, model, own, parameter_matrix(draws))
  }
  effects <- seq_len(model$n_effects)
  for (name in names(Filter(is_row_term, model_terms(model)))) {
    start <- model_terms(model)[[name]]$starts
    effects[start + term_levels(model, name)$level] <- start + term_levels(own, name)$level
  }
  result <- list(
    parameters = lapply(draws$parameters, function(chain) tcrossprod(chain[turned, , drop = FALSE], change)),
    effects = lapply(
      draws$effects, function(bytes) as.vector(array(bytes, c(4, length(effects), size))[, effects, turned])
    )
  )
  new_fit(model, fit_sampling(fit), c(fit_run(fit), result), fit_diagnostics(fit))
}

# The matrix that takes a part's coefficients in the model `own` to those in `model` with the same linear predictor.
basis_change <- function(part, model, own, parameters) {
  wanted <- own$rows[[part$name]]$design
  design <- part_rows(part, model, own$data, "data")$design
  change <- diag(ncol(design))
  if (isTRUE(all.equal(design, wanted, check.attributes = FALSE))) {
    return(change)
  }
  # Penalised columns may be collinear. Those keep their coefficients, and the others make up the difference.
  step <- qr.coef(qr(design), wanted - design)
  change <- change + replace(step, is.na(step), 0)
  error <- (wanted - design %*% change) %*% colMeans(parameters[, part$coefficients, drop = FALSE])
  if (max(abs(error)) > 0.01) {
    stop_undercount(
      "pool", paste0("The curves of the ", part$name, " formula have other knots in each table."),
      "One fit's curve cannot be written in another's basis.",
      "Give the knots, as in `s(x, bs = \"cr\", k = 4, knots = c(0, 2, 5, 10))`, or use `poly()`."
    )
  }
  change
}

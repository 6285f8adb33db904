# A fit is an `mcmc.list` of the coefficients and scales. All else is plain data in its attributes,
# which only this file reads:
#
#   format        the version of this layout
#   model         R/model.R
#   sampling      chains, warmup, draws, cores, seed, progress and control, as asked for
#   run           what the core returned, but for the draws
#   effects       a raw vector for each chain: single-precision random effects, draw after draw
#   diagnostics   R-hat and effective sample sizes, a row for each column
#   problems      what else is wrong with the fit, if anything (R/fit-convergence.R)

# docs/saved-fits.md says when this must change.
fit_format <- 3L

new_fit <- function(model, sampling, result, diagnostics = core_diagnostics(result$parameters)) {
  chains <- lapply(result$parameters, function(draws) {
    colnames(draws) <- model$parameters$name
    coda::mcmc(draws, start = result$thin, thin = result$thin)
  })
  structure(
    chains,
    class = c("undercount_fit", "mcmc.list"), format = fit_format, model = model, sampling = sampling,
    run = result[setdiff(names(result), c("parameters", "effects"))], effects = result$effects,
    diagnostics = diagnostics
  )
}

check_fit <- function(fit, name = "fit") {
  format <- attr(fit, "format", exact = TRUE)
  if (!inherits(fit, "undercount_fit") || !is_number(format)) stop_argument(name, "a fit made by `undercount()`", fit)
  if (format > fit_format) {
    stop_undercount(
      "format", "This fit was saved by a newer version of undercount.",
      paste0("Its format is version ", format, ", and this version of the package reads up to ", fit_format, "."),
      "Update the package."
    )
  }
  invisible(fit)
}

fit_field <- function(fit, field) attr(check_fit(fit), field, exact = TRUE)

fit_model <- function(fit) {
  model <- fit_field(fit, "model")
  format <- fit_field(fit, "format")
  if (format < 2) model <- migrate_to_format_2(model)
  if (format < 3) model <- migrate_to_format_3(model)
  model
}

fit_sampling <- function(fit) fit_field(fit, "sampling")

fit_run <- function(fit) fit_field(fit, "run")

fit_diagnostics <- function(fit) fit_field(fit, "diagnostics")

fit_problems <- function(fit) fit_field(fit, "problems")

add_fit_problems <- function(fit, problems) {
  if (length(problems) > 0) attr(fit, "problems") <- c(fit_problems(fit), problems)
  fit
}

# The draws as `core_effects()` and `core_predict()` take them.
fit_draws <- function(fit) {
  effects <- fit_field(fit, "effects")
  parameters <- lapply(unclass(fit), function(chain) matrix(chain, nrow(chain), dimnames = dimnames(chain)))
  list(parameters = parameters, effects = effects, n_effects = fit_model(fit)$n_effects)
}

# All draws, chain after chain, by the columns of the fit.
parameter_matrix <- function(draws) do.call(rbind, draws$parameters)

draw_count <- function(draws) sum(vapply(draws$parameters, nrow, 1))

# A term's effects, draws by levels, with the levels' labels as column names. `name` is one of
# `names(model_terms(model))`. Blocks are added up unless `block` picks one, such as bym2's "structured".
term_effects <- function(model, draws, name, block = NULL) {
  term <- model_terms(model)[[name]]
  levels <- term_levels(model, name)
  starts <- stats::setNames(term$starts, names(term$blocks))
  if (!is.null(block)) starts <- starts[block]
  blocks <- lapply(starts, function(start) core_effects(draws, start + levels$level))
  structure(Reduce(`+`, blocks), dimnames = list(NULL, levels$label))
}

# data.frame(level, index, copy, label). Row effects come in the user's row order.
term_levels <- function(model, name) {
  term <- model_terms(model)[[name]]
  level <- seq_len(term_size(term))
  index <- rep(term$labels, term_copies(term))
  if (is_row_term(term)) {
    level <- c(model$rows$stream, further_streams(model))[level]
    index <- c(seq_along(model$rows$stream), paste("validation", seq_along(further_streams(model))))[seq_along(level)]
  }
  copy <- rep(if (is.null(term$copies)) NA_character_ else group_labels(term$copies), each = length(term$keys))
  label <- ifelse(is.na(copy), index, paste0(index, ",", copy))
  new_table(list(level = level, index = index, copy = copy, label = label), length(level))
}

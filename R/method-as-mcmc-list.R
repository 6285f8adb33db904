#' The draws as a plain `mcmc.list`
#'
#' @param x A fit from [undercount()].
#' @param include A character vector of what to add to the coefficients and
#'   scales: `"effects"` for every random effect, in columns such as
#'   `process_iid(area)[north]`, and any `type` of [predict.undercount_fit()], in
#'   columns such as `true[1]`.
#' @param ... Not used.
#' @return A [coda::mcmc.list].
#' @examples
#' counts <- data.frame(cases = c(31, 35, 42))
#' fit <- undercount(cases ~ 1,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' coda::HPDinterval(coda::as.mcmc.list(fit, include = "true"))[[1]]
#' @importFrom coda as.mcmc.list
#' @method as.mcmc.list undercount_fit
#' @export
as.mcmc.list.undercount_fit <- function(x, include = character(), ...) {
  check_no_dots(...)
  added <- included_draws(x, include)
  each <- nrow(x[[1]])
  coda::mcmc.list(lapply(seq_along(x), function(chain) {
    values <- cbind(unclass(x[[chain]]), added[(chain - 1) * each + seq_len(each), , drop = FALSE])
    coda::mcmc(values, start = stats::start(x[[chain]]), thin = coda::thin(x[[chain]]))
  }))
}

# All draws by the columns that `include` asks for, or NULL.
included_draws <- function(fit, include) {
  model <- fit_model(fit)
  if (length(include) == 0) {
    return(NULL)
  }
  include <- unique(vapply(include, check_choice, "", c("effects", prediction_types), "include", USE.NAMES = FALSE))
  columns <- sum(ifelse(include == "effects", model$n_effects, nrow(model$data)))
  check_draw_matrix(fit, 2 * columns, "Include less, or summarise with `predict()` or `true_counts()`.")
  inputs <- fit_inputs(fit)
  indexed <- function(values, name, labels) structure(values, dimnames = list(NULL, paste0(name, "[", labels, "]")))
  do.call(cbind, lapply(include, function(type) {
    if (type != "effects") {
      return(indexed(run_prediction(inputs, type), type, seq_len(nrow(model$data))))
    }
    do.call(cbind, lapply(names(model_terms(model)), function(name) {
      effects <- term_effects(model, inputs$draws, name)
      indexed(effects, name, colnames(effects))
    }))
  }))
}

#' Fit a model in which some counts are lower bounds
#'
#' The censored-likelihood alternative to [undercount()]. It says which counts
#' are too low, and has no reporting rate.
#'
#' @section The model:
#' The true count \eqn{y} is Poisson, or negative binomial, with a log mean given
#' by `process`. A row that is not censored contributes \eqn{P(y = z)}, where
#' \eqn{z} is its recorded count. What a censored row contributes depends on
#' `likelihood`.
#'
#' * `"bound"` is the published likelihood, \eqn{P(y \ge z)}. It assumes nothing
#'   of how much is missed, and the true count is predicted from the distribution
#'   truncated at \eqn{z}.
#' * `"uniform"` takes \eqn{z} to be equally likely to be anything from 0 to
#'   \eqn{y}, so that a censored row records half of its cases on average. The
#'   likelihood is the sum of \eqn{P(y) / (y + 1)} over \eqn{y \ge z}. It is a
#'   distribution of the recorded counts, so replicates are censored as the data
#'   are, and [loo.undercount_fit()] can compare models that censor differently.
#'
#' @section When it is unknown which rows are censored:
#' The default is then `"uniform"`, under which the counts can tell which rows
#' are censored. They tell it by being too low for the process, so the process
#' must allow for all other variation, with `iid()` or `family = "negbin"` if need be.
#'
#' \eqn{P(y \ge z)} is never less than \eqn{P(y = z)}, so `"bound"` always
#' favours censoring more rows, whatever the data, and only the priors hold it
#' back. The fit warns if they have given way, or if the chains have missed a mode
#' in which they do.
#'
#' @inheritParams undercount
#' @param censored Which rows are censored. One of
#'   * a logical column of `data` (bare, as a string or as an expression);
#'   * the result of [threshold()];
#'   * a one-sided formula, with the same kinds of term as `process`, for the
#'     logit of each row's probability of being censored (Oliveira and others,
#'     2017). Its columns in the fit begin with `censoring_`.
#' @param censoring_prior A prior from [prior_rate()] or [prior_normal()] for the
#'   intercept of a `censored` formula, which needs one. Otherwise `NULL`.
#' @param priors A list of priors, as in [undercount()]. A `censored` formula has
#'   the default priors of a reporting formula.
#' @param likelihood A string, `"uniform"` or `"bound"`: the likelihood of a
#'   censored count. `NULL` means `"bound"` where it is known which rows are
#'   censored, and `"uniform"` for an estimated threshold or a formula.
#' @return An object of class `undercount_fit`, as from [undercount()].
#' @references Oliveira, G. L., Loschi, R. H. and Assuncao, R. M. (2017). A
#'   random-censoring Poisson model for underreported data. *Statistics in Medicine*.
#' @seealso [censoring_summary()], [true_counts()], `vignette("censored")`
#' @examples
#' districts <- data.frame(
#'   cases = c(22, 30, 9, 41, 27, 12, 35, 8),
#'   population = c(21, 38, 19, 45, 30, 27, 36, 20) * 1000,
#'   poverty = c(12, 20, 55, 8, 25, 48, 15, 61)
#' )
#' fit <- undercount_censored(cases ~ offset(log(population)), districts,
#'   censored = threshold(poverty, at = 40), cores = 1, seed = 1
#' )
#' true_counts(fit)
#'
#' # The threshold can be estimated too.
#' censoring_summary(update(fit, censored = threshold(poverty)))
#' @export
undercount_censored <- function(process, data, censored, censoring_prior = NULL, priors = list(),
                                family = c("poisson", "negbin"), center = TRUE, chains = 4, warmup = NULL,
                                draws = NULL, cores = NULL, seed = NULL, progress = interactive(),
                                control = undercount_control(), likelihood = NULL, subset = NULL, offset = NULL, ...) {
  check_argument_names(dots_names(...), undercount_censored)
  if (!is.null(likelihood)) check_choice(likelihood, c("uniform", "bound"))
  arguments <- censored_arguments(
    process, given_table(data), rlang::enquo(censored), censoring_prior, priors, family, center, likelihood
  )
  arguments <- add_offset_argument(arguments, rlang::enquo(offset))
  arguments <- add_subset_argument(arguments, rlang::enquo(subset))
  sampling <- sampling_settings(chains, warmup, draws, cores, seed, progress, control)
  fit_arguments(arguments, data, sampling)
}

censored_arguments <- function(process, data, censored, censoring_prior, priors, family, center, likelihood = NULL) {
  check_formula(process, "process", response = TRUE)
  c(
    list(kind = "censored", process = process), resolve_censored(censored, clean_table(data)),
    list(censoring_prior = censoring_prior, priors = priors, family = family, center = center, likelihood = likelihood)
  )
}

build_censored_model <- function(arguments) {
  # A refit finds the formula under the name of its part.
  censored <- arguments[["censored"]] %||% arguments[["censoring"]]
  model <- new_model(arguments[!names(arguments) %in% c("censored", "censoring")])
  model <- add_counts(model, arguments$process)
  model <- add_part(model, "process", arguments$process)
  model <- add_censoring(model, censored, environment(arguments$process) %||% globalenv())
  model$rows <- settle_zero_exposure(model$rows, model)
  model <- order_rows(model)
  model <- center_parts(model, arguments$center)
  model <- number_parameters(model)
  model <- resolve_priors(model, arguments$priors, arguments$censoring_prior, "censoring")
  mechanism_kind(model$rows)$check(model)
  model
}

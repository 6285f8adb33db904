#' Fit a model of under-reported counts
#'
#' Estimates how many cases really occurred, from a register that misses some of them,
#' with the hierarchical model of Stoner, Economou and Drummond (2019). You give one
#' formula for the number of cases, another for the chance that a case is reported, and
#' some outside knowledge of how much is missed. If you are new to the package, start
#' with `vignette("undercount")`. The [glossary][undercount_glossary] explains the terms.
#'
#' @section The model:
#' In each row of the table, the true count \eqn{y} is Poisson, or negative binomial, with
#' mean \eqn{\lambda}. Each of those cases is reported with probability \eqn{\pi}, and the
#' reported ones make up the observed count \eqn{z}:
#' \deqn{z \mid y \sim \mathrm{Binomial}(y, \pi), \quad \log \lambda = \mathrm{process}, \quad
#'   \mathrm{logit}\, \pi = \mathrm{reporting}.}{z | y ~ Binomial(y, pi), log(lambda) = process, logit(pi) = reporting.}
#' So `process` is like a Poisson regression for incidence, and `reporting` is like a logistic
#' regression for notification. After fitting, [true_counts()] gives the estimates of \eqn{y}.
#'
#' Eighty reported cases may be all of 80, or half of 160. The counts therefore say much
#' about the product \eqn{\pi \lambda}, and almost nothing about the level of \eqn{\pi}.
#' That level must come from `evidence`, `reporting_prior`, `complete` or `validation`, and
#' the corrected totals are only as good as that source. `vignette("reporting-prior")`
#' helps you to choose.
#'
#' @section Holding the level:
#' In the joint posterior the counts do bear on the level, through the bend of the logistic
#' curve and the shape of their noise, and large counts can overrule your information. That is
#' right only if the model is exactly right. So by default the level is *held*: a lone prior or
#' benchmark comes back as you stated it, whatever the counts. An audit, complete rows and linked
#' counts still move it, and the counts still say how reporting differs between rows.
#'
#' The level is the rate at the centre under a `reporting_prior` alone, and otherwise the share
#' of all cases that are reported. [summary.undercount_fit()] shows where the counts alone would
#' pull it. `vignette("holding-the-level")` explains the choice.
#'
#' @section Default priors:
#' Most analyses can leave these as they are, and [prior_summary()] lists those that a
#' fit used. In the table, \eqn{s} is the standard deviation of the covariate (strictly,
#' of its column in the model matrix), so a change of units changes no result.
#'
#' | Class | Default |
#' |---|---|
#' | `process_intercept` | normal about the log of the crude rate, sd 5 |
#' | reporting intercept | none; flat given a benchmark; normal(0, 1.5) given other evidence or `complete` |
#' | `slopes` in the process | normal(0, 2.5 / s) |
#' | `slopes` in reporting | Cauchy(0, `slope_scale` / (k s)) times normal(0, 1 / s) |
#' | `slope_scale` | half-normal(1) |
#' | `sd` | half-normal(1); for `bym2()`, exponential with a 1% chance of exceeding 1 |
#' | `sd` in reporting, given a validation sample | half-t(3, 1) in place of the half-normal |
#' | `proportion` | [prior_pc_mixing()], with a chance of 2/3 of being under a half |
#' | `correlation` | beta(2, 2), stretched over -1 to 1 |
#' | `size` | half-normal(1) on `1 / sqrt(size)` |
#'
#' The \eqn{k} reporting slopes that have the default prior share one `slope_scale`, which
#' is learnt from the data. The Cauchy factor lets one covariate have a real effect while
#' the others have none, and the normal factor rules out absurdly large effects.
#'
#' **The defaults in reporting are relative to the share of cases missed.** The counts
#' determine only the product of that share and a reporting slope or scale. A fixed prior
#' on a term that has little effect would therefore push the fit towards complete
#' reporting. To prevent this, the prior of each reporting scale, `slope_scale` included,
#' is put on its product with the share missed at the centre, and so is the slopes' normal
#' factor. Each equals the prior in the table when the share missed is what your
#' information suggests, and is wider in proportion when the share is smaller.
#'
#' Priors that you set are used as given. Setting those of the reporting slopes or scales turns
#' `feedback` on, with a message if the level then moves.
#' `priors = list(defaults = "fixed")` gives the reporting slopes normal(0, 1 / s) priors,
#' and gives the scales those in the table at any share. A reporting formula with no
#' intercept always has fixed defaults.
#'
#' The defaults adapt in three further ways.
#'
#' * The prior of an `sd` is divided by the root mean square of the term's `slope`, if it has
#'   one. For a walk over \eqn{n} steps it is also divided by `sqrt(n / 6)` for `rw1()`, or by
#'   `sqrt(n^3 / 420)` for `rw2()`, where that exceeds 1. It then limits the effects
#'   themselves, however many steps there are.
#' * The intercepts' priors are for `center = TRUE`. Anywhere else they are wider, by the
#'   uncertainty that the default slopes add there.
#' * In a formula with no intercept, coefficients get normal(0, 10 / r) in the process and
#'   normal(0, 1.5 / r) in reporting, where \eqn{r} is the column's root mean square.
#'
#' @param process A formula for the log of the expected true count, with the
#'   observed counts, or [count_between()], on its left. It takes what
#'   [stats::model.matrix()] takes, `offset()`, [random_terms] and
#'   [curve_terms]. Counts that are `NA` are predicted.
#' @param reporting A one-sided formula for the logit of the reporting rate,
#'   with the same kinds of term, and [unexplained].
#' @param data A data frame, or imputations of one from `mice::mice()`, whose fits are
#'   pooled by [pool_fits()].
#' @param reporting_prior A prior for the reporting intercept: for its rate, from
#'   [prior_rate()] or [prior_beta()], or for its logit, from [prior_normal()]. It is
#'   needed unless there is `evidence`, `complete` rows or a `validation` sample.
#' @param priors A list of priors. Each is named for a class of parameters (see
#'   below) or for one parameter, as `summary()` names it, and the latter wins where
#'   both apply. A name that matches nothing is an error.
#' @param family A string, `"poisson"` or `"negbin"`, or a family object with the
#'   log link, such as `poisson()`.
#' @param complete `NULL`, or a logical column of `data` (bare, as a string or
#'   as an expression) that marks rows in which every case was reported.
#' @param validation `NULL`, or the result of [validation_sample()].
#' @param center `TRUE`, `FALSE` or a named list: where the intercepts, and so
#'   their priors, apply. `TRUE` is the mean of each column of the model matrix
#'   and `FALSE` is zero. A list gives covariate values; covariates that it
#'   leaves out are averaged over. A part with no intercept is not centred.
#' @param chains A whole number of chains, which are independent runs of the sampler.
#' @param warmup A whole number of tuning iterations for each chain, or `NULL`
#'   to let the sampler choose. More are added if holding the level needs them.
#' @param draws A whole number of draws for each chain, or `NULL` to sample
#'   until every parameter meets the targets in [undercount_control()].
#' @param cores A whole number of threads, or `NULL` for the option `mc.cores`,
#'   the variable `MC_CORES` or else all that are available, within a cluster job's
#'   allocation. At most `chains` are used. It changes no draw.
#' @param seed A whole number, or `NULL` to take one from R's random stream. A
#'   given seed leaves that stream untouched.
#' @param progress `TRUE` or `FALSE`: whether to show progress.
#' @param control The result of [undercount_control()].
#' @param subset `NULL`, a logical expression in the columns of `data`, or row
#'   numbers: the rows to fit. Results are for those rows alone, in the table's
#'   order. [update()] applies an expression to new `data` too.
#' @param offset `NULL`, or a numeric expression in the columns of `data`, such
#'   as `log(population)`. It is added to `process` as an `offset()` term, and so
#'   is computed for new data too. A numeric vector serves the fitted rows only.
#' @param evidence `NULL`, or what is known about the level of reporting: an item
#'   from [benchmark_share()], [benchmark_total()], [benchmark_table()], [linked_counts()] or
#'   [validation_sample()], or a list of them. Items are taken to be independent.
#'   Names in the list are used in summaries and warnings.
#' @param feedback `FALSE` to hold the level of reporting where your information puts it, or
#'   `TRUE` for the joint posterior, as in the paper. `NULL` is `FALSE`, unless `priors` replaces
#'   the default priors of the reporting slopes or scales, as the script of a published analysis does.
#' @param zeros `NULL`, or the result of [silent_rows()] or [empty_rows()], to allow
#'   for rows that report nothing or have no cases.
#' @param ... Not used. An argument of another package, such as `weights` or
#'   `iter`, is an error that names what to use here.
#' @return An object of class `undercount_fit`, which is a [coda::mcmc.list] of
#'   the coefficients and scales. It is plain data that can be saved with
#'   [saveRDS()], and holds `data` and the objects that the formulas name.
#' @references Stoner, O., Economou, T. and Drummond Marques da Silva, G. (2019).
#'   A hierarchical framework for correcting under-reporting in count data.
#'   *Journal of the American Statistical Association*.
#'   \doi{10.1080/01621459.2019.1573732}
#' @seealso `vignette("fitting")` for the terms and the warnings, and [true_counts()],
#'   [summary.undercount_fit()], [predict.undercount_fit()] and [simulate_undercount()].
#' @examples
#' districts <- data.frame(
#'   cases = c(12, 30, 9, 41, 22, 17, 35, 8),
#'   population = c(21, 38, 19, 45, 30, 27, 36, 20) * 1000,
#'   clinics = c(1, 4, 1, 6, 3, 2, 6, 0)
#' )
#' fit <- undercount(
#'   process = cases ~ offset(log(population)),
#'   reporting = ~clinics,
#'   data = districts,
#'   reporting_prior = prior_rate(0.7, lower = 0.6, upper = 0.8),
#'   cores = 1, seed = 1
#' )
#' summary(fit)
#' true_counts(fit)
#' @export
undercount <- function(process, reporting = ~1, data, reporting_prior = NULL, priors = list(),
                       family = c("poisson", "negbin"), complete = NULL, validation = NULL, center = TRUE,
                       chains = 4, warmup = NULL, draws = NULL, cores = NULL, seed = NULL,
                       progress = interactive(), control = undercount_control(), subset = NULL, offset = NULL,
                       evidence = NULL, feedback = NULL, zeros = NULL, ...) {
  check_argument_names(dots_names(...), undercount)
  arguments <- thinning_arguments(
    process, reporting, given_table(data), reporting_prior, priors, family,
    rlang::enquo(complete), validation, center, evidence, zeros, feedback
  )
  arguments <- add_offset_argument(arguments, rlang::enquo(offset))
  arguments <- add_subset_argument(arguments, rlang::enquo(subset))
  sampling <- sampling_settings(chains, warmup, draws, cores, seed, progress, control)
  fit_arguments(arguments, data, sampling)
}

thinning_arguments <- function(process, reporting, data, reporting_prior, priors, family, complete, validation,
                               center, evidence = NULL, zeros = NULL, feedback = NULL) {
  check_formula(process, "process", response = TRUE)
  check_formula(reporting, "reporting", response = FALSE)
  if (!is.null(validation)) check_class(validation, "undercount_validation", "the result of `validation_sample()`")
  resolved <- resolve_flag(complete, clean_table(data), "complete")
  list(
    kind = "thinning", process = process, reporting = reporting, data = resolved$data,
    reporting_prior = reporting_prior, priors = priors, family = family, complete = resolved$complete,
    validation = validation, center = center, evidence = read_evidence(evidence, resolved$data),
    feedback = feedback, zeros = read_zeros(zeros, resolved$data)
  )
}

build_thinning_model <- function(arguments) {
  model <- assemble_thinning_model(arguments)
  check_evidence(model)
  check_reporting_level(model)
  warn_confounded_complete(model)
  warn_shared_covariates(model, pooled_validation(arguments))
  model
}

assemble_thinning_model <- function(arguments) {
  local_default_options()
  validation <- pooled_validation(arguments, all.vars(arguments$reporting))
  model <- new_model(arguments)
  model <- add_counts(model, arguments$process)
  model <- add_part(model, "process", arguments$process)
  model <- add_part(model, "reporting", arguments$reporting, validation$data)
  model <- add_thinning(model, arguments$complete)
  model$rows <- settle_zero_exposure(model$rows, model)
  model <- order_rows(model)
  model <- order_further_rows(model, validation)
  model <- center_parts(model, arguments$center)
  model <- add_evidence(model)
  check_unexplained(model)
  model <- add_false_reports(model)
  model <- add_known_cases(model)
  model <- add_zeros(model)
  model <- number_parameters(model)
  model <- add_feedback(model, arguments[["feedback"]], arguments$priors)
  resolve_priors(model, arguments$priors, arguments$reporting_prior)
}

#' Fit again with changes
#'
#' Refits a model with some arguments replaced. A fit holds its own data, graphs
#' and settings, so this also works on one read back with [readRDS()].
#'
#' A name that a new formula spells out is looked up in the data, then where the
#' formula was written, and last among what the fit kept. What a dot stands for
#' keeps the meaning that it had.
#'
#' `priors` is merged with the fit's, and an entry that is `NULL` restores the
#' default. Kept priors for parameters that the new model lacks are dropped, with
#' a message. Default priors, centring and polynomial bases are worked out afresh.
#' So is `feedback`, unless the fit was given it. The seed stays the same unless you
#' give one. So do `subset` and `offset`, which `NULL` removes. A new `subset`
#' chooses from the whole table. New `evidence` replaces all of the old, and
#' evidence that is kept is read again in new `data`, with a warning if a total then
#' covers other rows.
#'
#' @param object A fit from [undercount()], [undercount_censored()] or [undercount_delayed()].
#' @param process,reporting Formulas in which a dot stands for what was there, as
#'   in [stats::update.formula()], or `NULL` for no change.
#' @param ... Other arguments of the function that made the fit, by their full names.
#' @return A new fit.
#' @seealso [prior_sensitivity()] for a grid of reporting priors.
#' @examples
#' counts <- data.frame(year = 2015:2020, cases = c(31, 35, 42, 40, 51, 48))
#' fit <- undercount(cases ~ 1,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' update(fit, . ~ . + year, reporting_prior = prior_rate(0.6, 0.5, 0.7))
#' @importFrom stats update
#' @export
update.undercount_fit <- function(object, process = NULL, reporting = NULL, ...) {
  model <- without_delay_terms(fit_model(object))
  check_single_model(model)
  if (!is.null(reporting)) check_reporting_rate(model)
  given <- rlang::enquos(..., .homonyms = "error")
  check_argument_names(names(given), model_fitter(model))
  changes <- lapply(given[setdiff(names(given), c("complete", "censored", "subset", "offset"))], rlang::eval_tidy)
  settings <- intersect(names(changes), names(formals(sampling_settings)))
  sampling <- replace(fit_sampling(object), "progress", interactive())
  sampling <- do.call(sampling_settings, replace(sampling, settings, changes[settings]))
  arguments <- update_arguments(model, changes[setdiff(names(changes), settings)])
  arguments <- update_flags(arguments, given)
  if (!is.null(process)) arguments$process <- update_formula(model, "process", process)
  if (!is.null(reporting)) arguments$reporting <- update_formula(model, "reporting", reporting)
  arguments <- update_offset(arguments, given[["offset"]], process)
  arguments <- if (is.null(given[["subset"]])) {
    repeat_subset(arguments, model$arguments[["subset"]], "data" %in% names(changes))
  } else {
    add_subset_argument(arguments, given[["subset"]])
  }
  if (is_delayed(model)) arguments <- add_delay_terms(arguments)
  updated <- build_model(drop_stale_priors(arguments, model, names(changes[["priors"]])))
  if ("data" %in% names(changes) && !"evidence" %in% names(changes)) warn_moved_totals(updated, model)
  sample_model(updated, sampling)
}

model_fitter <- function(model) {
  list(thinning = undercount, censored = undercount_censored, delayed = undercount_delayed)[[model$kind]]
}

update_arguments <- function(model, changes) {
  arguments <- model_arguments(model)
  # An update starts again from the whole table, and checks it again.
  arguments$data <- arguments[["subset"]]$data %||% arguments$data
  arguments[c("subset", "refit")] <- NULL
  arguments$feedback <- model$arguments[["feedback"]]
  kept <- as.list(arguments$priors)
  new <- changes[["priors"]]
  check_prior_list(new)
  # The reporting prior can be given in two ways, and the newer wins.
  if ("reporting_prior" %in% names(changes)) kept[[reporting_intercept]] <- NULL
  if (reporting_intercept %in% names(new)) arguments["reporting_prior"] <- list(NULL)
  if ("data" %in% names(changes)) changes$data <- clean_table(changes$data)
  if (!is.null(changes[["validation"]])) {
    check_class(changes$validation, "undercount_validation", "the result of `validation_sample()`", "validation")
  }
  if ("evidence" %in% names(changes)) {
    changes["evidence"] <- list(read_evidence(changes$evidence, changes[["data"]] %||% arguments$data))
  } else if ("data" %in% names(changes) && has_row_vectors(arguments[["evidence"]])) {
    stop_old_rows("evidence")
  }
  if ("zeros" %in% names(changes)) {
    changes["zeros"] <- list(read_zeros(changes$zeros, changes[["data"]] %||% arguments$data))
  }
  changes$priors <- Filter(Negate(is.null), replace(kept, names(new), new))
  replace(arguments, names(changes), changes)
}

# `complete` and `censored` are read in the table, which may itself be new.
update_flags <- function(arguments, given) {
  if (!is.null(given[["complete"]])) {
    resolved <- resolve_flag(given$complete, arguments$data, "complete")
    arguments[c("data", "complete")] <- list(resolved$data, resolved[["complete"]])
  }
  if (!is.null(given[["censored"]])) {
    arguments[c("data", "censored")] <- resolve_censored(given$censored, arguments$data)[c("data", "censored")]
    arguments[["censoring"]] <- NULL
    if (!inherits(arguments$censored, "formula") && is.null(given[["censoring_prior"]])) {
      arguments["censoring_prior"] <- list(NULL)
    }
  }
  for (name in c("complete", "censored")) {
    column <- paste0(".", name)
    if (identical(arguments[[name]], as.name(column)) && !column %in% names(arguments$data)) stop_old_rows(name)
  }
  arguments
}

stop_old_rows <- function(name) {
  stop_undercount(
    "argument", paste0("The fit's ", quote_name(name), " belongs to the rows of its old table."),
    remedy = paste0("Give ", quote_name(name), " again with the new `data`.")
  )
}

# As in `glm()`, an offset that was an argument outlasts a new formula. It goes when it is replaced or subtracted.
update_offset <- function(arguments, quosure, process) {
  local_default_options()
  old <- arguments[["offset"]]
  # A new formula that spells the offset out has taken it over.
  spelt <- !is.null(process) && has_term(process, old)
  if (spelt) {
    arguments$offset <- NULL
  } else if (!is.null(quosure)) {
    arguments$process[[3]] <- drop_term(arguments$process[[3]], old)
    arguments$offset <- NULL
  } else if (!is.null(old)) {
    arguments$process <- keep_offset(arguments$process, old, arguments$data)
  }
  if (is.null(quosure)) arguments else add_offset_argument(arguments, quosure)
}

keep_offset <- function(formula, term, data) {
  if (identical(term, quote(offset(.offset))) && !".offset" %in% names(data)) stop_old_rows("offset")
  if (has_term(formula, term)) formula else add_term(formula, term)
}

drop_term <- function(x, term) {
  if (rlang::is_call(x, "+", n = 2) && deparse1(x[[3]]) == deparse1(term)) {
    return(x[[2]])
  }
  if (rlang::is_call(x, c("+", "-"), n = 2)) x[[2]] <- drop_term(x[[2]], term)
  if (deparse1(x) == deparse1(term)) 1 else x
}

# Which parameters a model has is known only once it is built. Its faults are left for the real build to raise.
drop_stale_priors <- function(arguments, model, given) {
  kept <- setdiff(names(arguments$priors), c(given, "defaults"))
  if (length(kept) == 0) {
    return(arguments)
  }
  bare <- replace(arguments, "priors", list(list()))
  build <- if (has_reporting_rate(model)) assemble_thinning_model else build_model
  built <- tryCatch(suppressMessages(suppressWarnings(build(bare))), undercount_error = function(error) NULL)
  parameters <- if (!is.null(built)) settle_slope_scale(built, arguments$priors)$parameters
  stale <- if (!is.null(parameters)) setdiff(kept, c(parameters$name, parameters$class))
  if (length(stale) > 0) {
    inform_undercount(
      "prior", paste0("The new model has no ", list_values(quote_name(stale)), ", so those priors are dropped.")
    )
    arguments$priors[stale] <- NULL
  }
  arguments
}

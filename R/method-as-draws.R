#' The draws in the posterior package's formats
#'
#' Methods for [posterior::as_draws()] and its relatives. bayesplot's `mcmc_*()`
#' plots take these draws or the fit itself, and its `rhat()` and `neff_ratio()`
#' take the fit.
#'
#' @inheritParams as.mcmc.list.undercount_fit
#' @return A `draws` object of the format named; from `as_draws()`, an array. From
#'   `as_draws_rvars()`, each term's effects are one vector, named by their levels.
#' @examples
#' counts <- data.frame(cases = c(31, 35, 42))
#' fit <- undercount(cases ~ 1,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' posterior::as_draws_df(fit, include = "true")
#' @method as_draws undercount_fit
#' @exportS3Method posterior::as_draws undercount_fit
as_draws.undercount_fit <- function(x, include = character(), ...) { # nolint: object_name_linter.
  posterior::as_draws_array(as.mcmc.list(x, include = include, ...))
}

#' @rdname as_draws.undercount_fit
#' @method as_draws_array undercount_fit
#' @exportS3Method posterior::as_draws_array undercount_fit
as_draws_array.undercount_fit <- function(x, include = character(), ...) { # nolint: object_name_linter.
  posterior::as_draws_array(as_draws.undercount_fit(x, include, ...))
}

#' @rdname as_draws.undercount_fit
#' @method as_draws_df undercount_fit
#' @exportS3Method posterior::as_draws_df undercount_fit
as_draws_df.undercount_fit <- function(x, include = character(), ...) { # nolint: object_name_linter.
  posterior::as_draws_df(as_draws.undercount_fit(x, include, ...))
}

#' @rdname as_draws.undercount_fit
#' @method as_draws_list undercount_fit
#' @exportS3Method posterior::as_draws_list undercount_fit
as_draws_list.undercount_fit <- function(x, include = character(), ...) { # nolint: object_name_linter.
  posterior::as_draws_list(as_draws.undercount_fit(x, include, ...))
}

#' @rdname as_draws.undercount_fit
#' @method as_draws_matrix undercount_fit
#' @exportS3Method posterior::as_draws_matrix undercount_fit
as_draws_matrix.undercount_fit <- function(x, include = character(), ...) { # nolint: object_name_linter.
  posterior::as_draws_matrix(as_draws.undercount_fit(x, include, ...))
}

#' @rdname as_draws.undercount_fit
#' @method as_draws_rvars undercount_fit
#' @exportS3Method posterior::as_draws_rvars undercount_fit
as_draws_rvars.undercount_fit <- function(x, include = character(), ...) { # nolint: object_name_linter.
  draws <- as.matrix(as.mcmc.list(x, include = include, ...))
  # posterior would read a code in brackets as a position, and a comma as a second dimension.
  variable <- names <- colnames(draws)
  for (name in c(names(model_terms(fit_model(x))), include)) {
    variable[startsWith(names, paste0(name, "[")) & !names %in% coda::varnames(x)] <- name
  }
  columns <- split(seq_along(names), factor(variable, unique(variable)))
  posterior::as_draws_rvars(Map(function(name, columns) {
    values <- unname(draws[, columns, drop = FALSE])
    labels <- substr(names[columns], nchar(name) + 2, nchar(names[columns]) - 1)
    numbers <- suppressWarnings(as.numeric(labels))
    sorted <- if (anyNA(numbers)) seq_along(labels) else order(numbers)
    if (!name %in% c(names, include)) colnames(values) <- labels
    posterior::rvar(values[, sorted, drop = FALSE], nchains = length(x))
  }, names(columns), columns))
}

#' @method rhat undercount_fit
#' @exportS3Method bayesplot::rhat undercount_fit
rhat.undercount_fit <- function(object, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  stats::setNames(fit_diagnostics(object)$rhat, coda::varnames(object))
}

#' @method neff_ratio undercount_fit
#' @exportS3Method bayesplot::neff_ratio undercount_fit
neff_ratio.undercount_fit <- function(object, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  stats::setNames(fit_diagnostics(object)$ess_bulk / draw_count(fit_draws(object)), coda::varnames(object))
}

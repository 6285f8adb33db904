#' Marginal means with emmeans
#'
#' `emmeans::emmeans()`, `emtrends()` and `ref_grid()` take a fit. Their means are
#' those of the expected **true** count, on the log scale, with every random effect
#' at zero. Give `part = "reporting"` for the reporting rate, on the logit scale,
#' and `type = "response"` for counts or rates. An offset is taken
#' at the mean of its columns, unless you give another, such as `offset = log(1e5)`.
#' Summaries are posterior medians with highest-density intervals.
#'
#' These means weight the cells of a grid alike. For the rates of real populations,
#' see [true_rates()] and [reporting_rates()].
#'
#' @param object A fit from [undercount()] or [undercount_censored()].
#' @param part A string: `"process"`, `"reporting"` or `"censoring"`.
#' @param data `NULL`, or a data frame from which to make the grid in place of the fit's.
#' @param trms,xlev,grid,... What emmeans passes to its methods.
#' @return What emmeans needs to make a reference grid.
#' @examplesIf requireNamespace("emmeans", quietly = TRUE)
#' counts <- data.frame(region = c("north", "south"), cases = c(31, 55, 42, 60, 36, 58))
#' fit <- undercount(cases ~ region,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' emmeans::emmeans(fit, ~region, type = "response")
#' @name undercount_emmeans
#' @method recover_data undercount_fit
#' @exportS3Method emmeans::recover_data undercount_fit
recover_data.undercount_fit <- function(object, part = "process", data = NULL, ...) { # nolint: object_name_linter.
  model <- fit_model(object)
  own <- model$parts[[check_part(part, model)]]
  # The terms tell emmeans which columns there are, which of them are read as factors, and what the offset is.
  offsets <- own$fixed$variables[attr(own$fixed$terms, "offset")]
  factors <- Filter(function(x) rlang::is_call(x$expression, c("factor", "as.factor", "ordered")), own$fixed$variables)
  named <- setdiff(part_covariates(own), unlist(lapply(factors, `[[`, "columns")))
  pieces <- c(lapply(named, as.name), lapply(c(factors, offsets), `[[`, "expression"))
  formula <- stats::as.formula(call("~", Reduce(function(a, b) call("+", a, b), pieces, 1)), restore_scope(model$scope))
  emmeans::recover_data(call("undercount"), stats::terms(formula), NULL, data = data %||% model$data)
}

#' @rdname undercount_emmeans
#' @method emm_basis undercount_fit
#' @exportS3Method emmeans::emm_basis undercount_fit
emm_basis.undercount_fit <- function(object, trms, xlev, grid, part = "process", ...) { # nolint: object_name_linter.
  model <- fit_model(object)
  own <- model$parts[[check_part(part, model)]]
  # Of the random terms only the trends are left, which take any time, as a first-order walk does.
  own$terms <- lapply(Filter(has_fixed_trend, own$terms), replace, "kind", "rw1")
  table <- new_table(lapply(model$data, take_column, rep(1, nrow(grid))), nrow(grid))
  for (name in part_covariates(own)) {
    # emmeans turns dates into numbers.
    bare <- is.numeric(grid[[name]]) && inherits(table[[name]], c("Date", "POSIXct", "difftime"))
    table[[name]] <- if (bare) `attributes<-`(grid[[name]], attributes(table[[name]])) else grid[[name]]
  }
  design <- uncentred_rows(own, model, table, "at")$design
  draws <- parameter_matrix(fit_draws(object))[, own$coefficients, drop = FALSE]
  if (own$intercept) draws[, 1] <- draws[, 1] - draws %*% own$center
  # Columns that the fit left out have no effect, and `nbasis` marks the means that would need one.
  full <- matrix(0, nrow(draws), ncol(design))
  full[, own$columns] <- draws
  aliases <- column_aliases(own, model)
  list(
    X = design, bhat = colMeans(full), V = stats::cov(full), post.beta = full,
    nbasis = if (is.null(aliases)) matrix(NA) else qr.Q(qr(aliases)), dffun = function(k, dfargs) Inf, dfargs = list(),
    misc = if (part == "process") list(tran = "log", inv.lbl = "true") else list(tran = "logit", inv.lbl = "prob")
  )
}

# `emmeans::qdrg()` matches `coef()` to its own columns by name, and takes those that it cannot find for zero.
check_not_qdrg <- function(caller) {
  if (environmentName(topenv(caller)) == "emmeans") {
    stop_undercount(
      "unsupported", "`qdrg()` cannot read the coefficients of this fit.",
      remedy = "Give the fit itself to `emmeans()` or `ref_grid()`."
    )
  }
}

# Gives every column of the fit its prior: by name, else by class, else the default.

# `level_prior` is that of the intercept of `part`, which has an argument of its own.
resolve_priors <- function(model, priors, level_prior = NULL, part = "reporting") {
  check_prior_list(priors)
  model$default_priors <- check_defaults(priors[["defaults"]])
  model <- settle_slope_scale(model, priors)
  priors <- priors[names(priors) != "defaults"]
  parameters <- model$parameters
  priors <- add_level_prior(check_priors(priors, parameters, part), level_prior, parameters, part)
  key <- ifelse(parameters$name %in% names(priors), parameters$name, parameters$class)
  given <- key %in% names(priors)
  for (i in which(given)) check_prior_class(priors[[key[i]]], parameters$class[i], key[i])
  resolved <- stats::setNames(default_priors(model), parameters$name)
  resolved[given] <- priors[key[given]]
  resolved <- add_curve_priors(model, resolved, given)
  check_relative_priors(model, resolved)
  resolved <- relate_default_priors(model, flatten_default_priors(model, resolved, given), given)
  model$priors <- resolved
  stated <- given | parameters$name %in% stated_parameters(model)
  model$prior_source <- stats::setNames(ifelse(stated, "user", "default"), parameters$name)
  model$hyperparameters <- lapply(setdiff(seq_along(resolved), seq_len(coefficient_count(model))), function(i) {
    if (parameters$part[i] %in% c("evidence", "zeros")) {
      return(evidence_hyperparameter(resolved[[i]], parameters$class[i], model))
    }
    lower <- if (parameters$class[i] == "correlation") -1 else 0
    structure <- if (parameters$class[i] == "proportion") model_terms(model)[[parameters$term[i]]]$blocks[[1]]$precision
    core_prior(resolved[[i]], lower = lower, upper = 1, structure = structure)
  })
  model
}

check_prior_list <- function(priors) {
  if (length(priors) > 0 && (!is.list(priors) || is.object(priors) || !rlang::is_dictionaryish(priors))) {
    stop_argument("priors", "a list of priors with distinct names, such as `list(sd = prior_half_normal(1))`", priors)
  }
}

check_defaults <- function(defaults) {
  if (!is.null(defaults)) check_choice(defaults, c("relative", "fixed"), "priors$defaults")
}

check_priors <- function(priors, parameters, part) {
  if (length(priors) == 0) {
    return(list())
  }
  classes <- setdiff(parameters$class, c(paste0(part, "_intercept"), "basis", "steps"))
  unknown <- setdiff(names(priors), c(classes, parameters$name))
  if (length(unknown) > 0) {
    stop_undercount(
      "prior", paste0("`priors` names ", list_values(quote_name(unknown)), ", which this model does not have."),
      c(
        paste0("Its classes are ", list_values(quote_name(classes), 8), "."),
        paste0("Its columns are ", list_values(quote_name(parameters$name), 30), ".")
      ),
      paste0("Use one of those names. The ", part, " intercept's prior is the argument `", part, "_prior`.")
    )
  }
  priors
}

add_level_prior <- function(priors, prior, parameters, part) {
  if (is.null(prior)) {
    return(priors)
  }
  argument <- paste0(part, "_prior")
  name <- parameters$name[parameters$class == paste0(part, "_intercept")]
  if (length(name) == 0) {
    stop_undercount(
      "prior", paste0("`", argument, "` is the prior of the ", part, " intercept, and this model has none."),
      remedy = "Use a formula with an intercept, or leave it out and give any coefficients their priors in `priors`."
    )
  }
  if (name %in% names(priors)) {
    stop_undercount(
      "prior", paste0("The ", part, " intercept has a prior in `priors` and in `", argument, "`."), remedy = "Keep one."
    )
  }
  check_prior_class(prior, paste0(part, "_intercept"), argument)
  priors[[name]] <- prior
  priors
}

# Whether the user's priors, or an offset, set the level of a part.
has_level_prior <- function(model, name) {
  part <- model$parts[[name]]
  given <- model$prior_source[part$coefficients] == "user"
  design <- model$rows[[name]]$design
  spans_level <- any(given) && spans(design[, given, drop = FALSE], rep(1, nrow(design)))
  # With no coefficients at all, an offset states the rate outright.
  stated <- length(given) > 0 || !is.null(attr(part$fixed$terms, "offset"))
  if (part$intercept) given[[1]] else spans_level || (all(given) && stated)
}

check_prior_class <- function(prior, class, key) {
  allowed <- switch(class,
    recorded_sd = ,
    zeros_sd = ,
    sd = ,
    slope_scale = ,
    size = c("half_normal", "half_t", "exponential", "gamma"),
    proportion = c("pc_mixing", "beta"),
    correlation = "beta",
    reporting_intercept = ,
    censoring_intercept = ,
    recorded_intercept = ,
    zeros_intercept = ,
    chance = c("normal", "beta"),
    "normal"
  )
  if (!inherits(prior, "undercount_prior") || !prior$distribution %in% allowed) {
    makers <- c(if (identical(allowed, c("normal", "beta"))) "rate", allowed)
    stop_undercount(
      "prior", paste0(quote_name(key), " cannot take this prior."),
      if (inherits(prior, "undercount_prior")) paste0("It is ", format(prior), ".") else "It is not a prior.",
      paste0("Make it with ", paste0("`prior_", makers, "()`", collapse = " or "), ".")
    )
  }
}

# In the order of the fit's columns. R/prior-relative.R then changes those of the reporting part.
default_priors <- function(model) {
  sorted <- order(model$rows$stream)
  coefficients <- lapply(model$parts, default_coefficient_priors, model = model, sorted = sorted)
  scales <- lapply(model$parts, function(part) {
    unlist(Map(function(term, rows) {
      term_kind(term)$priors(term, 1 / root_mean_square(rows$weight[sorted]))
    }, part$terms, model$rows[[part$name]]$terms), FALSE)
  })
  size <- if (model$family == "negbin") list(prior_half_normal(1, on = "dispersion"))
  further <- lapply(model$further_parameters, function(x) x$prior %||% prior_half_normal(1))
  c(unlist(coefficients, FALSE), unlist(scales, FALSE), size, further)
}

# One for a column of zeros, whose coefficient does nothing in the fitted rows.
root_mean_square <- function(x) if (all(x == 0)) 1 else sqrt(mean(x^2))

column_spreads <- function(design) vapply(seq_len(ncol(design)), function(j) root_mean_square(design[, j]), 1)

default_coefficient_priors <- function(part, model, sorted) {
  design <- model$rows[[part$name]]$design[sorted, , drop = FALSE]
  process <- part$name == "process"
  if (!part$intercept) {
    # These coefficients carry the level too.
    return(lapply((if (process) 10 else 1.5) / column_spreads(design), prior_normal, mean = 0))
  }
  means <- colMeans(design)[-1]
  sds <- (if (process) 2.5 else 1) / column_spreads(subtract_row(design[, -1, drop = FALSE], means))
  penalised <- penalised_columns(part)
  sds[penalised$position - 1] <- penalised$factor
  # An intercept away from the data is as uncertain as the slopes that lead there.
  sd <- sqrt((if (process) 5 else 1.5)^2 + sum((means * sds)^2))
  c(list(prior_normal(if (process) crude_log_rate(model$rows, sorted) else 0, sd)), lapply(sds, prior_normal, mean = 0))
}

# With no counts, the rate that gives one case in an average row.
crude_log_rate <- function(rows, sorted) {
  known <- sorted[is_informative(rows)[sorted]]
  used <- if (length(known) > 0) known else sorted[rows$process$offset[sorted] > -Inf]
  if (length(used) == 0) {
    return(0)
  }
  offset <- rows$process$offset[used]
  cases <- if (length(known) > 0) sum(rows$lower[known]) + 0.5 else length(used)
  log(cases) - max(offset) - log(sum(exp(offset - max(offset))))
}

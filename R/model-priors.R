# Gives every column of the fit its prior: by name, else by class, else the default.

resolve_priors <- function(model, priors, reporting_prior = NULL) {
  parameters <- model$parameters
  priors <- add_reporting_prior(check_priors(priors, parameters), reporting_prior, parameters)
  key <- ifelse(parameters$name %in% names(priors), parameters$name, parameters$class)
  given <- key %in% names(priors)
  for (i in which(given)) check_prior_class(priors[[key[i]]], parameters$class[i], key[i])
  resolved <- stats::setNames(default_priors(model), parameters$name)
  resolved[given] <- priors[key[given]]
  model$priors <- resolved
  model$prior_source <- stats::setNames(ifelse(given, "user", "default"), parameters$name)
  model$hyperparameters <- lapply(setdiff(seq_along(resolved), seq_len(coefficient_count(model))), function(i) {
    lower <- if (parameters$class[i] == "correlation") -1 else 0
    structure <- if (parameters$class[i] == "proportion") model_terms(model)[[parameters$term[i]]]$blocks[[1]]$precision
    core_prior(resolved[[i]], lower = lower, upper = 1, structure = structure)
  })
  model
}

check_priors <- function(priors, parameters) {
  if (length(priors) == 0) {
    return(list())
  }
  if (!is.list(priors) || is.object(priors) || !rlang::is_dictionaryish(priors)) {
    stop_argument("priors", "a list of priors with distinct names, such as `list(sd = prior_half_normal(1))`", priors)
  }
  classes <- setdiff(parameters$class, "reporting_intercept")
  unknown <- setdiff(names(priors), c(classes, parameters$name))
  if (length(unknown) > 0) {
    stop_undercount(
      "prior", paste0("`priors` names ", list_values(quote_name(unknown)), ", which this model does not have."),
      c(
        paste0("Its classes are ", list_values(quote_name(classes), 8), "."),
        paste0("Its columns are ", list_values(quote_name(parameters$name), 30), ".")
      ),
      "Use one of those names. The reporting intercept's prior is the argument `reporting_prior`."
    )
  }
  priors
}

add_reporting_prior <- function(priors, reporting_prior, parameters) {
  if (is.null(reporting_prior)) {
    return(priors)
  }
  name <- parameters$name[parameters$class == "reporting_intercept"]
  if (length(name) == 0) {
    stop_undercount(
      "prior", "`reporting_prior` is the prior of the reporting intercept, and the reporting formula has none.",
      remedy = "Keep the intercept, or give the coefficients their priors by name in `priors`."
    )
  }
  if (name %in% names(priors)) {
    stop_undercount(
      "prior", "The reporting intercept has a prior in `priors` and in `reporting_prior`.", remedy = "Keep one."
    )
  }
  check_prior_class(reporting_prior, "reporting_intercept", "reporting_prior")
  priors[[name]] <- reporting_prior
  priors
}

check_prior_class <- function(prior, class, key) {
  allowed <- switch(class,
    sd = ,
    size = c("half_normal", "half_t", "exponential", "gamma"),
    proportion = c("pc_mixing", "beta"),
    correlation = "beta",
    "normal"
  )
  if (!inherits(prior, "undercount_prior") || !prior$distribution %in% allowed) {
    makers <- c(if (class == "reporting_intercept") "rate", allowed)
    stop_undercount(
      "prior", paste0(quote_name(key), " cannot take this prior."),
      if (inherits(prior, "undercount_prior")) paste0("It is ", format(prior), ".") else "It is not a prior.",
      paste0("Make it with ", paste0("`prior_", makers, "()`", collapse = " or "), ".")
    )
  }
}

# In the order of the fit's columns.
default_priors <- function(model) {
  sorted <- order(model$rows$stream)
  coefficients <- lapply(model$parts, default_coefficient_priors, model = model, sorted = sorted)
  scales <- lapply(model$parts, function(part) {
    unlist(Map(function(term, rows) {
      term_kind(term)$priors(term, 1 / root_mean_square(rows$weight[sorted]))
    }, part$terms, model$rows[[part$name]]$terms), FALSE)
  })
  size <- if (model$family == "negbin") list(prior_half_normal(1, on = "dispersion"))
  c(unlist(coefficients, FALSE), unlist(scales, FALSE), size)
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

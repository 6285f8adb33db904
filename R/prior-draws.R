# Draws from a model's priors, by R's generators and with no use of the sampler's densities.

# `n` draws as `core_predict()` takes them. Columns named in `given` are held at those values.
prior_draws <- function(model, n, given = NULL) {
  parameters <- prior_parameters(model, n, given)
  effects <- lapply(unname(model_terms(model)), function(term) {
    lapply(term$blocks, draw_block, length(term$keys), term_copies(term), term_parameters(term, parameters))
  })
  extra <- do.call(cbind, c(list(matrix(0, n, 0)), unlist(effects, FALSE)))
  list(parameters = list(parameters), effects = list(), n_effects = 0, extra = extra)
}

# Draws by the columns of the fit. Each is drawn at unit scale, and then multiplied by what its prior depends on.
prior_parameters <- function(model, n, given = NULL) {
  coefficients <- lapply(model$priors[seq_len(coefficient_count(model))], draw_coefficient, n)
  values <- unlist(c(coefficients, lapply(model$hyperparameters, draw_hyperparameter, n)), use.names = FALSE)
  parameters <- matrix(values, n, dimnames = list(NULL, model$parameters$name))
  if (!is.null(model$placement)) parameters <- place_prior_draws(parameters, model)
  parameters <- draw_benchmark_levels(parameters, model, given)
  for (name in names(given)) parameters[, name] <- given[[name]]
  drawn <- model$priors[setdiff(names(model$priors), names(given))]
  for (name in names(Filter(is_relative, drawn))) {
    parameters[, name] <- parameters[, name] / share_missed_at_centre(model, parameters)
  }
  for (name in names(Filter(is_scaled, drawn))) {
    parameters[, name] <- parameters[, name] * parameters[, drawn[[name]]$scale]
    if (drawn[[name]]$distribution == "regularised") {
      sd <- drawn[[name]]$cap / share_missed_at_centre(model, parameters)
      parameters[, name] <- draw_regularised(parameters[, name], sd)
    }
  }
  parameters
}

draw_coefficient <- function(prior, n) {
  switch(prior$distribution,
    normal = stats::rnorm(n, prior$mean, prior$sd),
    beta = logit_quantile(prior, stats::runif(n)),
    flat = rep(prior$guess, n),
    scaled = stats::rnorm(n, 0, prior$factor),
    regularised = rep(prior$factor, n),
    monotone = abs(stats::rnorm(n, 0, prior$factor))
  )
}

# A term's scale and other hyperparameters, as a list of draws by class.
term_parameters <- function(term, parameters) lapply(term$parameters, function(column) unname(parameters[, column]))

# Draws by effects, copy after copy.
draw_block <- function(block, size, copies, parameters) {
  n <- length(parameters$sd)
  unit <- switch(block$precision$kind,
    identity = normal_matrix(n * copies, size),
    sparse = draw_constrained(block$precision, n * copies, size),
    autoregressive = draw_autoregression(block$precision$gap, rep(parameters$correlation, copies))
  )
  share <- switch(block$share,
    whole = 1,
    proportion = parameters$proportion,
    remainder = 1 - parameters$proportion
  )
  parameters$sd * sqrt(share) * matrix(aperm(array(unit, c(n, copies, size)), c(1, 3, 2)), n)
}

# Holding one level of each constraint at zero (two with a trend) leaves a proper distribution with the
# same differences. Taking out the mean and trend then gives the constrained one.
draw_constrained <- function(precision, n, size) {
  held <- unlist(lapply(precision$constraints, function(x) x$levels[c(1, if (length(x$trend) > 0) length(x$levels))]))
  free <- setdiff(seq_len(size), held)
  upper <- Matrix::sparseMatrix(precision$column, precision$row, x = precision$value, dims = c(size, size))
  factor <- sparse_cholesky(upper[free, free, drop = FALSE])
  whitened <- Matrix::solve(factor, normal_matrix(length(free), n), system = "Lt")
  effects <- matrix(0, size, n)
  effects[free, ] <- as.matrix(Matrix::solve(factor, whitened, system = "Pt"))
  for (constraint in precision$constraints) {
    basis <- cbind(rep(1, length(constraint$levels)), constraint$trend)
    effects[constraint$levels, ] <- qr.resid(qr(basis), effects[constraint$levels, , drop = FALSE])
  }
  t(effects)
}

draw_autoregression <- function(gap, correlation) {
  effects <- normal_matrix(length(correlation), length(gap))
  for (i in which(gap > 0)) {
    carried <- correlation^gap[i]
    effects[, i] <- carried * effects[, i - 1] + sqrt(1 - carried^2) * effects[, i]
  }
  effects
}

# The documented model, written again with dense covariance matrices and R's own generators. It takes
# no density, precision matrix or scaling factor from the package, so it can judge the package.

# A law is a prior as the package takes it, and a generator of the same distribution. A `NULL` prior leaves it to the
# package's default. Where a prior depends on other parameters, `draw_given` takes their values.
new_law <- function(prior, draw, draw_given = function(n, parameters) draw(n)) {
  list(prior = prior, draw = draw, draw_given = draw_given)
}

centre_share <- function(parameters) plogis(-parameters[["reporting_(Intercept)"]])

# The law of a reporting scale whose product with the share missed at the centre follows `law`.
law_relative <- function(law, prior = NULL) {
  new_law(prior, NULL, function(n, parameters) law$draw(n) / centre_share(parameters))
}

# One draw for each `width` and `sd` from a Cauchy density times a normal one, by rejection from the Cauchy.
draw_capped_cauchy <- function(width, sd) {
  draws <- width * rcauchy(length(width))
  again <- runif(length(width)) > dnorm(draws / sd) / dnorm(0)
  if (any(again)) draws[again] <- draw_capped_cauchy(width[again], sd[again])
  draws
}

# The default laws of the reporting slopes with these columns. `share` is the share missed at which the defaults hold.
default_slope_laws <- function(columns, share) {
  spreads <- apply(columns, 2, function(x) sqrt(mean((x - mean(x))^2)))
  lapply(setNames(spreads, paste0("reporting_", colnames(columns))), function(spread) {
    new_law(NULL, NULL, function(n, parameters) {
      width <- parameters[["reporting_slope_scale"]] / ncol(columns)
      draw_capped_cauchy(rep(width, n), rep(share / centre_share(parameters), n)) / spread
    })
  })
}

law_normal <- function(mean, sd) new_law(prior_normal(mean, sd), function(n) rnorm(n, mean, sd))

law_half_normal <- function(sd) new_law(prior_half_normal(sd), function(n) abs(rnorm(n, 0, sd)))

law_half_t <- function(df, scale) new_law(prior_half_t(df, scale), function(n) scale * abs(rt(n, df)))

law_exponential <- function(rate) new_law(prior_exponential(rate), function(n) rexp(n, rate))

law_gamma <- function(shape, rate) new_law(prior_gamma(shape, rate), function(n) rgamma(n, shape, rate))

law_precision <- function(shape, rate) {
  new_law(prior_gamma(shape, rate, on = "precision"), function(n) 1 / sqrt(rgamma(n, shape, rate)))
}

law_dispersion <- function(sd) new_law(prior_half_normal(sd, on = "dispersion"), function(n) 1 / rnorm(n, 0, sd)^2)

law_beta <- function(a, b, from = 0) new_law(prior_beta(a, b), function(n) from + (1 - from) * rbeta(n, a, b))

law_mixing <- function(map) {
  excess <- eigen(icar_covariance(map, scaled = TRUE), symmetric = TRUE)$values - 1
  excess <- excess[excess > 1e-8 - 1]
  shares <- seq(0, 1, length.out = 2001)
  distance <- vapply(shares, function(share) sqrt(sum(share * excess - log1p(share * excess))), 1)
  below <- function(rate) expm1(-rate * distance) / expm1(-rate * max(distance))
  rate <- uniroot(function(rate) below(rate)[shares == 0.5] - 2 / 3, c(-10, 11), tol = 1e-10)$root
  quantile <- approxfun(below(rate), shares)
  new_law(prior_pc_mixing(), function(n) quantile(runif(n)))
}

# A map is list(areas = how many, edges). Each component's covariance is its Laplacian's pseudo-inverse.
icar_covariance <- function(map, scaled = FALSE) {
  linked <- matrix(0, map$areas, map$areas)
  linked[rbind(as.matrix(map$edges), as.matrix(map$edges[2:1]))] <- 1
  reach <- linked + diag(map$areas)
  for (i in seq_len(log2(map$areas) + 1)) reach <- sign(reach %*% reach)
  means <- reach / rowSums(reach)
  covariance <- solve(diag(rowSums(linked)) - linked + means) - means + diag(rowSums(linked) == 0)
  if (scaled) covariance / exp(as.vector(means %*% log(diag(covariance)))) else covariance
}

# The covariance of what is left after regression on the columns of `basis`.
residual_covariance <- function(covariance, basis) qr.resid(qr(basis), t(qr.resid(qr(basis), covariance)))

# A field is one random term. `covariance` is that of one copy at unit scale, given its `shape` parameter.
new_field <- function(covariance, level, slope = 1, by = rep(1, length(level)), shape = NULL) {
  size <- nrow(covariance(0.5))
  copy <- as.integer(factor(by))
  design <- matrix(0, length(level), size * max(copy))
  design[cbind(seq_along(level), level + (copy - 1) * size)] <- slope
  list(covariance = covariance, design = design, copies = max(copy), shape = shape)
}

field_iid <- function(group, ...) {
  new_field(function(shape) diag(length(unique(group))), as.integer(factor(group)), ...)
}

field_icar <- function(area, map, ...) {
  covariance <- icar_covariance(map)
  new_field(function(shape) covariance, area, ...)
}

field_bym2 <- function(area, map, ...) {
  structured <- icar_covariance(map, scaled = TRUE)
  new_field(function(share) share * structured + (1 - share) * diag(map$areas), area, ..., shape = "proportion")
}

field_rw1 <- function(time, ...) {
  times <- sort(unique(time))
  covariance <- residual_covariance(outer(times, times, pmin) - times[1], rep(1, length(times)))
  new_field(function(shape) covariance, match(time, times), ...)
}

field_rw2 <- function(time, ...) {
  grid <- seq(min(time), max(time))
  summed_twice <- pmax(outer(grid, grid, "-"), 0)
  covariance <- residual_covariance(tcrossprod(summed_twice), cbind(1, seq_along(grid)))
  new_field(function(shape) covariance, match(time, grid), ...)
}

field_ar1 <- function(time, ...) {
  times <- sort(unique(time))
  new_field(function(rho) rho^abs(outer(times, times, "-")), match(time, times), ..., shape = "correlation")
}

# A predictor's fixed `columns`, centred over the first `fitted` rows, and its fields, named as in the fit.
new_predictor <- function(name, pieces, fitted) {
  design <- cbind("(Intercept)" = rep(1, length(pieces$offset)), pieces$columns)
  design <- sweep(design, 2, c(0, colMeans(design[seq_len(fitted), , drop = FALSE])[-1]))
  colnames(design) <- paste0(name, "_", colnames(design))
  classes <- setNames(c(paste0(name, "_intercept"), rep("slopes", ncol(design) - 1)), colnames(design))
  fields <- as.list(pieces$fields)
  for (label in names(fields)) {
    own <- c("sd", fields[[label]]$shape)
    fields[[label]]$parameters <- paste(name, own, label, sep = "_")
    classes[fields[[label]]$parameters] <- own
  }
  names(fields) <- paste0(name, "_", names(fields), recycle0 = TRUE)
  list(offset = pieces$offset, design = design, fields = fields, classes = classes)
}

fixed_predictor <- function(predictor, parameters) {
  predictor$offset + as.vector(predictor$design %*% parameters[colnames(predictor$design)])
}

# A square root of the covariance of all of a field's effects.
field_root <- function(field, parameters) {
  own <- unname(parameters[field$parameters])
  spectrum <- eigen(field$covariance(own[2]), symmetric = TRUE)
  values <- ifelse(spectrum$values > 1e-11 * spectrum$values[1], spectrum$values, 0)
  own[1] * kronecker(diag(field$copies), spectrum$vectors %*% diag(sqrt(values)))
}

draw_predictor <- function(predictor, parameters) {
  effects <- lapply(predictor$fields, function(field) field_root(field, parameters) %*% rnorm(ncol(field$design)))
  terms <- Map(function(field, effect) as.vector(field$design %*% effect), predictor$fields, effects)
  list(effects = effects, value = Reduce(`+`, terms, fixed_predictor(predictor, parameters)))
}

# The slopes depend on their scale, and both depend on the intercept.
draw_parameters <- function(laws) {
  parameters <- setNames(rep(NA_real_, length(laws)), names(laws))
  for (name in names(laws)[order(match(names(laws), c("reporting_(Intercept)", "reporting_slope_scale")))]) {
    parameters[[name]] <- laws[[name]]$draw_given(1, parameters)
  }
  parameters
}

# One draw of everything. `case` is one of `calibration_cases()`, and may `distort` the counts.
draw_world <- function(case) {
  parameters <- draw_parameters(case$laws)
  process <- draw_predictor(case$predictors$process, parameters)
  reporting <- draw_predictor(case$predictors$reporting, parameters)
  rows <- seq_len(nrow(case$data))
  expected <- exp(process$value)
  frailty <- if (case$family == "negbin") rgamma(length(rows), parameters[["size"]], parameters[["size"]]) else 1
  rate <- ifelse(case$data$census, 1, plogis(reporting$value[rows]))
  true <- rpois(length(rows), frailty * expected)
  world <- list(
    parameters = parameters, frailty = frailty, effects = c(process$effects, reporting$effects), expected = expected,
    reporting_rate = rate, true = true, observed = rbinom(length(rows), true, rate),
    found = rbinom(NROW(case$audit), as.numeric(case$audit$total), plogis(reporting$value[-rows]))
  )
  if (is.null(case$distort)) world else case$distort(world)
}

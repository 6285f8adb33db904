# P(Y >= z) is at least P(Y = z), so a model that estimates its censoring is drawn towards censoring
# everything and raising the means. Either the chains go there, or they may have missed that mode.

# A list of problems, as in R/convergence.R.
censoring_problems <- function(fit) {
  model <- fit_model(fit)
  kind <- model$rows$mechanism$kind
  if (!kind %in% c("threshold", "random_censoring") || !any(is_informative(model$rows))) {
    return(list())
  }
  found <- if (kind == "threshold") threshold_runaway(fit) else probability_runaway(fit)
  remedy <- "Say which rows are censored, tighten the prior of the censoring, or use `undercount()`."
  runaway <- if (!is.null(found)) {
    list(
      kind = "censoring_runaway",
      problem = "The fit censors more rows than its prior expects, so the true counts may be far too high.",
      found = c(found, "This likelihood favours more censoring whatever the data, so that is no evidence for it."),
      remedy = remedy
    )
  }
  mode <- if (has_missed_mode(fit)) {
    list(
      kind = "censoring_mode", problem = "The posterior seems to have another mode, which the chains did not visit.",
      found = "In it more rows are censored and the true counts are far higher. These draws describe only one mode.",
      remedy = remedy
    )
  }
  Filter(Negate(is.null), list(runaway, mode))
}

# The posterior is piled on the first cut, or lies where the prior had almost nothing.
threshold_runaway <- function(fit) {
  table <- threshold_table(fit)
  median <- which(cumsum(table$posterior) >= 0.5)[1]
  piled <- table$posterior[1] > 0.25 && table$posterior[1] > 1.5 * table$prior[1]
  if (piled || sum(table$prior[seq_len(median)]) < 0.025) {
    paste0(
      "The threshold's median is ", format(table$value[median]), ", which censors ", format_count(table$rows[median]),
      " of ", count_of(nrow(fit_model(fit)$data), "row"), "."
    )
  }
}

# Nearly every row is censored, or a coefficient has been pulled three prior sds.
probability_runaway <- function(fit) {
  model <- fit_model(fit)
  share <- mean(run_prediction(fit_inputs(fit), "censored", probs = 0.5)$mean[is_informative(model$rows)])
  columns <- model$parts$censoring$coefficients
  pull <- (stats::coef(fit)[columns] - prior_field(model, columns, "mean")) / prior_field(model, columns, "sd")
  if (share > 0.9 || any(abs(pull) > 3)) paste0("About ", round(100 * share), "% of the rows are censored.")
}

prior_field <- function(model, columns, field) vapply(model$priors[columns], `[[`, 1, field)

# Moving all draws by one step keeps their spread, so the change in their mean log density is about the log of
# the mass there over the mass here. Five sds from a lone normal mode it is below -12.
has_missed_mode <- function(fit) {
  model <- fit_model(fit)
  sample <- censoring_sample(fit)
  process <- level_step(model, "process", sample$parameters)
  censoring <- level_step(model, "censoring", sample$parameters)
  log_density <- function(rise, odds) {
    log_likelihood <- censored_log_likelihood(sample, model, rise * process$rows)
    process$log_prior(rise) + max(vapply(odds, function(x) {
      log_likelihood(x * censoring$rows) + censoring$log_prior(x)
    }, 1))
  }
  rises <- Filter(function(rise) process$spread > 0 && rise > 5 * process$spread, 2^(-3:2))
  odds <- if (censoring$spread > 0) seq(0, 8, by = 0.5) else 0
  gains <- vapply(rises, log_density, 1, odds = odds) - log_density(0, 0)
  # With every row censored the counts no longer confine the process, so that mode is also wider.
  if (!is.null(sample$logit)) gains <- gains + (rises == 4) * process$narrowing
  any(gains > -7, na.rm = TRUE)
}

# A few draws of the rows with counts: their means and logits (rows by draws), and all draws of the parameters.
censoring_sample <- function(fit) {
  model <- fit_model(fit)
  inputs <- fit_inputs(fit)
  parameters <- parameter_matrix(inputs$draws)
  counted <- is_informative(model$rows)
  keep <- unique(round(seq(1, nrow(parameters), length.out = max(2, min(40, 2e4 %/% sum(counted))))))
  # With no counts, the chance of censoring is that of the regression alone.
  inputs$rows$lower[] <- inputs$rows$upper[] <- NA
  draw <- function(type) t(run_prediction(inputs, type, keep = keep))[counted, , drop = FALSE]
  list(
    parameters = parameters, mean = draw("expected"),
    logit = if (!is.null(model$parts$censoring)) stats::qlogis(draw("censored")),
    size = rep(if (model$family == "negbin") parameters[keep, "size"] else Inf, each = sum(counted))
  )
}

# The change of a part's coefficients that comes nearest to raising every row by one.
level_step <- function(model, name, parameters) {
  columns <- model$parts[[name]]$coefficients
  if (length(columns) == 0) {
    return(list(rows = 0, spread = 0, narrowing = 0, log_prior = function(size) 0))
  }
  design <- model$rows[[name]]$design[is_informative(model$rows), , drop = FALSE]
  step <- qr.coef(qr(design), rep(1, nrow(design)))
  step[is.na(step)] <- 0
  draws <- parameters[, columns, drop = FALSE]
  sd <- prior_field(model, columns, "sd")
  distance <- colMeans(draws) - prior_field(model, columns, "mean")
  list(
    rows = drop(design %*% step), spread = max(0, stats::sd(draws %*% colMeans(design)), na.rm = TRUE),
    narrowing = sum(pmax(log(sd / apply(draws, 2, stats::sd)) - 1, 0)),
    log_prior = function(size) -0.5 * sum(((distance + size * step) / sd)^2)
  )
}

# The sample's mean log likelihood with the log means raised by `rise`, as a function of a rise in the logits.
censored_log_likelihood <- function(sample, model, rise) {
  counted <- is_informative(model$rows)
  count <- model$rows$lower[counted]
  mean <- sample$mean * exp(rise)
  exact <- array(stats::dnbinom(count, sample$size, mu = mean, log = TRUE), dim(mean))
  # Far out in a tail R may underflow, with a warning; the mass is then a fair floor.
  bound <- suppressWarnings(stats::pnbinom(count - 1, sample$size, mu = mean, lower.tail = FALSE, log.p = TRUE))
  bound <- pmax(exact, bound)
  function(odds) {
    if (is.null(sample$logit)) {
      return(mean(threshold_log_likelihood(exact, bound, model$rows$mechanism, counted)))
    }
    whole <- exact + stats::plogis(-sample$logit - odds, log.p = TRUE)
    cut <- bound + stats::plogis(sample$logit + odds, log.p = TRUE)
    sum(pmax(whole, cut) + log1p(exp(-abs(whole - cut)))) / ncol(exact)
  }
}

threshold_log_likelihood <- function(exact, bound, mechanism, counted) {
  rank <- mechanism$rank[counted]
  sorted <- order(rank)
  uncensored <- findInterval(seq_along(mechanism$log_prior), rank[sorted])
  vapply(seq_len(ncol(exact)), function(draw) {
    loss <- c(0, cumsum(exact[sorted, draw] - bound[sorted, draw]))
    sum(bound[, draw]) + log_total(mechanism$log_prior + loss[uncensored + 1])
  }, 1)
}

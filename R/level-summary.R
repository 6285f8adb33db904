# The level of reporting before and after seeing the data. See `?summary.undercount_fit`.

reporting_intercept <- "reporting_(Intercept)"

# A data frame of quantity, distribution, median, lower and upper. `total` is the fit's grand total.
reporting_level <- function(fit, total, level) {
  model <- fit_model(fit)
  probs <- interval_probs(level)
  prior <- model$priors[[reporting_intercept]]
  rates <- list()
  if (!is.null(prior)) {
    rates$centre <- rbind(
      column_prior_functions(model, reporting_intercept, rate = TRUE)$quantile(probs),
      stats::quantile(stats::plogis(intercept_draws(fit)), probs)
    )
  }
  if (sum(model$rows$lower, na.rm = TRUE) > 0) {
    before <- with_seed(fit_sampling(fit)$seed, prior_overall_rate(model))
    if (identical(zeros_kind(model$rows), "silent")) before <- before * share_not_silent(fit)
    rates$overall <- rbind(stats::quantile(before, probs), overall_rate(fit, total, probs))
  }
  values <- unname(do.call(rbind, c(list(matrix(0, 0, 3)), rates)))
  data.frame(
    quantity = rep(as.character(names(rates)), each = 2), distribution = rep(c("prior", "posterior"), length(rates)),
    median = values[, 1], lower = values[, 2], upper = values[, 3]
  )
}

intercept_draws <- function(fit) parameter_matrix(fit_draws(fit))[, reporting_intercept]

# Quantiles of the share of the true cases that were reported, in the rows that have a count.
overall_rate <- function(fit, total, probs) {
  if (is.null(total[["missing"]]) && is.null(total[["suppressed"]]) && is.null(total[["false_median"]])) {
    return(total$observed / c(total$median, total$upper, total$lower))
  }
  inputs <- fit_inputs(fit)
  sum_of <- function(type) run_prediction(inputs, type, 1 + is.na(inputs$rows$lower))[, 1]
  stats::quantile(1 - sum_of("unreported") / sum_of("true"), probs)
}

# The prior speaks only of the rows that report. This is their share of the cases, as fitted.
share_not_silent <- function(fit) {
  inputs <- fit_inputs(fit)
  share <- function(inputs) run_prediction(inputs, "reported_share", 1 + is.na(inputs$rows$lower), 0.5)$mean[1]
  share(inputs) / share(without_zeros(inputs))
}

# Draws of the same ratio when each count is divided by a reporting rate from the prior. The process
# part's priors are left out: they are vague, and would give nearly all the weight to one row.
prior_overall_rate <- function(model, n = 1000) {
  unreported <- prior_reporting_blocks(model, n, function(logits, counts) exp(-logits) %*% counts)
  observed <- sum(middle_counts(model$rows), na.rm = TRUE)
  observed / (observed + unlist(unreported))
}

middle_counts <- function(rows) ifelse(is.finite(rows$upper), (rows$lower + rows$upper) / 2, rows$lower)

# Calls `use(logits, counts)` on blocks of `n` draws from the prior, for the rows that may have missed cases.
prior_reporting_blocks <- function(model, n, use) {
  rows <- model$rows
  counts <- middle_counts(rows)
  used <- intersect(order(rows$stream), which(counts > 0 & !rows$mechanism$complete))
  model$parts$process$terms <- list()
  width <- max(1, length(used), sum(vapply(model_terms(model), term_size, 1)))
  lapply(index_blocks(n, width), function(block) use(prior_reporting_logits(model, length(block), used), counts[used]))
}

# Draws by the rows `used`, from a model whose only random terms are in the reporting part.
prior_reporting_logits <- function(model, n, used) {
  part <- model$parts$reporting
  rows <- model$rows$reporting
  draws <- prior_draws(model, n)
  coefficients <- cbind(1, parameter_matrix(draws)[, part$coefficients, drop = FALSE])
  logits <- tcrossprod(coefficients, cbind(rows$offset, rows$design)[used, , drop = FALSE])
  for (name in names(part$terms)) {
    own <- rows$terms[[name]]
    for (start in part$terms[[name]]$starts - part$terms[[1]]$starts[1]) {
      effects <- draws$extra[, start + own$level[used], drop = FALSE]
      logits <- logits + if (all(own$weight == 1)) effects else effects * rep(own$weight[used], each = n)
    }
  }
  meet_benchmarks_in_counts(logits, parameter_matrix(draws), model, used)
}

# Under a normal prior, this ratio is exactly how far the posterior mean follows a small shift of the prior's.
prior_weight <- function(fit) {
  prior <- fit_model(fit)$priors[[reporting_intercept]]
  if (!is.null(prior) && !is_flat(prior)) stats::var(intercept_draws(fit)) / logit_moments(prior)$sd^2
}

level_names <- c(centre = "At the centre", overall = "Over all cases")

level_lines <- function(rates, level) {
  if (NROW(rates) == 0) {
    return(NULL)
  }
  shown <- lapply(rates[c("median", "lower", "upper")], format_percent)
  cells <- matrix(paste0(shown$median, " (", shown$lower, " to ", shown$upper, ")"), 2)
  c(
    paste0("Reporting rate (median and ", interval_name(level), "):"),
    paste(
      "", format(c("", level_names[unique(rates$quantity)])), format(c("Prior", cells[1, ])),
      c("Posterior", cells[2, ]),
      sep = "  "
    )
  )
}

# The share of a shift in the prior's mean that the level would follow if only data about reporting resisted it.
# A narrower posterior than that comes from the form of the model, which is an assumption and not evidence.
weight_against_data <- function(weight, model) {
  if (!has_reporting_data(model)) {
    return(1)
  }
  if (has_complete_rows(model) || holds_level(model)) {
    return(weight)
  }
  # A known case gives a logit a precision of a quarter at most.
  max(weight, 1 / (1 + logit_moments(model$priors[[reporting_intercept]])$sd^2 * validated_cases(model) / 4))
}

verdict_lines <- function(weight, model, pull = NULL) {
  if (is.null(weight) || is.na(weight)) {
    return(NULL)
  }
  credited <- weight_against_data(weight, model)
  source <- if (!has_reporting_data(model)) {
    "comes from the prior, and so do the corrected totals: nothing in the data measures it"
  } else if (credited >= 0.7) {
    "comes almost wholly from the prior, and so do the corrected totals"
  } else if (credited >= 0.2) {
    "comes partly from the prior and partly from the data"
  } else {
    "comes mostly from the data"
  }
  strwrap(width = 80, paste(c(
    paste0("The level of reporting ", source, "."),
    paste0("It follows about ", round(100 * min(weight, 1)), "% of a shift in the prior's mean."),
    if (weight < 0.7 * credited && !holds_level(model)) {
      "What else holds it is the form of the model, which is an assumption and not evidence."
    },
    pull$problem,
    if (credited >= 0.2) "Try other priors with `prior_sensitivity()`."
  ), collapse = " "))
}

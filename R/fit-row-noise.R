# Messages about variation from row to row that a Poisson model either has no term for, or can only read as missed
# cases. Both checks use a few of the stored draws, so their cost hardly grows with the table.

# The most rows times draws that a check works through.
noise_cells <- 1.5e4

# The Bayes factor that earns a message. A model that is right seldom comes near it.
noise_bayes_factor <- 4

inform_row_noise <- function(fit) {
  model <- fit_model(fit)
  counted <- which(is_informative(model$rows))
  if (!can_check_noise(fit)) {
    return(invisible())
  }
  blocks <- Filter(function(block) mean((block$share == 1)[counted] %in% TRUE) > 0.5, effect_blocks(model))
  parts <- vapply(blocks, `[[`, "", "part")
  if ("process" %in% parts) {
    return(invisible())
  }
  inputs <- fit_inputs(fit, unexplained = FALSE)
  inputs$keep <- spaced_draws(fit, max(4, min(400, noise_cells %/% length(counted))))
  blocks <- Filter(function(block) block$entry$precision$kind == "identity", blocks)
  if (length(blocks) > 0 && has_reporting_rate(model)) {
    # Such noise can add missed cases only by lowering the level. The comparison is with plain thinning.
    plain <- !has_false_reports(model$rows) && is.null(zeros_kind(model$rows))
    if (plain && !holds_level(model)) {
      inform_misread_noise(process_noise_evidence(inputs, blocks[[1]], counted) + level_evidence(fit))
    }
  } else {
    inform_overdispersion(inputs, counted)
  }
  invisible()
}

can_check_noise <- function(fit) {
  model <- fit_model(fit)
  # Chains that disagree describe no posterior, and have a warning of their own.
  settled <- isTRUE(max(fit_diagnostics(fit)$rhat) < 1.2)
  # Where the bound estimates the censoring, it leaves uncensored only the counts that fit worst.
  selected <- mechanism_kind(model$rows)$estimated && !is_censored_uniformly(model$rows)
  model$family == "poisson" && settled && !selected && sum(is_informative(model$rows)) >= 5
}

inform_misread_noise <- function(log_bayes_factor) {
  if (isTRUE(log_bayes_factor > log(noise_bayes_factor))) {
    inform_undercount(
      "row_noise", "The model reads all variation from row to row as missed cases, so the true counts may be too high.",
      "Only the reporting formula has an effect for each row, but the counts look more like variation in incidence.",
      "Add `iid()` to the process formula too, as in `update(fit, . ~ . + iid())`, and compare the totals."
    )
  }
}

# The log Bayes factor for the same amount of noise in the process, against the noise of `block` in the reporting
# part. The two differ because reporting noise is skewed, and is larger where more is missed. It is the posterior
# mean of their likelihood ratio, with each row's noise integrated out.
process_noise_evidence <- function(inputs, block, counted) {
  inputs$rows <- take_core_rows(inputs$rows, counted)
  own <- own_effects(list(block), counted)
  fitted <- core_log_lik(inputs$rows, inputs$draws, own, inputs$cores, inputs$keep)
  noise <- reporting_noise(inputs, block$entry, (block$free & block$share == 1)[counted])
  mean <- run_prediction(inputs, "expected", keep = inputs$keep) * exp(noise$mean)
  # A row tells of the variance to the extent that it exceeds the Poisson's own.
  weight <- (1 / mean + rowMeans(noise$variance))^-2
  sd <- sqrt(rowSums(weight * noise$variance) / rowSums(weight))
  ratios <- rowSums(log_lik_with_noise(inputs, log(mean), sd) - fitted)
  log_total(ratios) - log(length(ratios))
}

# Reporting noise can be large only where much is missed, so it drags the level below its prior. Noise in the process
# would leave the level where the prior has it, and gains this much in the log Bayes factor.
level_evidence <- function(fit) {
  model <- fit_model(fit)
  prior <- model$priors[[reporting_intercept]]
  if (is.null(prior) || has_level_evidence(model)) {
    return(0)
  }
  prior <- logit_moments(prior)
  0.5 * (max(0, prior$mean - mean(intercept_draws(fit))) / prior$sd)^2
}

# The mean and variance of each row's log reporting rate over its own effect, as draws by rows.
reporting_noise <- function(inputs, entry, own) {
  parameters <- parameter_matrix(inputs$draws)[inputs$keep, , drop = FALSE]
  share <- if (entry$share == "whole") 1 else 1 - parameters[, entry$proportion]
  weight <- inputs$rows$reporting$terms[[entry$term]]$weight
  inputs$rows$reporting$terms[[entry$term]]$weight[own] <- 0
  logit <- stats::qlogis(run_prediction(inputs, "reporting_rate", keep = inputs$keep))
  sd <- outer(parameters[, entry$scale] * sqrt(share), weight * own)
  # This is the three-point Gauss-Hermite rule.
  at <- lapply(c(-1, 0, 1) * sqrt(3), function(node) stats::plogis(logit + node * sd, log.p = TRUE))
  average <- function(values) (values[[1]] + 4 * values[[2]] + values[[3]]) / 6
  mean <- average(at)
  list(mean = mean, variance = average(lapply(at, function(x) (x - mean)^2)))
}

# The rows' log likelihoods, as draws by rows, if each `log_mean` has normal noise with that draw's `sd`.
log_lik_with_noise <- function(inputs, log_mean, sd) {
  size <- ncol(log_mean)
  term <- function(start) list(effect = start + seq_len(size), weight = rep(1, size))
  rows <- list(
    process = list(offset = numeric(size), terms = list(term(0), term(size))),
    lower = inputs$rows$lower, upper = inputs$rows$upper, mechanism = list(kind = "direct")
  )
  draws <- list(parameters = list(cbind(sd)), n_effects = 0, extra = cbind(log_mean, 0 * log_mean))
  noise <- list(term = 2, scale = 1, share = "whole", precision = list(kind = "identity"))
  core_log_lik(rows, draws, list(process = list(noise)), inputs$cores)
}

inform_overdispersion <- function(inputs, counted) {
  found <- overdispersion(inputs, counted)
  # Estimated censoring takes up much of any excess, so less of it is left to show.
  least <- if (mechanism_kind(inputs$rows)$estimated) 2.5 else 4
  if (isTRUE(found$score > least && found$ratio > 1.25)) {
    inform_undercount(
      "overdispersion", "The counts vary more than the model allows, so its intervals are too narrow.",
      c(
        paste0("Their variance is about ", format(signif(found$ratio, 2), big.mark = ","), " times the Poisson's."),
        if (mechanism_kind(inputs$rows)$estimated) "Some of that variation is read as censoring."
      ),
      "Add `iid()` to the process formula, as in `update(fit, . ~ . + iid())`, or use `family = \"negbin\"`."
    )
  }
}

# The variance of the counts over their mean, and a score that is standard normal if they are Poisson. Each squared
# residual is divided by the mean plus one, so that a stray case where almost none is expected does not dominate.
overdispersion <- function(inputs, counted) {
  keep <- inputs$keep[unique(round(seq(1, length(inputs$keep), length.out = 40)))]
  draw <- function(type) run_prediction(inputs, type, keep = keep)[, counted, drop = FALSE]
  thins <- mechanism_kind(inputs$rows)$thins
  mean <- run_prediction(without_zeros(inputs), "mean", keep = keep)[, counted, drop = FALSE]
  mean <- mean * (1 - draw("structural_zero"))
  count <- draw(if (thins) "observed" else "true")
  # A censored row's true count is drawn from the model, and so would only dilute the evidence of the others.
  used <- if (thins) 1 else count == draw("observed")
  excess <- rowSums(used * ((count - mean)^2 - count) / (mean + 1))
  share <- used * mean / (mean + 1)
  list(
    ratio = 1 + stats::median(excess / rowSums(share)),
    score = stats::median(excess / sqrt(2 * rowSums(share^2)))
  )
}

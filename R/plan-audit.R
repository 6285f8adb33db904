#' Plan an audit of reporting
#'
#' Says how far an audit would narrow the interval of the missed total, for several
#' sizes and places. In an audit, cases are found by other means and looked up in the
#' register, and the result is given to a fit as a [validation_sample()].
#'
#' A design's cases are spread over its rows in proportion to their expected true
#' counts, leaving out `complete` rows. Each simulated audit takes a draw of the fit
#' as the truth, and draws how many of the cases had been reported.
#'
#' An audit multiplies the posterior by its likelihood, whether or not the fit has
#' `feedback`. So the fit's other draws are weighted by that likelihood, and the width
#' is that of their weighted interval. As in a validation sample, an audited row has a
#' fresh `iid()` row effect, which is integrated out.
#'
#' An audit that says much can leave under 100 effective draws. If over a quarter of a design's
#' audits do, the model is fitted again with each of those, and a message says so. A fit
#' with more `draws` needs that less often. Fewer such audits are the most extreme ones, so
#' they keep their weights, and make only `width_lower` and `width_upper` rough.
#'
#' The plan assumes that the model is right, and that audited cases are as likely to
#' have been reported as the others in their rows.
#'
#' @inheritSection prior_sensitivity Running in parallel
#' @param fit A fit from [undercount()], [average_placement()] or [pool_fits()].
#' @param n A vector of whole numbers: the numbers of cases to audit.
#' @param where A named list of designs, each a logical expression in the columns of the
#'   fit's data that is `TRUE` in the rows to audit. `NULL` audits all rows.
#' @param level A number between 0 and 1: the probability in the interval of the missed
#'   total, and in the range of its widths.
#' @param simulations A whole number of audits to simulate, for each design and size.
#' @param seed A whole number, or `NULL` for the fit's own seed.
#' @param x The result of `plan_audit()`.
#' @param ... Not used.
#' @return A data frame with a row for each `design` and `n`. `width_median`, `width_lower`
#'   and `width_upper` describe, over the simulated audits, the width of the interval of the
#'   missed total as a share of today's. So 0.5 means that the audit halves it.
#'   `plot()` returns a ggplot of them.
#' @examples
#' districts <- data.frame(cases = c(120, 300, 90, 410, 220, 170), clinics = c(1, 4, 0, 6, 3, 2))
#' fit <- undercount(cases ~ iid(), ~1, districts, prior_rate(0.7, 0.5, 0.85), cores = 1, seed = 1)
#' plan_audit(fit, n = c(20, 50), where = list(everywhere = TRUE, remote = clinics < 2))
#' @export
plan_audit <- function(fit, n = c(100, 300), where = NULL, level = 0.95, simulations = 100, seed = NULL) {
  model <- check_reporting_rate(fit_model(fit))
  refuse_delayed(
    model, "A plan of audits", "An audit would count cases that are only late as missed.",
    "Plan from a fit of the settled periods by `undercount()`."
  )
  if (!is.numeric(n) || length(n) == 0) stop_argument("n", "one or more whole numbers", n)
  for (size in n) check_whole(size, to = 1e6, name = "n")
  probs <- interval_probs(level)
  check_whole(simulations)
  if (has_unexplained(model)) {
    stop_undercount(
      "audit", "An audit cannot be planned from a fit with `unexplained()`, whose effects no audit informs.",
      remedy = "Plan from a fit with `iid()` in its place, and a prior for its sd near the one that you assumed."
    )
  }
  designs <- audit_designs(rlang::enquo(where), model)
  inputs <- fit_inputs(fit, seed = seed)
  missed <- run_prediction(inputs, "unreported", rep(1, nrow(model$data)))[, 1]
  today <- weighted_width(missed, rep(1, length(missed)), probs)
  if (today == 0) stop_undercount("audit", "The missed total is already known exactly, so no audit can narrow it.")
  expected <- run_prediction(inputs, "expected", probs = 0.5)$quantiles[, 1]
  table <- data.frame(design = rep(names(designs), each = length(n)), n = unname(n))
  jobs <- Map(function(design, n) audit_job(designs[[design]], n, expected, model, inputs), table$design, table$n)
  shared <- list(missed = missed, probs = probs, simulations = simulations)
  audits <- grid_values(run_grid(unname(jobs), simulate_audits, shared, inputs$seed), "design")
  widths <- Map(function(job, audit) refit_audits(fit, job, audit, level, inputs$seed) / today, jobs, audits)
  table[paste0("width_", c("median", "lower", "upper"))] <- t(vapply(widths, stats::quantile, numeric(3), probs))
  now <- format_estimate(draw_interval(missed, probs), level)
  new_answer(
    table, "audit_plan", paste0("Unreported ", model$response$name, " today: ", now, "."),
    "Each width is that of this interval after the audit, over today's.",
    by = c("design", "n"), level = level, name = "Width of the interval, over today's"
  )
}

#' @rdname plan_audit
#' @export
plot.undercount_audit_plan <- function(x, ...) {
  check_no_dots(...)
  plot_answer(x, line = 1, estimate = paste0("width_", estimate_columns))
}

# The rows of each design that can be audited, in canonical order.
audit_designs <- function(quosure, model) {
  designs <- evaluate_argument(quosure, model$data, "where") %||% list(all = TRUE)
  if (!is.list(designs)) designs <- stats::setNames(list(designs), short_text(rlang::quo_squash(quosure)))
  if (length(designs) == 0 || !rlang::is_dictionaryish(designs)) {
    stop_argument("where", "a list of conditions with distinct names, such as `list(rural = density < 10)`", designs)
  }
  open <- !model$rows$mechanism$complete & model$rows$process$offset > -Inf
  Map(function(chosen, name) {
    name <- paste0("where$", name)
    if (!is.logical(chosen) || !length(chosen) %in% c(1, length(open))) {
      stop_argument(name, "TRUE or FALSE for each fitted row", chosen)
    }
    check_present(chosen, name, "data")
    if (!any(chosen & open)) {
      stop_undercount(
        "audit", paste(quote_name(name), "selects no row in which cases can be missed."),
        remedy = "Check its condition. Complete rows, and those with nobody at risk, cannot be audited."
      )
    }
    intersect(order(model$rows$stream), which(chosen & open))
  }, designs, names(designs))
}

# The audited `rows` and their `total` cases, with draws by those rows of the `logit` of the reporting rate less its row
# effects, and of the `sd` of those. Cases are allotted systematically, so each row gets its share to within one.
audit_job <- function(rows, n, expected, model, inputs) {
  shares <- cumsum(expected[rows]) / sum(expected[rows])
  total <- diff(round(c(0, n * shares)))
  rows <- rows[total > 0]
  parameters <- parameter_matrix(inputs$draws)
  variance <- matrix(0, nrow(parameters), length(rows))
  terms <- model$parts$reporting$terms
  for (name in names(Filter(is_row_term, terms))) {
    weight <- model$rows$reporting$terms[[name]]$weight[rows]
    variance <- variance + outer(parameters[, terms[[name]]$parameters[["sd"]]], weight)^2
  }
  own <- rep(vapply(terms, is_row_term, NA), lengths(lapply(terms, `[[`, "starts")))
  inputs$rows$reporting$terms <- inputs$rows$reporting$terms[which(!own)]
  rate <- pmin(pmax(predict_rows(without_zeros(inputs), "reporting_rate", rows), 1e-12), 1 - 1e-12)
  list(rows = rows, total = total[total > 0], logit = stats::qlogis(rate), sd = sqrt(variance))
}

least_effective_draws <- 100

# Returns list(reported = audits by rows, width, rough). A width is rough if its weights rest on too few draws.
simulate_audits <- function(job, seed, cores, missed, probs, simulations) {
  truths <- sample.int(length(missed), simulations, replace = TRUE)
  reported <- matrix(0, simulations, length(job$rows))
  log_weight <- matrix(0, length(missed), simulations)
  for (j in seq_along(job$rows)) {
    rate <- stats::plogis(stats::rnorm(simulations, job$logit[truths, j], job$sd[truths, j]))
    reported[, j] <- stats::rbinom(simulations, job$total[j], rate)
    outcomes <- unique(reported[, j])
    likelihood <- audit_log_likelihood(outcomes, job$total[j], job$logit[, j], job$sd[, j])
    log_weight <- log_weight + likelihood[, match(reported[, j], outcomes), drop = FALSE]
  }
  # The draw that made an audit fits it too well.
  log_weight[cbind(truths, seq_len(simulations))] <- -Inf
  weights <- exp(subtract_row(log_weight, pmax(apply(log_weight, 2, max), -1e300)))
  effective <- colSums(weights)^2 / colSums(weights^2)
  list(
    reported = reported, width = apply(weights, 2, weighted_width, x = missed, probs = probs),
    rough = is.na(effective) | effective < least_effective_draws
  )
}

# Draws by `outcomes` of the log probability that so many of `total` cases are reported. A normal effect on the logit
# is integrated out by the trapezoid rule, whose step is about the sd of the integrand where that is narrowest.
audit_log_likelihood <- function(outcomes, total, logit, sd) {
  half <- if (max(sd) > 0) seq(0, 5, by = 1.2 / sqrt(1 + max(sd)^2 * (total + 1) / 4)) else 0
  nodes <- c(-rev(half[-1]), half)
  weights <- stats::dnorm(nodes) / sum(stats::dnorm(nodes))
  logits <- logit + outer(sd, nodes)
  none <- total * stats::plogis(-logits, log.p = TRUE)
  vapply(outcomes, function(r) drop(log(exp(lchoose(total, r) + r * logits + none) %*% weights)), logit)
}

weighted_width <- function(x, weight, probs) {
  sorted <- order(x)
  diff(x[sorted][findInterval(probs[2:3] * sum(weight), cumsum(weight[sorted]), left.open = TRUE) + 1])
}

# The widths of all of a job's audits, with a refit for each rough one if there are many.
refit_audits <- function(fit, job, audits, level, seed) {
  needed <- which(audits$rough)
  model <- fit_model(fit)
  if (mean(audits$rough) <= 0.25) {
    return(audits$width)
  }
  if (!is_single_model(model)) {
    stop_undercount(
      "audit", paste0("The fit has too few draws to judge an audit of ", count_of(sum(job$total), "case"), "."),
      "It is made of several fits, so it cannot be fitted again with the audit.",
      "Give those fits more `draws`, or plan from one of them."
    )
  }
  inform_undercount(
    "audit",
    paste0("An audit of ", count_of(sum(job$total), "case"), " needs ", count_of(length(needed), "refit"), "."),
    remedy = "For a quicker plan, ask for fewer `simulations`, or give the fit more `draws`."
  )
  data <- new_table(lapply(model$data, take_column, job$rows), length(job$rows))
  refits <- lapply(needed, function(i) {
    audit <- validation_sample(data, !!audits$reported[i, ], !!job$total)
    list(changes = list(evidence = c(model$arguments[["evidence"]], list(audit))))
  })
  totals <- grid_values(refit_grid(fit, refits, stress_summary, level, seed = seed), "refit")
  unsettled <- sum(!vapply(totals, `[[`, NA, "converged"))
  if (unsettled > 0) {
    warn_undercount(
      "convergence", paste0("Of the refits with a simulated audit, ", unsettled, " did not converge."),
      "Their widths are rough.", "Plan from a fit that has converged, with `draws` unset or larger."
    )
  }
  replace(audits$width, needed, vapply(totals, function(x) x$unreported_upper - x$unreported_lower, 1))
}

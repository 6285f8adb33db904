# Sets each item of evidence beside the fit's value for it, and finds the items that conflict.

# `quantity` is "share", "total", "count" or "ratio", `draws` are the fit's values and `stated(p)` gives the item's own
# quantiles. `score` is from `conflict_score()`.
comparison <- function(quantity, draws, stated, score) {
  list(quantity = quantity, draws = draws, stated = stated, score = score)
}

# A count has no interval of its own.
observed_only <- function(value) function(p) ifelse(p == 0.5, value, NA_real_)

# How many standard deviations lie between an item and everything else that the fit knows.
#
# The posterior includes the item itself. If both are normal, the gap between their means has the stated variance
# less the posterior's. That vanishes where the item is all that is known, so it is kept above a quarter.
# `chance` is any further variance that the gap has.
conflict_score <- function(draws, stated, chance = 0) {
  (mean(draws) - stated$mean) / sqrt(max(stated$sd^2 - stats::var(draws), stated$sd^2 / 4) + chance)
}

conflict_limit <- 3

compare_evidence <- function(fit, ndraws) {
  model <- fit_model(fit)
  entries <- model_evidence(model)
  inputs <- if (length(entries) > 0) c(fit_inputs(fit, unexplained = FALSE), list(keep = spaced_draws(fit, ndraws)))
  stated <- vapply(entries, is_benchmark, NA)
  compared <- vector("list", length(entries))
  compared[stated] <- compare_benchmarks(entries[stated], inputs)
  compared[!stated] <- lapply(entries[!stated], function(entry) evidence_kind(entry)$compare(entry, model, inputs))
  stats::setNames(compared, evidence_field(entries, "name"))
}

# The same for the priors that the user stated for the level and for the parameters of evidence.
compare_priors <- function(fit) {
  model <- fit_model(fit)
  names <- c(if (model$prior_source[reporting_intercept] %in% "user") reporting_intercept, stated_parameters(model))
  draws <- parameter_matrix(fit_draws(fit))
  compared <- lapply(names, function(name) {
    prior <- model$priors[[name]]
    logit <- draws[, name]
    if (identical(model$further_parameters[[name]]$class, "chance")) logit <- stats::qlogis(logit)
    ratio <- identical(model$further_parameters[[name]]$class, "dependence")
    shown <- if (ratio) exp else stats::plogis
    stated <- function(p) shown(logit_quantile(prior, p))
    comparison(if (ratio) "ratio" else "share", shown(logit), stated, conflict_score(logit, logit_moments(prior)))
  })
  stats::setNames(compared, replace(names, names == reporting_intercept, "reporting_prior"))
}

# A data frame with a row for each comparison, or NULL.
comparison_table <- function(compared, level) {
  if (length(compared) == 0) {
    return(NULL)
  }
  probs <- interval_probs(level)
  values <- t(vapply(unname(compared), function(x) {
    c(x$stated(probs), stats::quantile(x$draws, probs, names = FALSE, na.rm = TRUE))
  }, numeric(6)))
  colnames(values) <- c("stated", "stated_lower", "stated_upper", "median", "lower", "upper")
  data.frame(item = names(compared), quantity = unname(evidence_field(compared, "quantity")), values)
}

# Text for the columns `stated` and `fitted` of such a table.
comparison_cells <- function(table) {
  cell <- function(middle, lower, upper) {
    number <- function(x) ifelse(table$quantity == "ratio", format_each(x, 2), format_count(x))
    show <- function(x) ifelse(table$quantity == "share", sprintf("%.1f%%", 100 * x), number(x))
    paste0(show(middle), ifelse(is.na(lower), "", paste0(" (", show(lower), " to ", show(upper), ")")))
  }
  list(
    stated = cell(table$stated, table$stated_lower, table$stated_upper),
    fitted = cell(table$median, table$lower, table$upper)
  )
}

evidence_lines <- function(table, level) {
  if (is.null(table)) {
    return(NULL)
  }
  cells <- comparison_cells(table)
  c(
    paste0("Evidence, beside the fit's value (median and ", interval_name(level), "):"),
    paste("", format(c("", table$item)), format(c("Stated", cells$stated)), c("Fitted", cells$fitted), sep = "  ")
  )
}

# As `sampling_problems()`, for a fit that was given `evidence`.
evidence_problems <- function(fit) {
  if (is.null(fit_model(fit)$arguments[["evidence"]])) {
    return(list())
  }
  compared <- c(compare_evidence(fit, 400), compare_priors(fit))
  Filter(Negate(is.null), list(conflict_problem(compared)))
}

conflict_problem <- function(compared) {
  compared <- Filter(function(x) isTRUE(abs(x$score) > conflict_limit), compared)
  if (length(compared) == 0) {
    return(NULL)
  }
  cells <- comparison_cells(comparison_table(compared, 0.95))
  names <- quote_name(names(compared))
  list(
    kind = "conflict",
    problem = paste0("In conflict with the counts or with other evidence: ", list_values(names), "."),
    found = c(
      utils::head(paste0(names, " says ", cells$stated, ", and the fit has ", cells$fitted, "."), 5),
      "The fit is a compromise that no source supports, and its intervals are too narrow."
    ),
    remedy = c(
      "Check that each source is for the same cases, places and years. If they differ by place or year, give the",
      "reporting formula a term for that. Otherwise fit with each source alone, and report the range."
    )
  )
}

# What the level rests on, for a model with evidence that has a `caveat`. Otherwise NULL.
evidence_verdict <- function(weight, model, pull) {
  entries <- informative_evidence(model)
  caveats <- unique(unlist(lapply(entries, function(entry) evidence_kind(entry)[["caveat"]])))
  if (length(caveats) == 0) {
    return(NULL)
  }
  stated <- has_level_prior(model, "reporting")
  sources <- c("the evidence", if (stated) "the prior", if (has_complete_rows(model)) "the complete rows")
  strwrap(width = 80, paste(collapse = " ", c(
    paste0("The level of reporting comes from ", list_values(sources), ", and so do the corrected totals."),
    caveats,
    if (isTRUE(weight >= if (stated) 0 else 0.2)) {
      prior <- if (stated) "prior" else "default prior"
      paste0("It follows about ", round(100 * min(weight, 1)), "% of a shift in the ", prior, "'s mean.")
    },
    pull$problem, "See how much that matters with `stress_test()`."
  )))
}

# A benchmark in the place of a default prior. The coefficient that carries the level of its rows gets a flat prior,
# so that nothing is counted on top of the benchmark, and draws from the priors take their level from the benchmark.

# The name of the coefficient that moves the logit of all of a benchmark's rows alike, or NA.
level_coefficient <- function(entry, model) {
  part <- model$parts$reporting
  design <- model$rows$reporting$design
  covers <- function(j) all(design[, j] %in% 0:1) && all(design[entry$rows, j] == 1)
  column <- if (part$intercept) 1 else Position(covers, seq_len(ncol(design)))
  model$parameters$name[part$coefficients[column]]
}

# The benchmarks that set the level of one coefficient. Shares come first, and then those with the most rows.
level_benchmarks <- function(model, name) {
  sets <- function(entry) is_benchmark(entry) && identical(level_coefficient(entry, model), name)
  entries <- Filter(sets, informative_evidence(model))
  entries[order(evidence_field(entries, "kind") != "share", -lengths(lapply(entries, `[[`, "rows")))]
}

benchmark_offset <- function(entry, model) mean(sort(model$rows$reporting$offset[entry$rows]))

# `resolved` holds a prior for each column, with defaults where the user has `given` none.
flatten_default_priors <- function(model, resolved, given) {
  benchmarks <- Filter(is_benchmark, informative_evidence(model))
  for (name in intersect(vapply(benchmarks, level_coefficient, "", model), names(resolved)[!given])) {
    entry <- level_benchmarks(model, name)[[1]]
    guess <- benchmark_guess(entry, model)
    centre <- guess[["logit"]] - benchmark_offset(entry, model)
    resolved[[name]] <- new_prior("flat", guess = centre, sd = guess[["precision"]]^-0.5)
  }
  resolved
}

# With no one coefficient to make flat, the default priors of several stay on top of the benchmark.
warn_counted_defaults <- function(model) {
  columns <- model$parts$reporting$coefficients
  defaults <- model$prior_source[columns] == "default" & !vapply(model$priors[columns], is_flat, NA)
  counted <- Filter(function(entry) {
    is_benchmark(entry) && is.na(level_coefficient(entry, model)) &&
      any(model$rows$reporting$design[entry$rows, defaults] != 0)
  }, informative_evidence(model))
  if (length(counted) > 0) {
    warn_undercount(
      "evidence_default",
      paste0("Default priors are counted on top of ", list_values(quote_name(evidence_field(counted, "name"))), "."),
      "The reporting formula has no intercept, so no one coefficient carries the level of those rows.",
      "Keep the intercept, as in `~ region` for `~ 0 + region`, or give each group a benchmark of its own."
    )
  }
}

# A total that stands in for the prior needs a Jacobian to keep its distribution. Several totals share one between them.
total_jacobian <- function(entry, model) {
  name <- level_coefficient(entry, model)
  if (is.na(name) || !is_flat(model$priors[[name]])) {
    return(0)
  }
  entries <- level_benchmarks(model, name)
  alone <- all(evidence_field(entries, "kind") == "total") && entry$name %in% evidence_field(entries, "name")
  if (alone) 1 / length(entries) else 0
}

# By the name of each coefficient that is flat and not `given`, the benchmark that its draws come from.
prior_benchmarks <- function(model, given = NULL) {
  flat <- setdiff(names(Filter(is_flat, model$priors)), names(given))
  lapply(stats::setNames(nm = flat), function(name) level_benchmarks(model, name)[[1]])
}

# Gives each flat coefficient a draw of its benchmark's level. That is exact where all rows report alike, and the
# functions below then allow for the rest of the reporting part.
draw_benchmark_levels <- function(parameters, model) {
  benchmarks <- prior_benchmarks(model)
  for (name in names(benchmarks)) {
    entry <- benchmarks[[name]]
    level <- evidence_kind(entry)$level(entry, stats::runif(nrow(parameters)))
    parameters[, name] <- level - benchmark_offset(entry, model)
  }
  parameters
}

# Moves the intercepts of draws from the priors, so that the share and total of each are the benchmark's draw.
meet_benchmarks <- function(draws, model, given = NULL) {
  benchmarks <- prior_benchmarks(model, given)
  for (name in rev(names(benchmarks))) {
    entry <- benchmarks[[name]]
    level <- draws$parameters[[1]][, name] + benchmark_offset(entry, model)
    draws$parameters[[1]][, name] <- solve_share(draws, model, name, entry, level)
  }
  total <- prior_total(model, given)
  if (!is.null(total)) {
    used <- Position(function(entry) entry$name == total$name, benchmarks)
    wanted <- stats::rnorm(draw_count(draws), total$prior$mean, total$prior$sd)
    if (!is.na(used)) wanted <- log(total$reported / benchmark_prior_draws(total, model, draws, "reported_share"))
    shift <- wanted - log(benchmark_prior_draws(total, model, draws, "expected"))
    draws$parameters[[1]][, 1] <- draws$parameters[[1]][, 1] + replace(shift, !is.finite(shift), 0)
  }
  draws
}

# The total that takes the place of the process intercept's vague default in draws from the priors, or NULL.
prior_total <- function(model, given = NULL) {
  totals <- Filter(function(entry) entry$kind == "total", model_evidence(model))
  name <- "process_(Intercept)"
  if (length(totals) > 0 && model$prior_source[name] %in% "default" && !name %in% names(given)) {
    totals[[which.max(lengths(lapply(totals, `[[`, "rows")))]]
  }
}

benchmark_prior_draws <- function(entry, model, draws, type) {
  benchmark_draws(entry, c(prediction_inputs(model, draws, seed = 0), list(seed = 0, cores = 1)), type)
}

# The share rises with the coefficient, so bisection finds the value that gives each draw its `level`. The search is
# on the scale of `asinh()`, since the slopes' prior has long tails.
solve_share <- function(draws, model, name, entry, level) {
  start <- draws$parameters[[1]][, name]
  position <- numeric(length(start))
  for (step in 8 / 2^(1:16)) {
    draws$parameters[[1]][, name] <- start + sinh(position)
    excess <- benchmark_prior_draws(entry, model, draws, "reported_share") - stats::plogis(level)
    position <- position - step * sign(ifelse(is.na(excess) | abs(excess) < 1e-12, 0, excess))
  }
  start + sinh(position)
}

# The same for `logits` of the rows `used`, with the counts in the place of the process. The cases missed are then
# the counts times the odds of being missed, and the shift has a closed form. The result has the moved `parameters`
# as an attribute.
meet_benchmarks_in_counts <- function(logits, parameters, model, used) {
  benchmarks <- prior_benchmarks(model)
  counts <- rough_counts(model$rows)
  for (name in rev(names(benchmarks))) {
    entry <- benchmarks[[name]]
    own <- used %in% entry$rows
    if (!any(own)) next
    log_missed <- apply(-logits[, own, drop = FALSE], 1, function(x) log_total(x + log(counts[used[own]])))
    log_reported <- log(sum(counts[entry$rows[!is.na(model$rows$lower[entry$rows])]]))
    shift <- parameters[, name] + benchmark_offset(entry, model) - (log_reported - log_missed)
    column <- match(name, model$parameters$name[model$parts$reporting$coefficients])
    logits <- logits + outer(shift, model$rows$reporting$design[used, column])
    parameters[, name] <- parameters[, name] + shift
  }
  structure(logits, parameters = parameters)
}

# Draws of the reporting coefficients that the benchmarks imply, given the reported counts.
implied_coefficients <- function(model, n) {
  do.call(rbind, prior_reporting_blocks(model, n, function(logits, counts) attr(logits, "parameters")))
}

benchmark_notes <- function(model) {
  total <- prior_total(model)
  used <- unique(c(evidence_field(prior_benchmarks(model), "name"), total$name))
  others <- Filter(function(entry) entry$kind != "validation", model_evidence(model))
  unused <- setdiff(evidence_field(others, "name"), used)
  c(
    if (length(used) > 0) paste0("The draws follow ", list_values(used), "."),
    if (length(unused) > 0) paste0("They are not conditioned on ", list_values(unused), ".")
  )
}

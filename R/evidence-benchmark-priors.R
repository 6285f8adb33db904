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

benchmark_offsets <- function(entries, model) vapply(entries, benchmark_offset, 1, model)

# `resolved` holds a prior for each column, with defaults where the user has `given` none.
flatten_default_priors <- function(model, resolved, given) {
  benchmarks <- Filter(is_benchmark, informative_evidence(model))
  for (name in intersect(vapply(benchmarks, level_coefficient, "", model), names(resolved)[!given])) {
    entry <- level_benchmarks(model, name)[[1]]
    guess <- benchmark_guess(entry, model)
    centre <- guess[["logit"]] - benchmark_offset(entry, model)
    resolved[[name]] <- new_prior("flat", guess = centre, sd = guess[["precision"]]^-0.5)
  }
  groups <- group_slopes(model)
  if (!is.null(groups)) {
    guesses <- vapply(groups$entries, benchmark_guess, c(logit = 0, precision = 0), model)
    inverse <- solve(groups$columns)
    centres <- drop(inverse %*% (guesses["logit", ] - benchmark_offsets(groups$entries, model)))
    sds <- sqrt(drop(inverse^2 %*% (1 / guesses["precision", ])))
    for (name in intersect(names(centres), names(resolved)[!given])) {
      resolved[[name]] <- new_prior("flat", guess = centres[[name]], sd = sds[[name]])
    }
  }
  resolved
}

# With no one coefficient to make flat, the default priors of several stay on top of the benchmark, unless it is held.
warn_counted_defaults <- function(model) {
  if (holds_level(model) || model$parts$reporting$intercept) {
    return(invisible())
  }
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
total_jacobians <- function(entries, model) {
  if (!"total" %in% evidence_field(entries, "kind")) {
    return(numeric(length(entries)))
  }
  powers <- stats::setNames(numeric(length(entries)), evidence_field(entries, "name"))
  for (name in names(Filter(is_flat, model$priors))) {
    own <- level_benchmarks(model, name)
    if (all(evidence_field(own, "kind") == "total")) powers[evidence_field(own, "name")] <- 1 / length(own)
  }
  # Each total that is held has a level of its own.
  if (holds_level(model) && !has_level_prior(model, "reporting")) {
    powers[evidence_field(benchmark_groups(model), "name")] <- 1
  }
  unname(powers[seq_along(entries)])
}

# The benchmarks from which the coefficients that are flat, and not `given`, are drawn. Returns list(entries, columns),
# where `columns` is a square matrix: how far each of those coefficients, by name, moves each benchmark's logit.
prior_benchmarks <- function(model, given = NULL) {
  flat <- setdiff(names(Filter(is_flat, model$priors)), names(given))
  groups <- if (length(flat) > 0) group_slopes(model)
  if (is.null(groups)) {
    entries <- lapply(flat, function(name) level_benchmarks(model, name)[[1]])
    return(list(entries = entries, columns = structure(diag(length(flat)), dimnames = list(NULL, flat))))
  }
  kept <- qr(t(groups$columns[, flat, drop = FALSE]))$pivot[seq_along(flat)]
  list(entries = groups$entries[kept], columns = groups$columns[kept, flat, drop = FALSE])
}

# Gives the flat coefficients a draw of each benchmark's level. That is exact where all its rows report alike, and
# `meet_levels()` then allows for the rest of the reporting part.
draw_benchmark_levels <- function(parameters, model, given = NULL) {
  benchmarks <- prior_benchmarks(model, given)
  n <- nrow(parameters)
  sets <- unique(unlist(lapply(benchmarks$entries, `[[`, "set")))
  shared <- normal_matrix(n, length(sets))
  levels <- lapply(benchmarks$entries, function(entry) {
    p <- stats::runif(n)
    if (!is.null(entry[["set"]])) {
      common <- sqrt(entry$correlation) * shared[, match(entry$set, sets)]
      p <- stats::pnorm(common + sqrt(1 - entry$correlation) * stats::qnorm(p))
    }
    evidence_kind(entry)$level(entry, p) - benchmark_offset(entry, model)
  })
  if (length(levels) > 0) {
    parameters[, colnames(benchmarks$columns)] <- t(solve(benchmarks$columns, do.call(rbind, levels)))
  }
  parameters
}

# Calls `shift(parameters, entry, level, direction)` for each benchmark, and moves the flat coefficients that far in
# that direction. It moves the logits of that benchmark's rows by as much, and not those of the others.
meet_levels <- function(parameters, model, shift, given = NULL) {
  benchmarks <- prior_benchmarks(model, given)
  flat <- colnames(benchmarks$columns)
  levels <- tcrossprod(parameters[, flat, drop = FALSE], benchmarks$columns)
  directions <- if (length(flat) > 0) solve(benchmarks$columns)
  for (i in rev(seq_along(flat))) {
    entry <- benchmarks$entries[[i]]
    direction <- stats::setNames(directions[, i], flat)
    by <- shift(parameters, entry, levels[, i] + benchmark_offset(entry, model), direction)
    parameters[, flat] <- parameters[, flat] + outer(by, direction)
  }
  parameters
}

# Moves the intercepts of draws from the priors, so that the share and total of each are the benchmark's draw.
meet_benchmarks <- function(draws, model, given = NULL) {
  shift <- function(parameters, ...) solve_share(replace(draws, "parameters", list(list(parameters))), model, ...)
  draws$parameters[[1]] <- meet_levels(draws$parameters[[1]], model, shift, given)
  total <- prior_total(model, given)
  if (!is.null(total)) {
    used <- total$name %in% evidence_field(prior_benchmarks(model, given)$entries, "name")
    wanted <- stats::rnorm(draw_count(draws), total$prior$mean, total$prior$sd)
    if (used) wanted <- log(total$reported / benchmark_prior_draws(total, model, draws, "reported_share"))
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
  benchmark_draws(list(entry), c(prediction_inputs(model, draws, seed = 0), list(seed = 0, cores = 1)), type)[, 1]
}

# The share rises along the `direction`, so bisection finds the shift that gives each draw its `level`. The search is
# on the scale of `asinh()`, since the slopes' prior has long tails.
solve_share <- function(draws, model, entry, level, direction) {
  start <- draws$parameters[[1]][, names(direction), drop = FALSE]
  position <- numeric(nrow(start))
  for (step in 8 / 2^(1:16)) {
    draws$parameters[[1]][, names(direction)] <- start + outer(sinh(position), direction)
    excess <- benchmark_prior_draws(entry, model, draws, "reported_share") - stats::plogis(level)
    position <- position - step * sign(ifelse(is.na(excess) | abs(excess) < 1e-12, 0, excess))
  }
  sinh(position)
}

# The same for `logits` of the rows `used`, with the counts in the place of the process. The cases missed are then
# the counts times the odds of being missed, and the shift has a closed form. The result has the moved `parameters`
# as an attribute.
meet_benchmarks_in_counts <- function(logits, parameters, model, used) {
  counts <- rough_counts(model$rows)
  names <- model$parameters$name[model$parts$reporting$coefficients]
  design <- model$rows$reporting$design[used, , drop = FALSE]
  logits_at <- function(moved, rows) {
    logits[, rows, drop = FALSE] + tcrossprod((moved - parameters)[, names, drop = FALSE], design[rows, , drop = FALSE])
  }
  moved <- meet_levels(parameters, model, function(moved, entry, level, direction) {
    own <- which(used %in% entry$rows)
    if (length(own) == 0) {
      return(numeric(length(level)))
    }
    log_missed <- apply(-logits_at(moved, own), 1, function(x) log_total(x + log(counts[used[own]])))
    level - log(sum(counts[entry$rows[!is.na(model$rows$lower[entry$rows])]])) + log_missed
  })
  structure(if (identical(moved, parameters)) logits else logits_at(moved, seq_along(used)), parameters = moved)
}

# Draws of the reporting coefficients that the benchmarks imply, given the reported counts.
implied_coefficients <- function(model, n) {
  do.call(rbind, prior_reporting_blocks(model, n, function(logits, counts) attr(logits, "parameters")))
}

benchmark_notes <- function(model) {
  total <- prior_total(model)
  used <- unique(c(evidence_field(prior_benchmarks(model)$entries, "name"), total$name))
  others <- Filter(function(entry) entry$kind != "validation", outside_evidence(model))
  unused <- setdiff(evidence_field(others, "name"), used)
  c(
    if (length(used) > 0) paste0("The draws follow ", list_values(used), "."),
    if (length(unused) > 0) paste0("They are not conditioned on ", list_values(unused), ".")
  )
}

# Effects over time. Their keys are steps since the first time (R/table-time-axis.R).

kind_rw1 <- function() {
  list(
    usage = function(time, slope = NULL, by = NULL, cyclic = NULL) NULL,
    build = function(term, values, model) {
      levels <- time_levels(term, values, least = 2)
      c(levels, list(blocks = list(term_block(rw1_precision(levels$keys)))))
    },
    read = function(term, values, model, table) time_steps(values, table, term$axis, variables_name(term$index)),
    # A walk of n steps strays from its mean with a variance of about n / 6.
    priors = function(term, unit) scale_prior(term, unit / sqrt(max(1, max(term$keys) / 6))),
    extend = function(term, known, keys, parameters) extend_markov(term, known, keys, parameters, rw1_conditional)
  )
}

kind_rw2 <- function() {
  list(
    usage = kind_rw1()$usage,
    build = function(term, values, model) {
      levels <- time_levels(term, values, least = 3)
      span <- ceiling(max(levels$keys))
      check_limit(span, "rw2_steps", paste("steps in", quote_name(term$label)), "Round the times, or use `rw1()`.")
      list(
        axis = levels$axis, keys = 0:span, labels = time_labels(0:span, levels$axis), needs_trend = TRUE,
        blocks = list(term_block(rw2_precision(span + 1)))
      )
    },
    read = read_whole_steps,
    # Over n steps it strays from its trend with a variance of about n^3 / 420.
    priors = function(term, unit) scale_prior(term, unit / sqrt(max(1, length(term$keys)^3 / 420))),
    extend = extend_rw2
  )
}

kind_ar1 <- function() {
  list(
    usage = function(time, slope = NULL, by = NULL) NULL,
    build = function(term, values, model) {
      levels <- time_levels(term, values, least = 2)
      warn_short_step(term, levels)
      c(levels, list(blocks = list(term_block(list(kind = "autoregressive", gap = c(0, diff(levels$keys)))))))
    },
    read = read_whole_steps,
    priors = function(term, unit) c(scale_prior(term, unit), list(correlation = prior_beta(2, 2))),
    extend = function(term, known, keys, parameters) extend_markov(term, known, keys, parameters, ar1_conditional)
  )
}

time_levels <- function(term, tables, least) {
  name <- variables_name(term$index)
  axis <- new_time_axis(tables, name)
  keys <- distinct_times(time_steps, tables, axis, name)
  if (length(keys) < least) {
    stop_undercount(
      "time", paste0(quote_name(term$label), " needs at least ", least, " different times."),
      paste0(quote_name(name), " has ", length(keys), "."), "Remove the term."
    )
  }
  list(axis = axis, keys = keys, labels = time_labels(keys, axis))
}

# One stray date makes a weekly series daily. A prior on the daily correlation then all but rules out a weekly one.
warn_short_step <- function(term, levels) {
  usual <- stats::median(diff(levels$keys))
  if (usual >= 4) {
    warn_undercount(
      "time", paste0("The times of ", quote_name(term$label), " are usually ", format(usual), " steps apart."),
      paste0(describe_step(levels$axis), ". The correlation and its prior are for one step, not for the usual gap."),
      "Round the times to their usual spacing, or use `rw1()`."
    )
  }
}

describe_step <- function(axis) {
  paste0("One step is ", format(axis$step), if (axis$unit != "number") paste0(" ", axis$unit, "(s)"))
}

read_whole_steps <- function(term, values, model, table,
                             remedy = "Round the times, or use `rw1()`, which takes any spacing.") {
  steps <- kind_rw1()$read(term, values, model, table)
  between <- which(steps != round(steps))
  if (length(between) > 0) {
    stop_undercount(
      "time", paste0(quote_name(term$label), " needs times that are a whole number of steps apart."),
      paste0(
        describe_step(term$axis), ", and ", quote_name(variables_name(term$index)), " falls between steps in ",
        list_rows(between), " of `", table, "`."
      ),
      c(
        remedy,
        if (table == "newdata") "Or fit again with these rows in `data` and their counts `NA`, which shortens the step."
      )
    )
  }
  steps
}

rw1_precision <- function(steps) {
  levels <- seq_along(steps)
  weight <- 1 / diff(steps)
  list(
    kind = "sparse", row = c(levels, levels[-1]), column = c(levels, levels[-1] - 1L),
    value = c(c(weight, 0) + c(0, weight), -weight), constraints = list(list(levels = levels, trend = numeric()))
  )
}

# Each second difference adds the lower triangle of (1, -2, 1) times its transpose.
rw2_precision <- function(size) {
  first <- rep(seq_len(size - 2), each = 6)
  list(
    kind = "sparse", row = first + c(0, 1, 2, 1, 2, 2), column = first + c(0, 0, 0, 1, 1, 2),
    value = rep(c(1, -2, 1, 4, -2, 1), size - 2),
    constraints = list(list(levels = seq_len(size), trend = as.numeric(seq_len(size))))
  )
}

# Draws new times in order, each given the nearest effect on either side. A side with none is
# infinitely far away.
extend_markov <- function(term, known, keys, parameters, conditional) {
  drawn <- normal_matrix(length(parameters$sd), length(keys))
  for (i in seq_along(keys)) {
    level <- findInterval(keys[i], term$keys)
    before <- after <- list(gap = Inf, effect = 0)
    if (level > 0) before <- list(gap = keys[i] - term$keys[level], effect = known(level))
    since <- if (i > 1) keys[i] - keys[i - 1] else Inf
    if (since < before$gap) before <- list(gap = since, effect = drawn[, i - 1])
    if (level < length(term$keys)) after <- list(gap = term$keys[level + 1] - keys[i], effect = known(level + 1))
    given <- conditional(before, after, parameters)
    drawn[, i] <- given$mean + parameters$sd * sqrt(given$variance) * drawn[, i]
  }
  drawn
}

rw1_conditional <- function(before, after, parameters) {
  variance <- 1 / (1 / before$gap + 1 / after$gap)
  list(mean = variance * (before$effect / before$gap + after$effect / after$gap), variance = variance)
}

ar1_conditional <- function(before, after, parameters) {
  across <- function(gap) if (is.finite(gap)) parameters$correlation^gap else 0
  a <- across(before$gap)
  b <- across(after$gap)
  list(
    mean = (a * (1 - b^2) * before$effect + b * (1 - a^2) * after$effect) / (1 - a^2 * b^2),
    variance = (1 - a^2) * (1 - b^2) / (1 - a^2 * b^2)
  )
}

# The grid has no holes, so a new time is beyond one of its ends. The walk looks the same backwards.
extend_rw2 <- function(term, known, keys, parameters) {
  size <- length(term$keys)
  drawn <- matrix(0, length(parameters$sd), length(keys))
  ends <- list(list(levels = c(size, size - 1), distance = keys - size + 1), list(levels = 1:2, distance = -keys))
  for (end in ends) {
    check_limit(max(end$distance), "rw2_steps", paste("new steps in", quote_name(term$label)), "Check the times.")
    effect <- known(end$levels[1])
    slope <- effect - known(end$levels[2])
    for (step in seq_len(max(0, end$distance))) {
      slope <- slope + stats::rnorm(length(slope), sd = parameters$sd)
      effect <- effect + slope
      drawn[, end$distance == step] <- effect
    }
  }
  drawn
}

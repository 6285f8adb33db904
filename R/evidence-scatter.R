# Finds an audit or a list whose counts scatter more than the model allows, and the term that would allow it.
#
# In each draw, the deviance of the source's counts is set beside that of a replicate. The part that is due to their sum
# is left out, since that is a conflict about the level and not scatter.

# A source is flagged if its deviance is this many times its replicates', and chance would explain that this rarely.
least_scatter <- 1.5
scatter_chance <- 1e-3

# As `sampling_problems()`. Chains that disagree describe no posterior, and have a warning of their own.
scatter_problems <- function(fit) {
  model <- fit_model(fit)
  entries <- Filter(function(entry) !is.null(evidence_kind(entry)[["scatter"]]), model_evidence(model))
  if (length(entries) == 0 || !isTRUE(max(fit_diagnostics(fit)$rhat) < 1.2)) {
    return(list())
  }
  inputs <- without_totals(fit_inputs(fit, unexplained = FALSE))
  problems <- lapply(entries, function(entry) {
    keep <- spaced_draws(fit, max(30, min(200, 5e5 %/% length(entry[["count"]] %||% entry$total))))
    scatter_problem(entry, evidence_kind(entry)$scatter(entry, model, c(inputs, list(keep = keep))), model)
  })
  Filter(Negate(is.null), problems)
}

# `source` has the `observed` count of each row, matrices of rows by draws of their `mean` and of a `replicate`, the
# `total` known cases of an audit, each row's `unit`, the `data` of those rows, and the `columns` that may group them.
scatter_problem <- function(entry, source, model) {
  columns <- Reduce(intersect, list(c(source$columns, index_columns(model)), names(source$data), names(model$data)))
  groupings <- c(list(source$unit), lapply(columns, function(name) group_rows(source$data, name)$index))
  scatter <- vapply(groupings, measure_scatter, c(ratio = 0, excess = 0, chance = 0), source)
  flagged <- which(scatter["ratio", ] > least_scatter & scatter["chance", ] < scatter_chance / length(groupings))
  if (length(flagged) == 0) {
    return(NULL)
  }
  # The coarsest grouping that holds most of the excess. A column is preferred to the units if it is as coarse.
  enough <- rev(flagged[scatter["excess", flagged] >= 0.8 * max(scatter["excess", flagged])])
  chosen <- enough[which.min(vapply(groupings[enough], max, 1))]
  column <- if (chosen > 1) columns[chosen - 1]
  between <- if (!is.null(column)) paste("between values of", quote_name(column)) else source$between
  list(
    kind = "evidence_misfit",
    problem = paste(
      quote_name(entry$name), "varies", format(signif(scatter["ratio", chosen], 2)), "times as much", between,
      "as the model allows."
    ),
    found = "Reporting differs more than the formula says, so the intervals are too narrow, for areas most of all.",
    remedy = c(scatter_remedy(model, column), source$remedy)
  )
}

scatter_remedy <- function(model, column) {
  term <- deparse1(as.call(c(as.name("iid"), lapply(column, as.name))))
  if (paste0("reporting_", term) %in% names(model_terms(model))) {
    paste0("Give the sd of ", quote_name(term), " in `reporting` a wider prior, or add `iid()` if it lacks that.")
  } else {
    paste0("Add ", quote_name(term), " to `reporting`, as in `update(fit, reporting = ~ . + ", term, ")`.")
  }
}

# The replicates' deviances are taken to be gamma, which reaches further into the tail than their number does.
measure_scatter <- function(index, source) {
  total <- if (!is.null(source[["total"]])) as.vector(rowsum(source$total, index))
  mean <- rowsum(source$mean, index)
  # A single case cannot scatter.
  used <- rowMeans(mean) > 0 & (total %||% 2) > 1
  if (sum(used) < 2) {
    return(c(1, 0, 1))
  }
  spread <- function(counts) {
    counts <- array(rowsum(counts, index), dim(mean))[used, , drop = FALSE]
    mean <- mean[used, , drop = FALSE]
    within_deviance(counts, mean) + if (is.null(total)) 0 else within_deviance(total[used] - counts, total[used] - mean)
  }
  observed <- mean(spread(source$observed))
  replicated <- spread(source$replicate)
  rate <- mean(replicated) / stats::var(replicated)
  chance <- stats::pgamma(observed, mean(replicated) * rate, rate, lower.tail = FALSE)
  c(observed / mean(replicated), observed - mean(replicated), chance)
}

# For each column, the Poisson deviance of counts about means that are scaled to have the same sum.
within_deviance <- function(counts, mean) {
  part <- function(count, mean) count * log(pmax(count, 1) / pmax(mean, 1e-9))
  2 * (colSums(part(counts, mean)) - part(colSums(counts), colSums(mean)))
}

scatter_validation <- function(entry, model, inputs) {
  sample <- entry_sample(entry, model)
  rates <- validation_rates(entry, model, inputs)
  named <- !is.null(sample[["unit"]])
  list(
    observed = entry$reported, total = entry$total, mean = t(rates) * entry$total,
    replicate = draw_validation(rates, sample, model, inputs$seed), unit = unit_index(sample), data = sample$data,
    columns = sample[["unit_column"]], between = if (named) "from unit to unit" else "from row to row",
    remedy = if (has_unexplained(model)) {
      "Or give `unexplained()` a larger `sd`, and the audit a `unit` or the column of that term's groups."
    }
  )
}

scatter_list <- function(entry, model, inputs) {
  list(
    observed = entry$count, mean = t(predict_list(entry, model, inputs, "listed_mean")),
    replicate = t(predict_list(entry, model, inputs, "listed")), unit = seq_along(entry$rows),
    data = new_table(lapply(model$data, take_column, entry$rows), length(entry$rows)), between = "from row to row",
    remedy = "If it is the second source that is uneven, give it `recorded = ~ iid(group)` instead."
  )
}

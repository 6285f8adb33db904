# How `what_if()` draws its gains. `before` and `after` are the inputs of prediction without and with the change,
# which only the rows that are `changed` have. Each function returns the result's columns of draws' summaries.

summarise_gains <- function(before, after, changed, groups, level) {
  before$rows$change <- predictor_change(before$rows$reporting, after$rows$reporting, changed)
  # In a pool, these draws are those from before with further columns.
  before$draws <- after$draws
  summary <- run_prediction(before, "changed", groups$index, interval_probs(level))
  c(interval_columns(summary), interval_columns(summary$gain, "gain_"))
}

# The predictor that is `new` less `old`. What they share is left out, so that it cancels exactly.
predictor_change <- function(old, new, changed) {
  coefficients <- c(new$coefficients, old$coefficients)
  design <- t(rowsum(t(cbind(new$design, -old$design)), coefficients, reorder = FALSE)) * changed
  moved <- colSums(design != 0) > 0
  differs <- which(!vapply(seq_along(old$terms), function(i) identical(old$terms[[i]], new$terms[[i]]), NA))
  signed <- function(term, sign) list(effect = term$effect, weight = sign * changed * term$weight)
  list(
    offset = ifelse(changed, new$offset - old$offset, 0), design = design[, moved, drop = FALSE],
    coefficients = unique(coefficients)[moved],
    terms = c(lapply(new$terms[differs], signed, 1), lapply(old$terms[differs], signed, -1))
  )
}

# A fit saved in format 1 or 2 keeps the gains that it gave then, which came from R's generator. Each row has a seed
# of its own, so that its draws do not depend on the grouping or on the order of the table.
summarise_saved_gains <- function(before, after, changed, groups, level) {
  seeds <- with_seed(before$seed, sample.int(.Machine$integer.max, max(before$rows$stream)))[before$rows$stream]
  sum_rows <- function(rows, position) {
    observed <- predict_rows(before, "observed", rows, position)
    gain <- 0 * observed
    moved <- which(changed[rows])
    for (some in lapply(index_blocks(length(moved), nrow(gain), 2e6), function(block) moved[block])) {
      sums <- rowsum(t(draw_saved_gains(before, after, rows[some], seeds[rows[some]])), position[some], reorder = FALSE)
      gain[, unique(position[some])] <- gain[, unique(position[some])] + t(sums)
    }
    list(reported = observed + gain, gain = gain)
  }
  summarise_groups(before, groups, sum_rows, function(sums, block) {
    cbind(summarise_draws_by_column(sums$reported, level), summarise_draws_by_column(sums$gain, level, "gain_"))
  })
}

draw_saved_gains <- function(before, after, rows, seeds) {
  old <- predict_rows(before, "reporting_rate", rows)
  new <- predict_rows(after, "reporting_rate", rows)
  rises <- new > old
  cases <- ifelse(rises, predict_rows(before, "unreported", rows), predict_rows(before, "observed", rows))
  chance <- ifelse(new == old, 0, abs(new - old) / ifelse(rises, 1 - old, old))
  with_seed(before$seed, for (j in seq_along(rows)) {
    set.seed(seeds[j])
    cases[, j] <- stats::rbinom(nrow(cases), cases[, j], chance[, j])
  })
  cases * (2 * rises - 1)
}

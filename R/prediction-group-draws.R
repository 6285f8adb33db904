# Summaries of groups that need the groups' draws. The core adds up the rows of a block of groups at a time, so no
# matrix of all draws by all rows is held. A row's draws are those that `predict()` gives.

#' Summarise sums of rows, draw by draw
#'
#' @param inputs The result of `fit_inputs()`.
#' @param groups The result of `group_rows()`.
#' @param summarise A function of a block of groups: their sums, and their numbers. It returns
#'   a data frame or a matrix with a row for each.
#' @param sum_rows A function of some row numbers and of each one's position in the block,
#'   that returns the sums: a matrix of draws by groups, or a list of them.
#' @param sets `NULL`, or a sorted vector that numbers each group's set from 1. The
#'   groups of a set are summarised together, and `summarise` may return a row for each set.
#' @param cells A whole number: about how many values a matrix may hold.
#' @return What `summarise` returns, for all the groups.
#' @noRd
summarise_groups <- function(inputs, groups, sum_rows, summarise, sets = NULL, cells = 1e6) {
  index <- groups$index %||% seq_len(nrow(inputs$data))
  members <- split(seq_along(index), index)
  sets <- split(seq_along(members), sets %||% seq_along(members))
  blocks <- index_blocks(length(sets), draw_count(inputs$draws) * max(lengths(sets)), cells)
  do.call(rbind, lapply(blocks, function(chosen) {
    block <- unlist(sets[chosen], use.names = FALSE)
    rows <- unlist(members[block], use.names = FALSE)
    summarise(sum_rows(rows, match(index[rows], block)), block)
  }))
}

# A matrix of all draws by some of the rows, or by their sums within each `position`. `weight` is NULL, or has a
# factor for every row of `inputs`.
predict_rows <- function(inputs, type, rows, position = seq_along(rows), weight = NULL) {
  if (mechanism_kind(inputs$rows)$joint) {
    # The cut is inferred from every row, so the others are kept, as one group that is then discarded.
    group <- replace(rep(max(position) + 1, nrow(inputs$data)), rows, position)
    inputs$rows$weight <- weight
    return(run_prediction(inputs, type, group)[, seq_len(max(position)), drop = FALSE])
  }
  inputs$rows <- c(take_core_rows(inputs$rows, rows), list(weight = weight[rows]))
  run_prediction(inputs, type, position)
}

# The mean, median and limits of each column of draws.
summarise_draws_by_column <- function(draws, level, prefix = "", cores = 1) {
  table <- summarise_columns(draws, level, cores)[c("mean", "median", "lower", "upper")]
  stats::setNames(table, paste0(prefix, names(table)))
}

# How many rows of each group have a missing or a suppressed count, as `true_counts()` shows them.
inexact_columns <- function(rows, groups) {
  lapply(Filter(any, list(missing = is.na(rows$lower), suppressed = is_suppressed(rows))), group_sums, groups)
}

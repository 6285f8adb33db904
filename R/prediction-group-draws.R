# Sums over groups of rows that the core cannot make itself, such as weighted ones. Rows are predicted a block
# at a time, so no matrix of all draws by all rows is held. A row's draws are those that `predict()` gives.

#' Summarise sums of rows, draw by draw
#'
#' @param inputs The result of `fit_inputs()`.
#' @param groups The result of `group_rows()`.
#' @param row_draws A function of some row numbers that returns a list of
#'   matrices, each of draws by those rows.
#' @param summarise A function of that list once it is summed to draws by groups,
#'   and of those groups' numbers. It returns a data frame with a row for each.
#' @param sets `NULL`, or a sorted vector that numbers each group's set from 1. The
#'   groups of a set are summarised together, and `summarise` may return a row for each set.
#' @param cells A whole number: about how many values a matrix may hold.
#' @return A data frame with a row for each group.
#' @noRd
summarise_groups <- function(inputs, groups, row_draws, summarise, sets = NULL, cells = 2e6) {
  index <- groups$index %||% seq_len(nrow(inputs$data))
  draws <- draw_count(inputs$draws)
  members <- split(seq_along(index), index)
  sets <- split(seq_along(members), sets %||% seq_along(members))
  tables <- lapply(index_blocks(length(sets), draws * max(lengths(sets)), cells), function(chosen) {
    block <- unlist(sets[chosen], use.names = FALSE)
    rows <- unlist(members[block], use.names = FALSE)
    sums <- NULL
    for (some in index_blocks(length(rows), draws, cells)) {
      position <- match(index[rows[some]], block)
      values <- row_draws(rows[some])
      sums <- sums %||% lapply(values, function(value) matrix(0, draws, length(block)))
      for (i in seq_along(values)) {
        sums[[i]][, unique(position)] <- sums[[i]][, unique(position)] + t(rowsum(t(values[[i]]), position))
      }
    }
    summarise(sums, block)
  })
  do.call(rbind, tables)
}

# A matrix of all draws by some of the rows.
predict_rows <- function(inputs, type, rows) {
  if (mechanism_kind(inputs$rows)$joint) {
    # The cut is inferred from every row, so the others are kept, as one group that is then discarded.
    group <- match(seq_len(nrow(inputs$data)), rows, nomatch = length(rows) + 1)
    return(run_prediction(inputs, type, group)[, seq_along(rows), drop = FALSE])
  }
  inputs$rows <- take_core_rows(inputs$rows, rows)
  run_prediction(inputs, type)
}

# The mean, median and limits of each column of draws. All four are NA for a column with an undefined draw.
summarise_draws_by_column <- function(draws, level, prefix = "") {
  defined <- colSums(is.na(draws)) == 0
  table <- summarise_columns(draws[, defined, drop = FALSE], level)[c("mean", "median", "lower", "upper")]
  columns <- lapply(table, `[`, match(seq_along(defined), which(defined)))
  new_table(stats::setNames(columns, paste0(prefix, names(table))), ncol(draws))
}

# How many rows of each group have a missing or a suppressed count, as `true_counts()` shows them.
inexact_columns <- function(rows, groups) {
  lapply(Filter(any, list(missing = is.na(rows$lower), suppressed = is_suppressed(rows))), group_sums, groups)
}

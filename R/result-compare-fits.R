#' How far new data have moved earlier estimates
#'
#' Sets the true totals of two fits side by side, for the groups that they share. A new
#' year of data revises the years before it, since all years share the model's effects.
#'
#' The ratio is that of the two medians. It has no interval, because the fits share most
#' of their data and so their errors are not independent: judge it against the fits' own
#' intervals. Two fits of the same data also differ a little, by Monte Carlo error.
#'
#' @param old,new Fits, as in [true_counts()].
#' @param by A character vector of columns to total by, `character()` for one grand total,
#'   or `NULL` for the old table's time with the longest period, such as the year. Groups
#'   with a different number of rows in the two fits give a warning.
#' @param x The result of `compare_fits()`, or some of its rows.
#' @inheritParams true_counts
#' @return A data frame with the `by` columns; `old_observed`, `old_median`, `old_lower` and
#'   `old_upper`; the same four for `new`; and `ratio`, the new median over the old.
#'
#'   `plot()` returns a ggplot of the new totals and their intervals, over the old medians.
#' @seealso [update.undercount_fit()], `vignette("time")`
#' @examples
#' counts <- data.frame(year = 2011:2018, cases = c(310, 295, 301, 270, 262, 266, 240, 231))
#' old <- undercount(cases ~ year,
#'   data = counts[1:6, ], reporting_prior = prior_rate(0.7, 0.6, 0.8), cores = 1, seed = 1
#' )
#' compare_fits(old, update(old, data = counts), by = "year")
#' @export
compare_fits <- function(old, new, by = NULL, level = 0.95) {
  fits <- list(old = check_fit(old, "old"), new = check_fit(new, "new"))
  models <- lapply(fits, fit_model)
  by <- by %||% as.character(longest_time(models$old))
  groups <- lapply(models, function(model) group_rows(model$data, by))
  shared <- shared_groups(groups)
  totals <- Map(function(fit, rows, name) {
    table <- true_counts(fit, by, level)[rows, c("observed", estimate_columns)]
    stats::setNames(as.list(table), paste0(name, "_", names(table)))
  }, fits, shared, names(fits))
  both <- list(index = shared$new, table = groups$new$table[shared$new, , drop = FALSE])
  results <- c(totals$old, totals$new, list(ratio = undefined_as_na(totals$new$new_median / totals$old$old_median)))
  name <- paste("True", models$new$response$name)
  new_grouped_answer(
    bind_groups(both, results), "revision", both, models$new,
    paste0(name, " in the old and the new fit, with ", interval_name(level), "s:"),
    "`ratio` is the new median over the old.",
    level = level, name = name
  )
}

# Returns list(old, new): the positions, in each fit's groups, of those that both have.
shared_groups <- function(groups) {
  sizes <- vapply(groups, function(own) nrow(own$table), 1)
  keys <- Map(function(old, new) c(identifier_text(old), identifier_text(new)), groups$old$table, groups$new$table)
  key <- split(group_index(keys, sum(sizes)), factor(rep(names(sizes), sizes), names(sizes)))
  shared <- lapply(key, function(own) match(intersect(key$new, key$old), own))
  if (length(shared$new) == 0) {
    stop_undercount(
      "groups", paste0("The fits share no value of ", list_values(quote_name(names(keys))), "."),
      remedy = "Choose `by` columns whose groups are in both tables, and are spelt alike."
    )
  }
  unequal <- tabulate(groups$old$index)[shared$old] != tabulate(groups$new$index)[shared$new]
  if (any(unequal)) {
    labels <- quote_value(group_factor(groups$new$table)[shared$new[unequal]])
    warn_undercount(
      "groups", paste0("The fits have different numbers of rows for ", list_values(labels), "."),
      "The ratio then counts the added rows, as well as the revision.",
      "Add to `by` the column in which the tables differ, such as the time."
    )
  }
  shared
}

#' @rdname compare_fits
#' @export
plot.undercount_revision <- function(x, ...) {
  check_no_dots(...)
  estimate <- paste0("new_", estimate_columns)
  axis <- paste(answer_about(x, c(estimate, "old_median"))$name, "in the new fit, over the old median")
  x[estimate] <- lapply(x[estimate], `/`, x$old_median)
  plot_answer(x, line = 1, axis = axis, estimate = estimate)
}

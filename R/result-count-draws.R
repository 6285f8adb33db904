#' Draws of totals, by group and weighted
#'
#' Gives the draws behind [true_counts()], for a calculation that must carry their
#' uncertainty: a difference between places, a cost, or years of life lost. Work on
#' each draw, and summarise last.
#'
#' @param by A character vector of columns to total by, `character()` for one grand
#'   total, or `NULL` for each row.
#' @param type A string: `"true"` for all cases, `"unreported"` for the missed ones, or
#'   `"expected"` for the mean of the true count.
#' @param weights `NULL`, or a numeric column of the data (bare, as a string or as an
#'   expression): what one case of each row counts for.
#' @inheritParams true_counts
#' @return A matrix of draws (chain after chain) by groups, in the order of
#'   [true_counts()]. Its columns are named for the groups, as in `"2019, north"`, or for
#'   the rows' numbers; a grand total is `"total"`. A row of the matrix is the same draw in
#'   every call, whatever the grouping or type.
#' @examples
#' counts <- data.frame(
#'   year = rep(2019:2020, each = 2), deaths = c(31, 65, 42, 80), years_left = c(45, 12)
#' )
#' fit <- undercount(deaths ~ year + years_left,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' lost <- count_draws(fit, by = "year", weights = years_left)
#' quantile(lost[, "2020"] - lost[, "2019"], c(0.5, 0.025, 0.975))
#' @export
count_draws <- function(fit, by = character(), type = c("true", "unreported", "expected"), weights = NULL,
                        newdata = NULL, seed = NULL) {
  type <- check_choice(type, c("true", "unreported", "expected"))
  inputs <- fit_inputs(fit, newdata, seed, if (type == "expected") "process" else names(fit_model(fit)$parts))
  groups <- group_rows(inputs$data, by)
  check_draw_matrix(fit, nrow(groups$table), "Use `by` to make fewer groups.")
  table <- if (is.null(newdata)) "data" else "newdata"
  column <- column_argument(rlang::enquo(weights), inputs$data, "weights", table)
  if (!is.null(column$value)) {
    name <- short_text(column$expression)
    check_present(column$value, name, table)
    inputs$rows$weight <- as.numeric(check_finite(column$value, name, table))
  }
  draws <- run_prediction(inputs, type, groups$index)
  names <- if (is.null(by)) seq_len(ncol(draws)) else if (length(by) == 0) "total" else group_factor(groups$table)
  structure(draws, dimnames = list(NULL, as.character(names)))
}

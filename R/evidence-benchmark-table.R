#' Published figures for several groups
#'
#' Sets the level of reporting from a table with a share, a multiplier or a total for
#' each age group, region or year. Give the result to the `evidence` argument of
#' [undercount()]. It stands for one [benchmark_share()] or [benchmark_total()] for each row.
#'
#' Each group keeps its own figure if the reporting formula lets the groups differ, as
#' `~ age` does. The process formula should usually let them differ too. If the reporting
#' formula does not, the figures are independent estimates of one level, and they get a
#' warning if they conflict.
#'
#' Figures from one study often share their errors. With a `correlation` of zero those
#' errors partly cancel in a sum, and the interval of the grand total is then too narrow.
#'
#' @param published A data frame with the `by` columns, and `estimate`, `lower` and
#'   `upper`. Totals that are exact need no limits.
#' @param by A character vector: the columns that say which rows of the fit's `data` each
#'   figure is for. They have the same names in both tables.
#' @param quantity A string. The figures are each group's `"share"` of cases reported, as a
#'   proportion; its `"multiplier"`, which is true over reported cases; or its true `"total"`.
#' @param correlation A number from 0 to less than 1: the correlation of any two figures' errors.
#' @param level A number between 0 and 1: the probability of the published intervals.
#' @return An item of evidence, of class `undercount_evidence`.
#' @seealso [benchmark_share()], `vignette("reporting-prior")`
#' @examples
#' counts <- data.frame(age = rep(c("child", "adult"), each = 3), cases = c(310, 352, 331, 58, 71, 65))
#' published <- data.frame(
#'   age = c("child", "adult"), estimate = c(6, 35), lower = c(4, 15), upper = c(9, 80)
#' )
#' multipliers <- benchmark_table(published, by = "age", quantity = "multiplier", correlation = 0.5)
#' fit <- undercount(cases ~ age, ~age, counts, evidence = multipliers, cores = 1, seed = 1)
#' true_counts(fit, by = "age")
#' @export
benchmark_table <- function(published, by, quantity, correlation = 0, level = 0.95) {
  published <- clean_table(if (!missing(published)) published, "published")
  check_published_by(if (!missing(by)) by)
  quantity <- check_choice(if (!missing(quantity)) quantity, c("share", "multiplier", "total"), "quantity")
  check_error_correlation(correlation)
  check_number(level, above = 0, below = 1)
  if (quantity == "total" && !any(c("lower", "upper") %in% names(published))) published[c("lower", "upper")] <- NA_real_
  check_columns(c(by, "estimate", "lower", "upper"), published, "published")
  check_published_groups(published[by])
  check_published_figures(published, quantity)
  figures <- suppressMessages(classes = "undercount_message_lopsided", Map(
    published_figure, published$estimate, published$lower, published$upper, quantity, level
  ))
  inform_lopsided_figures(published, figures, quantity)
  stated <- paste(count_of(length(figures), quantity), "by", list_values(by))
  new_evidence(
    "table", "benchmark_table", list(),
    groups = published[by], figures = unname(figures), correlation = correlation, stated = stated
  )
}

check_published_by <- function(by) {
  if (!is.character(by) || length(by) == 0) stop_argument("by", "the names of one or more columns", by)
}

check_error_correlation <- function(correlation) {
  if (!is_number(correlation) || correlation < 0 || correlation >= 1) {
    stop_argument("correlation", "a number from 0 to less than 1", correlation)
  }
}

published_figure <- function(estimate, lower, upper, quantity, level) {
  switch(quantity,
    share = benchmark_share(prior_rate(estimate, lower, upper, level)),
    multiplier = benchmark_share(prior_rate(1 / estimate, 1 / upper, min(1 / lower, 1), level)),
    total = if (is.na(lower)) benchmark_total(estimate) else benchmark_total(estimate, lower, upper, level = level)
  )
}

stop_published <- function(kind, problem, rows, remedy) {
  if (any(rows)) {
    stop_undercount(kind, paste0("In `published`, ", problem, " in ", list_rows(which(rows)), "."), NULL, remedy)
  }
}

check_published_groups <- function(groups) {
  stop_published("missing", "the group is missing", !stats::complete.cases(groups), "Give each figure its group.")
  keys <- published_keys(groups)
  stop_published(
    "evidence", "a group has more than one figure", keys %in% keys[duplicated(keys)],
    "Keep one figure for each group, or add the column that tells them apart to `by`."
  )
}

published_keys <- function(groups) do.call(paste, c(unname(lapply(groups, canonical_id)), sep = "\r"))

check_published_figures <- function(published, quantity) {
  figures <- published[c("estimate", "lower", "upper")]
  for (name in names(figures)) {
    if (!is.numeric(figures[[name]]) && !all(is.na(figures[[name]]))) {
      stop_argument(paste0("published$", name), "a column of numbers", figures[[name]])
    }
  }
  exact <- quantity == "total" & is.na(figures$lower) & is.na(figures$upper)
  figures[exact, c("lower", "upper")] <- figures$estimate[exact]
  stop_published("missing", "a number is missing", !is.finite(rowSums(figures)), "Give each estimate and its limits.")
  equal <- quantity == "total" & figures$lower == figures$estimate & figures$estimate == figures$upper
  stop_published(
    "argument", "`estimate` does not lie between `lower` and `upper`",
    !equal & (figures$lower >= figures$estimate | figures$estimate >= figures$upper), "Check the order of the columns."
  )
  switch(quantity,
    share = stop_published(
      "argument", "a share is not between 0 and 1", figures$lower < 0 | figures$upper > 1,
      "Give proportions, not percentages. For true over reported cases, use `quantity = \"multiplier\"`."
    ),
    multiplier = stop_published(
      "argument", "a multiplier is not above 1", figures$estimate <= 1 | figures$lower <= 0,
      "Give true over reported cases. For reported over true cases, use `quantity = \"share\"`."
    ),
    total = stop_published("argument", "a total is not positive", figures$lower <= 0, "Give numbers of cases.")
  )
}

# One message serves all the rows.
inform_lopsided_figures <- function(published, figures, quantity) {
  values <- as.matrix(published[c("lower", "estimate", "upper")])
  scaled <- switch(quantity, share = stats::qlogis(values), multiplier = log(pmax(values - 1, 0)), total = log(values))
  ratio <- (scaled[, 2] - scaled[, 1]) / (scaled[, 3] - scaled[, 2])
  rows <- which(is.finite(log(ratio)) & abs(log(ratio)) > log(2))
  if (length(rows) > 0) {
    inform_undercount(
      "lopsided", paste0("The limits are lopsided in ", list_rows(rows), " of `published`, so both cannot be matched."),
      paste0("The first means a ", figures[[rows[1]]]$kind, " of ", figures[[rows[1]]]$stated, ".")
    )
  }
}

# A list of items with each table replaced by its figures. Those of one table share a `set`.
expand_benchmark_tables <- function(items, data) {
  expanded <- Map(function(item, title, set) {
    is_table <- identical(item[["kind"]], "table")
    if (is_table) table_figures(item, title, set, data) else stats::setNames(list(item), title)
  }, items, rlang::names2(items), seq_along(items))
  expanded <- unlist(unname(expanded), recursive = FALSE)
  if (any(nzchar(names(expanded)))) expanded else unname(expanded)
}

table_figures <- function(item, title, set, data) {
  by <- names(item$groups)
  check_columns(by, data)
  rows <- match(published_keys(item$groups), published_keys(data[by]))
  near <- unlist(lapply(by, function(name) {
    known <- unique(canonical_id(data[[name]]))
    if (anyNA(rows)) paste0("`data` has ", quote_name(name), " of ", list_values(quote_value(known), 5), ".")
  }))
  stop_published(
    "evidence", "the group matches no row of `data`", is.na(rows),
    c(near, "Spell the groups alike in both tables, or leave those figures out.")
  )
  values <- lapply(data[by], function(column) if (is.factor(column)) as.character(column)[rows] else column[rows])
  labels <- do.call(paste, c(unname(Map(paste, by, lapply(values, canonical_id))), sep = ", "))
  figures <- lapply(seq_along(rows), function(i) {
    tests <- lapply(by, function(name) call("%in%", as.name(name), values[[name]][i]))
    figure <- item$figures[[i]]
    figure$inputs$where <- list(text = labels[i], expression = Reduce(function(a, b) call("&", a, b), tests))
    replace(figure, c("set", "correlation"), list(set, item$correlation))
  })
  stats::setNames(figures, if (nzchar(title)) paste0(title, ": ", labels) else labels)
}

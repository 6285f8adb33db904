# Splits the rows of a table by the columns named in `by`, for every verb that totals or ranks them.

# Returns list(index = each row's group or NULL, table = the sorted groups' `by` columns).
group_rows <- function(data, by) {
  if (is.null(by)) {
    return(list(index = NULL, table = data[0]))
  }
  if (!is.character(by) || anyNA(by) || anyDuplicated(by)) stop_argument("by", "NULL or distinct names of columns", by)
  by <- respell_names(by, names(data))
  check_columns(by, data)
  check_not_imputed(by, data)
  columns <- as.list(data)[by]
  if (!all(vapply(columns, is_plain_column, NA))) stop_argument("by", "names of ordinary columns", by)
  index <- group_index(columns, nrow(data))
  # An accented letter goes beside its plain form.
  plain <- lapply(columns, function(x) if (is.character(x)) without_accents(as.vector(x)) else x)
  sorted <- do.call(order, c(unname(plain), unname(columns), list(index, method = "radix")))
  first <- sorted[!duplicated(index[sorted])]
  list(index = match(index, index[first]), table = new_table(lapply(columns, `[`, first), length(first)))
}

# Numbers the distinct combinations of some columns, in order of first appearance.
group_index <- function(columns, rows) {
  index <- rep(1, rows)
  for (column in columns) {
    combined <- index + rows * (match(column, unique(column)) - 1)
    index <- match(combined, unique(combined))
  }
  index
}

group_sums <- function(x, groups) {
  if (is.null(groups$index)) as.numeric(x) else as.vector(rowsum(as.numeric(x), groups$index))
}

bind_groups <- function(groups, results) {
  clash <- intersect(names(groups$table), names(results))
  if (length(clash) > 0) {
    stop_undercount(
      "column", paste0("`by` names ", list_values(quote_name(clash)), ", which is also a column of the result."),
      remedy = "Rename that column in the data."
    )
  }
  new_table(c(as.list(groups$table), results), nrow(groups$table))
}

# A label for each row of some grouping columns, with levels in order of appearance.
group_factor <- function(columns) {
  local_default_options()
  text <- unname(lapply(columns, function(x) if (is.numeric(x)) canonical_id(x) else as.character(x)))
  labels <- if (length(text) == 0) rep("All rows", nrow(columns)) else do.call(paste, c(text, sep = ", "))
  factor(labels, unique(labels))
}

# A group's observed total leaves out missing counts, and is NA if it has no other.
observed_totals <- function(rows, groups) {
  known <- !is.na(rows$lower)
  ifelse(group_sums(known, groups) > 0, group_sums(replace(rows$lower, !known, 0), groups), NA_real_)
}

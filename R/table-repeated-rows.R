# A join to a table with a repeated key repeats rows, count and all. Rows that are merely alike have counts of their
# own, so the sign of a repeat is that the counts agree wherever the rest does, more often than chance allows.

warn_repeated_rows <- function(model) {
  columns <- Filter(function(x) is_plain_column(x) && !is.complex(x) && !is.raw(x), as.list(model$data))
  counts <- model$rows$lower
  others <- setdiff(names(columns), model$response$columns)
  # The joined columns may differ between the copies. A join puts them last, and the terms say what a row is.
  leading <- names(columns)[seq_len(max(0, match(model$response$columns[1], names(columns)) - 1, na.rm = TRUE))]
  for (key in unique(list(others, intersect(others, index_columns(model)), intersect(others, leading)))) {
    whole <- identical(key, others)
    rows <- if (length(key) > 0) repeated_rows(columns[key], counts, whole && identifies_rows(columns[key], model))
    if (length(rows) == 0) next
    shared <- if (whole) "every column" else list_values(quote_name(c(key, model$response$columns)))
    return(warn_undercount(
      "repeated_rows", paste0("`data` repeats earlier rows in ", list_rows(rows), "."),
      paste0("They agree in ", shared, ", so their cases may be counted twice."),
      c(
        "A join to a table with a repeated key does this: give that table one row for each key, and join again.",
        if (whole) "Or remove the copies with `unique()`. If the rows are distinct, add a column that tells them apart."
      )
    ))
  }
}

# Whether rows that agree in all these columns can be taken for the same row, whatever their counts.
identifies_rows <- function(columns, model) {
  named <- function(x) is_text(x) || inherits(x, c("Date", "POSIXct"))
  precise <- function(x) any(abs(x - round(x, 4)) > 1e-7, na.rm = TRUE)
  any(names(columns) %in% index_columns(model)) || any(vapply(columns, named, NA)) ||
    any(vapply(lapply(Filter(is.numeric, columns), utils::head, 1000), precise, NA))
}

# The rows sorted into groups of equal values, as `grouping()` returns them.
group_values <- function(columns) do.call(grouping, unname(lapply(columns, function(x) as.vector(unclass(x)))))

# The rows that repeat an earlier one's key and count, or NULL if that may be chance.
repeated_rows <- function(key, counts, identified) {
  sorted <- group_values(key)
  ends <- attr(sorted, "ends")
  if (length(ends) == length(counts)) {
    return(NULL)
  }
  sizes <- diff(c(0L, ends))
  first <- sorted[ends - sizes + 1L]
  original <- rep(first, sizes)
  copies <- which(sorted != original & !is.na(counts[sorted]) & !is.na(counts[original]))
  same <- counts[sorted[copies]] == counts[original[copies]]
  if (length(same) == 0 || mean(same) < 0.95) {
    return(NULL)
  }
  rows <- sorted[copies[same]]
  log_chance <- log_recurrence(counts[rows], counts[first]) + lchoose(length(same), sum(same))
  # Less evidence is needed where nearly every key has one row.
  rare <- length(first) >= 5 & mean(sizes > 1) <= 0.25
  if (all(rare, identified, same) || log_chance < log(ifelse(rare, 0.05, 1e-4))) sort(rows)
}

# The log of the chance that other rows would have these counts. A count recurs no more often than a Poisson count
# with that mean does, unless it is common among `others`.
log_recurrence <- function(counts, others) {
  if (length(others) < 3) {
    return(0)
  }
  values <- unique(counts)
  share <- (tabulate(match(others, values), length(values)) - 1) / (length(others) - 1)
  sum(log(pmax(stats::dpois(values, values), share))[match(counts, values)])
}

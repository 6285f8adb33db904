# Counting a list of cases gives no row where there was none, and some tables leave a zero blank. Rates fitted to the
# other rows are too high.

warn_absent_zeros <- function(model) {
  expected <- expected_zeros(model$rows)
  if (expected < 4) {
    return(invisible())
  }
  blank <- which(is.na(model$rows$lower))
  holes <- panel_holes(model)
  # Where nothing shows a place for the zeros it takes more evidence, and a full grid has no place for them.
  if (!any(length(blank) > 0, holes > 0, is.na(holes) & expected >= 10, na.rm = TRUE)) {
    return(invisible())
  }
  ones <- sum(exact_counts(model$rows) == 1, na.rm = TRUE)
  warn_undercount(
    "absent_zeros",
    paste0(quote_name(model$response$name), " is 1 in ", count_of(ones, "row"), " but never 0, so zeros seem absent."),
    c(
      if (isTRUE(holes > 0)) {
        paste0("No row has ", format_count(holes), " of the values or combinations of ", index_names(model), ".")
      },
      if (length(blank) > 0) paste0("It is missing in ", list_rows(blank), "."),
      "Without its zeros, a table gives rates that are too high."
    ),
    c(
      if (length(blank) > 0) "If a blank means that there was no case, replace it with 0.",
      "Give every area, period or group with no case a row, with its covariates and a count of 0."
    )
  )
}

# How many zeros a table that has none should have. This is Chao's lower bound, which holds for any mixture of
# Poisson counts.
expected_zeros <- function(rows) {
  exact <- exact_counts(rows)
  ones <- sum(exact == 1, na.rm = TRUE)
  if (ones < 10 || any(rows$lower[is_informative(rows)] == 0)) {
    return(0)
  }
  twos <- sum(exact == 2 | (is.na(exact) & rows$lower <= 2), na.rm = TRUE)
  ones * (ones - 1) / (2 * (twos + 1))
}

index_names <- function(model) list_values(quote_name(index_columns(model)))

# How many cells of the grid that the terms and factors span have no row, or NA if they do not say what a row is.
panel_holes <- function(model) {
  columns <- Filter(is_plain_column, as.list(model$data)[index_columns(model)])
  sizes <- vapply(columns, function(x) length(unique(x)), 1)
  # A map and a time axis also know of areas and times that have no row at all.
  spanning <- Filter(function(term) length(c(term$axis, term$graph)) > 0 && length(term$index) == 1, model_terms(model))
  for (term in spanning) {
    column <- intersect(term$index[[1]]$columns, names(columns))
    span <- if (is.null(term$axis)) length(term$keys) else floor(max(term$keys)) + 1
    if (length(column) == 1) sizes[column] <- max(sizes[column], span)
  }
  if (length(columns) < if (length(spanning) > 0) 1 else 2) {
    return(NA)
  }
  filled <- length(attr(group_values(columns), "ends"))
  if (filled == prod(sizes) && filled < nrow(model$data)) NA else prod(sizes) - filled
}

# Counting a list of cases gives no row where there was none, some tables leave a zero blank, and agencies leave out
# small counts for privacy. Rates fitted to the other rows are too high.

warn_absent_zeros <- function(model) {
  edge <- lower_edge(model$rows)
  # An edge above one could have been at any count, so it takes more evidence.
  if (is.null(edge) || edge$expected < if (edge$least == 1) 4 else 7) {
    return(invisible())
  }
  blank <- which(is.na(model$rows$lower))
  holes <- panel_holes(model)
  # Where nothing shows a place for the absent rows it takes more evidence, and a full grid has no place for them.
  if (!any(length(blank) > 0, holes > 0, is.na(holes) & edge$expected >= 10, na.rm = TRUE)) {
    return(invisible())
  }
  name <- quote_name(model$response$name)
  found <- c(
    if (isTRUE(holes > 0)) {
      paste0("No row has ", format_count(holes), " of the values or combinations of ", index_names(model), ".")
    },
    if (length(blank) > 0) paste0("It is missing in ", list_rows(blank), "."),
    "Without its lowest counts, a table gives rates that are too high."
  )
  seen <- paste(name, "is", edge$least, "in", count_of(sum(model$rows$lower == edge$least, na.rm = TRUE), "row"))
  if (edge$last == 0) {
    return(warn_undercount("absent_zeros", paste(seen, "but never 0, so zeros seem absent."), found, c(
      if (length(blank) > 0) "If a blank means that there was no case, replace it with 0.",
      "Give every area, period or group with no case a row, with its covariates and a count of 0."
    )))
  }
  warn_undercount(
    "absent_counts", paste0(seen, " but never from ", edge$first, " to ", edge$last, ", so those seem withheld."),
    found, c(
      paste0("Give each withheld count a row, with columns `least` of ", edge$first, " and `most` of ", edge$last, "."),
      "Set both to the count in the other rows, and write `count_between(least, most) ~ ...`."
    )
  )
}

# Returns list(least = the smallest positive count, first and last of the absent counts below it, expected = about how
# many rows should have those), or NULL if the counts have no such edge.
lower_edge <- function(rows) {
  counts <- rows$lower[is_informative(rows)]
  exact <- exact_counts(rows)
  least <- min(Inf, counts[counts > 0])
  ranged <- any(is.na(exact) & rows$lower < least, na.rm = TRUE)
  first <- as.numeric(any(counts == 0))
  if (any(least > 30, ranged, least == first, least > 1 & count_unit(counts) > 1)) {
    return(NULL)
  }
  # This is Chao's lower bound for zeros, which holds for any mixture of Poisson counts. Higher up, counts are pooled
  # over a standard deviation.
  width <- floor(sqrt(least))
  at <- sum(exact < least + width & exact >= least, na.rm = TRUE)
  above <- sum(counts >= least & counts < least + 2 * width) - at
  expected <- at * (at - 1) / (above + 1) * (least / (least + width))^width
  if (at >= 10 && (least == 1 || all(above > 0, length(unique(counts)) > 5))) {
    list(least = least, first = first, last = least - 1, expected = expected)
  }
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

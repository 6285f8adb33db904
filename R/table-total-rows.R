# Published tables often hold rows that add up other rows. Fitted with the rest, they count every case twice.
# They are found by their sums, with their labels and exposures as further evidence, since small counts can add
# up by chance.

total_words <- paste0(
  "(^|[^a-z])((sub)?tota(l|ls|le|les|al|is|ux)|all|both|sum|overall|combined|persons|national|",
  "tod[oa]s|ambos|tous|ensemble|(ins)?gesamt|summe)($|[^a-z])"
)

warn_total_rows <- function(model) {
  counts <- replace(model$rows$lower, is.na(model$rows$lower), 0)
  if (sum(counts > 0) < 3) {
    return(invisible())
  }
  keys <- lapply(as.list(model$data)[key_columns(model)], read_key)
  exposure <- exp(model$rows$process$offset)
  table <- list(counts = counts, exposure = if (any(exposure != exposure[1])) exposure)
  table$labelled <- Reduce(`|`, lapply(keys, function(key) key$labelled[key$group]), logical(length(counts)))
  whole <- list(group = rep(1L, length(counts)), size = length(counts))
  found <- lapply(c(keys, list(whole)), function(key) {
    key$sums <- key_sums(counts, key)
    c(total_levels(key, table), stratum_totals(key, table))
  })
  rows <- sort(unique(unlist(found, use.names = FALSE)))
  if (length(rows) > 0) {
    label <- Find(function(name) any(keys[[name]]$labelled[keys[[name]]$group[rows[1]]]), names(keys))
    warn_undercount(
      "total_row", paste0("`data` seems to hold totals of its other rows, in ", list_rows(rows), "."),
      paste0(
        if (!is.null(label)) paste0(quote_name(label), " is ", quote_value(model$data[[label]][rows[1]]), " there. "),
        "Cases that are also in other rows are counted twice, in the fit and in every total."
      ),
      "Remove the rows of totals, or leave them out with `subset`. `true_counts(by = )` gives corrected totals."
    )
  }
}

# The columns that may say what a row is, the likeliest first. A wide table is searched no further than twelve.
key_columns <- function(model) {
  columns <- Filter(is_plain_column, as.list(model$data))
  discrete <- function(x) {
    some <- unclass(utils::head(x, 1000))
    !is.complex(x) && !is.raw(x) && (!is.double(x) || all(some == round(some), na.rm = TRUE))
  }
  names <- c(index_columns(model), names(Filter(is_text, columns)), names(Filter(discrete, columns)))
  measured <- c(model$response$columns, fixed_columns(model$parts$process$fixed, offsets = TRUE))
  utils::head(intersect(setdiff(names, measured), names(columns)), 12)
}

# Returns list(group = each row's value as a number, size = the rows of each value, labelled = whether each value
# is a word for a total).
read_key <- function(x) {
  codes <- if (is.character(x)) x else as.vector(unclass(x))
  first <- which(!duplicated(codes))
  group <- match(codes, codes[first])
  labelled <- logical(length(first))
  if (is_text(x)) labelled <- grepl(total_words, x[first], ignore.case = TRUE, perl = TRUE, useBytes = TRUE)
  list(group = group, size = tabulate(group), labelled = labelled)
}

key_sums <- function(x, key) diff(c(0, cumsum(x[order(key$group, method = "radix")])[cumsum(key$size)]))

is_near <- function(a, b) abs(a - b) <= 1e-3 * b

# The rows of a value, such as "Both sexes" or a country among its regions, that holds as much as all the others.
total_levels <- function(key, table) {
  if (length(key$size) < 3) {
    return(NULL)
  }
  largest <- seq_along(key$sums) == which.max(key$sums)
  for (levels in unique(list(key$labelled, largest))) {
    own <- sum(key$sums[levels])
    rest <- sum(key$sums[!levels])
    # A total has no more rows than the values that it adds up, and may include cases that they lack.
    if (sum(!levels) < 2 || own < 0.95 * rest || max(0, key$size[levels]) > max(key$size[!levels])) next
    rows <- levels[key$group]
    if (is_total(own, rest, rows, all(key$labelled[levels]), sum(key$sums[!levels] > 0), table$exposure)) {
      return(which(rows))
    }
  }
}

# `parts` is the number of values that add up to `rest`.
is_total <- function(own, rest, rows, labelled, parts, exposure) {
  exposed <- if (!is.null(exposure)) sum(exposure[rows]) / sum(exposure[!rows]) else NA
  if (labelled) {
    return(own == rest || !isTRUE(exposed < 0.95))
  }
  if (isTRUE(is_near(exposed, 1))) {
    return(own == rest || (parts >= 5 && own >= rest))
  }
  own == rest && own >= if (parts >= 5) 200 else 1000
}

# The rows that are the sum of the others with their value of the key, such as a state's row among its districts.
stratum_totals <- function(key, table) {
  rows <- which(2 * table$counts == key$sums[key$group])
  rows <- rows[table$counts[rows] > 0 & key$size[key$group[rows]] >= 3]
  if (length(rows) == 0) {
    return(NULL)
  }
  strata <- key$group[rows]
  parts <- tabulate(key$group[table$counts > 0], length(key$size)) - 1
  telling <- table$counts[rows] >= 10 & parts[strata] >= 2
  exposed <- FALSE
  if (!is.null(table$exposure)) {
    exposed <- abs(2 * table$exposure[rows] / key_sums(table$exposure, key)[strata] - 1) < 1e-9
  }
  # Among many strata, a few will add up by chance.
  usual <- sum(telling) >= max(3, 0.8 * sum(key$sums >= 20 & parts >= 2))
  alone <- length(key$size) == 1 & parts[strata] >= 5 & table$counts[rows] >= 50
  rows[which((table$labelled[rows] & parts[strata] >= 2) | (telling & exposed) | alone | (usual & (telling | exposed)))]
}

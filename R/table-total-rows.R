# Published tables often hold rows that add up other rows. Fitted with the rest, they count every case twice.
# A total is the largest row of its stratum and equals the sum of the others. Small counts often do that by chance, so
# such ties are weighed over all the strata (R/table-strata.R).
# studies/clean-tables.R measures the errors of both kinds.

# How many times likelier the ties must be with totals than without.
total_odds <- 300

warn_total_rows <- function(model) {
  table <- summable_table(model)
  found <- list()
  # A grand total may show only once the subtotals are gone.
  while (sum(table$count > 0) >= 3) {
    more <- find_totals(table)
    if (length(more) == 0) break
    found <- c(found, lapply(more, function(rows) list(rows = table$row[rows], key = marking_key(rows, table))))
    table <- take_summable(table, -unique(unlist(more)))
  }
  if (length(found) == 0) {
    return(invisible())
  }
  rows <- sort(unique(unlist(lapply(found, `[[`, "rows"))))
  labels <- unlist(lapply(found, function(one) {
    values <- if (!is.null(one$key)) unique(model$data[[one$key]][sort(one$rows)])
    if (!is.null(values)) paste(quote_name(one$key), "is", list_values(quote_value(values), 3))
  }))
  warn_undercount(
    "total_row", paste0("`data` seems to hold totals of its other rows, in ", list_rows(rows), "."),
    c(
      if (length(labels) > 0) paste0("There ", paste(utils::head(unique(labels), 3), collapse = ", or "), "."),
      "Cases that are also in other rows are counted twice, in the fit and in every total."
    ),
    "Remove the rows of totals, or leave them out with `subset`. `true_counts(by = )` gives corrected totals."
  )
}

# The rows from the largest count down. `slack` is how much more a suppressed or missing count may be.
summable_table <- function(model) {
  rows <- model$rows
  exposure <- exp(rows$process$offset)
  unit <- count_unit(rows$lower)
  table <- list(
    row = seq_along(exposure), count = replace(rows$lower, is.na(rows$lower), 0) / unit,
    slack = pmin(rows$upper - rows$lower, max(0, rows$lower, na.rm = TRUE), na.rm = TRUE) / unit,
    exposure = if (any(exposure != exposure[1])) exposure, keys = table_keys(model)
  )
  take_summable(table, order(table$count, exposure, decreasing = TRUE, method = "radix"))
}

take_summable <- function(table, rows) {
  keys <- lapply(table$keys, function(key) replace(key, "code", list(key$code[rows])))
  c(lapply(table[names(table) != "keys"], `[`, rows), list(keys = keys))
}

# A list with the rows of each set of totals.
find_totals <- function(table) {
  codes <- unlist(lapply(table$keys, function(key) c(list(key$code), parent_codes(key))), recursive = FALSE)
  groupings <- stratifications(codes, length(table$count))
  found <- c(
    lapply(groupings, function(strata) with_like_totals(tied_rows(table, strata), table, strata)),
    lapply(table$keys, summing_value, table), lapply(table$keys, declared_totals, table, groupings),
    lapply(table$keys, annual_totals, table)
  )
  unique(lapply(Filter(length, found), sort))
}

# The rows that are totals of their strata, or NULL if they may be chance.
tied_rows <- function(table, strata) {
  top <- strata$sorted[cumsum(strata$sizes) - strata$sizes + 1]
  others <- function(x) stratum_sums(x, strata) - x[top]
  tops <- list(size = strata$sizes, own = table$count[top], rest = others(table$count))
  if (!any(tops$own >= tops$rest & tops$rest > 0 & tops$size >= 3)) {
    return(NULL)
  }
  tops$slack <- stratum_sums(table$slack, strata)
  judged <- others(table$count > 0) >= 2 & tops$slack == 0
  tied <- judged & tops$own == tops$rest
  # No Poisson counts tie more often than this, even if one of them is expected to be half of the sum.
  chance <- pmin(0.6, 1.2 / sqrt(tops$own + tops$rest))
  # A row that holds half by chance has a rival or two, whereas a total towers over parts that are many and even.
  first <- pmin(chance, 16 * (others(table$count^2) / tops$rest^2)^3 / tops$own)
  if (!is.null(table$exposure)) {
    share <- table$exposure[top] / others(table$exposure)
    exposed <- exposed_totals(c(tops, list(judged = judged, tied = tied, chance = chance)), share, table, strata)
    if (length(exposed) > 0) {
      return(top[exposed])
    }
    # A row with part of the others' exposure is merely large, unless all share one population.
    first <- ifelse(share >= 0.95 | abs(share * (tops$size - 1) - 1) < 0.1, first, chance)
  }
  if (any(tied) && tie_odds(tied[judged], chance[judged], first[judged]) > total_odds) top[tied]
}

# The strata whose largest row is a total by its exposure, which is `share` times that of the others.
exposed_totals <- function(tops, share, table, strata) {
  # With the exposure of five or more other rows, it may also hold cases that they hide or lack.
  near <- abs(share - 1) <= 1e-3
  holds <- near & tops$own >= tops$rest & tops$own <= 1.1 * tops$rest + tops$slack
  large <- which(tops$size > 5)
  if (isTRUE(all(sum(tops$rest[large]) >= 10, holds[large])) && exposure_chance(table, strata, large) < 1) {
    return(union(large, which(tops$tied)))
  }
  # Exposures that add up single out the strata with a total, however few or sparse those are.
  counted <- tops$size >= 3 & tops$own > 0 & tops$slack == 0
  adds <- which(counted & abs(share - 1) < 1e-9)
  if (length(adds) > 0 && all((tops$own == tops$rest)[which(counted & near)])) {
    chance <- prod(tops$chance[adds], min(1, sum(counted) * exposure_chance(table, strata, adds)))
    if (chance < 1 / total_odds) union(adds, if (sum(tops$tied) > 0.9 * sum(tops$judged)) which(tops$tied))
  }
}

# The chance that the exposures of a stratum add up as those of `adds` do, given how they were rounded. Populations
# that were shared out in whole percentages add up by design.
exposure_chance <- function(table, strata, adds) {
  rows <- strata$code %in% adds
  exposure <- table$exposure[rows]
  whole <- stratum_sums(table$exposure, strata)[strata$code[rows]]
  is_multiple <- function(unit) all(abs(exposure / unit - round(exposure / unit)) <= 1e-4 * pmin(1, exposure / unit))
  unit <- Find(is_multiple, 10^(4:-4)) %||% (1e-6 * max(whole))
  percent <- 100 * exposure / whole
  if (all(abs(percent - round(percent)) <= 100 * unit / whole + 1e-3)) 1 else 2 * unit / max(whole)
}

# The likelihood ratio of the ties, if all, most or some of the strata have a total. Only one tie has the smaller
# chance of the `first`, since a row that holds about half in one stratum may well do so in all.
tie_odds <- function(tied, chance, first) {
  some <- vapply(c(0.9, 0.5, 0.1), function(share) sum(log(1 - share + share * tied / chance)), 1)
  exp(max(some, if (all(tied)) sum(-log(chance)) + max(0, log(chance / first), na.rm = TRUE)))
}

# The name of the column whose values are found in these rows and hardly in any other, or NULL.
marking_key <- function(rows, table) {
  for (key in table$keys) {
    if (sum(key$code %in% key$code[rows]) <= 1.5 * length(rows)) {
      return(key$name)
    }
  }
}

# Totals of zero, or of one case or of hidden ones, prove nothing. They are known by having the label of the others, or
# one of its length, where none of the parts has.
with_like_totals <- function(rows, table, strata) {
  if (length(rows) == 0) {
    return(NULL)
  }
  parts <- replace(strata$code %in% strata$code[rows], rows, FALSE)
  holds <- 2 * table$count + table$slack >= 0.95 * stratum_sums(table$count, strata)[strata$code]
  for (key in Filter(function(key) key$is_label, table$keys)) {
    for (mark in list(key$code, nchar(key$text, keepNA = FALSE)[key$code])) {
      like <- mark %in% mark[rows]
      if (!any(like[parts])) rows <- union(rows, which(like & holds & strata$sizes[strata$code] > 1))
    }
  }
  rows
}

# The rows of one value, such as a country among its regions, that are a total when each value's rows are added up.
summing_value <- function(key, table) {
  strata <- new_strata(key$code)
  if (length(strata$sizes) < 3 || all(strata$sizes == 1)) {
    return(NULL)
  }
  sums <- lapply(Filter(length, table[c("count", "slack", "exposure")]), stratum_sums, strata)
  sorted <- order(sums$count, decreasing = TRUE)
  if (is.null(tied_rows(lapply(sums, `[`, sorted), new_strata(rep(1L, length(sorted)))))) {
    return(NULL)
  }
  rows <- strata$code == sorted[1]
  # A total is never less than the rest, in whichever year or group one looks.
  everywhere <- function(other) {
    !other$is_label || other$name == key$name || mean(covers_rest(rows, table, new_strata(other$code))) > 0.9
  }
  if (sum(rows) <= max(strata$sizes[-sorted[1]]) && all(vapply(table$keys, everywhere, NA))) which(rows)
}

# For each stratum with some of the `marked` rows, whether they hold about as many cases as its other rows, or more.
covers_rest <- function(marked, table, strata) {
  own <- stratum_sums((table$count + table$slack) * marked, strata)
  (own >= 0.95 * stratum_sums(table$count * !marked, strata))[stratum_sums(marked, strata) > 0]
}

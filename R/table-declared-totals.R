# Sums that are tiny or inexact cannot tell a total from a large area (R/table-total-rows.R). A row that is declared
# to span others is believed if it holds as many cases as they do.

# Rows whose label is a word for a total.
declared_totals <- function(key, table, groupings) {
  declared <- grepl(total_label, key$text, ignore.case = TRUE, perl = TRUE)
  marked <- declared[key$code]
  if (!any(declared) || any(sum(!declared) < 2, sum(table$count[marked]) == 0, mean(marked) > 0.5)) {
    return(NULL)
  }
  for (strata in groupings) {
    beside <- !marked & strata$code %in% strata$code[marked]
    exposed <- is.null(table$exposure) || mean(table$exposure[marked]) > 0.95 * mean(table$exposure[beside])
    if (isTRUE(all(sum(beside) >= 1.5 * sum(marked), exposed, covers_rest(marked, table, strata)))) {
      return(which(marked))
    }
  }
}

total_label <- paste0(
  "(^|[^a-z])(sub)?tota(l|ls|le|les|al|is|ux)($|[^a-z])|",
  "^\\W*((all|both)( (age|sex|area|region|race|group|countr|district|state).*)?|sum|overall|combined|persons|national|",
  "tod[oa]s|ambos( sexos)?|tous|ensemble|(ins)?gesamt|summe)\\W*$"
)

# Rows for years among rows for their months or weeks. A year may also hold cases whose month is not known.
annual_totals <- function(key, table) {
  years <- label_years(as.character(key$text))
  marked <- (key$text == years)[key$code]
  if (!isTRUE(any(marked)) || all(marked)) {
    return(NULL)
  }
  shared <- Filter(function(other) other$is_label && any(other$code[marked] %in% other$code[!marked]), table$keys)
  strata <- do.call(new_strata, c(list(match(years, years)[key$code]), lapply(shared, `[[`, "code")))
  own <- stratum_sums(table$count * marked, strata)
  rest <- stratum_sums(table$count * !marked, strata)
  both <- stratum_sums(marked, strata) > 0 & stratum_sums(!marked, strata) > 1
  alike <- own >= 0.9 * rest & own <= 1.25 * rest + stratum_sums(table$slack, strata) + 3
  if (sum(rest[both]) > 0 && mean(alike[both]) > 0.5) which(marked & both[strata$code])
}

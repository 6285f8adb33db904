# The ways in which a table's rows can be grouped, for the search for totals (R/table-total-rows.R).

# The columns that may say what a row is, the likeliest first, each as whole numbers from 1. A wide table is searched
# no further than twelve.
table_keys <- function(model) {
  columns <- Filter(is_plain_column, as.list(model$data))
  discrete <- function(x) {
    some <- unclass(utils::head(x, 1000))
    !is.complex(x) && !is.raw(x) && (!is.double(x) || all(some == round(some), na.rm = TRUE))
  }
  labels <- c(index_columns(model), names(Filter(is_text, columns)))
  measured <- c(model$response$columns, fixed_columns(model$parts$process$fixed, offsets = TRUE))
  names <- intersect(setdiff(c(labels, names(Filter(discrete, columns))), measured), names(columns))
  keys <- lapply(utils::head(names, 12), function(name) {
    x <- columns[[name]]
    codes <- if (is.character(x)) x else as.vector(unclass(x))
    first <- which(!duplicated(codes))
    # A column that the terms do not use and that is seldom repeated is a measurement.
    text <- if (name %in% labels || length(first) <= 1000) canonical_id(x[first])
    list(name = name, code = match(codes, codes[first]), text = text, is_label = name %in% labels)
  })
  Filter(function(key) max(key$code) > 1, keys)
}

# Labels may hold a hierarchy: "DE" above "DE1", 1000 above 1001, or "2015" above "2015-Q1" and "2015-03".
# Returns each row's place at the upper levels, as codes.
parent_codes <- function(key) {
  text <- key$text
  if (is.null(text) || anyNA(text)) {
    return(list())
  }
  widths <- utils::head(sort(unique(nchar(text))), -1)
  parents <- c(
    lapply(utils::head(widths, 3), function(width) substr(text, 1, width)),
    lapply(2:3, function(zeros) sub(paste0("[0-9]{", zeros, "}$"), strrep("0", zeros), text)),
    list(label_years(text), label_quarters(text))
  )
  parents <- Filter(function(parent) anyDuplicated(parent) && mean(parent %in% text) > 0.25, unique(parents))
  lapply(parents, function(parent) match(parent, unique(parent))[key$code])
}

# NULL unless every label has a year in it.
label_years <- function(text) {
  years <- regmatches(text, regexpr("(19|20)[0-9]{2}", text))
  if (length(years) == length(text)) years
}

label_quarters <- function(text) {
  monthly <- grepl("^[0-9]{4}-[0-9]{2}$", text)
  replace(text, monthly, paste0(substr(text[monthly], 1, 5), "Q", (as.numeric(substring(text[monthly], 6)) + 2) %/% 3))
}

# Strata of `size` rows, from the whole table through each of `codes` to their combinations. They stop where most
# strata are too small to hold a total, and sooner in a very long table.
stratifications <- function(codes, size) {
  found <- list(c(new_strata(rep(1L, size)), list(last = 0)))
  tries <- min(150, max(length(codes), 5e6 %/% size))
  at <- 0
  while (at < length(found)) {
    at <- at + 1
    for (i in setdiff(seq_along(codes), seq_len(found[[at]]$last))) {
      if ((tries <- tries - 1) < 0) break
      strata <- new_strata(found[[at]]$code, codes[[i]])
      if (is_worth_searching(strata, found)) found <- c(found, list(c(strata, list(last = i))))
    }
  }
  found
}

is_worth_searching <- function(strata, found) {
  known <- vapply(found, function(other) identical(other[c("sizes", "sorted")], strata[c("sizes", "sorted")]), NA)
  sum(strata$sizes[strata$sizes >= 3]) >= sum(strata$sizes) / 4 && !any(known)
}

# Returns list(sorted = the rows by stratum and then by position, sizes, code = each row's stratum).
new_strata <- function(...) {
  sorted <- grouping(...)
  sizes <- diff(c(0L, attr(sorted, "ends")))
  sorted <- as.vector(sorted)
  list(sorted = sorted, sizes = sizes, code = replace(sorted, sorted, rep.int(seq_along(sizes), sizes)))
}

stratum_sums <- function(x, strata) diff(c(0, cumsum(as.numeric(x[strata$sorted]))[cumsum(strata$sizes)]))

# What the counts were rounded to, as some agencies do for privacy.
count_unit <- function(counts) {
  values <- unique(counts[!is.na(counts)])
  Find(function(unit) all(values %% unit == 0), c(100, 10, 5, 3, 1))
}

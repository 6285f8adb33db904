# Areas and groups are matched by identifier. One spelling is chosen for each,
# whatever type or encoding it arrived in.

#' Spell identifiers as UTF-8 text
#'
#' @param x A vector of numbers, text or factor levels. `NA` stays `NA`.
#' @noRd
canonical_id <- function(x) {
  if (is.factor(x)) {
    return(canonical_id(levels(x))[as.integer(x)])
  }
  if (inherits(x, "integer64")) {
    need_package("bit64", "An `integer64` identifier")
    return(as.vector(as.character(x)))
  }
  if (inherits(x, c("haven_labelled", "labelled", "units", "AsIs"))) x <- as.vector(unclass(x))
  distinct <- unique(x)
  text <- if (is.numeric(distinct)) spell_numbers(distinct) else expand_exponents(as_utf8(as.character(distinct)))
  text[match(x, distinct)]
}

spell_numbers <- function(x) {
  local_default_options()
  text <- as.character(x)
  whole <- is.finite(x) & x == round(x)
  # Adding zero turns a negative zero into zero.
  text[whole] <- sprintf("%.0f", x[whole] + 0)
  text[is.na(x)] <- NA
  text
}

# `as.character()` and `factor()` write 100000 as "1e+05". A code such as "1E5" is left alone.
expand_exponents <- function(text) {
  printed <- grepl("^-?[1-9](\\.[0-9]+)?e\\+[0-9]{2}$", text)
  text[printed] <- spell_numbers(as.numeric(text[printed]))
  text
}

# Files are often read without their encoding. Bytes that cannot be UTF-8 are taken as Latin-1.
as_utf8 <- function(text) {
  latin <- Encoding(text) == "latin1" | !validUTF8(text)
  text[latin] <- iconv(text[latin], "latin1", "UTF-8")
  Encoding(text) <- "UTF-8"
  text
}

# The names of columns must match the symbols of a formula, which R keeps in the session's own encoding. The C locale
# cannot translate accented text into that, so there each name is spelt as its symbol would be.
as_symbol_text <- function(text) {
  if (l10n_info()[["UTF-8"]]) as_utf8(text) else enc2native(text)
}

# The C locale has several spellings of an accented name: its bytes, marked text, and escapes such as "<U+00ED>".
# A name that is another spelling of one of `known` becomes that one.
respell_names <- function(names, known) {
  found <- match(unescape_text(as.character(names)), unescape_text(as.character(known)))
  respelt <- !is.na(found) & !names %in% known
  replace(names, respelt, known[found[respelt]])
}

unescape_text <- function(text) {
  text <- as_utf8(text)
  escaped <- grep("<", text, fixed = TRUE)
  found <- gregexpr("<(U\\+[0-9A-F]{4,8}|[a-f][0-9a-f])>", text[escaped], perl = TRUE)
  regmatches(text[escaped], found) <- lapply(regmatches(text[escaped], found), function(escapes) {
    intToUtf8(strtoi(gsub("[<U+>]", "", escapes), 16), multiple = TRUE)
  })
  text
}

#' Find the areas of a table on a map
#'
#' @param values A vector of identifiers.
#' @param graph An `undercount_graph`.
#' @param column A string: the name of the column that holds `values`.
#' @return Positions in `graph$id`.
#' @noRd
match_areas <- function(values, graph, column) {
  id <- canonical_id(values)
  position <- match(id, graph$id)
  if (anyNA(id)) {
    stop_undercount(
      "missing", paste0(quote_name(column), " is missing in ", list_rows(which(is.na(id))), "."),
      remedy = "Give every row the identifier of its area."
    )
  }
  if (anyNA(position)) stop_unknown_areas(id, which(is.na(position)), graph$id, column)
  position
}

stop_unknown_areas <- function(id, rows, known, column) {
  unknown <- unique(id[rows])
  near <- describe_near_matches(unknown, known)
  stop_undercount(
    "area",
    paste0(
      quote_name(column), " has ", count_of(length(unknown), "area"), " not on the map: ",
      list_values(quote_value(unknown)), ", in ", list_rows(rows), "."
    ),
    if (is.null(near)) paste0("The map's areas are ", list_values(quote_value(known), 3), ".") else near,
    if (is.null(near)) {
      c(
        "Correct the identifiers, or add the areas to the map.",
        "An edge list leaves out areas with no neighbours: list every area in `adjacency(edges, id = )`.",
        "If the map's areas are only row numbers, give it their identifiers with `adjacency(id = )`."
      )
    } else {
      "Spell the identifiers alike in both. Reading them as text keeps their leading zeros."
    }
  )
}

describe_near_matches <- function(unknown, known) {
  near <- known[match(loose_id(unknown), loose_id(known))]
  found <- !is.na(near)
  if (any(found)) {
    pairs <- paste(quote_value(near[found]), "for", quote_value(unknown[found]))
    paste0("The map has ", list_values(pairs, 3), ": a difference of leading zeros, spaces, case or accents.")
  }
}

# One group spelt in two ways would be fitted as two.
warn_near_duplicates <- function(distinct, name) {
  pairs <- near_duplicates(distinct)
  if (length(pairs) > 0) {
    warn_undercount(
      "near_duplicate", paste0(quote_name(name), " has values that are almost the same: ", list_values(pairs, 3), "."),
      "They differ by leading zeros, spaces, case or accents, and are fitted as different groups.",
      "Spell them alike if they are one group."
    )
  }
}

near_duplicates <- function(distinct) {
  loose <- loose_id(distinct)
  again <- which(duplicated(loose))
  paste(quote_value(distinct[match(loose[again], loose)]), "beside", quote_value(distinct[again]), recycle0 = TRUE)
}

# What is left of an identifier without the details that are most often mistyped.
loose_id <- function(id) {
  plain <- tolower(gsub("[[:space:]'`^~\"]", "", without_accents(as_utf8(as.character(id)))))
  gsub("(^|[^0-9.])0+([0-9])", "\\1\\2", sub("\\.0+$", "", plain))
}

# `iconv()` can do this too, but its result depends on the system and the locale.
without_accents <- function(text) {
  foreign <- which(Encoding(text) == "UTF-8")
  if (length(foreign) == 0) {
    return(text)
  }
  # Combining accents, no-break spaces and byte-order marks are dropped.
  distinct <- unique(text[foreign])
  kept <- gsub("[\u0300-\u036f\u00a0\ufeff]", "", distinct, perl = TRUE)
  replace(text, foreign, stringi::stri_trans_general(kept, "Latin-ASCII")[match(text[foreign], distinct)])
}

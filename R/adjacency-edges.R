# Edge lists. Any text in one would become an area, so those that come without `id` are checked for invented areas.

edge_links <- function(x, id) {
  check_two_columns(x)
  if (holds_positions(x, id)) {
    ends <- as.matrix(x)
    return(position_links(ends[, 1], ends[, 2], area_ids(id, length(id)), directed = FALSE))
  }
  x <- as.data.frame(x)
  if (is.list(x[[2]])) {
    return(list_column_links(x, id))
  }
  # A column of the table, which repeats areas, is a natural way to list them.
  listed <- if (!is.null(id)) unique(canonical_id(check_id_vector(id)))
  from <- edge_ids(x[[1]], x[[2]])
  to <- edge_ids(x[[2]], x[[1]])
  pairs <- split_cells(from, to, listed) %||% check_edges_filled(list(from = from, to = to))
  id <- listed %||% unique(c(from, pairs$to))
  id <- area_ids(id, length(id))
  check_listed(setdiff(c(from, pairs$to), id), id)
  if (is.null(listed)) warn_invented_areas(pairs$from, pairs$to)
  list(id = id, from = match(pairs$from, id), to = match(pairs$to, id), directed = FALSE)
}

check_two_columns <- function(x) {
  if (ncol(x) != 2) {
    stop_undercount(
      "graph", "An edge list must have two columns of identifiers, and an adjacency matrix must be a square matrix.",
      paste0("`x` has ", count_of(nrow(x), "row"), " and ", count_of(ncol(x), "column"), "."),
      c(
        "For an edge list, keep the rows that are pairs of neighbours, and the two columns that name them.",
        "For a square table, make any column of identifiers the row names, and convert it with `as.matrix()`."
      )
    )
  }
}

check_edges_filled <- function(pairs) {
  blank <- is_blank(pairs$from) | is_blank(pairs$to)
  if (any(blank)) {
    stop_undercount(
      "graph", paste0("The edge list lacks an identifier in ", list_rows(which(blank)), "."),
      remedy = "Remove those rows. To keep areas with no neighbours, list every area in `id`."
    )
  }
  pairs
}

# `terra::adjacent()`, `which(arr.ind = TRUE)` and sf's predicates give row numbers. The last two say so in their names.
holds_positions <- function(x, id) {
  ends <- if (all(vapply(as.data.frame(x), is.numeric, NA))) as.vector(as.matrix(x))
  named <- paste(colnames(x), collapse = " ") %in% c("row.id col.id", "row col")
  if (all(named, length(ends) > 0, length(id) == 0)) warn_row_numbers(canonical_id(unique(ends)))
  id <- if (length(id) > 0) canonical_id(check_id_vector(id))
  if (!all(length(ends) > 0, !duplicated(id), ends %in% seq_along(id))) {
    return(FALSE)
  }
  known <- canonical_id(ends) %in% id
  if (all(!named, is.matrix(x), !known)) {
    inform_undercount("positions", "The numbers in `x` are none of the identifiers, so are read as positions in `id`.")
    return(TRUE)
  }
  if (isTRUE(all(!named, known, any(id[ends] != canonical_id(ends))))) doubt_positions(is.matrix(x))
  named
}

# Tools give row numbers in a matrix, and a table more often holds identifiers.
doubt_positions <- function(likely) {
  tell <- if (likely) warn_undercount else inform_undercount
  tell(
    "positions", "The numbers in `x` are read as identifiers, but could also be positions in `id`.",
    "`terra::adjacent()` gives positions, and its areas would then get the neighbours of others.",
    c(
      "If they are positions, pass `data.frame(from = id[x[, 1]], to = id[x[, 2]])`.",
      "With identifiers, `id = sort(as.numeric(id))` leaves no doubt."
    )
  )
}

# A table with a row for each area, and its neighbours in a list column.
list_column_links <- function(x, id) {
  if (!is.null(id)) stop_argument("id", "NULL when the first column of `x` lists the areas", id)
  if (inherits(x[[2]], c("nb", "sgbp"))) {
    return(list_links(x[[2]], x[[1]]))
  }
  own <- canonical_id(x[[1]])
  plain_list_links(stats::setNames(unclass(x[[2]]), own), own)
}

# A column read as numbers has lost the leading zeros that the other column, read as text, still shows.
edge_ids <- function(column, other) {
  id <- canonical_id(column)
  codes <- if (is.numeric(column) && is_text(other)) stats::na.omit(canonical_id(other))
  width <- unique(nchar(codes))
  if (length(width) == 1 && all(grepl("^[0-9]+$", codes)) && any(startsWith(codes, "0"))) {
    short <- which(grepl("^[0-9]+$", id) & nchar(id) < width)
    id[short] <- paste0(strrep("0", width - nchar(id[short])), id[short])
  }
  id
}

# The pairs of a table whose second column lists all of an area's neighbours in one cell, or NULL. Names can hold
# commas and spaces too, so cells are split only if that gives known areas whose links all run both ways.
split_cells <- function(from, to, listed) {
  if (anyDuplicated(from) || any(is_blank(from))) {
    return(NULL)
  }
  known <- listed %||% from
  to[is_blank(to)] <- ""
  for (separator in c(";", "|", ",", " ")) {
    cells <- strsplit(to, separator, fixed = TRUE)
    cells[to %in% known] <- to[to %in% known]
    cells <- lapply(cells, function(cell) setdiff(trimws(cell), ""))
    pairs <- list(from = rep(from, lengths(cells)), to = unlist(cells))
    if (any(lengths(cells) > 1) && all(pairs$to %in% known)) {
      ends <- lapply(pairs, match, known)
      if (setequal(pair_key(ends$from, ends$to, length(known)), pair_key(ends$to, ends$from, length(known)))) {
        return(pairs)
      }
    }
  }
  NULL
}

check_listed <- function(unlisted, id) {
  if (length(unlisted) > 0) {
    stop_undercount(
      "graph", paste0("The edge list has areas that are not in `id`: ", list_values(quote_value(unlisted)), "."),
      describe_near_matches(unlisted, id),
      c(
        "Give each pair a row of its own, spell its areas as `id` does, and list every area in `id`.",
        if (all(unlisted %in% seq_along(id))) {
          "If `x` holds positions in `id`, pass `data.frame(from = id[x[, 1]], to = id[x[, 2]])`."
        }
      )
    )
  }
}

warn_invented_areas <- function(from, to) {
  doubt <- doubt_of_spellings(from, to) %||% doubt_of_cells(from, to) %||% doubt_of_placeholders(from, to) %||%
    doubt_of_columns(from, to)
  if (!is.null(doubt)) {
    warn_undercount(
      "invented_areas", "The edge list seems to name areas that do not exist, so real neighbours would not be linked.",
      doubt$found, c(doubt$remedy, "If it is right as it stands, confirm that by listing every area in `id`.")
    )
  }
}

# Each of these gives NULL, or what it `found` and the `remedy`.

doubt_of_spellings <- function(from, to) {
  pairs <- near_duplicates(unique(c(from, to)))
  if (length(pairs) > 0) {
    list(
      found = paste0("It has ", list_values(pairs, 3), ": a difference of leading zeros, spaces, case or accents."),
      remedy = "Spell each area in one way. Reading both columns as text keeps their leading zeros."
    )
  }
}

doubt_of_cells <- function(from, to) {
  areas <- unique(c(from, to))
  once <- union(setdiff(to, from), setdiff(from, to))
  # A piece of a name, as in "Bronx, New York", may be another area's name. Most of the pieces of a list are.
  lists_areas <- function(separator, share) {
    pieces <- strsplit(once, separator)
    known <- rowsum(as.numeric(trimws(unlist(pieces)) %in% areas), rep(seq_along(once), lengths(pieces)))
    once[lengths(pieces) > 1 & known >= share * lengths(pieces)]
  }
  cells <- if (length(once) > 0) c(lists_areas("[,;|]", 0.5), if (!anyDuplicated(from)) lists_areas(" +", 1))
  if (length(cells) > 0) {
    list(
      found = paste0(
        "In ", list_rows(which(from %in% cells | to %in% cells)), ", one cell lists several areas, as ",
        quote_value(cells[1]), " does."
      ),
      remedy = "Give each pair of neighbours a row of its own."
    )
  }
}

doubt_of_placeholders <- function(from, to) {
  marks <- tolower(to) %in% c("0", "-1", "-9", "-99", "-999", "-9999", "-", ".", "na", "n/a", "null", "none")
  rows <- which(marks & !to %in% from & !from %in% c(from[!marks], to))
  if (length(rows) > 0 && length(rows) == sum(to %in% to[rows]) && !all(marks)) {
    list(
      found = paste0(quote_value(to[rows[1]]), " seems to stand for no neighbour, in ", list_rows(rows), "."),
      remedy = "Remove those rows, and keep their areas by listing every area in `id`."
    )
  }
}

doubt_of_columns <- function(from, to) {
  if (!any(from %in% to) && length(unique(from)) > 3 && length(unique(to)) > 1) {
    list(
      found = paste0(
        "No area is in both columns: the first has ", list_values(quote_value(unique(from)), 3), ", and the second ",
        list_values(quote_value(unique(to)), 3), "."
      ),
      remedy = "Use the same kind of identifier in both columns, with one pair of neighbours in each row."
    )
  }
}

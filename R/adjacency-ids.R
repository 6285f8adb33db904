# The identifiers of a map's areas.

is_blank <- function(id) is.na(id) | !nzchar(trimws(id))

# spdep numbers the areas when it is given no names. To trust those numbers would be to match by position.
unless_row_numbers <- function(id) {
  id <- canonical_id(id)
  numbered <- identical(id, canonical_id(seq_along(id))) || identical(id, canonical_id(seq_along(id) - 1))
  if (!numbered) id
}

# `id` renames areas by position. The map's `own` names in another order would give each area another's neighbours.
positional_ids <- function(id, own, n) {
  id <- area_ids(id %||% own, n)
  if (setequal(id, own) && any(id != own)) {
    stop_undercount(
      "graph", "`id` has the identifiers that the map already has, but in another order.",
      paste0("The map starts ", list_values(quote_value(own), 3), ", and `id` ", list_values(quote_value(id), 3), "."),
      "Leave `id` out: areas are matched to the table by identifier. If the map's names are wrong, remove them first."
    )
  }
  id
}

check_id_vector <- function(id) {
  if (!is.atomic(id)) stop_argument("id", "a vector of identifiers", id)
  invisible(id)
}

area_ids <- function(id, n) {
  if (n == 0) stop_undercount("graph", "The map has no areas.", remedy = "Check that it was read in full.")
  if (is.null(id)) {
    stop_undercount(
      "graph", "The map's areas have no identifiers, or only row numbers.",
      "Areas are matched to the table by identifier, never by position.",
      "Pass `id`, with each area's identifier in the map's order, even if those are 1, 2, 3 and so on."
    )
  }
  check_id_vector(id)
  if (length(id) != n) stop_argument("id", paste("a vector of", count_of(n, "identifier"), "(one for each area)"), id)
  id <- canonical_id(id)
  if (any(is_blank(id))) {
    stop_undercount(
      "graph", paste0("The map lacks an identifier in ", list_rows(which(is_blank(id))), "."),
      remedy = "Give every area one."
    )
  }
  if (anyDuplicated(id)) {
    repeated <- unique(id[duplicated(id)])
    stop_undercount(
      "graph", paste0("The map repeats identifiers: ", list_values(quote_value(repeated)), "."),
      paste0("They are in ", list_rows(which(id %in% repeated)), "."),
      "Give each area one row. Merge the parts of an area with `aggregate()` or `sf::st_union()`."
    )
  }
  id
}

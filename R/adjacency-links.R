# Each kind of map is read into the same list: `id`, in the map's own order;
# `from` and `to`, positions in it; `directed`, whether every link should be
# there in both directions; and `geometry`, for polygons.

read_links <- function(x, id) {
  if (inherits(x, c("sf", "sfc")) || (isS4(x) && identical(attr(class(x), "package"), "sp"))) {
    polygon_links(x, id)
  } else if (inherits(x, "listw")) {
    weighted_links(neighbour_links(x$neighbours, id), unlist(x$weights))
  } else if (inherits(x, "nb")) {
    neighbour_links(x, id)
  } else if (is_square_matrix(x)) {
    matrix_links(x, id)
  } else if (is.data.frame(x) || is.matrix(x)) {
    edge_links(x, id)
  } else {
    stop_argument("x", "polygons, an `nb` or `listw`, a square matrix or an edge list", x)
  }
}

is_square_matrix <- function(x) {
  (inherits(x, "Matrix") || (is.matrix(x) && (is.numeric(x) || is.logical(x)))) && nrow(x) == ncol(x)
}

polygon_links <- function(x, id) {
  need_package("sf", "Reading polygons")
  if (isS4(x)) x <- sf::st_as_sf(x)
  geometry <- sf::st_geometry(x)
  id <- area_ids(polygon_ids(x, id), length(geometry))
  unusable <- !sf::st_is(geometry, c("POLYGON", "MULTIPOLYGON")) | sf::st_is_empty(geometry)
  if (any(unusable)) {
    stop_undercount(
      "graph", paste0("The geometry is empty or is not a polygon in ", list_rows(which(unusable)), " of `x`."),
      remedy = "Give each area a polygon. For points, pass an `nb` made with spdep."
    )
  }
  # Touching needs no projection, and on the sphere slightly invalid outlines are refused.
  flat <- sf::st_cast(sf::st_set_crs(geometry, NA), "MULTIPOLYGON")
  # Recent versions of spdep warn of islands, which are allowed here.
  neighbours <- if (length(flat) > 1) suppressWarnings(spdep::poly2nb(flat)) else list(0L)
  c(neighbour_links(neighbours, id), list(geometry = geometry))
}

polygon_ids <- function(x, id) {
  if (!is.data.frame(x) || !(is.null(id) || rlang::is_string(id))) {
    return(id)
  }
  columns <- setdiff(names(x), attr(x, "sf_column"))
  if (is.null(id) || !id %in% columns) {
    stop_undercount(
      "graph", "`id` must name the polygons' column of identifiers.",
      paste0(
        if (!is.null(id)) paste0("There is no column ", quote_name(id), ". "),
        if (length(columns) > 0) paste0("The columns are ", list_values(quote_name(columns), 10), ".")
      ),
      "Use the column whose values are the identifiers in your table."
    )
  }
  x[[id]]
}

neighbour_links <- function(x, id) {
  id <- positional_ids(id, unless_row_numbers(attr(x, "region.id")), length(x))
  to <- unlist(x, use.names = FALSE)
  from <- rep(seq_along(x), lengths(x))
  if (!is.numeric(to) || !all(to %in% c(0, seq_along(x)))) {
    stop_undercount(
      "graph", paste0("The neighbours in `x` are not all positions from 1 to ", format_count(length(x)), "."),
      remedy = "Make it again with spdep, and use `subset()` rather than `[` to take part of an `nb`."
    )
  }
  list(id = id, from = from[to > 0], to = as.integer(to[to > 0]), directed = TRUE)
}

matrix_links <- function(x, id) {
  named <- !is.null(rownames(x)) && !is.null(colnames(x))
  rows <- canonical_id(rownames(x))
  columns <- canonical_id(colnames(x))
  if (named && setequal(rows, columns) && !anyDuplicated(rows)) x <- x[, match(rows, columns), drop = FALSE]
  own <- if (!named) unless_row_numbers(c(rows, columns)) else if (is.null(id)) rows else unless_row_numbers(rows)
  id <- positional_ids(id, own, nrow(x))
  check_weights(x)
  cells <- if (is.matrix(x)) which(x != 0, arr.ind = TRUE) else Matrix::which(x != 0, arr.ind = TRUE)
  links <- list(id = id, from = as.vector(cells[, 1]), to = as.vector(cells[, 2]), directed = TRUE)
  weighted_links(links, x[cells])
}

check_weights <- function(weights) {
  if (anyNA(weights) || any(weights < 0)) {
    stop_undercount(
      "graph", "`x` has missing or negative weights.",
      remedy = "Use 1 for neighbours and 0 elsewhere: an adjacency matrix, not a precision matrix."
    )
  }
}

weighted_links <- function(links, weights) {
  check_weights(weights)
  if (length(weights) != length(links$from)) {
    stop_undercount("graph", "`x` does not have one weight for each link.", remedy = "Pass `x$neighbours`.")
  }
  links$from <- links$from[weights > 0]
  links$to <- links$to[weights > 0]
  if (!all(weights %in% 0:1)) {
    inform_undercount(
      "weights", "The weights are not all 0 or 1, so only their pattern is used.",
      "Two areas are neighbours if their weight is positive, and all neighbours count alike."
    )
  }
  links
}

edge_links <- function(x, id) {
  if (ncol(x) != 2) {
    stop_undercount(
      "graph", "An edge list must have two columns of identifiers, and an adjacency matrix must be a square matrix.",
      paste0("`x` has ", count_of(nrow(x), "row"), " and ", count_of(ncol(x), "column"), "."),
      "Pass only the two columns that name each pair, or convert a square table with `as.matrix()`."
    )
  }
  x <- as.data.frame(x)
  from <- canonical_id(x[[1]])
  to <- canonical_id(x[[2]])
  blank <- is_blank(from) | is_blank(to)
  if (any(blank)) {
    stop_undercount(
      "graph", paste0("The edge list lacks an identifier in ", list_rows(which(blank)), "."),
      remedy = "Remove those rows. To keep areas with no neighbours, list every area in `id`."
    )
  }
  # A column of the table, which repeats areas, is a natural way to list them.
  id <- unique(if (is.null(id)) c(from, to) else check_id_vector(id))
  id <- area_ids(id, length(id))
  check_listed(setdiff(c(from, to), id), id)
  list(id = id, from = match(from, id), to = match(to, id), directed = FALSE)
}

check_listed <- function(unlisted, id) {
  if (length(unlisted) > 0) {
    stop_undercount(
      "graph", paste0("The edge list has areas that are not in `id`: ", list_values(quote_value(unlisted)), "."),
      describe_near_matches(unlisted, id), "List every area in `id`, or leave `id` out."
    )
  }
}

#' Say which areas are neighbours
#'
#' Builds the graph that `icar()` and `bym2()` smooth over. Areas are matched to
#' the rows of a table by identifier, never by position, so the order of either
#' does not matter. `100000` is the same identifier as a number, text or a factor.
#' Neighbours must be mutual, and no area may be its own. Islands and maps in
#' several pieces are allowed. Only the pattern of any weights is used.
#'
#' @section Polygons:
#' Two areas are neighbours if their outlines share a point, cross, or come within
#' `snap` of each other. They need not share a vertex. Heights, and any lines or
#' points in an area's geometry, are ignored, and arcs are straightened. The
#' polygons are kept in the graph for drawing maps. Reading them needs the sf
#' package. For another rule, pass your own list of neighbours.
#'
#' @section Warnings:
#' A map that seems faulty gives a warning of class `undercount_warning_gaps`,
#' `undercount_warning_overlap`, `undercount_warning_row_numbers`,
#' `undercount_warning_positions` or `undercount_warning_invented_areas`.
#' `vignette("preparing-data")` says what each
#' means and what to do about it.
#'
#' @param x The map, as one of:
#'   * polygons from sf, sp or terra;
#'   * an `nb` or `listw` from spdep, or the result of [sf::st_touches()];
#'   * a list with `adj` and `num`, as for BUGS and NIMBLE; one with `N`, `node1`
#'     and `node2`, as for Stan; or an `inla.graph`;
#'   * a list with an entry for each area, giving its neighbours by name or position;
#'   * a string: the path of an INLA graph file, a GAL file, a GeoBUGS export, or
#'     a list or matrix that [dput()] wrote;
#'   * a square matrix, dense or sparse, that is non-zero for neighbours;
#'   * an edge list: a data frame or matrix with two columns of identifiers,
#'     in which each pair comes at least once, in either order. A matrix may hold
#'     positions in `id` instead, as that of `terra::adjacent()` does, if none of
#'     them is also an identifier, and you are told where both readings are possible.
#'     Columns named `row.id` and `col.id`, or `row` and `col`, hold positions;
#'   * a data frame with a row for each area, whose second column lists all its
#'     neighbours, as in `"north, east"`.
#' @param id A vector with the identifier of each area, in the order of `x`, or a
#'   string naming the polygons' column that holds them. `NULL` takes them from
#'   the names of a matrix or list, or the `region.id` of an `nb`. A map that only
#'   numbers its areas needs `id`. For an edge list of identifiers, `id` may list
#'   all areas in any order, so that those with no neighbours are kept.
#' @param snap A number, zero or more: the widest gap between polygons that are
#'   still neighbours. It is in metres, or in the map's own units if it has no
#'   defined coordinate system. (For longitude and latitude, a degree counts as 111,320
#'   metres.) `NULL` stands for 0.01 metres, or without a coordinate system for a
#'   millionth of the smallest area's width.
#' @return A list of class `undercount_graph`, with the sorted identifiers `id`;
#'   each pair of neighbours once, as positions `from` and `to` in `id`; the
#'   connected `component` of each area; and the polygons' `geometry`, or `NULL`.
#' @examples
#' edges <- data.frame(from = c("north", "east"), to = c("east", "south"))
#' adjacency(edges)
#' adjacency(edges, id = c("north", "east", "south", "island"))
#'
#' # The same map as BUGS and NIMBLE hold it.
#' adjacency(list(num = c(1, 2, 1), adj = c(2, 1, 3, 2)), id = c("north", "east", "south"))
#' @export
adjacency <- function(x, id = NULL, snap = NULL) {
  if (inherits(x, "undercount_graph")) {
    if (!is.null(id)) stop_argument("id", "NULL when `x` is already a graph", id)
    if (!is.null(snap)) stop_argument("snap", "NULL when `x` is already a graph", snap)
    return(x)
  }
  links <- read_links(x, id, snap)
  check_no_loops(links)
  if (links$directed) check_mutual(links)
  new_graph(links)
}

check_no_loops <- function(links) {
  loops <- unique(links$from[links$from == links$to])
  if (length(loops) > 0) {
    stop_undercount(
      "graph", "An area cannot be its own neighbour.",
      paste0("These are: ", list_values(quote_value(links$id[loops])), "."),
      c(
        "Set a matrix's diagonal to zero, drop those rows of an edge list, or use `spdep::remove.self()` on an `nb`.",
        "To keep an island in an edge list's graph, list every area in `id`."
      )
    )
  }
}

check_mutual <- function(links) {
  n <- length(links$id)
  one_way <- !pair_key(links$to, links$from, n) %in% pair_key(links$from, links$to, n)
  if (any(one_way)) {
    pairs <- paste(quote_value(links$id[links$from[one_way]]), "to", quote_value(links$id[links$to[one_way]]))
    stop_undercount(
      "graph", "The graph is not symmetric, as happens with k nearest neighbours.",
      paste0("These links run one way only: ", list_values(pairs, 3), "."),
      "List each link under both its areas. `spdep::make.sym.nb()` does so for an `nb`, and `x + t(x)` for a matrix."
    )
  }
}

pair_key <- function(from, to, n) (from - 1) * n + to

new_graph <- function(links) {
  sorted <- order(links$id, method = "radix")
  position <- order(sorted)
  from <- pmin(position[links$from], position[links$to])
  to <- pmax(position[links$from], position[links$to])
  key <- pair_key(from, to, length(sorted))
  kept <- match(sort(unique(key)), key)
  structure(
    list(
      id = links$id[sorted], from = from[kept], to = to[kept],
      component = find_components(from, to, length(sorted)), geometry = links$geometry[sorted]
    ),
    class = "undercount_graph"
  )
}

# Breadth-first search. spdep has one, but takes longer to load than a fit takes to run.
find_components <- function(from, to, n) {
  neighbours <- split(c(to, from), factor(c(from, to), levels = seq_len(n)))
  component <- integer(n)
  found <- 0L
  for (start in seq_len(n)) {
    if (component[start] > 0) next
    found <- found + 1L
    frontier <- start
    while (length(frontier) > 0) {
      component[frontier] <- found
      reached <- unlist(neighbours[frontier], use.names = FALSE)
      frontier <- unique(reached[component[reached] == 0])
    }
  }
  component
}

#' @export
print.undercount_graph <- function(x, ...) {
  sizes <- tabulate(x$component)
  islands <- x$id[sizes[x$component] == 1]
  writeLines(c(
    paste0(
      "A graph of ", count_of(length(x$id), "area"), " and ", count_of(length(x$from), "pair"), " of neighbours",
      if (!is.null(x$geometry)) ", with polygons"
    ),
    paste("Areas:", list_values(quote_value(x$id))),
    if (length(sizes) > 1) paste("Components of size:", list_values(format_count(sort(sizes, decreasing = TRUE)))),
    if (length(islands) > 0) paste("Islands:", list_values(quote_value(islands)))
  ))
  invisible(x)
}

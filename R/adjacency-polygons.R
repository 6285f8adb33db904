# Reads the polygons of sf, sp and terra, whatever a GIS has put in their geometry.

is_polygon_map <- function(x) {
  if (isS4(x)) {
    return(isTRUE(attr(class(x), "package") %in% c("sp", "terra")))
  }
  inherits(x, c("sf", "sfc")) || (is.data.frame(x) && any(vapply(x, inherits, NA, "sfc")))
}

polygon_links <- function(x, id, snap) {
  if (!is.null(snap) && !(is_number(snap) && snap >= 0)) stop_argument("snap", "a single number, zero or more", snap)
  map <- read_polygons(x, id)
  c(map, touching_pairs(map$geometry, map$id, as.vector(snap)), list(directed = FALSE))
}

# Returns list(id, geometry), in which every geometry is a flat polygon or multipolygon.
read_polygons <- function(x, id) {
  need_package("sf", "Reading polygons")
  if (!inherits(x, c("sf", "sfc"))) {
    x <- tryCatch(sf::st_as_sf(x), error = function(error) {
      stop_undercount(
        "graph", "`x` could not be read as polygons.", conditionMessage(error),
        "Pass a layer of polygons that `sf::st_as_sf()` can convert."
      )
    })
  }
  geometry <- sf::st_geometry(x)
  # GDAL gives metres or degrees even to a GeoPackage's undefined systems.
  if (grepl("^[A-Z_]+\\[\"Undefined", sf::st_crs(geometry)$wkt, ignore.case = TRUE)) sf::st_crs(geometry) <- NA
  list(id = area_ids(polygon_ids(x, id), length(geometry)), geometry = plain_polygons(geometry))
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

plain_polygons <- function(geometry) {
  is_plain <- function(shape) inherits(shape, "XY") && inherits(shape, c("POLYGON", "MULTIPOLYGON"))
  shapes <- lapply(geometry, function(shape) if (is_plain(shape)) shape else sf::st_multipolygon(surfaces(shape)))
  unusable <- lengths(lapply(shapes, unlist)) == 0
  if (any(unusable)) {
    stop_undercount(
      "graph", paste0("The geometry is empty or is not a polygon in ", list_rows(which(unusable)), " of `x`."),
      remedy = c(
        "Give each area a polygon, and remove rows that are not areas.",
        "Closed lines become polygons with `sf::st_polygonize()`. For points, pass an `nb` made with spdep."
      )
    )
  }
  if (all(vapply(geometry, is_plain, NA))) geometry else sf::st_sfc(shapes, crs = sf::st_crs(geometry))
}

# The polygons within a geometry, each as a list of rings without heights. Clipping and repair leave stray lines and
# points beside them, which are no part of the area.
surfaces <- function(shape) {
  flat <- function(rings) lapply(unclass(rings), function(ring) ring[, 1:2, drop = FALSE])
  found <- switch(class(shape)[2],
    POLYGON = ,
    TRIANGLE = list(flat(shape)),
    MULTIPOLYGON = ,
    POLYHEDRALSURFACE = ,
    TIN = lapply(unclass(shape), flat),
    CURVEPOLYGON = list(flat(lapply(unclass(shape), straight_ring))),
    MULTISURFACE = ,
    GEOMETRYCOLLECTION = unlist(lapply(unclass(shape), surfaces), recursive = FALSE)
  )
  Filter(length, as.list(found))
}

# Geodatabases may hold arcs, which GDAL turns into short straight lines.
straight_ring <- function(ring) {
  if (inherits(ring, "COMPOUNDCURVE")) {
    return(do.call(rbind, lapply(unclass(ring), straight_ring)))
  }
  points <- unclass(ring)[, 1:2, drop = FALSE]
  if (!inherits(ring, "CIRCULARSTRING")) {
    return(points)
  }
  unclass(sf::st_cast(structure(points, class = c("XY", "CIRCULARSTRING", "sfg")), "LINESTRING"))
}

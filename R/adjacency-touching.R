# Which polygons touch. Whole outlines are compared, not only their vertices, so a corner that meets the middle of
# an edge counts. The work is done on the plane, since on the sphere slightly invalid outlines are refused.

# Returns list(from, to). `snap` is in metres if the map has a coordinate system, and else in its own units.
touching_pairs <- function(geometry, id, snap) {
  unit <- snap_unit(geometry)
  shapes <- sf::st_set_crs(geometry, NA)
  wrapped <- if (isTRUE(sf::st_is_longlat(geometry))) at_date_line(shapes)
  area <- c(seq_along(shapes), wrapped)
  if (length(wrapped) > 0) shapes <- c(shapes, shapes[wrapped] + c(360, 0))
  outlines <- sf::st_boundary(shapes)
  width <- sqrt(abs(sf::st_area(shapes)))
  # Areas that seem under ten metres wide are degrees under a wrong coordinate system.
  usual <- if (unit$metres && stats::median(width) > 10 * unit$size) 0.01 * unit$size else 1e-6 * min(width)
  tolerance <- if (is.null(snap)) usual else snap * unit$size

  enclosed <- enclosed_pairs(shapes)
  met <- rbind(related_pairs(sf::st_intersects(outlines)), enclosed)
  near <- near_pairs(outlines, met, pmax(width / 100, 2 * tolerance))
  pairs <- rbind(met, near[near$gap <= tolerance, c("from", "to")])
  warn_enclosed(enclosed, id[area])
  warn_slivers(near[near$gap > tolerance & area[near$from] != area[near$to], ], outlines, width, id[area], unit)
  pairs <- pairs[area[pairs$from] != area[pairs$to], ]
  list(from = area[pairs$from], to = area[pairs$to])
}

# The `size` of one unit of `snap` in the map's coordinates, and whether that unit is the metre.
snap_unit <- function(geometry) {
  crs <- sf::st_crs(geometry)
  size <- if (isTRUE(sf::st_is_longlat(geometry))) {
    1 / 111320
  } else if (!is.na(crs)) {
    tryCatch(1 / as.numeric(units::set_units(crs$ud_unit, "m", mode = "standard")), error = function(error) NULL)
  }
  list(size = if (is_number(size)) size else 1, metres = is_number(size))
}

# Areas on the western side of the date line, which may touch others whose longitudes are 360 degrees higher.
at_date_line <- function(shapes) {
  if (sf::st_bbox(shapes)[["xmax"]] > 179.999) which(vapply(shapes, function(x) sf::st_bbox(x)[["xmin"]], 1) < -179.999)
}

related_pairs <- function(related) {
  pairs <- data.frame(from = rep(seq_along(related), lengths(related)), to = as.integer(unlist(related)))
  pairs[pairs$from != pairs$to, ]
}

# Pairs in which the middle of `to` lies inside `from`.
enclosed_pairs <- function(shapes) {
  valid <- sf::st_is_valid(shapes) %in% TRUE
  if (!all(valid)) shapes[!valid] <- sf::st_make_valid(shapes[!valid])
  related_pairs(sf::st_intersects(shapes, sf::st_point_on_surface(shapes)))
}

# Pairs that have not `met`, though each is within about the other's `reach`, with the `gap` between them.
near_pairs <- function(outlines, met, reach) {
  n <- length(outlines)
  rough <- sf::st_simplify(outlines, preserveTopology = TRUE, dTolerance = reach / 4)
  pairs <- related_pairs(sf::st_intersects(sf::st_buffer(rough, 1.25 * reach, nQuadSegs = 2), outlines))
  mutual <- pair_key(pairs$to, pairs$from, n) %in% pair_key(pairs$from, pairs$to, n)
  known <- pair_key(pairs$from, pairs$to, n) %in% pair_key(c(met$from, met$to), c(met$to, met$from), n)
  pairs <- pairs[pairs$from < pairs$to & mutual & !known, ]
  lines <- unclass(outlines)
  pairs$gap <- vapply(seq_len(nrow(pairs)), function(i) {
    as.numeric(sf::st_distance(lines[[pairs$from[i]]], lines[[pairs$to[i]]]))
  }, 1)
  pairs
}

warn_enclosed <- function(pairs, id) {
  pairs <- pairs[id[pairs$from] != id[pairs$to], ]
  if (nrow(pairs) > 0) {
    shown <- paste(quote_value(id[pairs$from]), "covers", quote_value(id[pairs$to]))
    warn_undercount(
      "overlap", "Some polygons lie on top of others, and are taken to be their neighbours.",
      paste0(list_values(shown, 3), "."),
      "That is right for a town drawn over its district. Remove any row that is a copy, or the outline of a region."
    )
  }
}

# Two areas that just miss each other at a corner are not neighbours. Two whose outlines run side by side, a hundredth
# of their width apart for a fifth of it, were probably digitised or simplified separately.
warn_slivers <- function(pairs, outlines, width, id, unit) {
  lines <- unclass(outlines)
  alongside <- vapply(seq_len(nrow(pairs)), function(i) {
    reach <- min(width[c(pairs$from[i], pairs$to[i])]) / 100
    if (pairs$gap[i] > reach) {
      return(FALSE)
    }
    margin <- sf::st_buffer(sf::st_simplify(lines[[pairs$from[i]]], dTolerance = reach / 10), reach, nQuadSegs = 2)
    sum(sf::st_length(sf::st_intersection(sf::st_sfc(lines[[pairs$to[i]]]), sf::st_sfc(margin)))) > 20 * reach
  }, NA)
  if (any(alongside)) {
    widest <- max(pairs$gap[alongside]) / unit$size
    shown <- paste(quote_value(id[pairs$from[alongside]]), "with", quote_value(id[pairs$to[alongside]]))
    warn_undercount(
      "gaps", "Some outlines run side by side without touching, so their areas are not neighbours.",
      paste0("They are ", list_values(shown, 3), "."),
      paste0(
        "If the gaps are not real, close them with `adjacency(snap = ", sprintf("%.10g", signif(1.1 * widest, 2)), ")`",
        if (unit$metres) ", which is in metres", "."
      )
    )
  }
}

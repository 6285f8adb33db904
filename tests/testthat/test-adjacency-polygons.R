skip_if_not_installed("sf")

pairs_of <- function(shapes, ...) graph_pairs(adjacency(shapes, id = letters[seq_along(shapes)], ...))

test_that("polygons give the graph that spdep finds", {
  skip_if_not_installed("spdep")
  map <- carolina()
  expect_identical(expect_silent(adjacency(map, id = "FIPS"))[1:4], adjacency(spdep::poly2nb(map), id = map$FIPS)[1:4])
})

test_that("the real map gives its edge list, without a warning", {
  map <- sf::st_read(shared_data("tb", "regions.shp"), quiet = TRUE)
  edges <- utils::read.csv(shared_data("tb", "edges.csv"))
  expect_identical(graph_pairs(expect_silent(adjacency(map, id = "code"))), graph_pairs(adjacency(edges)))
})

test_that("outlines a millimetre apart are neighbours, in metres, feet, degrees or no units", {
  withr::local_seed(1)
  map <- carolina()[1:30, ]
  right <- graph_pairs(adjacency(map, id = "FIPS"))
  shaken <- function(crs, millimetre, kept = crs) {
    shapes <- lapply(sf::st_geometry(sf::st_transform(map, crs)), function(x) x + stats::runif(2, -1, 1) * millimetre)
    graph_pairs(expect_silent(adjacency(sf::st_sfc(shapes, crs = kept), id = map$FIPS)))
  }
  # All share the map's own datum, so that no grid of corrections is needed.
  expect_identical(shaken(26717, 1e-3), right)
  expect_identical(shaken(32019, 3.3e-3), right)
  expect_identical(shaken(4267, 9e-9), right)
  expect_identical(shaken(26717, 1e-3, sf::NA_crs_), right)
})

test_that("`snap` is in metres whatever the map's units", {
  feet <- sf::st_sfc(box_at(0, 0, 10, 10), box_at(13, 0, 10, 10), crs = 2264)
  expect_length(pairs_of(feet, snap = 0.9), 0)
  expect_identical(pairs_of(feet, snap = 0.92), "a b")
  expect_refusal(pairs_of(feet, snap = -1), "argument", "snap")
  expect_refusal(adjacency(grid_edges(2), snap = 1), "argument", "polygons")
})

test_that("polygons need no shared vertex, and may meet at the date line", {
  wall <- sf::st_sfc(Map(box_at, c(0, 2, 1, 3.5), c(0, 0, 1, 1), 2))
  expect_identical(expect_silent(pairs_of(wall)), c("a b", "a c", "b c", "b d"))
  expect_identical(pairs_of(sf::st_sfc(Map(box_at, c(-180, 0, 179), 0), crs = 4326)), "a c")
})

test_that("a sliver between outlines gives a warning whose remedy closes it, and a near corner gives none", {
  apart <- sf::st_sfc(box_at(0, 0, 1000, 1000), box_at(1003, 0, 1000, 1000), box_at(5000, 0, 1000, 1000), crs = 32119)
  warning <- expect_warning(pairs_of(apart), "\"a\" with \"b\"", class = "undercount_warning_gaps")
  snap <- as.numeric(sub(".*snap = ([0-9.]+).*", "\\1", conditionMessage(warning)))
  expect_identical(expect_silent(pairs_of(apart, snap = snap)), "a b")
  expect_length(expect_silent(pairs_of(sf::st_sfc(box_at(0, 0), box_at(1.001, 1)))), 0)
})

test_that("a polygon on top of another is its neighbour, with a warning, and one in a hole needs none", {
  district <- box_at(0, 0, 3, 3)
  town <- box_at(0.2, 0.2)
  expect_warning(found <- pairs_of(sf::st_sfc(district, town)), "\"a\" covers", class = "undercount_warning_overlap")
  expect_identical(found, "a b")
  expect_identical(expect_silent(pairs_of(sf::st_sfc(sf::st_difference(district, town), town))), "a b")
})

test_that("collections, heights, arcs and invalid outlines are read", {
  shapes <- lapply(c(
    "POLYGON Z ((0 0 5, 1 0 5, 1 1 6, 0 1 6, 0 0 5))",
    "GEOMETRYCOLLECTION (POLYGON ((1 0, 2 0, 2 1, 1 1, 1 0)), LINESTRING (2 1, 5 1), POINT (9 0))",
    "MULTISURFACE (CURVEPOLYGON (COMPOUNDCURVE ((2 1, 2 0, 3 0), CIRCULARSTRING (3 0, 3.5 0.5, 3 1), (3 1, 2 1))))",
    "POLYGON M ((3.4 0 1, 5 0 1, 5 1 1, 3.4 1 1, 3.4 0 1))",
    "POLYGON ((5 0, 6 1, 6 0, 5 1, 5 0))",
    "MULTIPOLYGON (((6 0, 7 0, 7 1, 6 1, 6 0)), ((9 0, 10 0, 10 1, 9 1, 9 0)))"
  ), function(text) sf::st_as_sfc(text)[[1]])
  mixed <- structure(shapes, class = c("sfc_GEOMETRY", "sfc"), crs = sf::NA_crs_, precision = 0)
  expect_identical(expect_silent(pairs_of(mixed)), paste(letters[1:5], letters[2:6]))
  expect_bad_graph(pairs_of(sf::st_sfc(box_at(0, 0), sf::st_point(1:2))), "not a polygon in row 2")
})

test_that("a table that has lost its sf class, and a map of one area, are read", {
  map <- sf::st_sf(code = c("a", "b"), geometry = sf::st_sfc(Map(box_at, 0:1, 0)))
  expect_identical(graph_pairs(adjacency(as.data.frame(map), id = "code")), "a b")
  expect_identical(adjacency(map[1, ], id = "code")$component, 1L)
})

test_that("merging the parts of an area, as advised, gives the right graph", {
  x <- sf::st_sf(code = c("a", "b", "c", "a"), geometry = sf::st_sfc(Map(box_at, c(0, 1, 5, 6), 0)))
  expect_bad_graph(adjacency(x, id = "code"), "aggregate")
  merged <- stats::aggregate(x[0], list(code = x$code), identity)
  expect_identical(graph_pairs(adjacency(merged, id = "code")), c("a b", "a c"))
})

test_that("a coordinate system that is undefined or wrong does not join more areas", {
  skip_if_not_installed("sf")
  grid <- sf::st_make_grid(sf::st_bbox(c(xmin = 0, ymin = 51.5, xmax = 0.012, ymax = 51.512)), n = 3)
  for (crs in list('LOCAL_CS["Undefined Cartesian SRS"]', 27700)) {
    expect_length(adjacency(sf::st_set_crs(grid, crs), letters[1:9])$from, 20)
  }
})

# Three squares in a row, a pair that touch at a corner, and an island.
areas <- c("c", "a", "b", "e", "d", "island")
edges <- data.frame(from = c("c", "a", "e"), to = c("a", "b", "d"))
graph <- adjacency(edges, id = areas)
weights <- matrix(0, 6, 6, dimnames = list(areas, areas))
weights[rbind(as.matrix(edges), as.matrix(edges[2:1]))] <- 1
neighbours <- structure(list(2L, c(1L, 3L), 2L, 5L, 4L, 0L), class = "nb", region.id = areas)

squares <- function() {
  sf::st_sf(code = areas, geometry = sf::st_sfc(Map(box_at, c(0, 1, 2, 5, 6, 9), c(0, 0, 0, 0, 1, 0)), crs = 4326))
}

test_that("a graph holds sorted areas, each pair once, and its components", {
  expect_identical(unclass(graph), list(
    id = c("a", "b", "c", "d", "e", "island"), from = c(1L, 1L, 4L), to = c(2L, 3L, 5L),
    component = c(1L, 1L, 1L, 2L, 2L, 3L), geometry = NULL
  ))
  expect_identical(adjacency(graph), graph)
})

test_that("an edge list may give each pair once, twice or repeatedly, in any type", {
  twice <- rbind(edges, stats::setNames(edges[2:1], names(edges)))
  for (x in list(twice, rbind(twice, edges), as.matrix(edges), data.frame(lapply(edges, factor)))) {
    expect_identical(adjacency(x, id = rev(c(areas, areas))), graph)
  }
  expect_identical(adjacency(edges)$id, c("a", "b", "c", "d", "e"))
  expect_identical(adjacency(data.frame(from = 1e5, to = "7")), adjacency(data.frame(from = 7L, to = factor(1e5))))
})

test_that("nb, listw and matrices give the same graph", {
  skip_if_not_installed("spdep")
  sparse <- Matrix::Matrix(weights, sparse = TRUE)
  binary <- spdep::nb2listw(neighbours, style = "B", zero.policy = TRUE)
  pattern <- methods::as(sparse, "nMatrix")
  for (x in list(neighbours, binary, weights, weights > 0, weights[, 6:1], sparse, pattern)) {
    expect_identical(expect_silent(adjacency(x)), graph)
  }
  expect_identical(adjacency(unname(weights), id = areas), graph)
})

test_that("polygons give the same graph, and are kept in its order", {
  skip_if_not_installed("sf")
  map <- squares()
  from_polygons <- adjacency(map, id = "code")
  expect_identical(from_polygons[1:4], graph[1:4])
  expect_equal(from_polygons$geometry, sf::st_geometry(map)[order(areas)])
  expect_equal(adjacency(map[6:1, ], id = "code"), from_polygons)
  expect_equal(adjacency(sf::st_geometry(map), id = areas), from_polygons)
  expect_identical(adjacency(sf::as_Spatial(map), id = "code")[1:4], graph[1:4])
})

test_that("polygons need a column of distinct identifiers and real outlines", {
  skip_if_not_installed("sf")
  map <- squares()
  expect_bad_graph(adjacency(map), "`code`")
  expect_bad_graph(adjacency(map, id = "Code"), "no column `Code`")
  expect_bad_graph(adjacency(map[c(1, 2, 1), ], id = "code"), "rows 1 and 3")
  sf::st_geometry(map)[2] <- sf::st_polygon()
  expect_bad_graph(adjacency(map, id = "code"), "row 2")
})

test_that("row-standardised weights give their pattern, with a message", {
  skip_if_not_installed("spdep")
  for (x in list(weights / pmax(rowSums(weights), 1), spdep::nb2listw(neighbours, zero.policy = TRUE))) {
    expect_message(found <- adjacency(x), "pattern", class = "undercount_message_weights")
    expect_identical(found, graph)
  }
})

test_that("asymmetry and an area that is its own neighbour are errors with the remedy", {
  skip_if_not_installed("spdep")
  nearest <- suppressWarnings(spdep::knn2nb(spdep::knearneigh(cbind(c(0, 1, 3, 7), 0), k = 1)))
  expect_bad_graph(adjacency(nearest, id = letters[1:4]), "make.sym.nb")
  expect_bad_graph(adjacency(weights * upper.tri(weights)), "\"c\" to \"a\"")
  expect_bad_graph(adjacency(weights + diag(6)), "diagonal")
  expect_bad_graph(adjacency(spdep::include.self(neighbours)), "own neighbour")
  expect_bad_graph(adjacency(rbind(edges, c("b", "b"))), "\"b\"")
})

test_that("areas are never matched by position", {
  expect_bad_graph(adjacency(unname(weights)), "Pass `id`")
  numbered <- structure(neighbours, region.id = as.character(1:6))
  expect_bad_graph(adjacency(numbered), "row numbers")
  expect_identical(adjacency(numbered, id = areas), graph)
})

test_that("malformed maps are refused", {
  expect_bad_graph(adjacency(cbind(edges, weight = 1)), "two columns")
  expect_bad_graph(adjacency(rbind(edges, c("a", NA))), "row 4")
  expect_bad_graph(adjacency(edges[0, ]), "no areas")
  expect_bad_graph(adjacency(edges, id = toupper(areas)), "\"C\" for \"c\"")
  expect_bad_graph(adjacency(-weights), "negative")
  expect_bad_graph(adjacency(replace(weights, 2, NA)), "missing")
  expect_bad_graph(adjacency(structure(list(2L, 3L), class = "nb"), id = 1:2), "positions")
  expect_error(adjacency(weights, id = 1:5), "6 identifiers", class = "undercount_error_argument")
  expect_error(adjacency("map.shp"), class = "undercount_error_argument")
})

test_that("components agree with spdep on random graphs, however they are ordered", {
  skip_if_not_installed("spdep")
  withr::local_seed(1)
  for (i in 1:20) {
    pairs <- t(replicate(25, sample(40, 2)))
    random <- adjacency(pairs, id = 1:40)
    expect_identical(adjacency(matrix(as.character(pairs[sample(25), 2:1]), 25), id = sample(40)), random)
    links <- dense_laplacian(random) < 0
    listed <- lapply(1:40, function(area) if (any(links[area, ])) which(links[area, ]) else 0L)
    expected <- spdep::n.comp.nb(structure(listed, class = "nb", region.id = random$id))$comp.id
    expect_identical(random$component, match(expected, unique(expected)))
  }
})

test_that("a graph prints its size, components and islands", {
  expect_output(print(graph), "6 areas and 3 pairs.*size: 3, 2 and 1\nIslands: \"island\"")
})

test_that("`id` cannot shuffle the names that a map already has", {
  path <- matrix(c(0, 1, 0, 1, 0, 1, 0, 1, 0), 3, dimnames = list(c("a", "b", "c"), c("a", "b", "c")))
  neighbours <- structure(list(2L, c(1L, 3L), 2L), class = "nb", region.id = c("a", "b", "c"))
  for (map in list(path, neighbours)) {
    expect_refusal(adjacency(map, id = c("b", "a", "c")), "graph", "another order")
    expect_identical(adjacency(map, id = c("a", "b", "c")), adjacency(map))
    expect_identical(adjacency(map, id = c("y", "x", "z"))$from, c(1L, 1L))
  }
})

# A path through three areas, and an island.
areas <- c("c", "a", "island", "b")
graph <- adjacency(data.frame(from = c("c", "a"), to = c("a", "b")), id = areas)
positions <- list(2L, c(1L, 4L), integer(), 2L)

from_file <- function(lines, ...) {
  path <- withr::local_tempfile()
  writeLines(lines, path)
  adjacency(path, ...)
}

test_that("the lists of BUGS, Stan and INLA give the same graph, and need `id`", {
  lists <- list(
    list(adj = c(2, 1, 4, 2), weights = rep(1, 4), num = c(1, 2, 0, 1)),
    list(num = c(1, 2, 0, 1), adj = c(2, 1, 4, 0, 2), sumNumNeigh = 4),
    list(N = 4, N_edges = 2, node1 = 1:2, node2 = c(2, 4)),
    structure(list(n = 4L, nnbs = lengths(positions), nbs = positions), class = "inla.graph"),
    positions
  )
  for (x in lists) {
    expect_identical(expect_silent(adjacency(x, id = areas)), graph)
    expect_bad_graph(adjacency(x), "Pass `id`")
  }
})

test_that("a named list gives neighbours by name or position, unless it could be either", {
  named <- stats::setNames(positions, areas)
  by_name <- lapply(named, function(entry) areas[entry])
  for (x in list(named, by_name, lapply(by_name, factor))) expect_identical(adjacency(x), graph)
  expect_identical(adjacency(data.frame(areas, I(unname(by_name)))), graph)
  expect_bad_graph(adjacency(replace(by_name, "c", "A")), "\"a\" for \"A\"")
  expect_bad_graph(adjacency(list(`2` = 2, `1` = c(1, 3), `3` = 2)), "names of its entries or their positions")
})

test_that("lists that do not add up, or count from zero, are refused", {
  expect_bad_graph(adjacency(list(num = c(1, 2), adj = c(2, 1)), id = 1:2), "does not add up")
  expect_bad_graph(adjacency(list(num = c(1, 2, 1), adj = c(1, 0, 2, 1)), id = 1:3), "positions from 1 to 3")
  expect_bad_graph(adjacency(list(num = c(1, 0), adj = 2), id = 1:2), "one way")
  expect_refusal(adjacency(list(list(1))), "argument")
})

test_that("the results of sf's predicates and terra's give the same graph", {
  skip_if_not_installed("sf")
  skip_if_not_installed("terra")
  map <- sf::st_sf(code = areas, geometry = sf::st_sfc(Map(box_at, c(0, 1, 9, 2), 0)))
  expect_identical(adjacency(sf::st_touches(map), id = areas), graph)
  expect_identical(adjacency(sf::st_intersects(map), id = areas), graph)
  expect_bad_graph(adjacency(sf::st_touches(map, map[1:2, ]), id = areas), "another")
  layer <- terra::vect(map)
  expect_identical(adjacency(layer, id = "code")[1:4], graph[1:4])
  expect_message(found <- adjacency(terra::adjacent(layer), id = areas), class = "undercount_message_positions")
  expect_identical(found, graph)
})

test_that("INLA, GAL and GeoBUGS files give the same graph", {
  expect_identical(from_file(c("4", "1 1 2", "2 2 1 4", "3 0", "4 1 2"), areas), graph)
  expect_identical(from_file(c("# From zero, in any order", "4", "3 1 1", "0 1 1", "1 2", "0 3", "2 0"), areas), graph)
  expect_identical(from_file(c("0 4 layer code", "a 2", "c b", "island 0", "", "b 1", "a", "c 1", "a")), graph)
  expect_identical(from_file(c("list( num = c(1, 2, 0, 1", "),", "adj = c(", "2,", "1, 4,", "2", "))"), areas), graph)
  expect_bad_graph(from_file(c("2", "1 1 2", "2 1 1")), "Pass `id`")
  expect_bad_graph(from_file(c("2", "1 1 2", "2 1 3"), 1:2), "line of its own")
  for (lines in list(c("3", "1 1 2", "2 2 1"), c("1", "1 0", "2 0"), c("from,to", "a,b"), character())) {
    expect_bad_graph(from_file(lines, areas), "not a whole INLA")
  }
})

test_that("what spdep writes for other programs is read back", {
  skip_if_not_installed("spdep")
  map <- carolina()
  nb <- spdep::poly2nb(map)
  right <- adjacency(nb, id = map$FIPS)
  path <- withr::local_tempfile()
  expect_identical(adjacency(spdep::nb2WB(nb), id = map$FIPS), right)
  spdep::nb2INLA(path, nb)
  expect_identical(adjacency(path, id = map$FIPS), right)
  spdep::write.nb.gal(nb, path)
  expect_identical(adjacency(path, id = map$FIPS), right)
})

test_that("an island of an `nb` may be joined to the map by hand", {
  nb <- structure(list(2L, c(1L, 3L), c(0L, 2L)), class = "nb")
  expect_identical(graph_pairs(adjacency(nb, id = c("a", "b", "c"))), c("a b", "b c"))
})

test_that("a GAL file whose areas are 1 to n in another order is read by identifier, or called ambiguous", {
  lines <- c("4", "3 1", "1", "1 2", "3 4", "4 2", "1 2", "2 1", "4")
  for (header in c("4", "0 4 layer code")) {
    expect_identical(graph_pairs(from_file(c(header, lines[-1]), c(3, 1, 4, 2))), c("1 3", "1 4", "2 4"))
    expect_bad_graph(from_file(c(header, lines[-1]), c(2, 1, 4, 3)), "identifiers, or positions")
  }
  expect_bad_graph(from_file(lines, letters[1:4]), "identifiers, or positions")
  expect_message(from_file(c("2", "1 1", "2", "2 1", "1"), 2:1), class = "undercount_message_renumbered")
})

test_that("pairs of row numbers are read as positions where they say so, and doubted where they might be", {
  id <- c(3, 1, 4, 2)
  pairs <- cbind(from = 1:3, to = 2:4)
  right <- adjacency(data.frame(from = id[1:3], to = id[2:4]))
  expect_identical(expect_silent(adjacency(data.frame(row.id = 1:3, col.id = 2:4), id)), right)
  expect_identical(adjacency(which(outer(1:4, 1:4, "-") == 1, arr.ind = TRUE), id), right)
  expect_warning(adjacency(data.frame(row.id = 1:3, col.id = 2:4)), class = "undercount_warning_row_numbers")
  expect_warning(adjacency(pairs, id), class = "undercount_warning_positions")
  expect_message(adjacency(as.data.frame(pairs), id), class = "undercount_message_positions")
  expect_silent(adjacency(pairs, sort(id)))
})

test_that("a map that dput() wrote is read, and no other code in the file is run", {
  maps <- list(
    list(adj = c(2L, 1L, 4L, 2L), num = c(1, 2, 0, 1)), positions,
    structure(positions, class = "nb", call = quote(q())),
    list(N = 4L, node1 = 1:2, node2 = c(2L, 4L)), 1 * matrix(outer(1:4, 1:4) %in% c(2, 8), 4)
  )
  for (map in maps) expect_identical(from_file(utils::capture.output(dput(map)), areas), graph)
  expect_bad_graph(from_file("stop(list(1))", areas), "not a whole")
})

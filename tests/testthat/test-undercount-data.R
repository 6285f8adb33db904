test_that("the study has every area in every year, and never reports more than is true", {
  expect_identical(as.vector(table(simulated_study$Identifier, simulated_study$Year)), rep(1L, 557 * 3))
  expect_false(anyNA(simulated_study))
  expect_true(all(simulated_study$TB <= simulated_study$True_TB))
})

test_that("the edge list is the polygons' graph, in one piece", {
  skip_if_not_installed("sf")
  graph <- adjacency(simulated_neighbours)
  expect_identical(adjacency(simulated_regions, id = "Identifier")[1:4], graph[1:4])
  expect_identical(graph$component, rep(1L, 557))
  expect_setequal(graph$id, as.character(simulated_study$Identifier))
  expect_true(all(sf::st_is_valid(simulated_regions)))
})

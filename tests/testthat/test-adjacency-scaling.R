test_that("scaling factors match a dense generalised inverse, component by component", {
  skip_if_not_installed("MASS")
  # The second map is large enough to be held as a sparse matrix.
  for (side in c(6, 60)) {
    graph <- adjacency(rbind(grid_edges(2, 4), c(9, 10), grid_edges(side, 5, first = 12)), id = 1:(11 + 5 * side))
    variance <- diag(MASS::ginv(dense_laplacian(graph)))
    variance[graph$id == "11"] <- 1
    expect_equal(scale_graph(graph), as.vector(exp(tapply(log(variance), graph$component, mean))))
  }
})

test_that("a long ring has its closed-form scale", {
  n <- 4500
  expect_equal(scale_graph(adjacency(cbind(1:n, c(2:n, 1)))), (n^2 - 1) / (12 * n), tolerance = 1e-7)
})

test_that("a map of islands needs no scaling", {
  expect_identical(scale_graph(adjacency(matrix(0, 3, 3), id = 1:3)), c(1, 1, 1))
})

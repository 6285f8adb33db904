scaled_precision <- function(graph) {
  precision <- dense_laplacian(graph) * scale_graph(graph)[graph$component]
  diag(precision)[diag(precision) == 0] <- 1
  precision
}

as_structure <- function(precision, component) {
  cells <- which(precision != 0 & lower.tri(precision, diag = TRUE), arr.ind = TRUE)
  members <- Filter(function(levels) length(levels) > 1, split(seq_along(component), component))
  list(
    kind = "sparse", row = cells[, 1], column = cells[, 2], value = precision[cells],
    constraints = lapply(members, function(levels) list(levels = levels, trend = numeric()))
  )
}

# Two copies of one piece, a piece that is large enough to be held as a sparse matrix, a pair and an island.
pieces <- adjacency(
  rbind(grid_edges(3, 3, 101), grid_edges(3, 3, 201), grid_edges(18, 15, 301), c(1, 2)),
  id = c(1:3, 101:109, 201:209, 301:570)
)
precision <- scaled_precision(pieces)
field <- as_structure(precision, pieces$component)

test_that("the table matches a dense eigenvalue calculation", {
  eigenvalues <- eigen(precision, symmetric = TRUE, only.values = TRUE)$values
  excess <- 1 / eigenvalues[eigenvalues > 1e-9] - 1
  distance <- Vectorize(function(share) sqrt(sum(share * excess - log1p(share * excess))))
  cdf <- function(share, rate) pexp(distance(share), rate) / pexp(distance(1), rate)
  rate <- uniroot(function(rate) cdf(0.3, rate) - 0.8, c(1e-6, 10), tol = 1e-12)$root
  table <- core_prior(prior_pc_mixing(0.3, 0.8), structure = field)
  shares <- c(1e-5, 0.001, seq(0.01, 0.99, by = 0.01), 0.9999)
  expect_lt(max(abs(approx(table$knots, table$probability, shares)$y - cdf(shares, rate))), 1e-4)
})

test_that("the stated probability holds, and the table rises strictly from 0 to 1", {
  islands <- as_structure(diag(3), 1:3)
  for (structure in list(field, islands)) {
    for (stated in list(c(0.5, 2 / 3), c(0.002, 0.999), c(0.99, 0.001), c(0.5, 0.5))) {
      table <- core_prior(prior_pc_mixing(stated[1], stated[2]), structure = structure)
      expect_equal(approx(table$knots, table$probability, stated[1])$y, stated[2], tolerance = 1e-6)
      expect_identical(c(range(table$knots), range(table$probability)), c(0, 1, 0, 1))
      expect_true(all(diff(table$knots) > 0 & diff(table$probability) > 0))
    }
  }
})

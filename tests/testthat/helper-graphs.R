# The pairs of cells that share a side in a grid numbered from `first`.
grid_edges <- function(rows, columns = rows, first = 1) {
  cell <- matrix(seq_len(rows * columns) + first - 1, rows)
  data.frame(from = c(cell[-rows, ], cell[, -columns]), to = c(cell[-1, ], cell[, -1]))
}

dense_laplacian <- function(graph) {
  neighbours <- matrix(0, length(graph$id), length(graph$id))
  neighbours[cbind(c(graph$from, graph$to), c(graph$to, graph$from))] <- 1
  diag(rowSums(neighbours)) - neighbours
}

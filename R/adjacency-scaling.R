# The size of an intrinsic field on a graph, by Cholesky factorisation.

# A matrix of up to this many rows is dense, as loading the Matrix package would take longer than the arithmetic.
most_dense <- 250

#' The scaling factor of each component of a graph
#'
#' The geometric mean of the variances of an intrinsic field of unit conditional
#' scale that sums to zero. The Laplacian times this factor gives a field whose
#' typical variance is 1 (Riebler and others, 2016).
#'
#' @param graph An `undercount_graph`.
#' @noRd
scale_graph <- function(graph) {
  n <- length(graph$id)
  if (length(graph$from) == 0) {
    return(rep(1, n))
  }
  laplacian <- symmetric_matrix(
    c(seq_len(n), graph$to), c(seq_len(n), graph$from),
    c(tabulate(c(graph$from, graph$to), n), rep(-1, length(graph$from)))
  )
  variance <- constrained_variances(laplacian, graph$component)
  variance[tabulate(graph$component)[graph$component] == 1] <- 1
  as.vector(exp(tapply(log(variance), graph$component, mean)))
}

# Takes each entry of one triangle once.
symmetric_matrix <- function(row, column, value) {
  if (max(row) <= most_dense) {
    return(replace(diag(0, max(row)), cbind(c(row, column), c(column, row)), rep(value, 2)))
  }
  Matrix::sparseMatrix(pmax(row, column), pmin(row, column), x = value, dims = rep(max(row), 2), symmetric = TRUE)
}

add_diagonal <- function(x, values) x + if (is.matrix(x)) diag(values, nrow(x)) else Matrix::Diagonal(nrow(x), values)

# Tying down one area of each component makes a Laplacian invertible, and changes no contrast between areas.
tie_down <- function(laplacian, component) add_diagonal(laplacian, as.numeric(!duplicated(component)))

sparse_cholesky <- function(x) Matrix::Cholesky(Matrix::forceSymmetric(x), perm = TRUE, LDL = FALSE, super = FALSE)

log_determinant <- function(x) {
  2 * sum(log(if (is.matrix(x)) diag(chol(x)) else Matrix::diag(methods::as(sparse_cholesky(x), "CsparseMatrix"))))
}

# The variance of each area's difference from the mean of its component.
constrained_variances <- function(laplacian, component) {
  tied <- tie_down(laplacian, component)
  weights <- 1 / tabulate(component)[component]
  if (is.matrix(tied)) {
    inverse <- chol2inv(chol(tied))
    variance <- diag(inverse)
    with_mean <- drop(inverse %*% weights)
  } else {
    cholesky <- sparse_cholesky(tied)
    variance <- inverse_diagonal(cholesky)
    with_mean <- as.vector(Matrix::solve(cholesky, weights))
  }
  variance - 2 * with_mean + stats::ave(with_mean, component)
}

# The inverse of the factor is sparse too. Taking it a block of columns at a time bounds the memory.
inverse_diagonal <- function(cholesky, block = 2000) {
  lower <- methods::as(cholesky, "CsparseMatrix")
  n <- nrow(lower)
  squares <- lapply(split(seq_len(n), (seq_len(n) - 1) %/% block), function(columns) {
    unit <- Matrix::sparseMatrix(columns, seq_along(columns), x = 1, dims = c(n, length(columns)))
    Matrix::colSums(Matrix::solve(lower, unit)^2)
  })
  unlist(squares, use.names = FALSE)[order(cholesky@perm)]
}

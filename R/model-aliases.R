# A column that the fit left out is a combination of the others in the fitted rows. In rows where it is not, its
# unknown effect matters.

# A matrix with a column for each such combination, which is zero in every fitted row. NULL if nothing was left out.
column_aliases <- function(part, model) {
  design <- uncentred_rows(part, model)$design
  dropped <- setdiff(seq_len(ncol(design)), part$columns)
  if (length(dropped) == 0) {
    return(NULL)
  }
  curves <- curve_table(part)
  free <- part$columns[!names(part$columns) %in% curves$name[!is.na(curves$scale)]]
  weights <- qr.coef(qr(design[, free, drop = FALSE], tol = 1e-12), design[, dropped, drop = FALSE])
  aliases <- matrix(0, ncol(design), length(dropped), dimnames = list(NULL, colnames(design)[dropped]))
  aliases[free, ] <- -replace(weights, is.na(weights), 0)
  aliases[dropped, ] <- diag(length(dropped))
  structure(aliases, scale = apply(abs(design) %*% abs(aliases), 2, max))
}

warn_inestimable <- function(part, model, newdata, table) {
  design <- uncentred_rows(part, model, newdata, table)$design
  if (ncol(design) == length(part$columns)) {
    return(invisible())
  }
  aliases <- column_aliases(part, model)
  gaps <- abs(design %*% aliases)
  broken <- gaps > 1e-6 * rep(attr(aliases, "scale"), each = nrow(gaps))
  if (any(broken)) {
    names <- list_values(quote_name(colnames(aliases)[colSums(broken) > 0]))
    rows <- list_rows(which(rowSums(broken) > 0))
    warn_undercount(
      "inestimable", paste0("The result for ", rows, " takes no account of ", names, "."),
      paste0("The fit left that out, since it follows from other columns in `data`. In `", table, "` it does not."),
      "To learn its effect, remove the columns that it follows from, or fit rows in which it varies apart from them."
    )
  }
}

# What `prior_predictive()`, `pp_check()` and `convergence_check()` return: a list whose `table` is the tidy result.

new_check <- function(class, table, ...) {
  structure(list(table = table, ...), class = c(paste0("undercount_", class), "undercount_check"))
}

#' @export
as.data.frame.undercount_check <- function(x, row.names = NULL, ...) { # nolint: object_name_linter.
  with_row_names(x$table, row.names)
}

# Numbers that may differ by many orders of magnitude, each formatted alone.
format_each <- function(x, digits = 4) {
  vapply(x, function(value) {
    format(value, digits = digits, big.mark = ",", decimal.mark = ".", scientific = isTRUE(abs(value) >= 1e12))
  }, "")
}

print_check_table <- function(table, numbers, digits = 4) {
  table[numbers] <- lapply(table[numbers], format_each, check_whole(digits, to = 22))
  print(table, row.names = FALSE)
}

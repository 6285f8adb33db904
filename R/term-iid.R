# Independent effects for groups, or for rows.
kind_iid <- function() {
  list(
    usage = function(group = NULL, slope = NULL, by = NULL) NULL,
    build = function(term, values, model) {
      keys <- if (is_row_term(term)) seq_len(sum(lengths(values))) else distinct_groups(values, term$index)
      labels <- if (!is_row_term(term)) group_labels(keys)
      list(keys = keys, labels = labels, blocks = list(term_block(list(kind = "identity"))))
    },
    read = function(term, values, model, table) {
      if (is_row_term(term)) {
        return(values)
      }
      fitted_groups(values, term$keys, term$index, table)
    },
    priors = scale_prior,
    extend = function(term, known, keys, parameters) parameters$sd * normal_matrix(length(parameters$sd), length(keys))
  )
}

normal_matrix <- function(rows, columns) matrix(stats::rnorm(rows * columns), rows, columns)

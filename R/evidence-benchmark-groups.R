# Benchmarks for groups of rows that the reporting formula lets differ, such as one for each age with `~ age`.

# The benchmarks that can each have a level of their own: several such groups, or a lone benchmark, or else none.
benchmark_groups <- function(model, most = most_held_levels) {
  benchmarks <- Filter(is_benchmark, informative_evidence(model))
  entries <- disjoint_benchmarks(benchmarks, nrow(model$data))
  separate <- length(entries) > 1 && length(entries) <= most &&
    (!is.null(group_columns(entries, model)) || has_group_term(entries, model))
  if (length(benchmarks) == 1 || separate) entries else list()
}

# The smallest are chosen first, so that a national figure gives way to those of its regions.
disjoint_benchmarks <- function(entries, size) {
  taken <- logical(size)
  kept <- logical(length(entries))
  for (i in order(lengths(lapply(entries, `[[`, "rows")))) {
    kept[i] <- !any(taken[entries[[i]]$rows])
    if (kept[i]) taken[entries[[i]]$rows] <- TRUE
  }
  entries[kept]
}

# Whether each column of `values` is constant within each entry's rows.
is_constant_within <- function(values, entries) {
  rows <- lapply(entries, `[[`, "rows")
  first <- rep(vapply(rows, `[`, 1, 1), lengths(rows))
  colSums(values[unlist(rows), , drop = FALSE] != values[first, , drop = FALSE]) %in% 0
}

first_rows <- function(entries) vapply(entries, function(entry) entry$rows[1], 1)

# A square matrix of groups by the named coefficients that set their levels, or NULL if there are too few of those.
group_columns <- function(entries, model) {
  part <- model$parts$reporting
  if (length(entries) > length(part$columns)) {
    return(NULL)
  }
  design <- model$rows$reporting$design
  usable <- which(is_constant_within(design, entries) & part$coefficients %in% unpenalised_coefficients(part))
  values <- design[first_rows(entries), usable, drop = FALSE]
  colnames(values) <- model$parameters$name[part$coefficients[usable]]
  decomposition <- qr(values)
  if (decomposition$rank == length(entries)) values[, sort(decomposition$pivot[seq_along(entries)]), drop = FALSE]
}

# Whether a random term has an effect for each group.
has_group_term <- function(entries, model) {
  any(vapply(model$rows$reporting$terms, function(term) {
    is_constant_within(cbind(term$level), entries) && !anyDuplicated(term$level[first_rows(entries)])
  }, NA))
}

# Where the level is held, slopes that only tell such groups apart get no prior, which would pull the groups together.
# Returns list(entries, columns), with `columns` from `group_columns()`, or NULL if there are no such slopes.
group_slopes <- function(model) {
  entries <- if (holds_level(model) && model$parts$reporting$intercept) benchmark_groups(model, Inf)
  columns <- if (length(entries) > 1) group_columns(entries, model)
  if (!is.null(columns)) list(entries = entries, columns = columns)
}

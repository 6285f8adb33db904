# Which effects `core_log_lik()` may integrate out.

# The core ignores constraints, which errs by about one part in the number of levels constrained together.
least_constrained_levels <- 30

# The work for a row grows with the number of rows that share its effect.
most_shared_rows <- 24

# A list with an element for each block of each term: its `part` and `entry` for the core, and for each row its
# `level`, whether that is `free` to be integrated, and how many rows `share` it.
effect_blocks <- function(model) {
  counted <- is_informative(model$rows)
  blocks <- list()
  for (part in model$parts) {
    position <- 0
    for (name in names(part$terms)) {
      term <- part$terms[[name]]
      rows <- model$rows[[part$name]]$terms[[name]]
      level <- replace(rows$level, !counted | rows$weight == 0, NA)
      described <- describe_term(term, NULL, NULL, 0)
      for (block in seq_along(described)) {
        entry <- described[[block]][c("scale", "share", "proportion", "precision")]
        entry[c("term", "first")] <- list(position <- position + 1, term$starts[block] + 1)
        tied <- c(evidence_levels(model, part$name, name), tied_levels(model, part, term, entry$precision))
        blocks[[length(blocks) + 1]] <- list(
          part = core_part_name(part$name), entry = entry, level = level, free = !is.na(level) & !level %in% tied,
          share = tabulate(level, term_size(term))[level], weight = rows$weight
        )
      }
    }
  }
  blocks
}

# The levels whose constraints matter too much to ignore.
tied_levels <- function(model, part, term, precision) {
  constrained <- lapply(precision$constraints, `[[`, "levels")
  whole <- length(constrained) == 1 && length(constrained[[1]]) == term_size(term)
  # A vague intercept takes up what one sum to zero removes, as the fixed trend does for a second-order walk.
  if (whole && is.null(term$slope) && has_vague_intercept(model, part)) {
    return(NULL)
  }
  unlist(constrained[lengths(constrained) < least_constrained_levels])
}

has_vague_intercept <- function(model, part) {
  part$name == "process" && part$intercept && model$priors[[part$coefficients[1]]]$sd >= 1
}

# `integrate` for the effects that each of `rows` has to itself. The effects of a structured term depend on one
# another, so in a joint likelihood only one row, `lone`, may have those integrated.
own_effects <- function(blocks, rows, lone = rows) {
  integrate <- list()
  for (block in blocks) {
    flags <- (block$free & block$share == 1)[rows]
    if (block$entry$precision$kind != "identity") flags <- flags & rows %in% lone
    if (any(flags)) integrate[[block$part]] <- c(integrate[[block$part]], list(c(block$entry, list(rows = flags))))
  }
  integrate
}

# The smallest group of rows with which `row` shares effects of the process: list(rows, entries), or NULL.
shared_effects <- function(blocks, row) {
  usable <- function(block) block$part == "process" && block$free[row] && block$share[row] %in% 2:most_shared_rows
  blocks <- Filter(usable, blocks)
  groups <- lapply(blocks, function(block) which(block$level == block$level[row]))
  even <- vapply(seq_along(blocks), function(i) all(blocks[[i]]$weight[groups[[i]]] == blocks[[i]]$weight[row]), NA)
  if (!any(even)) {
    return(NULL)
  }
  rows <- groups[even][[which.min(lengths(groups[even]))]]
  list(rows = rows, entries = lapply(blocks[even & vapply(groups, identical, NA, rows)], `[[`, "entry"))
}

# Some of the rows that `prediction_inputs()` gives. A threshold needs them all.
take_core_rows <- function(rows, kept) {
  for (part in intersect(c("process", "reporting"), names(rows))) {
    rows[[part]]$offset <- rows[[part]]$offset[kept]
    rows[[part]]$design <- rows[[part]]$design[kept, , drop = FALSE]
    rows[[part]]$terms <- lapply(rows[[part]]$terms, lapply, `[`, kept)
  }
  for (field in c("lower", "upper", "stream", "fitted")) rows[[field]] <- rows[[field]][kept]
  rows$mechanism <- take_mechanism(rows, kept)
  rows
}

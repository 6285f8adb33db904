# Draws the effects of groups, rows and times that a fit has not seen from their prior, given those that it holds.

# Adds these effects to `inputs$draws` and points the rows at them. `inputs$unseen` gets an entry for each copy of
# each block that has some: list(name, block, copy, keys, effects), where `name` is the term's.
# It sets R's seed, so it is called within `with_seed()`.
add_unseen_effects <- function(inputs, model, rows, seed) {
  parameters <- parameter_matrix(inputs$draws)
  extra <- list(inputs$draws$extra)
  used <- effect_count(inputs$draws)
  if (!has_named_streams(model, rows)) seed <- NULL
  for (place in block_places(model, rows)) {
    term <- place$term
    own <- rows[[place$part]]$terms[[place$name]]
    new <- which(is.na(own$level))
    copies <- own$copy[new] %||% rep("", length(new))
    for (members in split(new, factor(copies, sort(unique(copies), method = "radix")))) {
      entry <- list(name = place$name, block = place$block, copy = own$copy[members[1]])
      entry$keys <- sort(unique(own$key[members]), method = "radix")
      entry$effects <- used + seq_along(entry$keys)
      extra <- c(extra, list(draw_unseen(term, entry, term_parameters(term, parameters), inputs$draws, seed)))
      effects <- entry$effects[match(own$key[members], entry$keys)]
      inputs$rows[[core_part_name(place$part)]]$terms[[place$position]]$effect[members] <- effects
      inputs$unseen <- c(inputs$unseen, list(entry))
      used <- used + length(entry$keys)
    }
  }
  inputs$draws$extra <- do.call(cbind, extra)
  inputs
}

effect_count <- function(draws) draws$n_effects + if (is.null(draws$extra)) 0 else ncol(draws$extra)

# For each block of each term that `rows` has: list(part, name, term, block, position among the core's terms).
block_places <- function(model, rows) {
  places <- list()
  for (part in model$parts) {
    position <- 0
    for (name in names(rows[[part$name]]$terms)) {
      term <- part$terms[[name]]
      for (block in seq_along(term$blocks)) {
        position <- position + 1
        places <- c(places, list(list(part = part$name, name = name, term = term, block = block, position = position)))
      }
    }
  }
  places
}

# Each independent effect has a seed of its own, and effects that depend on one another share their copy's. With no
# `seed`, all are drawn from R's random stream as it stands.
draw_unseen <- function(term, entry, parameters, draws, seed) {
  label <- paste(entry$name, entry$block, entry$copy %||% "")
  if (is.null(seed) || term$kind != "iid") {
    if (!is.null(seed)) set.seed(text_seeds(seed, label))
    return(draw_new_levels(term, entry$block, entry$copy, entry$keys, parameters, draws))
  }
  seeds <- text_seeds(seed, paste(label, if (is.numeric(entry$keys)) sprintf("%.0f", entry$keys) else entry$keys))
  extend <- term_kind(term)$extend
  drawn <- vapply(seq_along(seeds), function(i) {
    set.seed(seeds[i])
    extend(term, NULL, entry$keys[i], parameters)
  }, parameters$sd)
  matrix(drawn, ncol = length(seeds))
}

# One copy's effects at `keys`, from their prior given what the fit knows of that copy.
draw_new_levels <- function(term, block, copy, keys, parameters, draws) {
  start <- copy_start(term, block, copy)
  unseen <- if (is.na(start)) draw_block(term$blocks[[block]], length(term$keys), 1, parameters)
  known <- function(levels) drop(if (is.na(start)) unseen[, levels] else core_effects(draws, start + levels))
  levels <- match(keys, term$keys)
  drawn <- matrix(0, length(parameters$sd), length(keys))
  if (!all(is.na(levels))) drawn[, !is.na(levels)] <- known(levels[!is.na(levels)])
  if (anyNA(levels)) drawn[, is.na(levels)] <- term_kind(term)$extend(term, known, keys[is.na(levels)], parameters)
  drawn
}

# How many stored effects come before those of a copy, or NA if the fit has not seen it.
copy_start <- function(term, block, copy) {
  position <- if (is.null(copy)) 1 else match(copy, term$copies)
  unname(term$starts[block]) + (position - 1) * length(term$keys)
}

# Lets the counts of new rows inform the effects that the fit knows only by their prior: those of levels that it has
# not seen, and those of levels that had no count. The core draws them afresh in each draw, given everything else.

# `lacking` names any columns without which the counts' likelihood cannot be worked out.
inform_effects <- function(inputs, model, lacking = NULL) {
  counted <- which(is_informative(inputs$rows) & !inputs$rows$stream %in% model$rows$stream)
  counted <- counted[order(inputs$rows$stream[counted])]
  blocks <- free_blocks(inputs, model, row_effects(inputs$rows, counted))
  if (length(blocks) == 0) {
    return(inputs)
  }
  if (length(lacking) > 0) {
    warn_undercount(
      "uninformed", "The counts in `newdata` cannot inform its new effects, which are drawn from their prior.",
      paste0("The likelihood of a count needs ", list_values(quote_name(lacking)), "."),
      "Add those columns, or drop the counts."
    )
    return(inputs)
  }
  # Each free effect gets a new column of zeros, which the rows then use in place of the old one.
  old <- unlist(lapply(blocks, function(block) block$effect[block$free]))
  stored <- effect_count(inputs$draws)
  used <- stored
  for (i in seq_along(blocks)) {
    blocks[[i]]$effect[blocks[[i]]$free] <- used + seq_len(sum(blocks[[i]]$free))
    used <- used + sum(blocks[[i]]$free)
  }
  inputs$rows <- replace_effects(inputs$rows, old, stored + seq_along(old))
  draws <- inputs$draws
  draws$extra <- cbind(draws$extra, matrix(0, draw_count(draws), length(old)))
  stream <- text_keys(paste(sprintf("%.0f", inputs$rows$stream[counted]), collapse = " "))
  drawn <- core_new_effects(take_core_rows(inputs$rows, counted), draws, blocks, inputs$seed, stream, inputs$cores)
  inputs$draws$extra <- cbind(inputs$draws$extra, drawn)
  inputs
}

# The effects that some of the core's rows depend on.
row_effects <- function(rows, which) {
  terms <- c(rows$process$terms, rows$reporting$terms)
  unique(unlist(lapply(terms, function(term) term$effect[which][term$weight[which] != 0])))
}

replace_effects <- function(rows, old, new) {
  for (part in intersect(c("process", "reporting"), names(rows))) {
    rows[[part]]$terms <- lapply(rows[[part]]$terms, function(term) {
      found <- match(term$effect, old, incomparables = NA)
      replace(term, "effect", list(ifelse(is.na(found), term$effect, new[found])))
    })
  }
  rows
}

# The `blocks` of `core_new_effects()`: one for each copy of a block in which some of the `wanted` effects are free.
free_blocks <- function(inputs, model, wanted) {
  blocks <- lapply(block_places(model, model$rows), function(place) {
    term <- place$term
    unseen <- Filter(function(entry) entry$name == place$name && entry$block == place$block, inputs$unseen)
    levels <- intersect(wanted - term$starts[place$block], seq_len(term_size(term)))
    counted <- counted_levels(model, place)
    copies <- if (is.null(term$copies)) {
      list(NULL)
    } else {
      stored <- term$copies[(setdiff(levels, counted) - 1) %/% length(term$keys) + 1]
      sort(unique(c(stored, vapply(unseen, `[[`, "", "copy"))), method = "radix")
    }
    lapply(copies, function(copy) {
      entry <- Find(function(entry) identical(entry$copy, copy), unseen)
      free_block(term, place$block, copy, entry, counted, wanted)
    })
  })
  Filter(Negate(is.null), unlist(blocks, FALSE))
}

# The levels of a term that some count or evidence of the fit depends on.
counted_levels <- function(model, place) {
  rows <- model$rows[[place$part]]$terms[[place$name]]
  validated <- evidence_levels(model, place$part, place$name)
  unique(c(rows$level[is_informative(model$rows) & rows$weight != 0], validated))
}

# `unseen` is the copy's entry from `add_unseen_effects()`, or NULL. Returns NULL if no `wanted` effect is free.
free_block <- function(term, block, copy, unseen, counted, wanted) {
  prior <- widen_prior(term, term$blocks[[block]]$precision, unseen$keys)
  effect <- copy_start(term, block, copy) + match(prior$keys, term$keys)
  free <- !(effect - term$starts[block]) %in% counted
  effect[match(unseen$keys, prior$keys)] <- unseen$effects
  if (!any(free & effect %in% wanted)) {
    return(NULL)
  }
  precision <- prior$precision
  # Independent effects that no new count depends on keep the draws that they have.
  kept <- if (precision$kind == "identity") free & effect %in% wanted else TRUE
  # A constraint that also covers known levels is left out, since the fit's intercept would take up its effect.
  precision$constraints <- Filter(function(constraint) all(free[constraint$levels]), precision$constraints)
  parameters <- as.list(term$parameters)
  precision$correlation <- parameters$correlation
  list(
    effect = effect[kept], free = free[kept], scale = parameters$sd, share = term$blocks[[block]]$share,
    proportion = parameters$proportion, precision = precision
  )
}

# One copy's prior over its own keys and some `new` ones: list(keys, precision).
widen_prior <- function(term, precision, new) {
  if (all(new %in% term$keys)) {
    return(list(keys = term$keys, precision = precision))
  }
  keys <- sort(unique(c(term$keys, new)), method = "radix")
  # A second-order walk has a level at every step.
  if (term$kind == "rw2") keys <- seq(min(keys), max(keys))
  wider <- switch(term$kind,
    rw1 = rw1_precision(keys),
    rw2 = rw2_precision(length(keys)),
    ar1 = replace(precision, "gap", list(c(0, diff(keys)))),
    iid = precision,
    stop_undercount(
      "uninformed", paste0("Counts in `newdata` cannot inform the new levels of ", quote_name(term$label), "."),
      remedy = "Add those rows to the data with `update(fit, data = )`, or drop their counts."
    )
  )
  wider$constraints <- lapply(precision$constraints, function(constraint) {
    replace(constraint, "levels", list(match(term$keys[constraint$levels], keys)))
  })
  list(keys = keys, precision = wider)
}

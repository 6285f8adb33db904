# New rows and groups take their random numbers from what they hold. Different ones are then independent, and the
# same one gets the same draws, whatever else is in the call.

# A whole number below 2^48 for each string: a sum of its bytes with fixed random weights, which is a universal hash.
text_keys <- function(text) {
  bytes <- lapply(enc2utf8(text), function(x) as.numeric(charToRaw(x)))
  weights <- with_seed(1, matrix(floor(stats::runif(2 * max(0, lengths(bytes))) * 2^24), nrow = 2))
  halves <- vapply(bytes, function(x) drop(weights[, seq_along(x), drop = FALSE] %*% x), numeric(2)) %% (2^24 - 3)
  halves[1, ] * 2^24 + halves[2, ]
}

# Seeds for `set.seed()`, one for each string.
text_seeds <- function(seed, text) text_keys(paste(as.integer(seed), text)) %% .Machine$integer.max

# A fit saved without `named_streams` keeps the draws that it gave when it was saved, unless `rows` have a new group.
has_named_streams <- function(model, rows) {
  is_new_group <- function(place) {
    level <- rows[[place$part]]$terms[[place$name]]$level
    place$term$kind == "iid" && !is_row_term(place$term) && anyNA(level)
  }
  isTRUE(model$named_streams) || any(vapply(block_places(model, rows), is_new_group, NA))
}

# Identical rows are told apart by their order. The streams of fitted rows are all smaller than these.
new_row_streams <- function(model, rows, newdata) {
  if (!has_named_streams(model, rows)) {
    return(length(model$rows$stream) + length(further_streams(model)) + order(canonical_order(newdata, nrow(newdata))))
  }
  columns <- Filter(is.atomic, as.list(newdata))
  columns <- lapply(columns[order(names(columns), method = "radix")], function(x) {
    if (is.matrix(x)) apply(x, 1, toString) else as.character(if (is.integer(x)) x + 0 else x)
  })
  text <- do.call(paste, c(unname(columns), list(character(nrow(newdata)), sep = "\u001f")))
  first <- match(text, text)
  repeats <- replace(first, order(first), sequence(rle(sort(first))$lengths))
  2^48 + text_keys(paste(text, repeats))
}

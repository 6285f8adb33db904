# The core sees rows in an order that depends only on what they hold, so shuffling a table changes no
# draw. A row's place in that order is its `stream`: its random stream, and its level in `iid()`.

order_rows <- function(model) {
  rows <- model$rows
  keys <- c(unlist(lapply(rows[names(model$parts)], part_keys), FALSE), rows[c("lower", "upper")])
  keys <- c(keys, mechanism_values(rows), model$data)
  model$rows <- name_rows(rows, model, order(canonical_order(keys, nrow(model$data))))
  model
}

part_keys <- function(rows) {
  c(lapply(rows$terms, `[[`, "level"), list(rows$design, rows$offset), lapply(rows$terms, `[[`, "weight"))
}

canonical_order <- function(keys, rows) {
  keys <- lapply(Filter(function(x) is.atomic(x) && !is.null(x) && !is.raw(x) && !is.complex(x), keys), function(x) {
    if (is.matrix(x)) lapply(seq_len(ncol(x)), function(j) x[, j]) else list(as.vector(x))
  })
  do.call(order, c(unname(unlist(keys, FALSE)), list(seq_len(rows), method = "radix")))
}

name_rows <- function(rows, model, stream) {
  rows$stream <- stream
  for (part in model$parts[intersect(names(model$parts), names(rows))]) {
    for (name in names(Filter(is_row_term, part$terms))) {
      rows[[part$name]]$terms[[name]][c("key", "level")] <- list(stream, match(stream, part$terms[[name]]$keys))
    }
  }
  rows
}

# For each row of `newdata`, the fitted row that it is, or NA. It must agree in every column that the
# tables share, and these must include the counts or else everything but the counts.
match_fitted_rows <- function(model, newdata) {
  local_default_options()
  plain <- function(data) names(Filter(is_plain_column, as.list(data)))
  shared <- intersect(plain(model$data), plain(newdata))
  counts <- model$response$columns
  enough <- all(counts %in% shared) || all(setdiff(plain(model$data), counts) %in% shared)
  if (!enough || length(shared) == 0) {
    return(rep(NA_integer_, nrow(newdata)))
  }
  newdata <- conform_table(newdata, model$data, intersect(shared, unlist(lapply(model$parts, part_columns))), "newdata")
  fitted <- seq_len(nrow(model$data))
  group <- group_index(lapply(shared, function(name) {
    pair <- list(model$data[[name]], newdata[[name]])
    numbers <- vapply(pair, is.numeric, NA)
    unlist(if (all(numbers)) pair else lapply(pair, if (any(numbers)) identifier_text else as.character))
  }), length(fitted) + nrow(newdata))
  # Identical rows pair off in order.
  repeats <- function(x) x + length(group) * (replace(x, order(x), sequence(rle(sort(x))$lengths)) - 1)
  found <- match(repeats(group[-fitted]), repeats(group[fitted]))
  # One left over repeats a fitted row if it has that row's count. Without one it is a new row, with noise of its own.
  counted <- if (all(counts %in% shared)) !is.na(newdata[[counts[1]]]) else FALSE
  ifelse(is.na(found) & counted, match(group[-fitted], group[fitted]), found)
}

identifier_text <- function(x) {
  known <- !is.na(x)
  replace(rep(NA_character_, length(x)), known, if (any(known)) canonical_id(x[known]))
}

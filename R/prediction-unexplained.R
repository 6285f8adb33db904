# Adds the effects of `unexplained()` to draws that were made without them. See `?unexplained`.
#
# An effect v on a row's logit multiplies its missed mean by exp(-v). Its reported mean is kept by adding
# log(rate + (1 - rate) exp(-v)) to its log true mean. Both go to the core as further effects, with a column for each
# set of rows that report alike.

# Adds the fitted rows' effects to `draws`, and `draws$unexplained`, a list of
#   effects   by part, each fitted row's effect
#   seed      of the groups' effects
#   cell      for each fitted row, which benchmarks it is in
#   shift     draws by cells, and then by all rows together, of what is added to the effects to keep the level
add_unexplained_draws <- function(draws, model, seed, control = undercount_control()) {
  if (!has_unexplained(model)) {
    return(draws)
  }
  inputs <- c(add_imputations(prediction_inputs(model, draws, seed = seed), model), list(seed = seed, cores = 1))
  sorted <- order(model$rows$stream)
  benchmarks <- lapply(Filter(is_benchmark, model_evidence(model)), function(entry) seq_along(sorted) %in% entry$rows)
  cell <- group_index(lapply(benchmarks, `[`, sorted), length(sorted))[model$rows$stream]
  alike <- alike_rows(inputs, model, unexplained_keys(model, model$rows$stream), cell, seed, control)
  missed <- missed_weights(inputs, model, alike)
  covered <- lapply(benchmarks, `[`, match(seq_len(max(cell)), cell))
  shift <- level_shifts(missed, alike$effects, alike$cell, covered)
  added <- append_effects(draws, alike, shift)
  c(added$draws, list(unexplained = list(effects = added$effects, seed = seed, cell = cell, shift = shift)))
}

# The same for rows of `newdata`. A new row takes the shift of a fitted row of its group, or else that of all rows.
add_new_unexplained <- function(inputs, model, control) {
  fitted <- inputs$draws[["unexplained"]]
  keys <- unexplained_keys(model, inputs$rows$stream, inputs$data)
  sorted <- order(model$rows$stream)
  known <- do.call(paste, unexplained_keys(model, model$rows$stream))[sorted]
  row <- match(inputs$rows$stream, model$rows$stream)
  row[is.na(row)] <- sorted[match(do.call(paste, keys), known)][is.na(row)]
  cell <- ifelse(is.na(row), ncol(fitted$shift), fitted$cell[row])
  added <- append_effects(inputs$draws, alike_rows(inputs, model, keys, cell, fitted$seed, control), fitted$shift)
  replace(inputs, c("rows", "draws"), list(with_effects(inputs$rows, added$effects), added$draws))
}

# For each term, the name of each row's effect.
unexplained_keys <- function(model, stream, newdata = NULL) {
  table <- if (is.null(newdata)) "data" else "newdata"
  lapply(unexplained_terms(model), function(term) {
    if (is_row_term(term)) sprintf("%.0f", stream) else term_keys(term, model, newdata, table)
  })
}

# Draws by rows of the sum of the terms' effects. A group has the same draws whatever else is in the call.
draw_unexplained <- function(model, keys, n, seed) {
  Reduce(`+`, Map(function(term, key) {
    distinct <- unique(key)
    unit <- with_seed(seed, vapply(text_seeds(seed, paste(term$label, distinct)), function(own) {
      set.seed(own)
      stats::rnorm(n)
    }, numeric(n)))
    draw_unexplained_sd(term, n, seed) * matrix(unit, n)[, match(key, distinct), drop = FALSE]
  }, unexplained_terms(model), keys))
}

# The sets of rows with one reporting predictor, one group and one cell: each row's `index`, each set's `first` row and
# `cell`, and draws by sets of the fitted `rate` and of the unshifted `effects`.
alike_rows <- function(inputs, model, keys, cell, seed, control) {
  part <- inputs$rows$reporting
  predictor <- c(list(part$offset, inputs$rows$mechanism$complete), asplit(part$design, 2), unlist(part$terms, FALSE))
  index <- group_index(lapply(c(keys, list(cell), predictor), as.vector), length(cell))
  first <- which(!duplicated(index))
  n <- draw_count(inputs$draws)
  check_memory(
    48 * n * length(first), control, paste("Drawing `unexplained()` for", count_of(length(first), "distinct row")),
    "Use it for larger groups, or store fewer draws with `undercount_control(max_stored = )`."
  )
  list(
    index = index, first = first, cell = cell[first],
    rate = predict_rows(without_zeros(without_totals(inputs)), "reporting_rate", first),
    effects = draw_unexplained(model, lapply(keys, `[`, first), n, seed)
  )
}

# Draws by sets of the missed mean, up to a factor for each draw. A negative binomial count shows its row's noise,
# which the missed cases share, so there a draw of them takes the place of their mean.
missed_weights <- function(inputs, model, alike) {
  missed <- run_prediction(inputs, "expected", alike$index) * (1 - alike$rate)
  if (model$family == "negbin" && any(is_informative(model$rows))) {
    missed <- run_prediction(inputs, "unreported", alike$index) + missed / 1000
  }
  missed <- missed / rowSums(missed)
  replace(missed, !is.finite(missed), 0)
}

# The shifts that keep the missed mean of each benchmark's rows, and of the other rows, by iterative proportional
# fitting. `benchmarks` says which cells each one has.
level_shifts <- function(missed, effects, cell, benchmarks) {
  wanted <- t(rowsum(t(missed), cell))
  drawn <- t(rowsum(t(missed * exp(-effects)), cell))
  gap <- function(drawn, cells) {
    gap <- log(rowSums(drawn[, cells, drop = FALSE]) / rowSums(wanted[, cells, drop = FALSE]))
    replace(gap, !is.finite(gap), 0)
  }
  overall <- gap(drawn, TRUE)
  sets <- c(lapply(benchmarks, which), list(which(!Reduce(`|`, benchmarks, logical(ncol(wanted))))))
  shift <- array(0, dim(wanted))
  for (sweep in 1:100) {
    before <- shift
    for (cells in sets) {
      step <- gap(drawn, cells)
      shift[, cells] <- shift[, cells] + step
      drawn[, cells] <- drawn[, cells] * exp(-step)
    }
    if (max(abs(shift - before)) < 1e-6) break
  }
  unname(cbind(shift, overall))
}

# Returns list(draws, effects): the draws with the sets' columns, and by part each row's effect among them.
append_effects <- function(draws, alike, shift) {
  logit <- alike$effects + shift[, alike$cell, drop = FALSE]
  used <- effect_count(draws)
  draws$extra <- cbind(draws$extra, logit, log(alike$rate + (1 - alike$rate) * exp(-logit)))
  list(draws = draws, effects = list(reporting = used + alike$index, process = used + ncol(logit) + alike$index))
}

with_effects <- function(rows, effects) {
  for (part in names(effects)) {
    term <- list(effect = effects[[part]], weight = rep(1, length(effects[[part]])))
    rows[[part]]$terms <- c(rows[[part]]$terms, list(term))
  }
  rows
}

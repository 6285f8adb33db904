# The units that an audit's cases came from. Cases of one unit share their reporting, so they are not independent.

validation_units <- function(quosure, data) {
  column <- column_argument(quosure, data, "unit")
  if (!is.null(column$value)) {
    check_present(column$value, "unit", "validation")
    list(unit = group_keys(column$value), unit_column = if (is.name(column$expression)) as.character(column$expression))
  }
}

# A number for each row's unit. Where the sample names none, each row is one.
unit_index <- function(sample) group_index(list(sample[["unit"]] %||% seq_along(sample$total)), length(sample$total))

# Adds up the rows of a pooled sample that have one unit and agree in the `columns` that the model reads. The result
# also has each row's `unit`, and the `place` in it of each row that was given.
merge_units <- function(pooled, samples, columns) {
  if (all(vapply(samples, function(sample) is.null(sample[["unit"]]), NA))) {
    return(pooled)
  }
  units <- lapply(samples, unit_index)
  origin <- rep(seq_along(units), lengths(units))
  unit <- group_index(list(origin, unlist(units)), length(origin))
  read <- as.list(pooled$data)[if ("." %in% columns) TRUE else intersect(columns, names(pooled$data))]
  read <- unlist(lapply(read, function(x) if (is.matrix(x)) asplit(x, 2) else list(x)), FALSE)
  place <- group_index(c(list(unit), read), length(unit))
  first <- which(!duplicated(place))
  c(
    list(data = new_table(lapply(pooled$data, take_column, first), length(first)), unit = unit[first], place = place),
    lapply(pooled[c("reported", "total")], function(x) as.vector(rowsum(x, place)))
  )
}

# The item that an entry was built from.
entry_sample <- function(entry, model) {
  evidence_items(model$arguments)[[match(entry$name, evidence_field(model_evidence(model), "name"))]]
}

# For each `unexplained()` term, the name of each row's effect, or NULL if the sample does not say where its cases came
# from. They are then taken to be spread over many groups.
sample_keys <- function(sample, model) {
  lapply(unexplained_terms(model), function(term) {
    if (!is_row_term(term) && all(term_columns(term) %in% names(sample$data))) {
      term_keys(term, model, sample$data, "validation")
    } else if (!is.null(sample[["unit"]])) {
      paste("unit", sample$unit)
    }
  })
}

# One over each row's design effect (Kish, 1965) under `unexplained()`, or NULL if it has none.
design_weights <- function(sample, model) {
  logit <- stats::qlogis((sum(sample$reported) + 0.5) / (sum(sample$total) + 1))
  excess <- Map(function(term, key) {
    if (!is.null(key)) {
      sd <- stats::median(draw_unexplained_sd(term, 1000, 1))
      rates <- stats::plogis(conditional_logit(logit, sd) + sd * stats::qnorm(stats::ppoints(200)))
      correlation <- stats::var(rates) / (mean(rates) * (1 - mean(rates)))
      correlation * pmax(stats::ave(sample$total, key, FUN = sum) - 1, 0)
    }
  }, unexplained_terms(model), sample_keys(sample, model))
  excess <- Filter(Negate(is.null), excess)
  if (length(excess) > 0) 1 / (1 + Reduce(`+`, excess))
}

# The logit that gives a mean rate with this one once normal effects are added (Zeger, Liang and Albert, 1988).
conditional_logit <- function(logit, sd) logit * sqrt(1 + 0.346 * sd^2)

# What the likelihood takes: the further `rows` of an entry, in order, with their `reported` and `total` cases. Weighted
# cases are rounded cumulatively, which keeps their sums.
effective_counts <- function(entry, model) {
  rows <- further_streams(model)[entry$places]
  whole <- function(x) diff(round(c(0, cumsum(rowsum(x * (entry[["weight"]] %||% 1), rows)))))
  reported <- whole(as.numeric(entry$reported))
  missed <- whole(as.numeric(entry$total - entry$reported))
  list(rows = sort(unique(rows)), reported = reported, total = reported + missed)
}

# Draws by the sample's rows of the chance that a case is reported, from their fitted `rates` and any `unexplained()`.
unit_rates <- function(rates, sample, model, seed) {
  keys <- sample_keys(sample, model)
  placed <- lengths(keys) > 0
  if (!any(placed)) {
    return(rates)
  }
  model$parts$reporting$unexplained <- terms <- unexplained_terms(model)[placed]
  variance <- Reduce(`+`, lapply(terms, function(term) draw_unexplained_sd(term, nrow(rates), seed)^2))
  effects <- draw_unexplained(model, keys[placed], nrow(rates), seed)
  stats::plogis(conditional_logit(stats::qlogis(rates), sqrt(variance)) + effects)
}

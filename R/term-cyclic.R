# Walks whose last step joins their first. Every step of the cycle has an effect, and any other time falls on one of
# them, so no key is ever new.

is_cyclic <- function(term) isTRUE(term[["cyclic"]])

kind_cyclic <- function(order) {
  list(
    usage = kind_rw1()$usage,
    build = function(term, values, model) {
      levels <- time_levels(term, values, least = 3)
      axis <- levels$axis
      size <- ceiling(max(levels$keys)) + 1
      # An ordered factor lists the whole cycle, whichever periods have rows.
      if (axis$unit == "period") {
        axis[c("origin", "step")] <- list(1, 1)
        size <- length(axis$periods)
      }
      check_limit(size, "rw2_steps", paste("steps in", quote_name(term$label)), "Round the times.")
      keys <- seq_len(size) - 1
      inform_partial_cycle(term, axis, size)
      list(
        axis = axis, keys = keys, labels = time_labels(keys, axis),
        blocks = list(term_block(cyclic_precision(size, order)))
      )
    },
    read = function(term, values, model, table) cycle_steps(term, values, table) %% length(term$keys),
    # Around n steps the effects have a variance of about n / 12, or n^3 / 720 in a second-order walk.
    priors = function(term, unit) {
      size <- length(term$keys)
      scale_prior(term, unit / sqrt(max(1, if (order == 1) size / 12 else size^3 / 720)))
    }
  )
}

# Months from April to October would make April the step after October.
inform_partial_cycle <- function(term, axis, size) {
  places <- if (axis$unit == "period") period_places(axis$periods) else axis$origin + axis$step * (seq_len(size) - 1)
  whole <- switch(axis$unit,
    month = size * axis$step == 12,
    day = (size * axis$step) %in% c(7, 364:366, 371),
    second = (size * axis$step) %in% (86400 * c(1, 7)),
    is.null(places) || is_whole_cycle(places, variables_name(term$index))
  )
  if (!whole) {
    ends <- time_labels(c(0, size - 1), axis)
    inform_undercount(
      "cycle", paste(quote_name(term$label), "makes", ends[1], "follow", ends[2], "in a cycle of", size, "steps."),
      remedy = c(
        "If the rows cover only part of the cycle, give the place in it as an ordered factor of every step,",
        "such as `ordered(month, levels = 1:12)`."
      )
    )
  }
}

# Whether places, counted from 0 or 1, are all those of a year, a week, a day or a turn. A name may say which.
is_whole_cycle <- function(places, name) {
  step <- min(diff(sort(places)))
  cycles <- switch(named_period(name) %||% "step",
    month = 12,
    week = c(7, 52, 53),
    quarter = 4,
    c(1, 4, 2 * pi, 7, 12, 13, 24, 26, 52, 53, 360, 365, 1440)
  )
  min(places) <= max(1, step) && any(abs((diff(range(places)) + step) / cycles - 1) < 0.01)
}

cycle_steps <- function(term, values, table) {
  remedy <- "Round the times, or use `s(time, bs = \"cc\")`, which takes any spacing."
  read_whole_steps(term, values, NULL, table, remedy)
}

# The sum of the squared differences of this order, all the way round.
cyclic_precision <- function(size, order) {
  levels <- seq_len(size)
  first <- Matrix::sparseMatrix(c(levels, levels), c(levels, levels %% size + 1), x = rep(c(-1, 1), each = size))
  differences <- if (order == 1) first else first %*% first
  entries <- Matrix::summary(Matrix::tril(Matrix::t(differences) %*% differences))
  list(
    kind = "sparse", row = entries$i, column = entries$j, value = entries$x,
    constraints = list(list(levels = levels, trend = numeric()))
  )
}

# Terms are read before any name in them is looked up, so this must be written out.
read_cyclic <- function(x, call) {
  cyclic <- if (rlang::is_symbol(x, c("T", "F"))) eval(x, baseenv()) else x %||% FALSE
  if (!rlang::is_bool(cyclic)) {
    stop_undercount(
      "formula", paste0(quote_name(deparse1(call)), " is not a valid term."),
      remedy = "Write `cyclic = TRUE` or `cyclic = FALSE`."
    )
  }
  cyclic
}

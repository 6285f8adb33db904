# Monotone effects. Each column rises from zero to one between two knots, so a sum with positive coefficients never
# falls. An ordered factor is read as the positions of its levels, with a knot at each. `curve$basis` is list(knots).

kind_monotone <- function(direction, words) {
  list(
    usage = function(x, k) NULL, prepare = monotone_levels, build = build_monotone, words = words,
    width = function(curve, x, settings) length(monotone_knots(curve, x, settings)) - 1,
    columns = function(curve, x, by) direction * ramps(x[, 1], curve$basis$knots),
    beyond = function(curve) {
      if (is.null(curve$levels)) {
        return("The effect stays at its value at the nearer end, so its change is if anything understated.")
      }
      "The steps to levels that no row had come from their prior."
    }
  )
}

ramps <- function(x, knots) {
  rises <- outer(x, knots[-length(knots)], "-") / rep(diff(knots), each = length(x))
  pmin(pmax(rises, 0), 1)
}

monotone_knots <- function(curve, x, settings) {
  values <- unique(x[, 1])
  check_distinct_values(length(values), 2, curve)
  if (is.null(curve$levels)) {
    k <- check_basis_size(settings[["k"]] %||% 5, 1, model_limits$coefficients, curve)
    return(unique(stats::quantile(values, seq(0, 1, length.out = min(k + 1, length(values))), names = FALSE)))
  }
  if (!is.null(settings[["k"]])) stop_curve(curve$label, "A factor has a step for each level.", "Leave out `k`.")
  check_limit(length(curve$levels), "coefficients", paste("steps in", quote_name(curve$label)), "Use fewer levels.")
  seq_along(curve$levels)
}

build_monotone <- function(curve, x, by, settings) {
  knots <- monotone_knots(curve, x, settings)
  table <- if (is.null(curve$levels)) {
    data.frame(name = paste0(curve$label, ".", seq_along(knots[-1])), class = "basis")
  } else {
    data.frame(name = paste0(curve$label, ":", curve$levels[-1]), class = "steps")
  }
  list(basis = list(knots = knots), table = cbind(table, scale = curve$label, factor = step_factors(x[, 1], knots)))
}

# The prior expects a curve halfway between a straight line in the covariate and one in its rank, so that neither a
# sparse tail nor a crowded middle is held flat. At a scale of one, its expected variance over the rows is one.
step_factors <- function(x, knots) {
  sizes <- diff(knots) + mean(diff(knots))
  columns <- ramps(x, knots) * rep(sizes, each = length(x))
  covariance <- crossprod(subtract_row(columns, colMeans(columns))) / length(x)
  # The product of two independent standard half-normals has a mean of 2 / pi.
  sizes / sqrt(2 / pi * sum(covariance) + (1 - 2 / pi) * sum(diag(covariance)))
}

# Levels that no row has are kept, so that new rows can have them.
monotone_levels <- function(curve, values, settings) {
  if (!is_text(values)) {
    return(NULL)
  }
  name <- curve$inputs[[1]]$name
  remedy <- paste0("List the levels from lowest to highest: `factor(", name, ", levels = c(...), ordered = TRUE)`.")
  if (!is.ordered(values)) {
    stop_undercount(
      "type", paste0(quote_name(curve$label), " needs numbers or an ordered factor."),
      paste0(quote_name(name), " has categories with no order: ", list_values(quote_value(unique(values))), "."), remedy
    )
  }
  if (is_sorted_as_text(levels(values))) {
    warn_undercount(
      "level_order", paste0("The levels of ", quote_name(name), " are in alphabetical order, which is not their own."),
      paste0(quote_name(curve$label), " takes them as ", paste(levels(values), collapse = " < "), "."), remedy
    )
  }
  levels(values)
}

# `ordered()` sorts text by the alphabet, which puts "high" before "low" and "10-19" before "5-9".
is_sorted_as_text <- function(levels) {
  grades <- c(
    none = 0, "very low" = 1, "very poor" = 1, worst = 1, low = 2, poor = 2, bad = 2, medium = 3, moderate = 3,
    middle = 3, mid = 3, fair = 3, average = 3, high = 4, good = 4, "very high" = 5, "very good" = 5, excellent = 6,
    best = 6
  )
  ranks <- grades[gsub("[_.-]", " ", tolower(levels))]
  if (all(grepl("[0-9]", levels))) ranks <- as.numeric(regmatches(levels, regexpr("[0-9]+([.][0-9]+)?", levels)))
  ranks <- ranks[!is.na(ranks)]
  identical(levels, sort(levels)) && is.unsorted(ranks) && is.unsorted(rev(ranks))
}

# Penalised smooths, as mixed models: a straight line, and splines (R/curve-splines.R) with independent coefficients.
#
# `curve$basis` is a list of
#   bs             mgcv's name for the kind of spline
#   centre, unit   what standardises the inputs. Two inputs share a unit, since the penalty treats directions alike.
#   knots, weights the splines of the standardised inputs, a column of `weights` for each penalised function
#   line           what is taken from those functions to leave no constant or trend over the fitted rows
#   copies         for each curve that `by` asks for, list(level, rotation)

kind_smooth <- function() {
  list(
    usage = function(x, z, k, bs, by, knots) NULL, words = "a smooth",
    prepare = prepare_smooth, width = smooth_width, build = build_smooth, columns = smooth_columns,
    beyond = function(curve) {
      if (curve$basis$bs == "cc") {
        return("The curve repeats its cycle.")
      }
      "The smooth continues its trend at the edge, and no data check that."
    }
  )
}

prepare_smooth <- function(curve, values, settings) {
  check_smooth_type(settings[["bs"]] %||% "tp", curve)
  if (!is.null(curve[["by"]]) && (is_text(values) || is.logical(values))) {
    structure(levels(used_factor(values)), ordered = is.ordered(values))
  }
}

# Centring takes one function from the basis, and joining the ends another.
smooth_width <- function(curve, x, settings) {
  bs <- settings[["bs"]] %||% "tp"
  each <- smooth_size(settings[["k"]], bs, x, curve) - 1 - (bs == "cc") + has_constant(curve)
  each * length(smooth_levels(curve))
}

build_smooth <- function(curve, x, by, settings) {
  bs <- settings[["bs"]] %||% "tp"
  k <- smooth_size(settings[["k"]], bs, x, curve)
  ends <- cycle_ends(settings[["knots"]], bs, x, curve)
  check_surface(x, curve)
  basis <- list(bs = bs, centre = colMeans(x))
  basis$unit <- root_mean_square(subtract_row(x, basis$centre))
  standard <- subtract_row(x, basis$centre) / basis$unit
  basis <- c(basis, penalised_splines(standard, bs, k, if (!is.null(ends)) (ends - basis$centre) / basis$unit, curve))
  values <- spline_values(basis, standard)
  line <- smooth_line(basis, x)
  basis$line <- qr.coef(qr(line), values)
  values <- values - line %*% basis$line
  # A rotation leaves the penalty the identity. This one makes the columns orthogonal over the rows that they act on,
  # and the sum of their mean squares one.
  basis$copies <- lapply(smooth_levels(curve), function(level) {
    weight <- copy_weight(by, level, nrow(x))
    if (all(weight == 0)) stop_curve(curve$label, "Its `by` is zero in every row.", "Remove the term.")
    axes <- eigen(crossprod(values * weight) / sum(weight != 0), symmetric = TRUE)
    # An eigenvector's sign is arbitrary. Each column is made positive in the first row where it is large.
    signs <- apply(values %*% axes$vectors, 2, function(y) sign(y[which.max(abs(y) >= 0.7 * max(abs(y)))]))
    list(level = level, rotation = axes$vectors %*% diag(signs / sqrt(sum(axes$values)), length(signs)))
  })
  list(basis = basis, table = smooth_table(curve, basis))
}

check_smooth_type <- function(bs, curve) {
  if (!rlang::is_string(bs, c("tp", "cr", "cc", "ps"))) {
    stop_undercount(
      "formula", paste0("In ", quote_name(curve$label), ", `bs = ", deparse1(bs), "` is not supported."),
      remedy = c(
        "Use \"tp\" (thin plate), \"cr\" (cubic), \"cc\" (cyclic) or \"ps\" (P-spline).",
        "For \"re\" write `iid(group)`, for \"mrf\" `icar(area, graph)`, and for \"fs\" `g + s(x, by = g)`."
      )
    )
  }
  if (bs != "tp" && length(curve$inputs) > 1) {
    stop_curve(curve$label, "Only a thin plate spline takes two covariates.", "Leave out `bs`.")
  }
}

smooth_size <- function(k, bs, x, curve) {
  distinct <- max(group_index(as.list(as.data.frame(x)), nrow(x)))
  least <- if (bs %in% c("cc", "ps") || ncol(x) > 1) 4 else 3
  check_distinct_values(distinct, least, curve)
  # As in mgcv, -1 asks for the default.
  if (is.null(k) || identical(k, -1)) k <- min(distinct, if (ncol(x) > 1) 30 else 10)
  why <- paste0("It has ", count_of(distinct, "different value"), ".")
  check_basis_size(k, least, min(distinct, model_limits$coefficients), curve, why)
}

cycle_ends <- function(knots, bs, x, curve) {
  if (is.null(knots)) {
    if (bs == "cc") inform_joined_ends(unique(as.vector(x)), curve)
    return(NULL)
  }
  if (bs != "cc") stop_curve(curve$label, "It has `knots`, which only `bs = \"cc\"` takes.", "Leave them out.")
  knots <- if (is.atomic(knots) && !is_text(knots)) as.numeric(knots)
  if (length(knots) != 2 || !all(is.finite(knots), knots[1] <= x, knots[2] >= x)) {
    stop_undercount(
      "formula", paste0("In ", quote_name(curve$label), ", `knots` must be two numbers that enclose the values."),
      paste0("The values run from ", format(min(x)), " to ", format(max(x)), "."),
      "Give the start and the end of the cycle, as in `knots = c(0.5, 12.5)` for months."
    )
  }
  knots
}

# mgcv makes the first and the last value one, unless it is told otherwise. That matters little only where many values
# fill a whole cycle.
inform_joined_ends <- function(values, curve) {
  ends <- range(values)
  filled <- diff(ends) / c(1, 2 * pi, 12, 24, 52, 365, 1440)
  if (length(values) > 31 && any(filled > 0.94 & filled <= 1.001)) {
    return(invisible())
  }
  step <- min(diff(sort(values)))
  knots <- if (is_whole_cycle(values, variables_name(curve$inputs))) ends + c(-step, step) / 2
  inform_undercount(
    "cycle", paste0(quote_name(curve$label), " gives its smallest and its largest value the same effect."),
    paste0("It takes ", list_values(signif(ends, 6)), " for the ends of its cycle."),
    if (is.null(knots)) {
      "Give the start and the end of the whole cycle, as in `knots = c(0.5, 12.5)` for months from 1 to 12."
    } else {
      paste0("If the first is the step after the last, add `knots = c(", toString(signif(knots, 6)), ")`.")
    }
  )
}

check_surface <- function(x, curve) {
  if (ncol(x) == 1) {
    return(invisible())
  }
  if (!all(independent_columns(cbind(1, x), intercept = TRUE))) {
    stop_curve(curve$label, "One covariate is constant, or a linear function of the other.", "Keep the other alone.")
  }
  spreads <- apply(x, 2, stats::sd)
  if (max(spreads) > 20 * min(spreads)) {
    warn_undercount(
      "formula", paste0("The covariates of ", quote_name(curve$label), " do not seem to be in one unit."),
      paste0(
        "One varies ", format_count(max(spreads) / min(spreads)), " times as much as the other, ",
        "so the surface can hardly bend along the other."
      ),
      "Wrap each in `scale()`."
    )
  }
}

# The functions that the penalty leaves free: a constant, and a trend in each input unless the smooth is cyclic.
smooth_line <- function(basis, x) cbind(rep(1, nrow(x)), if (basis$bs != "cc") subtract_row(x, basis$centre))

# The level of `by` that each copy belongs to, or NA for the one copy of any other smooth.
smooth_levels <- function(curve) {
  if (is.null(curve$levels)) {
    return(NA)
  }
  levels <- seq_along(curve$levels)
  if (!attr(curve$levels, "ordered")) {
    return(levels)
  }
  if (length(levels) == 1) stop_curve(curve$label, "Its `by` is ordered and has one level.", "Leave out `by`.")
  levels[-1]
}

copy_weight <- function(by, level, rows) if (is.na(level)) by %||% rep(1, rows) else as.numeric(by == level)

# Only a curve that multiplies a number has a constant of its own.
has_constant <- function(curve) !is.null(curve[["by"]]) && is.null(curve$levels)

smooth_columns <- function(curve, x, by) {
  basis <- curve$basis
  line <- smooth_line(basis, x)
  values <- spline_values(basis, subtract_row(x, basis$centre) / basis$unit) - line %*% basis$line
  if (!has_constant(curve)) line <- line[, -1, drop = FALSE]
  do.call(cbind, lapply(basis$copies, function(copy) {
    cbind(line, values %*% copy$rotation) * copy_weight(by, copy$level, nrow(x))
  }))
}

smooth_table <- function(curve, basis) {
  trends <- if (length(curve$inputs) == 1) "trend" else paste0("trend_", variable_names(curve$inputs))
  free <- c(if (has_constant(curve)) "constant", if (basis$bs != "cc") trends)
  size <- ncol(basis$weights)
  do.call(rbind, lapply(basis$copies, function(copy) {
    label <- paste(c(curve$label, if (!is.na(copy$level)) curve$levels[copy$level]), collapse = ":")
    data.frame(
      name = c(paste0(label, ":", free, recycle0 = TRUE), paste0(label, ".", seq_len(size))),
      class = rep(c("slopes", "basis"), c(length(free), size)), scale = rep(c(NA, label), c(length(free), size)),
      factor = 1
    )
  }))
}

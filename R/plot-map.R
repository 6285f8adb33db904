#' Map rates, unreported cases and spatial effects
#'
#' Polygons are matched to the areas by identifier. Those with no rows are grey.
#' An area's rows are taken together unless `by` splits them.
#'
#' @param type A string: what to map.
#'   * `"true"`, `"observed"`: the true or the observed rate, as in [true_rates()].
#'   * `"expected"`: the smoothed true rate, as in [true_rates()].
#'   * `"unreported"`: the number of unreported cases, as in [true_counts()].
#'   * `"reporting_rate"`: as in [reporting_rates()].
#'   * `"spatial_effect"`: as in [spatial_effects()].
#' @param by A character vector of columns: a map is drawn for each of their groups.
#' @param show A string: `"median"`; `"mean"`; `"interval"`, for the median beside
#'   both limits, on one scale; or `"width"`, for the interval's width. An observed
#'   rate has no interval.
#' @param below A number between 0 and 1, or `NULL`. With `type = "reporting_rate"`,
#'   maps the chance that the rate is below it.
#' @param above A number, or `NULL`. With `type = "true"` or `"expected"`, maps the
#'   chance that the rate, per `per`, is above it.
#' @param standard A data frame of strata and their `weight`, as in [true_rates()],
#'   to map directly standardised rates; or `NULL`.
#' @param polygons An `sf` object or a graph that [adjacency()] made from one, or
#'   `NULL` for the polygons in the fit's graph.
#' @param id As in [adjacency()]: a string naming the polygons' column of
#'   identifiers, or a vector of them. `NULL` takes the column named as `area` is.
#' @param area A string naming the data's column of identifiers, or `NULL` for the
#'   one in the fit's `icar()` or `bym2()` term.
#' @inheritParams true_rates
#' @inheritParams spatial_effects
#' @return A ggplot. Its `data` have columns `area`, `group`, `statistic`, `value`
#'   and `geometry`. The colour scale is a square root for rates per population and
#'   logarithmic for counts; add a fill scale of your own to replace it.
#' @examplesIf requireNamespace("sf", quietly = TRUE)
#' fit <- undercount(
#'   TB ~ offset(log(Population)) + iid(Identifier), ~Timeliness,
#'   data = subset(simulated_study, Identifier %in% unique(Identifier)[1:40]),
#'   reporting_prior = prior_normal(2, 0.4), cores = 2, seed = 1
#' )
#' plot_map(fit, polygons = simulated_regions, area = "Identifier")
#' plot_map(fit, "expected", above = 30, polygons = simulated_regions, area = "Identifier")
#' @export
plot_map <- function(fit, type = c("true", "observed", "unreported", "reporting_rate", "spatial_effect", "expected"),
                     by = character(), level = 0.95, show = c("median", "mean", "interval", "width"), below = NULL,
                     polygons = NULL, id = NULL, area = NULL, population = NULL, per = 1e5, term = NULL,
                     above = NULL, standard = NULL, over = NULL) {
  model <- fit_model(fit)
  type <- check_choice(type, c("true", "observed", "unreported", "reporting_rate", "spatial_effect", "expected"))
  show <- check_choice(show, c("median", "mean", "interval", "width"))
  check_map_request(type, show, by, list(below = below, above = above, standard = standard, over = over))
  if (type == "reporting_rate") check_reporting_rate(model)
  if (type == "spatial_effect") term <- choose_spatial_term(model, term)
  area <- if (type == "spatial_effect") variables_name(model_terms(model)[[term]]$index) else map_area(model, area)
  map <- map_polygons(model, polygons, id, area, term)
  if (type != "spatial_effect") match_areas(model$data[[area]], map, area)
  columns <- union(area, by)
  layer <- switch(type,
    true = ,
    expected = ,
    observed = rate_layer(fit, type, columns, level, rlang::enquo(population), per, above, standard, over),
    unreported = unreported_layer(fit, columns, level),
    reporting_rate = reporting_layer(fit, columns, level, below),
    spatial_effect = spatial_layer(fit, term, level, map)
  )
  draw_map(map_table(layer, map, show, level), layer, show, level)
}

# `options` holds the arguments that only some types take.
check_map_request <- function(type, show, by, options) {
  if (!is.null(by) && !is.character(by)) stop_argument("by", "a character vector of columns", by)
  rates <- c("true", "expected", "observed")
  takers <- list(below = "reporting_rate", above = c("true", "expected"), standard = rates, over = rates)
  given <- names(Filter(Negate(is.null), options))
  for (name in Filter(function(name) !type %in% takers[[name]], given)) {
    stop_argument(name, paste("NULL except in maps of", list_values(quote_value(takers[[name]]))), options[[name]])
  }
  if (type == "spatial_effect" && length(by) > 0) {
    stop_argument("by", "empty for a spatial effect, which is split as its term is", by)
  }
  if (show %in% c("interval", "width") && any(type == "observed", c("below", "above") %in% given)) {
    stop_argument("show", "\"median\" for an observed rate or a chance, which have no interval", show)
  }
}

map_area <- function(model, area) {
  area <- area %||% area_column(model)
  if (is.null(area)) {
    stop_undercount(
      "map", "The fit has no spatial term to say which column holds the areas.",
      remedy = "Name the column with `area = `, and give the map as `polygons = `."
    )
  }
  check_columns(check_string(area), model$data)
  area
}

# Returns list(id, geometry).
map_polygons <- function(model, polygons, id, area, term) {
  need_package("sf", "A map")
  if (is.null(polygons)) {
    terms <- spatial_terms(model)
    own <- function(x) area %in% c(variables_name(x$index), x$index[[1]]$columns)
    terms <- if (is.null(term)) Filter(own, terms) else terms[choose_spatial_term(model, term)]
    polygons <- if (length(terms) > 0) term_graph(terms[[1]], model)
  }
  if (is.null(polygons) || inherits(polygons, "undercount_graph")) {
    if (is.null(polygons$geometry)) {
      stop_undercount(
        "map", paste0("There are no polygons for ", quote_name(area), "."),
        "A graph holds them only if `adjacency()` was given them.",
        "Pass them as `polygons = `, with `id = ` naming their column of identifiers."
      )
    }
    return(polygons[c("id", "geometry")])
  }
  if (isS4(polygons)) polygons <- sf::st_as_sf(polygons)
  check_class(polygons, c("sf", "sfc"), "an `sf` object, or a graph made from one")
  geometry <- sf::st_geometry(polygons)
  if (is.null(id) && area %in% names(polygons)) id <- area
  list(id = area_ids(polygon_ids(polygons, id), length(geometry)), geometry = geometry)
}

# A layer is list(keys = the area's column and any others, values, name, scale).
rate_layer <- function(fit, type, columns, level, population, per, above, standard, over) {
  measure <- if (type == "observed") "true" else type
  rates <- true_rates(fit, columns, level, !!population, per, measure, above, standard, over = over)
  name <- paste(rate_adjective(type, !is.null(standard)), answer_about(rates)$unit)
  rates <- plain_table(rates)
  if (type == "observed") rates[c("mean", "median")] <- list(rates$observed)
  if (!is.null(above)) {
    rates[c("mean", "median")] <- list(rates$probability_above)
    name <- paste0(name, ": chance of being above ", label_number(above))
  }
  list(keys = rates[columns], values = rates, name = name, scale = if (is.null(above)) "rate" else "chance")
}

unreported_layer <- function(fit, columns, level) {
  counts <- true_counts(fit, by = columns, level = level)
  statistics <- c("mean", "median", "lower", "upper")
  list(
    keys = counts[columns], values = stats::setNames(counts[paste0("unreported_", statistics)], statistics),
    name = paste("Unreported", fit_model(fit)$response$name), scale = "count"
  )
}

reporting_layer <- function(fit, columns, level, below) {
  rates <- reporting_rates(fit, columns, level, below)
  name <- "Reporting rate"
  if (!is.null(below)) {
    rates[c("mean", "median")] <- list(rates$probability_below)
    name <- paste("Chance that reporting is below", label_percent(below))
  }
  list(keys = rates[columns], values = rates, name = name, scale = if (is.null(below)) "share" else "chance")
}

spatial_layer <- function(fit, term, level, map) {
  model <- fit_model(fit)
  effects <- spatial_effects(fit, term, level)
  keys <- seq_len(match("mean", names(effects)) - 1)
  # An area that has no rows need not have a polygon.
  used <- seq_len(nrow(effects)) %in% model$rows[[term_part(model, term)]]$terms[[term]]$level
  effects <- effects[used | effects[[1]] %in% map$id, ]
  list(keys = effects[keys], values = effects, name = spatial_effect_name(model, term), scale = "signed")
}

# A row for every polygon in every panel.
map_table <- function(layer, map, show, level) {
  values <- layer$values
  limits <- paste(c("Lower", "Upper"), label_percent(level), "limit")
  statistics <- switch(show,
    width = list(width = values$upper - values$lower),
    interval = stats::setNames(values[c("lower", "median", "upper")], c(limits[1], "Median", limits[2])),
    values[show]
  )
  position <- match_areas(layer$keys[[1]], map, names(layer$keys)[1])
  groups <- group_rows(layer$keys, names(layer$keys)[-1])
  labels <- group_factor(groups$table)
  size <- length(map$id)
  table <- expand.grid(area = map$id, group = labels, statistic = names(statistics), KEEP.OUT.ATTRS = FALSE)
  table$area <- as.character(table$area)
  cell <- match(seq_len(size * length(labels)), position + size * (groups$index - 1))
  table$value <- unlist(lapply(statistics, `[`, cell), use.names = FALSE)
  sf::st_sf(table, geometry = map$geometry[rep_len(seq_len(size), nrow(table))])
}

draw_map <- function(table, layer, show, level) {
  split <- c(statistic = show == "interval", group = ncol(layer$keys) > 1)
  facets <- if (all(split)) {
    ggplot2::facet_grid(group ~ statistic)
  } else if (any(split)) {
    ggplot2::facet_wrap(names(which(split)), ncol = ceiling(sqrt(nlevels(table$group) * nlevels(table$statistic))))
  }
  name <- if (show == "width") paste0(layer$name, ": width of ", interval_name(level)) else layer$name
  ggplot2::ggplot(table) +
    ggplot2::geom_sf(ggplot2::aes(fill = .data$value), colour = "grey40", linewidth = 0.03) +
    ggplot2::coord_sf(datum = NA) +
    facets +
    map_scale(layer$scale, show == "width", wrap_text(name), table$value) +
    theme_undercount()
}

map_scale <- function(scale, width, name, values) {
  bar <- ggplot2::guide_colourbar(title.position = "top", barwidth = grid::unit(55, "mm"), barheight = 0.5)
  shared <- list(name = name, guide = bar, na.value = plot_colour("missing"))
  if (scale == "signed" && !width) {
    colours <- c(plot_colour("posterior"), "white", plot_colour("accent"))
    limits <- c(-1, 1) * max(abs(values), na.rm = TRUE)
    return(do.call(ggplot2::scale_fill_gradientn, c(shared, list(colours = colours, limits = limits))))
  }
  own <- switch(scale,
    rate = list(labels = label_number, breaks = root_breaks),
    count = list(labels = label_number, breaks = decade_breaks),
    share = list(labels = label_percent),
    chance = list(labels = label_percent, limits = c(0, 1))
  )
  # ggplot2 renamed this argument.
  transform <- if (utils::packageVersion("ggplot2") >= "3.5.0") "transform" else "trans"
  if (scale %in% c("rate", "count")) own[[transform]] <- if (scale == "rate") "sqrt" else "log1p"
  do.call(ggplot2::scale_fill_viridis_c, c(shared, own))
}

# Round numbers that are about evenly spaced on a square-root scale.
root_breaks <- function(limits) {
  spaced <- (sqrt(limits[1]) + diff(sqrt(limits)) * c(0.1, 0.35, 0.6, 0.85))^2
  if (limits[2] <= 4 * limits[1]) {
    return(pretty(limits, 4))
  }
  unique(ifelse(spaced / 10^floor(log10(spaced)) < 3, signif(2 * spaced, 1) / 2, signif(spaced, 1)))
}

decade_breaks <- function(limits) {
  if (limits[2] + 1 <= 20 * (limits[1] + 1)) pretty(limits, 3) else c(0, 10^seq(1, log10(limits[2])))
}

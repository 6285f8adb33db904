#' Spatial effects, and the share of their variance that is structured
#'
#' `spatial_effects()` summarises what each area adds to the linear predictor
#' beyond its covariates. `spatial_share()` says how much of that is smooth over
#' the map.
#'
#' The structured effect \eqn{\phi} is an `icar()` term, or the smooth part of
#' `bym2()`. The unstructured effect \eqn{\theta} is an `iid()` term of the same
#' areas in the same formula, or the rest of `bym2()`. An area with no data has
#' no `iid()` effect in the fit, so one is drawn from its prior.
#'
#' The share is \eqn{\mathrm{var}(\phi) / \mathrm{var}(\phi + \theta)}{var(phi) / var(phi + theta)}
#' in each draw, with variances over the areas that have rows, as in Stoner,
#' Economou and Drummond (2019). It exceeds 1 in a draw where the two effects
#' happen to offset each other.
#'
#' @param term A string that names a spatial term, such as `"process_icar(area)"`,
#'   or `NULL` for the first, preferring one with no `slope` or `by`.
#' @param component A string: `"total"`, `"structured"` or `"unstructured"`.
#' @param x The result of either function, or some of its rows.
#' @inheritParams true_counts
#' @return `spatial_effects()` returns a data frame with a row for each area of
#'   the graph (and each copy, for a term with `by`): its identifier as text,
#'   `mean`, `sd`, `median`, `lower`, `upper` and `probability_positive`.
#'
#'   `spatial_share()` returns one row, with `term`, `mean`, `sd`, `median`,
#'   `lower` and `upper`.
#'
#'   `plot()` of either returns a ggplot of the intervals.
#' @seealso [plot_map()]
#' @examples
#' graph <- adjacency(data.frame(from = 1:7, to = 2:8))
#' counts <- data.frame(area = 1:8, cases = c(12, 15, 22, 31, 45, 38, 30, 21))
#' fit <- undercount(
#'   cases ~ bym2(area, graph),
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' spatial_effects(fit)
#' spatial_share(fit)
#' @export
spatial_effects <- function(fit, term = NULL, level = 0.95, component = c("total", "structured", "unstructured")) {
  component <- check_choice(component, c("total", "structured", "unstructured"))
  interval_probs(level)
  model <- fit_model(fit)
  name <- choose_spatial_term(model, term)
  if (component == "unstructured") need_unstructured(model, name)
  draws <- spatial_draws(fit, name)
  effects <- if (component == "total") draws$structured + draws$unstructured else draws[[component]]
  term <- model_terms(model)[[name]]
  levels <- term_levels(model, name)[c("index", if (length(term$by) > 0) "copy")]
  names(levels) <- c(variables_name(term$index), if (length(term$by) > 0) variables_name(term$by))
  results <- c(summarise_columns(effects, level), list(probability_positive = unname(colMeans(effects > 0))))
  groups <- list(index = seq_len(nrow(levels)), table = levels)
  new_grouped_answer(
    bind_groups(groups, results), "spatial", groups, model, NULL,
    level = level, name = spatial_effect_name(model, name), line = 0
  )
}

spatial_effect_name <- function(model, name) {
  paste0("Spatial effect (", if (term_part(model, name) == "process") "log" else "logit", " scale)")
}

#' @rdname spatial_effects
#' @export
spatial_share <- function(fit, term = NULL, level = 0.95) {
  interval_probs(level)
  model <- fit_model(fit)
  name <- choose_spatial_term(model, term)
  need_unstructured(model, name)
  used <- unique(model$rows[[term_part(model, name)]]$terms[[name]]$level)
  if (length(used) < 2) stop_undercount("term", "A share of spatial variance needs at least two areas with rows.")
  draws <- lapply(spatial_draws(fit, name), function(effects) effects[, used, drop = FALSE])
  spread <- function(effects) rowSums((effects - rowMeans(effects))^2)
  share <- spread(draws$structured) / spread(draws$structured + draws$unstructured)
  table <- data.frame(term = name, summarise_columns(cbind(share), level))
  new_answer(table, "spatial", NULL, by = "term", level = level, name = "Share of the variance that is structured")
}

#' @rdname spatial_effects
#' @export
plot.undercount_spatial <- function(x, ...) {
  check_no_dots(...)
  plot_answer(x, line = answer_about(x)$line)
}

# Those with no slope and no copies come first.
spatial_terms <- function(model) {
  terms <- Filter(function(term) !is.null(term$graph), model_terms(model))
  terms[order(vapply(terms, function(term) length(term$by) > 0 || !is.null(term$slope), NA))]
}

choose_spatial_term <- function(model, term) {
  names <- names(spatial_terms(model))
  if (length(names) == 0) {
    stop_undercount(
      "term", "This model has no spatial effect.", remedy = "Add `icar()` or `bym2()` to a formula, with `update()`."
    )
  }
  check_choice(term %||% names[1], names, "term")
}

term_part <- function(model, name) model$parameters$part[match(name, model$parameters$term)]

# The name of the `iid()` term with the same areas, copies and slope, or NULL.
unstructured_partner <- function(model, name) {
  terms <- model$parts[[term_part(model, name)]]$terms
  spatial <- terms[[name]]
  found <- Filter(function(term) {
    term$kind == "iid" && identical(term$slope$name, spatial$slope$name) && is.null(term$trend_of) &&
      setequal(variable_names(term$index), variable_names(c(spatial$index, spatial$by)))
  }, terms)
  if (length(found) > 0) names(found)[1]
}

need_unstructured <- function(model, name) {
  term <- model_terms(model)[[name]]
  if (term$kind != "bym2" && is.null(unstructured_partner(model, name))) {
    stop_undercount(
      "term", paste0(quote_name(name), " has no unstructured effect beside it, so all of its variance is structured."),
      remedy = paste0("Add `iid(", variables_name(c(term$index, term$by)), ")` to the formula, or use `bym2()`.")
    )
  }
}

# Returns list(structured, unstructured): draws by the term's levels, or 0 where there is no such effect.
spatial_draws <- function(fit, name) {
  model <- fit_model(fit)
  term <- model_terms(model)[[name]]
  check_draw_matrix(fit, 3 * term_size(term), "Fit with fewer `draws`.")
  draws <- fit_draws(fit)
  mixed <- term$kind == "bym2"
  structured <- term_effects(model, draws, name, if (mixed) "structured")
  unstructured <- if (mixed) term_effects(model, draws, name, "unstructured") else 0
  partner <- unstructured_partner(model, name)
  if (!is.null(partner)) {
    unstructured <- unstructured + with_seed(fit_sampling(fit)$seed, partner_effects(model, draws, name, partner))
  }
  list(structured = structured, unstructured = unstructured)
}

# The rows of the table tie each area to its level of the `iid()` term.
partner_effects <- function(model, draws, name, partner) {
  terms <- model_terms(model)
  rows <- model$rows[[term_part(model, name)]]$terms
  level <- rows[[partner]]$level[match(seq_len(term_size(terms[[name]])), rows[[name]]$level)]
  scale <- term_parameters(terms[[partner]], parameter_matrix(draws))$sd
  effects <- matrix(0, length(scale), length(level))
  effects[, !is.na(level)] <- core_effects(draws, terms[[partner]]$starts + level[!is.na(level)])
  effects[, is.na(level)] <- scale * normal_matrix(length(scale), sum(is.na(level)))
  effects
}

# The column of the table that holds the areas of the model's map, or NULL.
area_column <- function(model) {
  for (term in spatial_terms(model)) {
    if (length(term$index) == 1 && length(term$index[[1]]$columns) == 1) {
      return(term$index[[1]]$columns)
    }
  }
}

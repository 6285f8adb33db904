# Effects on a graph. Every area of the graph has one, with or without data, so none is ever new.

kind_icar <- function() {
  list(
    usage = function(area, graph, slope = NULL, by = NULL) NULL,
    build = function(term, values, model) {
      graph <- term_graph(term, model)
      area_levels(term, graph, list(term_block(graph_precision(graph))))
    },
    read = read_areas,
    priors = scale_prior
  )
}

kind_bym2 <- function() {
  list(
    usage = kind_icar()$usage,
    build = function(term, values, model) {
      graph <- term_graph(term, model)
      area_levels(term, graph, list(
        structured = term_block(graph_precision(graph, scale_graph(graph)[graph$component]), "proportion"),
        unstructured = term_block(list(kind = "identity"), "remainder")
      ))
    },
    read = read_areas,
    # Penalised complexity: the scale exceeds `unit` with probability 0.01.
    priors = function(term, unit) list(sd = prior_exponential(-log(0.01) / unit), proportion = prior_pc_mixing())
  )
}

term_graph <- function(term, model) model$scope$values[[term$graph]]

read_areas <- function(term, values, model, table) {
  match_areas(values, term_graph(term, model), variables_name(term$index))
}

area_levels <- function(term, graph, blocks) {
  sizes <- tabulate(graph$component)
  if (length(sizes) > 1) {
    islands <- graph$id[sizes[graph$component] == 1]
    inform_undercount(
      "components",
      paste0("The graph of ", quote_name(term$label), " has ", format_count(length(sizes)), " components."),
      c(
        if (any(sizes > 1)) "The spatial effect sums to zero within each one that has several areas.",
        if (length(islands) > 0) paste0("Islands have independent effects: ", list_values(quote_value(islands)), ".")
      )
    )
  }
  list(keys = seq_along(graph$id), labels = graph$id, blocks = blocks)
}

# The graph's Laplacian, times a factor for each area that is constant within components.
graph_precision <- function(graph, factor = rep(1, length(graph$id))) {
  areas <- seq_along(graph$id)
  neighbours <- tabulate(c(graph$from, graph$to), length(areas))
  components <- Filter(function(levels) length(levels) > 1, unname(split(areas, graph$component)))
  list(
    kind = "sparse", row = c(areas, graph$to), column = c(areas, graph$from),
    value = c(pmax(neighbours, 1) * factor, -factor[graph$from]),
    constraints = lapply(components, function(levels) list(levels = levels, trend = numeric()))
  )
}

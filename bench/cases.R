# The benchmark's data and models. Every case has a table whose rows are all areas at one time, then
# all areas at the next; an edge list; two formulas; and the means of the priors of the two intercepts.

shared_file <- function(...) file.path(Sys.getenv("UNDERCOUNT_SHARED", "../shared"), ...)

tb_case <- function() {
  tb <- read.csv(shared_file("data", "tb", "tb.csv"))
  list(
    data = tb[order(tb$Year, tb$Identifier), ], edges = read.csv(shared_file("data", "tb", "edges.csv")),
    area = "Identifier", by = "Year",
    process = TB ~ offset(log(Population)) + poly(Unemployment, 2) + poly(Urbanisation, 2) +
      poly(Density, 2) + Indigenous + icar(Identifier, graph) + iid(Identifier),
    reporting = ~ poly(Timeliness, 3) + iid(),
    process_prior = c(-8, 1), reporting_prior = c(2, 0.6)
  )
}

municipalities_case <- function() {
  list(
    data = read.csv(shared_file("data", "municipalities", "cases.csv")),
    edges = read.csv(shared_file("data", "municipalities", "edges.csv")),
    area = "code", by = "state",
    process = cases ~ offset(log(population)) + crowding + poverty + urban + prison + icar(code, graph) + iid(code),
    reporting = ~ family_health + beds + iid(),
    process_prior = c(-8, 1), reporting_prior = c(2, 0.6)
  )
}

lattice_edges <- function(rows, columns) {
  cell <- matrix(seq_len(rows * columns), rows)
  data.frame(from = c(cell[-rows, ], cell[, -columns]), to = c(cell[-1, ], cell[, -1]))
}

draw_icar <- function(edges) {
  n <- max(edges)
  neighbours <- matrix(0, n, n)
  neighbours[rbind(as.matrix(edges), as.matrix(edges[2:1]))] <- 1
  field <- backsolve(chol(diag(rowSums(neighbours)) - neighbours + 1 / n), rnorm(n))
  field - mean(field)
}

# The paper's simulation. Reporting depends on w, and v is a proxy for it, of correlation 0.6.
lattice_case <- function(reporting) {
  set.seed(1)
  edges <- lattice_edges(10, 10)
  cells <- data.frame(cell = 1:100, x = runif(100, -1, 1), w = runif(100, -1, 1))
  cells$v <- 0.6 * cells$w + sqrt((1 - 0.6^2) / 3) * rnorm(100)
  cells$z <- rbinom(100, rpois(100, exp(4 + cells$x + 0.5 * draw_icar(edges))), plogis(2 * cells$w))
  list(
    data = cells, edges = edges, area = "cell", by = character(),
    process = z ~ x + icar(cell, graph), reporting = reporting,
    process_prior = c(0, 10), reporting_prior = c(0, 0.6)
  )
}

# 500 areas, whose effects are the same however many times there are.
panel_case <- function(times) {
  set.seed(1)
  edges <- lattice_edges(20, 25)
  spatial <- 0.5 * draw_icar(edges) + rnorm(500, sd = 0.1)
  panel <- expand.grid(area = 1:500, time = seq_len(times))
  n <- nrow(panel)
  panel$x <- rnorm(n)
  panel$w <- rnorm(n)
  true <- rpois(n, exp(3.5 + 0.3 * panel$x + spatial[panel$area]))
  panel$z <- rbinom(n, true, plogis(1.5 + 0.5 * panel$w + rnorm(n, sd = 0.4)))
  list(
    data = panel, edges = edges, area = "area", by = "time",
    process = z ~ x + icar(area, graph) + iid(area), reporting = ~ w + iid(),
    process_prior = c(0, 10), reporting_prior = c(1.5, 0.6)
  )
}

load_case <- function(name) {
  switch(name,
    tb = tb_case(),
    municipalities = municipalities_case(),
    lattice = lattice_case(~w),
    proxy = lattice_case(~ v + iid()),
    panel10 = panel_case(10),
    panel100 = panel_case(100)
  )
}

fit_case <- function(case, ...) {
  environment(case$process) <- list2env(list(graph = undercount::adjacency(case$edges)))
  normal <- function(parameters) undercount::prior_normal(parameters[1], parameters[2])
  undercount::undercount(
    case$process, case$reporting,
    data = case$data, reporting_prior = normal(case$reporting_prior),
    priors = list(
      process_intercept = normal(case$process_prior), slopes = normal(c(0, 10)), sd = undercount::prior_half_normal(1)
    ),
    progress = FALSE, ...
  )
}

centred_design <- function(formula, data) {
  fixed <- grep("^(icar|iid)\\(", labels(terms(formula)), value = TRUE, invert = TRUE)
  scale(model.matrix(reformulate(fixed), data)[, -1, drop = FALSE], scale = FALSE)
}

# The same model as plain arrays, for the peers. The process covariates are constant within an area.
peer_inputs <- function(case) {
  areas <- unique(case$data[[case$area]])
  area <- match(case$data[[case$area]], areas)
  process <- centred_design(case$process, case$data)
  reporting <- centred_design(case$reporting, case$data)
  stopifnot(area == seq_along(areas), abs(process - process[area, ]) < 1e-9)
  variables <- as.list(attr(terms(case$process), "variables"))[-1]
  offsets <- lapply(variables[attr(terms(case$process), "offset")], eval, case$data)
  count <- eval(variables[[1]], case$data)
  offset <- Reduce(`+`, offsets, numeric(length(count)))
  has_iid <- any(startsWith(labels(terms(case$process)), "iid("))
  has_row <- "iid()" %in% labels(terms(case$reporting))
  list(
    n_rows = length(area), areas = length(areas), times = length(area) / length(areas), pairs = nrow(case$edges),
    n_process = ncol(process), n_reporting = ncol(reporting), has_iid = as.integer(has_iid),
    has_row = as.integer(has_row),
    count = count, log_exposure = offset, area = area,
    from = match(case$edges$from, areas), to = match(case$edges$to, areas),
    process = process[seq_along(areas), , drop = FALSE], reporting = reporting,
    process_prior = case$process_prior, reporting_prior = case$reporting_prior,
    crude_log_rate = as.vector(log((rowsum(count, area) + 0.5) / rowsum(exp(offset), area))),
    crude_sd = as.vector(1 / sqrt(rowsum(count, area) + 10)),
    # The names that undercount gives to the parameters, in the order in which the peers write them.
    columns = c(
      paste0("process_", c("(Intercept)", colnames(process))),
      paste0("reporting_", c("(Intercept)", colnames(reporting))),
      paste0("process_sd_", c("icar", if (has_iid) "iid"), "(", case$area, ")"), if (has_row) "reporting_sd_iid()"
    )
  )
}

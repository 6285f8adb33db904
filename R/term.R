#' Random terms
#'
#' Terms that can be added to either formula of [undercount()]. They are read
#' from the formula's text, so they are not exported and cannot be masked.
#'
#' ```
#' iid(group, slope, by)
#' icar(area, graph, slope, by)
#' bym2(area, graph, slope, by)
#' rw1(time, slope, by, cyclic = FALSE)
#' rw2(time, slope, by, cyclic = FALSE)
#' ar1(time, slope, by)
#' ```
#'
#' @section Arguments:
#' * `group`: a column of identifiers, `a:b` for combinations, or `a/b` for `b`
#'   nested in `a`. Without it, `iid()` has an effect for each row.
#' * `area`: a column of identifiers, each of them in `graph`.
#' * `graph`: the result of [adjacency()].
#' * `time`: numbers, an ordered factor or dates. Dates may be of any class that
#'   `as.Date()` reads, such as the weeks and months of tsibble and grates, or text
#'   such as `"2020-01-31"`, `"2020-W05"`, `"2020-01"` or `"2020-Q1"`. One step is
#'   the largest interval that divides every gap, so gaps count for their length.
#' * `slope`: optionally, a numeric column that multiplies the effect. It is not
#'   centred.
#' * `by`: optionally, a column of groups. Each gets an independent copy of the
#'   term, and all copies share a scale.
#' * `cyclic`: `TRUE` or `FALSE`, written out. In a cyclic walk the first time
#'   is the step after the last, as January follows December. An ordered factor's
#'   cycle is all of its levels, with or without rows.
#'
#' @section Distributions:
#' With \eqn{\sigma} the term's scale (`sd`):
#' * `iid()`: \eqn{u_i \sim N(0, \sigma^2)}. `(1 | g)`, `(0 + x | g)` and
#'   `(x || g)` are read as `iid()` terms.
#' * `icar()`: given the rest, \eqn{u_i} is normal about the mean of its
#'   \eqn{n_i} neighbours with variance \eqn{\sigma^2 / n_i}. Effects sum to zero
#'   in each component of the graph, and an island's is \eqn{N(0, \sigma^2)}.
#' * `bym2()`: \eqn{\sigma (\sqrt{p}\, u + \sqrt{1 - p}\, v)}, where \eqn{u} is an
#'   ICAR effect scaled to a typical variance of one, \eqn{v} is standard normal
#'   and \eqn{p} is the `proportion`.
#' * `rw1()`: the change over \eqn{k} steps is \eqn{N(0, k \sigma^2)}. Effects sum
#'   to zero over the times in the data.
#' * `rw2()`: second differences are \eqn{N(0, \sigma^2)} on the full grid of
#'   steps. Effects have zero sum and zero trend; the linear trend is a
#'   coefficient `rw2(time):trend` unless the fixed effects already hold it, or,
#'   with `by`, a random slope with its own scale. That slope has mean zero and
#'   pivots about the middle of the grid, whatever `center` is; add `time` as a
#'   fixed effect for a trend that the groups share.
#' * A cyclic walk has those differences all the way round, on the full grid of
#'   steps. Its effects sum to zero, and it has no trend.
#' * `ar1()`: stationary with standard deviation \eqn{\sigma} and correlation
#'   \eqn{\rho^k} across \eqn{k} steps, where \eqn{\rho} is the `correlation`.
#'
#' @return A term has no value outside a formula.
#' @seealso [curve_terms], for smooth and monotone effects, and [unexplained], for
#'   differences in reporting that the counts should not resolve.
#' @examples
#' counts <- data.frame(year = 2011:2020, cases = c(31, 35, 42, 40, 51, 48, 60, 57, 66, 71))
#' fit <- undercount(cases ~ rw1(year),
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' coef(fit)
#' @name random_terms
#' @aliases iid icar bym2 rw1 rw2 ar1
NULL

# A kind of term is a list of functions:
#   usage      its arguments in a formula; those that default to NULL are optional
#   build      (term, values, model) -> what the term learns from the values of its index: `keys` and `labels`
#              of one copy's levels, and `blocks`, each a list(precision, share) for the core
#   read       (term, values, model, table) -> the key of each value
#   priors     (term, unit) -> default priors by class, where `unit` is the size of a large effect
#   extend     (term, known, keys, parameters) -> draws of one copy's effects at new keys, given `known(levels)`
term_kinds <- function() {
  list(
    iid = kind_iid(), icar = kind_icar(), bym2 = kind_bym2(), rw1 = kind_rw1(), rw2 = kind_rw2(), ar1 = kind_ar1(),
    unexplained = kind_unexplained()
  )
}

term_kind <- function(term) {
  if (is_cyclic(term)) kind_cyclic(order = match(term$kind, c("rw1", "rw2"))) else term_kinds()[[term$kind]]
}

# The terms that one specification gives: itself, and the random trend that its copies may need.
new_terms <- function(specification, model, validation) {
  crossed <- function(x) lapply(crossed_variables(x), new_variable, model = model, numeric = FALSE)
  term <- list(
    kind = specification$kind, label = specification$label,
    index = crossed(specification$index), by = crossed(specification$by),
    slope = if (!is.null(specification$slope)) new_variable(specification$slope, model),
    graph = if (!is.null(specification$graph)) deparse1(specification$graph)
  )
  term$cyclic <- specification[["cyclic"]]
  # Independent copies of independent effects are just more groups.
  if (term$kind == "iid") term[c("index", "by")] <- list(c(term$index, term$by), list())
  term <- build_term(term, model, validation)
  if (!isTRUE(term$needs_trend) || length(term$by) == 0) {
    return(list(term))
  }
  trend <- list(kind = "iid", label = trend_label(term), index = term$by, by = list(), slope = term$slope)
  trend$trend_of <- term[c("kind", "label", "index", "axis", "keys")]
  list(term, build_term(trend, model, validation))
}

build_term <- function(term, model, validation) {
  values <- function(variables) {
    c(
      list(data = crossed_values(variables, model)),
      if (!is.null(validation)) list(validation = crossed_values(variables, model, validation, "validation"))
    )
  }
  term <- c(term, term_kind(term)$build(term, values(term$index), model))
  if (length(term$by) > 0) term$copies <- distinct_groups(values(term$by), term$by)
  check_limit(term_size(term), "effects", paste("effects in", quote_name(term$label)), "Use fewer groups or times.")
  term
}

# One variable's values as they are, or the combinations of several as text. With none, row numbers.
crossed_values <- function(variables, model, newdata = NULL, table = "data") {
  values <- lapply(variables, variable_values, model = model, newdata = newdata, table = table)
  if (length(values) == 0) {
    return(seq_len(nrow(newdata %||% model$data)))
  }
  if (any(vapply(values, NCOL, 1) > 1)) {
    stop_undercount("formula", paste0(quote_name(variables[[1]]$name), " must be a single column to index a term."))
  }
  if (length(values) == 1) values[[1]] else do.call(paste, c(lapply(values, group_keys), sep = "\u001f"))
}

# Where each row falls in a term. `level` is NA for a key or a copy that the fit has not seen.
term_rows <- function(term, model, newdata = NULL, table = "data") {
  local_default_options()
  key <- term_keys(term, model, newdata, table)
  weight <- rep(1, length(key))
  if (!is.null(term$slope)) {
    slope <- variable_values(term$slope, model, newdata, table)
    if (NCOL(slope) > 1) stop_undercount("formula", paste(quote_name(term$label), "needs a slope of one column."))
    weight <- as.vector(check_finite(if (is.logical(slope)) slope + 0 else slope, term$slope$name, table))
  }
  if (!is.null(term$trend_of)) {
    weight <- weight * (term_keys(term$trend_of, model, newdata, table) - mean(term$trend_of$keys))
  }
  level <- if (is_row_term(term)) NULL else match(key, term$keys)
  copy <- NULL
  if (length(term$by) > 0) {
    copy <- fitted_groups(crossed_values(term$by, model, newdata, table), term$copies, term$by, table)
    level <- level + (match(copy, term$copies) - 1L) * length(term$keys)
  }
  list(key = key, copy = copy, weight = weight, level = level)
}

term_keys <- function(term, model, newdata, table) {
  term_kind(term)$read(term, crossed_values(term$index, model, newdata, table), model, table)
}

variable_names <- function(variables) vapply(variables, `[[`, "", "name")

variables_name <- function(variables) paste(variable_names(variables), collapse = ":")

is_row_term <- function(term) length(term$index) == 0

has_fixed_trend <- function(term) isTRUE(term$needs_trend) && length(term$by) == 0

trend_label <- function(term) paste0(term$label, ":trend")

term_copies <- function(term) max(1, length(term$copies))

# The number of effects in each of a term's blocks.
term_size <- function(term) length(term$keys) * term_copies(term)

term_columns <- function(term) {
  unique(unlist(lapply(c(term$index, term$by, list(term$slope), term$trend_of$index), `[[`, "columns")))
}

term_block <- function(precision, share = "whole") list(precision = precision, share = share)

scale_prior <- function(term, unit) list(sd = prior_half_normal(unit))

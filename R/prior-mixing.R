# The penalised-complexity prior of the structured share of a `bym2()` term. See `?priors`.

#' Tabulate the distribution function of the structured share
#'
#' @param prior An `undercount_prior` from `prior_pc_mixing()`.
#' @param structure A list: the scaled sparse precision, with a constraint on each component.
#' @noRd
mixing_table <- function(prior, structure) {
  if (is.null(structure)) {
    stop_undercount(
      "prior", "`prior_pc_mixing()` suits only the proportion of a `bym2()` term.",
      remedy = "Use `prior_beta()` for a correlation."
    )
  }
  knots <- stats::plogis(seq(-9, 9, by = 0.04))
  knots <- sort(c(knots[abs(knots - prior$below) > 1e-6], prior$below))
  distance <- mixing_distance(structure, knots)
  rate <- truncated_rate(distance[knots == prior$below], prior$probability)
  probability <- truncated_exponential(distance, rate)
  # An extreme prior leaves stretches whose probability is lost to rounding.
  rising <- !duplicated(round(probability, 12)) & probability > 1e-12 & probability < 1 - 1e-12
  list(knots = c(0, knots[rising], 1), probability = c(0, probability[rising], 1))
}

# The distribution function of an exponential cut off at 1. The rate may have either sign.
truncated_exponential <- function(x, rate) {
  if (rate < 0) {
    return(1 - truncated_exponential(1 - x, -rate))
  }
  if (rate == 0) x else expm1(-rate * x) / expm1(-rate)
}

truncated_rate <- function(x, probability) {
  gap <- function(rate) truncated_exponential(x, rate) - probability
  stats::uniroot(gap, c(-10, 10), extendInt = "upX", tol = 1e-10)$root
}

# The distance at each share, as a fraction of that at 1. Its logit is close to
# linear in the share's, so a few factorisations and a spline are enough.
mixing_distance <- function(structure, shares) {
  blocks <- component_blocks(structure)
  if (length(blocks) == 0) {
    return(shares)
  }
  nodes <- seq(-9, 9, by = 1)
  distinct <- unique(blocks)
  squared <- vapply(distinct, function(block) {
    copies <- sum(vapply(blocks, identical, logical(1), block))
    copies * squared_distance(symmetric_matrix(block$row, block$column, block$value), stats::plogis(nodes))
  }, numeric(length(nodes) + 1))
  distance <- sqrt(rowSums(squared))
  logit <- stats::qlogis(distance[seq_along(nodes)] / distance[length(distance)])
  stats::plogis(stats::splinefun(nodes, logit, method = "hyman")(stats::qlogis(shares)))
}

# The entries of each component, numbered from 1, so that copies made by `by =` are identical.
# An island is independent whatever the share, and adds nothing to the distance.
component_blocks <- function(structure) {
  members <- lapply(structure$constraints, `[[`, "levels")
  levels <- unlist(members)
  component <- rep(seq_along(members), lengths(members))
  within <- sequence(lengths(members))
  row <- match(structure$row, levels)
  column <- match(structure$column, levels)
  lapply(unname(split(seq_along(row), component[row])), function(entries) {
    list(row = within[row[entries]], column = within[column[entries]], value = structure$value[entries])
  })
}

# For one connected component, at each share and then at 1. The sums over eigenvalues are a trace and determinants.
squared_distance <- function(precision, shares) {
  n <- nrow(precision)
  component <- rep(1L, n)
  excess <- sum(constrained_variances(precision, component)) - (n - 1)
  # The product of a Laplacian's non-zero eigenvalues is n times any cofactor.
  log_product <- log(n) + log_determinant(tie_down(precision, component))
  log_mixed <- vapply(shares, function(share) {
    log_determinant(add_diagonal((1 - share) * precision, share)) - log(share)
  }, numeric(1))
  c(shares, 1) * excess - c(log_mixed, 0) + log_product
}

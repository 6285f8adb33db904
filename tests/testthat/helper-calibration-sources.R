# The calibration models with other registers, false reports and structural zeros. They use the simulator's own
# arithmetic.

source_cases <- function() {
  list(
    second = case_second(), lists = case_lists(), false = case_false(), silent = case_zeros("silent"),
    empty = case_zeros("empty")
  )
}

weak_level <- function() new_law(NULL, function(n) rnorm(n, 0, 1.5))

# The laws of these columns are given to the fit in `priors`, since the items do not state them.
with_laws <- function(case, laws) replace(case, "laws", list(c(case$laws, laws)))

# The columns of a register that has a missed case with this `logit`, and covers the rows that are `matched`.
draw_second_register <- function(world, logit, dependence, matched = TRUE) {
  n <- length(world$true)
  real <- world$observed - if (is.null(world$false)) 0 else world$false
  both <- rbinom(n, real, plogis(logit + dependence))
  columns <- data.frame(linked = both + rbinom(n, world$true - real, plogis(logit)), both)
  columns[!rep_len(matched, n), ] <- NA
  columns
}

# A second register alone sets the level. It shares the rows' negative binomial noise.
case_second <- function() {
  case <- evidence_base(family = "negbin", laws = list(reporting_intercept = weak_level()))
  count <- function(world) {
    p <- world$parameters
    matched <- c(TRUE, TRUE, FALSE)
    logit <- p[["linked_recorded_(Intercept)"]] + p[["linked_recorded_x"]] * (case$data$x - mean(case$data$x[matched]))
    draw_second_register(world, logit, p[["linked_dependence"]], matched)
  }
  case <- with_laws(
    case, list("linked_recorded_(Intercept)" = law_normal(0, 0.7), linked_recorded_x = law_normal(0, 0.4))
  )
  item <- second_register("linked", "both", ~x)
  with_evidence(case, function(world) item, count, list(linked_dependence = law_normal(0, 0.5)))
}

# Three registers, as a table of patterns.
case_lists <- function() {
  case <- evidence_base(laws = list(reporting_intercept = weak_level()))
  case <- with_laws(
    case, list("a_recorded_(Intercept)" = law_normal(-0.5, 0.7), "b_recorded_(Intercept)" = law_normal(0, 0.7))
  )
  pairs <- c("main:a_dependence", "main:b_dependence", "a:b_dependence")
  patterns <- expand.grid(a = 0:1, b = 0:1, main = 1:0)
  items <- function(world) {
    rows <- case$data[rep(seq_len(nrow(case$data)), each = 8), c("cell", "region")]
    cells <- cbind(rows, patterns, n = 0, row.names = NULL)
    if (!is.null(world)) {
      p <- world$parameters[c("a_recorded_(Intercept)", "b_recorded_(Intercept)", pairs)]
      others <- as.matrix(patterns[1:2])
      weight <- exp(cbind(others, patterns$main * others, patterns$a * patterns$b) %*% p)
      draw <- function(reported, missed) {
        c(rmultinom(1, reported, weight[1:4]), 0, rmultinom(1, missed, weight[5:8])[-1])
      }
      cells$n <- as.vector(mapply(draw, world$observed, world$true - world$observed))
    }
    other_registers(cells, "main", c("a", "b"), "n", dependence = prior_normal(0, 0.6))
  }
  with_evidence(case, items, laws = setNames(rep(list(law_normal(0, 0.6)), 3), pairs))
}

# False reports in two of the three groups, beside a register that has none of them.
case_false <- function() {
  case <- with_laws(
    evidence_base(family = "negbin", missing = 2), list("linked_recorded_(Intercept)" = law_normal(0, 0.7))
  )
  case$distort <- function(world) {
    odds <- (case$data$group != "a") * exp(qlogis(world$parameters[["false_share"]]))
    world$false <- rpois(length(odds), odds * world$frailty * world$expected * world$reporting_rate)
    replace(world, "observed", list(world$observed + world$false))
  }
  count <- function(world) {
    draw_second_register(world, world$parameters[["linked_recorded_(Intercept)"]], 0.3, c(TRUE, FALSE))
  }
  items <- list(
    second_register("linked", "both", dependence = 0.3), false_reports(prior_beta(4, 20), !!quote(group != "a"))
  )
  with_evidence(case, function(world) items, count, list(false_share = law_beta(4, 20)))
}

# The counts are small enough that some zeros are ordinary ones. A survey of missed cases covers a third of the rows.
case_zeros <- function(kind) {
  case <- evidence_base(
    family = if (kind == "silent") "poisson" else "negbin", complete = TRUE, missing = 2,
    laws = list(process_intercept = law_normal(1.8, 0.5))
  )
  case <- with_laws(case, list("zeros_(Intercept)" = law_normal(-1.2, 0.6), zeros_w = law_normal(0, 0.5)))
  case$zeros <- if (kind == "silent") silent_rows(~w) else empty_rows(~w)
  case$distort <- function(world) {
    logit <- world$parameters[["zeros_(Intercept)"]] + world$parameters[["zeros_w"]] * (case$data$w - mean(case$data$w))
    zero <- runif(length(logit)) < plogis(logit) & (kind == "empty" | !case$data$census)
    for (name in c("observed", if (kind == "empty") "true")) world[[name]][zero] <- 0
    world
  }
  count <- function(world) replace(draw_linked(world, 0, 0.3), c(TRUE, TRUE, FALSE), NA)
  with_evidence(case, function(world) linked_counts("linked", 0, 0.3), count)
}

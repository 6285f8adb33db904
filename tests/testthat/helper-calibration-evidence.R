# The calibration models that have evidence about the level. They use the simulator's own arithmetic.

evidence_cases <- function() {
  list(
    share = case_share(), shares = case_shares(), total = case_total(), deaths = case_deaths(), survey = case_survey(),
    row_deaths = case_row_deaths()
  )
}

# `items(world)` gives the argument `evidence`, and `count(world)` draws the column `linked`, or a table of columns.
# `laws` are those of the
# columns that the evidence adds to the fit, whose priors the items state.
with_evidence <- function(case, items, count = NULL, laws = list()) {
  case$laws <- c(case$laws, lapply(laws, replace, "prior", list(NULL)))
  c(case, list(evidence = list(items = items, count = count)))
}

# Completes the arguments of a fit to a world. With no world, they are those of a simulation.
add_case_evidence <- function(arguments, case, world = NULL) {
  if (is.null(case$evidence)) {
    return(arguments)
  }
  if (!is.null(world) && !is.null(case$evidence$count)) {
    columns <- case$evidence$count(world)
    arguments$data <- cbind(arguments$data, if (is.data.frame(columns)) columns else data.frame(linked = columns))
  }
  replace(arguments, c("evidence", "zeros"), list(case$evidence$items(world), case$zeros))
}

# An agency's estimate errs about the truth by the sd that it states. It is then a likelihood, beside the prior.
estimated_share <- function(world, rows, sd) {
  share <- if (is.null(world)) 0.5 else weighted.mean(world$reporting_rate[rows], world$expected[rows])
  prior_normal(rnorm(1, qlogis(share), sd), sd)
}

estimated_total <- function(world, rows, sd, where, expected) {
  cases <- if (expected) world$expected else world$true
  estimate <- rlnorm(1, log(if (is.null(world)) 1 else sum(cases[rows])), sd)
  reach <- exp(qnorm(0.975) * sd)
  benchmark_total(estimate, estimate / reach, estimate * reach, {{ where }}, expected = expected)
}

evidence_base <- function(...) {
  new_case(
    ~ x + (1 | group), ~ w + iid(site),
    function(d) list(columns = cbind(x = d$x), fields = list("iid(group)" = field_iid(d$group))),
    function(d) list(columns = cbind(w = d$w), fields = list("iid(site)" = field_iid(d$site))),
    ...
  )
}

# The benchmark stands in for the prior. All rows report alike, so the world's rate is a draw from it.
case_share <- function() {
  case <- new_case(
    ~ x + iid(site), ~1,
    function(d) list(columns = cbind(x = d$x), fields = list("iid(site)" = field_iid(d$site))), function(d) list(),
    laws = list(reporting_intercept = new_law(NULL, function(n) qlogis(rbeta(n, 9, 2))))
  )
  with_evidence(case, function(world) benchmark_share(prior_beta(9, 2)))
}

# Two shares over overlapping rows, some of them complete and one with no count.
case_shares <- function() {
  case <- evidence_base(complete = TRUE, missing = 2, laws = list(reporting_intercept = law_normal(0.5, 1)))
  with_evidence(case, function(world) {
    list(
      benchmark_share(estimated_share(world, TRUE, 0.3)),
      benchmark_share(estimated_share(world, case$data$group == "a", 0.2), where = !!quote(group == "a"))
    )
  })
}

case_total <- function(expected = FALSE) {
  case <- evidence_base(family = "negbin", missing = 2, laws = list(size = law_gamma(6, 0.3)))
  later <- case$data$year > 2001
  with_evidence(case, function(world) estimated_total(world, later, 0.1, !!quote(year > 2001), expected))
}

# The source sees each reported case with the chance `a`, and each missed one with the chance `b`.
draw_linked <- function(world, a, b) {
  rbinom(length(world$true), world$observed, a) + rbinom(length(world$true), world$true - world$observed, b)
}

# Deaths alone set the level, with an unknown chance and a formula for the share recorded.
case_deaths <- function() {
  case <- evidence_base(laws = list(reporting_intercept = new_law(NULL, function(n) rnorm(n, 0, 1.5))))
  data <- case$data
  groups <- paste0("linked_recorded_iid(group)[", c("a", "b", "c"), "]")
  effect <- new_law(NULL, NULL, function(n, parameters) rnorm(n, 0, parameters[["linked_recorded_sd_iid(group)"]]))
  laws <- c(list(
    linked_if_missed = law_beta(12, 12), "linked_recorded_(Intercept)" = law_normal(1.5, 0.3),
    linked_recorded_x = law_normal(0, 1 / sqrt(mean((data$x - mean(data$x))^2))),
    "linked_recorded_sd_iid(group)" = law_half_normal(1)
  ), setNames(rep(list(effect), 3), groups))
  count <- function(world) {
    p <- world$parameters
    logit <- p[["linked_recorded_(Intercept)"]] + p[["linked_recorded_x"]] * (data$x - mean(data$x)) +
      p[groups][factor(data$group)]
    draw_linked(world, 0.05 * plogis(logit), p[["linked_if_missed"]] * plogis(logit))
  }
  item <- linked_counts("linked", 0.05, prior_beta(12, 12), ~ x + iid(group), prior_normal(1.5, 0.3))
  with_evidence(case, function(world) item, count, laws)
}

# A survey of a fifth of the people in every other row, with a test of uncertain sensitivity, beside a validation study.
case_survey <- function() {
  case <- evidence_base(family = "negbin", validation = TRUE, suppressed = list(c(1, 4)))
  count <- function(world) {
    chance <- 0.2 * world$parameters[["linked_recorded"]]
    replace(draw_linked(world, chance, chance), c(TRUE, FALSE), NA)
  }
  item <- linked_counts("linked", 1, 1, prior_beta(16, 4), exposure = 0.2)
  with_evidence(case, function(world) item, count, list(linked_recorded = law_beta(16, 4)))
}

# With large counts the row effect is placed last, where it follows each row's count and deaths together.
case_row_deaths <- function() {
  case <- new_case(
    ~ x + iid(site), ~ w + iid(),
    function(d) list(columns = cbind(x = d$x), fields = list("iid(site)" = field_iid(d$site))),
    function(d) list(columns = cbind(w = d$w), fields = list("iid()" = field_iid(seq_along(d$w)))),
    missing = 5,
    laws = list(
      process_intercept = law_normal(6.5, 0.7), reporting_intercept = new_law(NULL, function(n) rnorm(n, 0, 1.5))
    )
  )
  count <- function(world) draw_linked(world, 0.05, world$parameters[["linked_if_missed"]])
  item <- linked_counts("linked", 0.05, prior_beta(12, 12))
  with_evidence(case, function(world) item, count, list(linked_if_missed = law_beta(12, 12)))
}

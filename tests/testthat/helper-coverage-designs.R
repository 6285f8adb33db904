# The designs of the coverage study. A design's seeds follow from its place in the list, so new ones go last.

coverage_designs <- function() {
  with_noise <- function(count) reformulate(c("w", paste0("n", seq_len(count))))
  slope <- function(d) 0.4 * d$w
  spread <- function(group, sd) sd * qnorm(ppoints(nlevels(group)))[group]
  list(
    slope = coverage_design(~w, "One real slope", slope, rate = 0.7),
    idle = coverage_design(with_noise(5), "One real slope, 5 idle", slope, rate = 0.5),
    many = coverage_design(with_noise(30), "One real slope, 30 idle", slope, rate = 0.7),
    weak = coverage_design(
      with_noise(10), "One real slope, 10 weak",
      function(d) slope(d) + 0.05 * rowSums(d[paste0("n", 1:10)]),
      rate = 0.3, cases = 5
    ),
    factor = coverage_design(~ w + region, "One real slope, an idle factor of 20 levels", slope, rate = 0.7),
    states = coverage_design(~state, "A real factor of 10 levels", function(d) spread(d$state, 0.3), rate = 0.2),
    basis = coverage_design(~ poly(w, 4), "A line, fitted as a quartic", slope, rate = 0.95, cases = 5000),
    interaction = coverage_design(
      ~ w * age, "A real slope, a weak factor, their idle interaction",
      function(d) slope(d) + spread(d$age, 0.1),
      rate = 0.5, family = "negbin"
    ),
    random = coverage_design(
      ~ w + iid(region) + iid(state) + iid(), "One real slope, 3 idle random terms", slope,
      rate = 0.8
    ),
    complete = coverage_design(
      ~ w + state + iid(region), "One real slope, an idle factor, a real random term",
      function(d) slope(d) + rnorm(20, 0, 0.3)[d$region],
      rate = 0.6, level_from = level_from_complete(8)
    ),
    validated = coverage_design(
      ~region, "An idle factor of 20 levels", function(d) 0,
      rate = 0.7, level_from = level_from_validation(20, 3)
    ),
    sparse = coverage_design(
      ~ poly(w, 3) + iid(state, slope = w), "A curve, fitted as a cubic, and idle random slopes",
      function(d) slope(d) - 0.1 * d$w^2,
      rate = 0.4, cases = 5, family = "negbin", level_from = level_from_validation(20, 5)
    ),
    bent = design_bent(), smooths = design_smooths(), plateau = design_plateau(), steps = design_steps(),
    seasons = design_seasons()
  ) |> c(evidence_designs(), source_designs())
}

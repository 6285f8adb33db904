# The designs of the coverage study whose level comes from a benchmark or from linked counts alone.

evidence_designs <- function() {
  slope <- function(d) 0.4 * d$w
  idle <- ~ w + n1 + n2 + n3 + iid(region)
  words <- "One real slope, 3 idle, an idle random term"
  list(
    share = coverage_design(idle, words, slope, rate = 0.7, level_from = level_from_share(0.3)),
    total = coverage_design(
      ~ w + state, "One real slope, an idle factor of 10 levels", slope,
      rate = 0.5, level_from = level_from_total(0.1)
    ),
    deaths = coverage_design(idle, words, slope, rate = 0.8, level_from = level_from_deaths()),
    survey = coverage_design(
      ~w, "One real slope", slope,
      rate = 0.6, family = "negbin", level_from = level_from_survey()
    )
  )
}

# Each outside estimate errs about the truth by the sd that it states.
level_from_share <- function(sd) {
  level_source("Benchmark share", function(design, world) {
    logit <- rnorm(1, qlogis(weighted.mean(world$rate, world$expected)), sd)
    list(evidence = benchmark_share(prior_normal(logit, sd)))
  })
}

level_from_total <- function(sd) {
  level_source("Benchmark total, half the areas", function(design, world) {
    estimate <- rlnorm(1, log(sum(world$true[1:40])), sd)
    reach <- exp(qnorm(0.975) * sd)
    list(evidence = benchmark_total(estimate, estimate / reach, estimate * reach, where = !!quote(area <= 40)))
  })
}

# The deaths are drawn from the cases themselves, as a real register's are, and not from their mean.
level_from_deaths <- function() {
  level_source("Deaths", function(design, world) {
    reported <- world$data$cases
    n <- length(reported)
    deaths <- rbinom(n, rbinom(n, reported, 0.05) + rbinom(n, world$true - reported, rbeta(1, 33, 26)), 0.9)
    list(evidence = linked_counts(!!deaths, 0.05, prior_beta(33, 26), recorded = 0.9))
  })
}

level_from_survey <- function() {
  level_source("Survey of 2% in 20 areas", function(design, world) {
    found <- replace(rbinom(length(world$true), world$true, 0.02), -(1:20), NA)
    list(evidence = linked_counts(!!found, 1, 1, exposure = 0.02))
  })
}

# Coverage where the fitted model is a little wrong and the outside information is honest, for test-coverage.R and
# studies/coverage.R. Every design is fitted with `cases ~ x + iid(area)` and `~ w + iid()`.

# In a design, `rate` and `risk` give each row's reporting rate and what is added to its log incidence, and `shown` is
# the reporting covariate as the analyst has it. Seeds follow from a design's place in the list, so new ones go last.
wrong_designs <- function() {
  scatter <- function(d, sd) rnorm(nrow(d), 0, sd)
  logistic <- function(d) plogis(0.8 + 0.6 * d$w + scatter(d, 0.2))
  design <- function(truth, rate = logistic, risk = function(d) 0, shown = function(d) d$w) {
    list(truth = truth, rate = rate, risk = risk, shown = shown)
  }
  list(
    right = design("As fitted"),
    ceiling = design("Reporting levels off at 70%", function(d) 0.7 * plogis(1.2 + d$w + scatter(d, 0.2))),
    log_link = design("Reporting is log-linear", function(d) pmin(0.55 * exp(0.18 * d$w + scatter(d, 0.05)), 0.98)),
    confounded = design("The covariate also raises incidence by 10% for each sd", risk = function(d) 0.1 * d$w),
    bent_risk = design("The covariate bends incidence a little", risk = function(d) -0.04 * d$w^2),
    outbreaks = design("One row in 20 has an outbreak", risk = function(d) 0.6 * (runif(nrow(d)) < 0.05)),
    row_noise = design("Incidence varies by 12% from row to row", risk = function(d) scatter(d, 0.12)),
    unlogged = design("The covariate should have been logged", shown = function(d) exp(0.7 * d$w)),
    mismeasured = design("The covariate is measured with error", shown = function(d) d$w + scatter(d, 0.5)),
    improving = design(
      "Reporting improves each year", function(d) plogis(0.8 + 0.6 * d$w + 0.3 * (d$year - 2) + scatter(d, 0.2))
    ),
    lapses = design(
      "One row in 30 loses half its reports", function(d) logistic(d) * ifelse(runif(nrow(d)) < 1 / 30, 0.5, 1)
    )
  )
}

# A hundred areas over three years, with about 300 cases in a typical row.
wrong_world <- function(design) {
  area <- rep(1:100, 3)
  d <- data.frame(area = area, year = rep(1:3, each = 100), population = rlnorm(100, log(300), 0.6)[area])
  d$x <- rnorm(100)[area]
  d$w <- drop(scale(0.8 * rnorm(100)[area] + 0.6 * rnorm(300)))
  true <- rpois(300, d$population * exp(0.3 * d$x + rnorm(100, 0, 0.2)[area] + design$risk(d)))
  rate <- design$rate(d)
  list(data = transform(d, w = design$shown(d), cases = rbinom(300, true, rate)), true = true, rate = rate)
}

# Each gives arguments of `undercount()`. A stated logit is out by `error`, which has the sd that it states.
wrong_sources <- function() {
  list(
    share = function(world, error) {
      list(evidence = benchmark_share(prior_normal(qlogis(sum(world$data$cases) / sum(world$true)) + error, 0.3)))
    },
    prior = function(world, error) {
      w <- world$data$w
      list(reporting_prior = prior_normal(unname(predict(loess(qlogis(world$rate) ~ w), mean(w))) + error, 0.3))
    },
    audit = function(world, error) {
      rows <- sample(300, 60, replace = TRUE, prob = world$true)
      audit <- cbind(world$data[rows, ], total = 1, reported = rbinom(60, 1, world$rate[rows]))
      list(evidence = validation_sample(audit))
    },
    deaths = function(world, error) level_from_deaths()$arguments(NULL, world)
  )
}

# A row for each seed.
wrong_results <- function(design, source, seeds, variant = "default", map = lapply) {
  model <- list(process = cases ~ offset(log(population)) + x + iid(area), reporting = ~ w + iid())
  do.call(rbind, map(seeds, function(seed) {
    withr::local_seed(seed)
    world <- wrong_world(design)
    coverage_fit(c(model, wrong_sources()[[source]](world, 0.3 * even_normal(seed))), world, variant, seed)
  }))
}

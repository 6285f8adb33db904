# Coverage of the true total at fixed, ordinary truths, shared by test-coverage.R and studies/coverage.R.
# Calibration draws its truths from the package's own priors, and so cannot show that those priors suit real tables.
# The tables here are simulated in base R. The designs are in helper-coverage-designs.R.

# Eighty areas with `cases` expected in a typical one. `w` and `n1` to `n30` are independent standard normal covariates.
coverage_table <- function(cases, rows = 80) {
  noise <- matrix(rnorm(30 * rows), rows, dimnames = list(NULL, paste0("n", 1:30)))
  data.frame(
    area = seq_len(rows), exposure = cases * runif(rows, 0.4, 1.6), x = rnorm(rows), w = rnorm(rows), noise,
    region = gl(20, 1, rows), state = gl(10, rows / 10), age = gl(4, 5, rows), census = FALSE
  )
}

# `effect` gives each row's true departure from the level, on the logit scale, for a `coverage_table()`.
# `rate` is the median of the level, and `level_from` says what the fit is told about it.
coverage_design <- function(reporting, truth, effect, rate, cases = 500, family = "poisson",
                            level_from = level_from_prior()) {
  list(
    reporting = reporting, truth = truth, effect = effect, level = c(mean = qlogis(rate), sd = 0.4), cases = cases,
    family = family, level_from = level_from
  )
}

# A source of the level is list(label, complete, arguments). `complete` is the number of complete rows, and
# `arguments` gives arguments of `undercount()` for a design and a `coverage_world()`.
level_source <- function(label, arguments, complete = 0) list(label = label, complete = complete, arguments = arguments)

level_from_prior <- function() {
  level_source("Prior", function(design, world) {
    list(reporting_prior = prior_normal(design$level[["mean"]], design$level[["sd"]]))
  })
}

level_from_complete <- function(rows) {
  level_source(paste(rows, "complete rows"), function(design, world) list(complete = "census"), rows)
}

level_from_validation <- function(rows, each) {
  level_source(paste(rows * each, "validated cases"), function(design, world) {
    audited <- sample(nrow(world$data), rows)
    audit <- cbind(world$data[audited, ], total = each, reported = rbinom(rows, each, world$rate[audited]))
    list(validation = validation_sample(audit))
  })
}

# Successive seeds are spread evenly over a standard normal, which takes chance out of the coverage.
even_normal <- function(seed) qnorm((seed * (sqrt(5) - 1) / 2) %% 1)

# Returns list(data, expected, rate, true, false). The level is `error` sds from the design's mean.
# Incidence varies between areas by a tenth, or a fifth if negative binomial.
coverage_world <- function(design, error) {
  data <- coverage_table(design$cases)
  n <- nrow(data)
  data$census[sample(n, design$level_from$complete)] <- TRUE
  effect <- rep_len(design$effect(data), n)
  level <- design$level[["mean"]] + error * design$level[["sd"]]
  rate <- ifelse(data$census, 1, plogis(level + effect - mean(effect)))
  expected <- data$exposure * exp(0.3 * data$x + if (design$family == "poisson") rnorm(n, 0, 0.1) else 0)
  true <- if (design$family == "poisson") rpois(n, expected) else rnbinom(n, size = 25, mu = expected)
  data$cases <- rbinom(n, true, rate)
  world <- list(data = data, expected = expected, rate = rate, true = true, false = 0)
  if (is.null(design$level_from$distort)) world else design$level_from$distort(world)
}

coverage_variants <- list(
  default = list(), feedback = list(feedback = TRUE), fixed = list(priors = list(defaults = "fixed"))
)

# The runs are short, which adds a little noise to each interval's ends, so warnings about mixing are dropped.
# Returns a row with the other warnings' kinds, whether the total is `covered`, the share of `areas` whose totals are,
# and the `ratio` of estimated to true missed cases.
coverage_fit <- function(arguments, world, variant, seed) {
  warned <- character()
  fit <- withCallingHandlers(
    suppressMessages(do.call(undercount, c(arguments, coverage_variants[[variant]], list(
      data = world$data, draws = 125, cores = 1, seed = seed, progress = FALSE
    )))),
    undercount_warning = function(condition) {
      warned <<- c(warned, sub("undercount_warning_", "", class(condition)[1]))
      invokeRestart("muffleWarning")
    }
  )
  holds <- function(counts, true) mean(counts$lower <= true & true <= counts$upper)
  total <- true_counts(fit, by = character(), level = 0.9)
  data.frame(
    variant = variant, seed = seed, covered = holds(total, sum(world$true)),
    areas = holds(true_counts(fit, by = "area", level = 0.9), rowsum(world$true, world$data$area)),
    ratio = total$unreported_median / (sum(world$true) - total$observed + sum(world$false)),
    warned = toString(setdiff(warned, c("convergence", "divergence")))
  )
}

# A row for each seed.
coverage_results <- function(design, seeds, variant = "default", map = lapply) {
  process <- cases ~ offset(log(exposure)) + x
  if (design$family == "poisson") process <- update(process, ~ . + iid(area))
  model <- list(process = process, reporting = design$reporting, family = design$family)
  do.call(rbind, map(seeds, function(seed) {
    withr::local_seed(seed)
    world <- coverage_world(design, even_normal(seed))
    coverage_fit(c(model, design$level_from$arguments(design, world)), world, variant, seed)
  }))
}

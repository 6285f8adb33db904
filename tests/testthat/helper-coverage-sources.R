# The designs of the coverage study with other registers, false reports and structural zeros.

source_designs <- function() {
  design <- function(level_from, ...) {
    coverage_design(~w, "One real slope", function(d) 0.4 * d$w, rate = 0.7, level_from = level_from, ...)
  }
  list(
    second = design(level_from_register()), lists = design(level_from_lists(), cases = 100, family = "negbin"),
    false = design(with_false_reports()), silent = design(with_zeros("silent"), cases = 20),
    empty = design(with_zeros("empty"), cases = 5, family = "negbin")
  )
}

# The dependence errs about zero by the sd that the default states.
level_from_register <- function() {
  level_source("Second register", function(design, world) {
    reported <- world$data$cases
    both <- rbinom(length(reported), reported, plogis(-0.5 + rnorm(1, 0, 0.5)))
    total <- both + rbinom(length(reported), world$true - reported, plogis(-0.5))
    list(evidence = second_register(!!total, !!both))
  })
}

level_from_lists <- function() {
  level_source("Three registers, each pair dependent", function(design, world) {
    patterns <- expand.grid(a = 0:1, b = 0:1, main = 1:0)
    weight <- exp(model.matrix(~ (a + b + main)^2, patterns) %*% c(0, -1, -0.5, 0, 0.4, 0.6, -0.3))
    draw <- function(reported, missed) c(rmultinom(1, reported, weight[1:4]), 0, rmultinom(1, missed, weight[5:8])[-1])
    n <- as.vector(mapply(draw, world$data$cases, world$true - world$data$cases))
    list(
      evidence = other_registers(
        data.frame(area = rep(world$data$area, each = 8), patterns, n), "main", c("a", "b"), "n"
      )
    )
  })
}

# A prior sets the level. `distort(world)` changes the counts, and `arguments` tell the fit so.
distorted <- function(label, distort, arguments) {
  source <- level_source(label, function(design, world) c(level_from_prior()$arguments(design, world), arguments))
  c(source, list(distort = distort))
}

with_false_reports <- function() {
  distort <- function(world) {
    world$false <- rpois(length(world$true), exp(qlogis(rbeta(1, 10, 90))) * world$expected * world$rate)
    world$data$cases <- world$data$cases + world$false
    world
  }
  distorted("Prior; about 10% false", distort, list(evidence = false_reports(prior_beta(10, 90))))
}

with_zeros <- function(kind) {
  distort <- function(world) {
    zero <- runif(length(world$true)) < 0.2
    world$data$cases[zero] <- 0
    if (kind == "empty") world$true[zero] <- 0
    world
  }
  distorted(
    paste("Prior; 20% of rows", kind), distort, list(zeros = if (kind == "silent") silent_rows() else empty_rows())
  )
}

mirror_fit <- function(seed, process = cases ~ offset(log(population)) + year + iid(area), data = mirror_table(), ...) {
  undercount(process, ~cover, data, prior_normal(0.2, 0.4), ..., feedback = TRUE, cores = 1, seed = seed)
}

# One chain stays in the mode where it starts, and has no other to disagree with.
one_chain <- function(seed, ...) {
  suppressWarnings(mirror_fit(seed, ..., chains = 1, draws = 500), classes = "undercount_warning_convergence")
}

# The probability that reporting falls with `cover`, and how many times as many cases are then missed, by quadrature.
# The counts are large, so their logs are taken to be normal, which integrates the process out.
mirror_posterior <- function(table) {
  spread <- function(x) sqrt(mean((x - mean(x))^2))
  standard <- function(x) (x - mean(x)) / spread(x)
  grid <- expand.grid(level = seq(-2, 2.4, by = 0.1), slope = seq(-3.02, 3.02, by = 0.04))
  logit <- t(grid$level + outer(grid$slope, standard(table$cover)))
  crude <- sum(table$cases) / sum(table$population)
  residual <- log(table$cases / table$population / crude) - plogis(logit, log.p = TRUE)
  likelihood <- rowSums(vapply(seq(0.01, 0.25, by = 0.015), function(sd) {
    root <- chol(diag(sd^2 + 1 / table$cases) + 5^2 + tcrossprod(2.5 * standard(table$year)))
    dnorm(sd) * exp(-colSums(backsolve(root, residual, transpose = TRUE)^2) / 2 - sum(log(diag(root))))
  }, grid$level))
  ratio <- plogis(-0.2) / plogis(-grid$level)
  prior <- rowSums(vapply(qnorm(0.5 + (1:40 - 0.5) / 80), function(scale) {
    mass <- integrate(function(x) dcauchy(x, 0, scale) * dnorm(x), -Inf, Inf)$value
    dcauchy(grid$slope, 0, scale * ratio) * dnorm(grid$slope / ratio) / mass
  }, grid$level))
  weight <- likelihood * prior * dnorm(grid$level, 0.2, 0.4)
  falls <- grid$slope < 0
  missed <- function(side) exp(weighted.mean(log(colSums(table$cases * exp(-logit))), weight * side))
  c(probability = weighted.mean(falls, weight), times = missed(falls) / missed(!falls))
}

test_that("a fit that stays in one of two modes warns, names the covariate, and describes the other mode", {
  exact <- mirror_posterior(mirror_table())
  for (seed in 1:4) {
    expect_warning(fit <- one_chain(seed), "reporting formula: `cover`", class = "undercount_warning_modes")
    expect_output(print(fit), "another mode")
    said <- function(pattern) as.numeric(sub(pattern, "\\1", toString(fit_problems(fit)[[1]]$found)))
    side <- sign(coef(fit)[["reporting_cover"]])
    expect_lt(abs(log(said(".* ([0-9.]+) times the missed.*")) - side * log(exact[["times"]])), log(1.25))
    expect_lt(abs(qlogis(said(".*roughly ([0-9]+)% .*") / 100) - side * qlogis(exact[["probability"]])), log(1.5))
  }
})

test_that("a mode of negligible probability neither holds a chain nor gets a warning", {
  table <- mirror_table(strays = 0.1)
  expect_lt(mirror_posterior(table)[["probability"]], 0.001)
  for (seed in 1:4) expect_gt(coef(expect_no_warning(one_chain(seed, data = table)))[["reporting_cover"]], 0)
})

test_that("each remedy gives one answer, which holds the truth", {
  remedies <- list(
    function(seed) mirror_fit(seed, priors = list(reporting_cover = prior_normal(1.5, 0.4))),
    function(seed) mirror_fit(seed, cases ~ offset(log(population)) + iid(area))
  )
  truth <- sum(mirror_table()$true)
  for (remedy in remedies) {
    expect_no_warning(totals <- do.call(rbind, lapply(1:3, function(seed) true_counts(remedy(seed), by = character()))))
    expect_true(all(totals$lower < truth & truth < totals$upper))
    expect_lt(diff(range(totals$median)) / truth, 0.05)
  }
})

test_that("an average repeats the warning of a placement that it draws from", {
  table <- transform(mirror_table(), noise = with_seed(2, rnorm(60)))
  fit <- suppressWarnings(update(one_chain(1), data = table))
  expect_warning(
    suppressMessages(suppressWarnings(
      average_placement(fit, ~noise, c(process = 0.3, neither = 0.7), weights = "prior"),
      classes = "undercount_warning_convergence"
    )),
    "placement \\(noise: neither\\)",
    class = "undercount_warning_modes"
  )
})

# The paper's conclusions from its simulations. It states them in words; the measures and limits here are ours.

# The fit that the paper shows in detail.
is_example <- function(runs) {
  runs$experiment == "proxy" & runs$correlation == 0.6 & runs$prior_mean == 0.6 & runs$prior_sd == 0.6
}

# A conclusion holds if `value` is between the limits.
conclusion <- function(claim, measure, value, above = -Inf, below = Inf) {
  limits <- c(if (above > -Inf) paste("above", above), if (below < Inf) paste("below", below))
  data.frame(claim, measure, needed = paste(limits, collapse = " and "), value, held = value > above & value < below)
}

judge_priors <- function(runs) {
  shown <- runs[runs$experiment == "proxy" & runs$correlation == 0.6, ]
  distance <- round(abs(shown$prior_mean) / shown$prior_sd, 6)
  example <- runs[is_example(runs), ]
  rbind(
    conclusion(
      "Coverage is high unless the prior is strong and wrong", "Mean coverage, priors within 2 sd of the truth",
      mean(shown$coverage[distance <= 2]),
      above = 0.9
    ),
    conclusion(
      "A strong, wrong prior loses coverage", "Higher coverage of the two furthest priors",
      max(shown$coverage[distance == max(distance)]),
      below = 0.9
    ),
    conclusion(
      "The reporting intercept moves towards the truth", "Posterior mean (prior 0.6, truth 0)",
      example$reporting_intercept, -0.6, 0.6
    ),
    conclusion("The spatial effect is recovered", "Correlation with the true effect", example$spatial_correlation, 0.7)
  )
}

judge_proxies <- function(runs) {
  runs <- runs[runs$experiment == "proxy", ]
  slope <- function(y) stats::cov(y, runs$correlation) / stats::var(runs$correlation)
  rbind(
    conclusion(
      "A weaker proxy leaves coverage unchanged", "Slope of coverage on correlation", slope(runs$coverage), -0.05, 0.05
    ),
    conclusion("A weaker proxy adds no bias", "Slope of the mean error of log lambda", slope(runs$bias), -0.1, 0.1),
    conclusion("A stronger proxy predicts better", "Slope of the RMSE of log lambda", slope(runs$rmse), below = 0)
  )
}

judge_information <- function(runs) {
  runs <- runs[runs$experiment == "information", ]
  error <- tapply(runs$log_mse, runs[c("prior_sd", "complete")], mean)
  vague <- nrow(error)
  rbind(
    conclusion(
      "A tighter prior lowers predictive error", "Log MSE, tightest less vaguest prior, no complete counts",
      error[1, 1] - error[vague, 1],
      below = 0
    ),
    conclusion(
      "Complete counts lower it by more", "Log MSE, vaguest prior with 30% complete less tightest with none",
      error[vague, ncol(error)] - error[1, 1],
      below = 0
    )
  )
}

judge_placement <- function(runs) {
  runs <- runs[runs$experiment == "placement", ]
  error <- as.list(stats::setNames(runs$median_rmse, runs$placement))
  rbind(
    conclusion(
      "Rightly placed covariates predict best", "RMSE of median counts, right over the next best",
      error$right / min(error$none, error$swapped),
      below = 1
    ),
    conclusion(
      "Swapped covariates are worse than none", "RMSE of median counts, swapped over none", error$swapped / error$none,
      above = 1
    )
  )
}

# A row for each conclusion and data set.
judge_conclusions <- function(runs) {
  do.call(rbind, lapply(split(runs, runs$replicate), function(own) {
    judged <- rbind(judge_priors(own), judge_proxies(own), judge_information(own), judge_placement(own))
    cbind(replicate = own$replicate[1], judged)
  }))
}

print_conclusions <- function(conclusions) {
  for (claim in unique(conclusions$claim)) {
    own <- conclusions[conclusions$claim == claim, ]
    verdict <- if (own$held[1]) "held" else "did NOT hold"
    if (nrow(own) > 1) verdict <- paste("held in", sum(own$held), "of", nrow(own), "data sets")
    values <- paste(unique(signif(range(own$value), 3)), collapse = " to ")
    cat(claim, ": ", verdict, "\n  ", own$measure[1], ": ", values, " (needs ", own$needed[1], ")\n", sep = "")
  }
}

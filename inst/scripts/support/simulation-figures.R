# The figures of the simulation experiments. Each function returns a ggplot or a list of them.
library(ggplot2)
library(undercount)
theme_set(theme_minimal(base_size = 9) + theme(panel.grid.minor = element_blank(), legend.position = "bottom"))
blue <- "#0072B2"
orange <- "#D55E00"

scatter <- function(x, y, x_name, y_name, panel = "") {
  ggplot(data.frame(x, y, panel), aes(.data$x, .data$y)) +
    geom_point(colour = blue, size = 0.8, alpha = 0.6) +
    labs(x = x_name, y = y_name)
}

# The mean of `value` in each cell of a grid.
tiles <- function(x, prior_sd, value, x_name, name) {
  cells <- stats::aggregate(list(value = value), list(x = factor(x), y = factor(prior_sd)), mean)
  dark <- cells$value < mean(range(cells$value))
  ggplot(cells, aes(.data$x, .data$y, fill = .data$value)) +
    geom_tile() +
    geom_text(aes(label = sprintf("%.2f", .data$value)), colour = ifelse(dark, "white", "black"), size = 2.6) +
    scale_fill_viridis_c() +
    labs(x = x_name, y = "Prior sd of the reporting intercept", fill = name)
}

draw_counts <- function(counts) {
  list(
    scatter(counts$x, counts$y, "Process covariate x", "True count y"),
    scatter(counts$w, counts$y, "Reporting covariate w", "True count y"),
    scatter(counts$w, counts$z, "Reporting covariate w", "Reported count z")
  )
}

draw_coverage <- function(runs) {
  runs <- runs[runs$experiment == "proxy" & runs$correlation == 0.6, ]
  tiles(runs$prior_mean, runs$prior_sd, runs$coverage, "Prior mean (the truth is 0)", "Coverage of 95% intervals for y")
}

draw_information <- function(runs) {
  runs <- runs[runs$experiment == "information", ]
  tiles(100 * runs$complete, runs$prior_sd, runs$log_mse, "Completely reported counts (%)", "Mean log MSE of y")
}

draw_example <- function(fit, counts, truth) {
  learning <- function(name) {
    plot_prior_posterior(fit, name, scale = "link") + geom_vline(xintercept = truth[[name]], colour = orange)
  }
  effects <- spatial_effects(fit)
  true <- stats::predict(fit)
  limits <- data.frame(y = counts$y, utils::stack(list(Lower = true$lower, Upper = true$upper)))
  list(
    learning("process_(Intercept)"), learning("process_x"),
    scatter(counts$spatial[as.integer(effects$cell)], effects$mean, "True spatial effect", "Posterior mean") +
      geom_abline(),
    learning("reporting_(Intercept)"), plot(effect_curves(fit, "v")),
    ggplot(limits, aes(.data$y, .data$values, colour = .data$ind)) +
      geom_abline() +
      geom_point(size = 0.8) +
      scale_colour_manual(values = c(blue, "#E69F00")) +
      labs(x = "True count y", y = "Limits of the 95% interval", colour = NULL)
  )
}

# `proxies` has a column for each correlation.
draw_proxies <- function(counts, proxies) {
  names <- paste("Correlation with w:", colnames(proxies))
  scatter(c(proxies), counts$reporting_rate, "Proxy v", "True reporting rate", factor(names[col(proxies)], names)) +
    facet_wrap("panel")
}

draw_strength <- function(runs) {
  runs <- runs[runs$experiment == "proxy", ]
  runs <- stats::aggregate(runs[c("coverage", "bias", "rmse")], runs[c("correlation", "prior_mean", "prior_sd")], mean)
  names <- c(coverage = "Coverage of y", bias = "Mean error of log lambda", rmse = "RMSE of log lambda")
  lapply(names(names), function(measure) {
    scatter(runs$correlation, runs[[measure]], "Correlation with w", names[[measure]]) +
      stat_summary(fun = mean, geom = "line", colour = orange, linewidth = 0.8)
  })
}

draw_placement <- function(counts, medians) {
  names <- c(right = "Covariates rightly placed", none = "No covariates", swapped = "Covariates swapped")
  panel <- factor(rep(names[names(medians)], lengths(medians)), names)
  scatter(counts$y, unlist(medians, use.names = FALSE), "True count y", "Median predicted count", panel) +
    geom_abline() +
    facet_wrap("panel", scales = "free_y")
}

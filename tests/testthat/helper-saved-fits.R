# What is recorded beside each saved fit by data-raw/saved-fits.R. See docs/saved-fits.md.
# Entries may be added. One that is changed no longer matches what was recorded.
saved_results <- function(fit) {
  if ("process_sd_rw1(delay)" %in% coda::varnames(fit)) {
    totals <- list(nowcast = nowcast(fit), rates = true_rates(fit, "time"))
    return(c(list(coefficients = coef(fit)), lapply(totals, as.matrix)))
  }
  thinned <- "reporting_(Intercept)" %in% coda::varnames(fit)
  later <- data.frame(area = c(2, 9), year = 2015, population = 5e4, x = 0.5, w = 0.5, kind = "town")
  list(
    coefficients = coef(fit), priors = prior_summary(fit)$prior, effects = ranef(fit)$mean, fitted = fitted(fit),
    expected = predict(fit, type = "expected")$upper,
    chance = predict(fit, type = if (thinned) "reporting_rate" else "censored")$mean,
    log_lik = colMeans(log_lik(fit)), curve = effect_curves(fit, "x", "process", at = list(x = -1:1))$mean,
    true = as.matrix(true_counts(fit)), totals = as.matrix(true_counts(fit, by = "year")),
    later = as.matrix(suppressMessages(predict(fit, later)))
  )
}

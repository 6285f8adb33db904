# Sets the widths that plan_audit() gets by weighting draws beside those of real refits, on the same simulated audits of
# a part of the simulated study. Run from the top of the checkout: see docs/validation.md.
source("studies/support.R")
settings <- study_settings("Rscript studies/audit-plan.R [audits] [cores] [held|feedback]", 10, c("held", "feedback"))
package <- asNamespace("undercount")
table <- subset(undercount::simulated_study, Identifier %in% unique(Identifier)[1:60])
designs <- list(
  largest = table$Population > quantile(table$Population, 0.8),
  worst = table$Timeliness < quantile(table$Timeliness, 0.2)
)

compare <- function(fit, design, n) {
  inputs <- package$fit_inputs(fit)
  missed <- undercount::count_draws(fit, type = "unreported")[, 1]
  probs <- package$interval_probs(0.95)
  expected <- predict(fit, type = "expected")$median
  job <- package$audit_job(which(designs[[design]]), n, expected, package$fit_model(fit), inputs)
  set.seed(1)
  audits <- package$simulate_audits(job, 1, 1, missed, probs, settings$replicates)
  weighted <- which(!audits$rough)
  refitted <- unlist(settings$map(weighted, function(i) {
    audit <- list(reported = audits$reported[i, , drop = FALSE], width = NA, rough = TRUE)
    list(suppressMessages(package$refit_audits(fit, job, audit, 0.95, i)))
  }))
  today <- diff(quantile(missed, probs[2:3], names = FALSE))
  ratio <- log(audits$width[weighted] / refitted)
  data.frame(
    design, n, audits = length(weighted), weights = median(audits$width[weighted]) / today,
    refits = median(refitted) / today, ratio = exp(mean(ratio)), error = sd(ratio) / sqrt(length(ratio))
  )
}

for (name in settings$chosen) {
  fit <- undercount::undercount(
    TB ~ offset(log(Population)) + Unemployment + iid(Identifier), ~ Timeliness + iid(),
    table, undercount::prior_normal(2, 0.6),
    feedback = name == "feedback", cores = 1, seed = 1
  )
  results <- rbind(compare(fit, "largest", 100), compare(fit, "worst", 300))
  writeLines(c(name, markdown_table(format(results, digits = 2))))
}

# Sets the widths that plan_audit() gets by weighting draws beside those of real refits, on the same simulated audits of
# the reconstructed tuberculosis table. Run from the top of the checkout: see docs/validation.md.
source("studies/support.R")
settings <- study_settings("Rscript studies/audit-plan.R [audits] [cores] [held|feedback]", 10, c("held", "feedback"))
package <- asNamespace("undercount")
folder <- file.path(Sys.getenv("UNDERCOUNT_SHARED", "../shared"), "data", "tb")
table <- read.csv(file.path(folder, "tb.csv"))
graph <- undercount::adjacency(read.csv(file.path(folder, "edges.csv")))
designs <- list(largest = table$Population > 2e6, worst = table$Timeliness < 40)

compare <- function(fit, design, n) {
  inputs <- package$fit_inputs(fit)
  missed <- undercount::count_draws(fit, type = "unreported")[, 1]
  probs <- package$interval_probs(0.95)
  expected <- predict(fit, type = "expected")$median
  job <- package$audit_job(which(designs[[design]]), n, expected, package$fit_model(fit), inputs)
  set.seed(1)
  audits <- package$simulate_audits(job, 1, 1, missed, probs, settings$replicates)
  weighted <- which(!is.na(audits$width))
  refitted <- unlist(settings$map(weighted, function(i) {
    list(package$refit_audits(fit, job, list(reported = audits$reported[i, , drop = FALSE], width = NA), 0.95, i))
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
    TB ~ offset(log(Population)) + poly(Unemployment, 2) + poly(Urbanisation, 2) + poly(Density, 2) + Indigenous +
      icar(Identifier, graph) + iid(Identifier),
    ~ poly(Timeliness, 3) + iid(),
    table, undercount::prior_normal(2, 0.6),
    feedback = name == "feedback", cores = 1, seed = 1
  )
  results <- rbind(compare(fit, "largest", 100), compare(fit, "worst", 300))
  writeLines(c(name, markdown_table(format(results, digits = 2))))
}

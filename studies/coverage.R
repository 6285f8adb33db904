# How often the installed package's 90% intervals hold the true total, at fixed and ordinary truths. Prints a
# Markdown table, and fails if the default priors miss a target, beyond a known limit. From the top of the checkout:
#
#   Rscript studies/coverage.R [data sets = 200] [cores = 2] [design ...]
#
# The designs are named in tests/testthat/helper-coverage-designs.R, and all are run unless some are given.
# The results depend neither on the number of cores nor on which other designs are run.

library(undercount)
for (file in Sys.glob(file.path("tests", "testthat", "helper-coverage*.R"))) source(file)
source(file.path("studies", "support.R"))

# The targets are meant for 200 data sets or more, at which a coverage has a standard error of 2%.
coverage_target <- c(0.85, 0.96)
ratio_target <- c(0.85, 1.15)
# The manual reports that these designs cover too seldom. Their misses are printed, and fail if the coverage is two
# standard errors below the reported one.
known_limits <- c(plateau = 0.79)

designs <- coverage_designs()
settings <- study_settings("coverage.R [data sets] [cores] [design ...]", 200, names(designs))

results <- lapply(setNames(nm = settings$chosen), function(name) {
  message("Fitting ", name)
  seeds <- 1e6 * match(name, names(designs)) + seq_len(settings$replicates)
  result <- coverage_results(designs[[name]], seeds, map = settings$map)
  lapply(split(result, result$defaults), function(x) {
    c(coverage = mean(x$covered), ratio = median(x$ratio), modes = sum(x$modes), conflicts = sum(x$conflict))
  })
})

percent <- function(x) sprintf("%.1f%%", 100 * x)

writeLines(markdown_table(do.call(rbind, Map(function(name, design, result) {
  data.frame(
    Design = name, "Reporting terms" = design$truth, Level = paste0(round(100 * plogis(design$level[["mean"]])), "%"),
    "Level from" = design$level_from$label, "Cases a row" = design$cases, Family = design$family,
    Coverage = percent(result$relative[["coverage"]]), Ratio = sprintf("%.2f", result$relative[["ratio"]]),
    "Coverage, fixed defaults" = percent(result$fixed[["coverage"]]),
    "Ratio, fixed defaults" = sprintf("%.2f", result$fixed[["ratio"]]), check.names = FALSE
  )
}, names(results), designs[names(results)], results))))

defaults <- vapply(results, `[[`, numeric(4), "relative")
outside <- function(x, target) x < target[1] | x > target[2]
misses <- function(least) {
  coverage <- defaults["coverage", ]
  names(results)[coverage < least | coverage > coverage_target[2] | outside(defaults["ratio", ], ratio_target)]
}
missed <- misses(coverage_target[1])
failed <- misses(pmin(known_limits[names(results)], coverage_target[1], na.rm = TRUE))
writeLines(c(
  "The ratio is the median, over data sets, of estimated to true missed cases.",
  sprintf(
    "With %d data sets of each design, the default priors %s.", settings$replicates,
    if (length(missed) == 0) "meet the targets in every design" else paste("MISS a target in", toString(missed))
  ),
  sprintf(
    "Of their %d fits, %d warned of another mode and %d of a conflict. None is left out.",
    settings$replicates * length(results), sum(defaults["modes", ]), sum(defaults["conflicts", ])
  )
))
message(round(sum(proc.time()[-3], na.rm = TRUE)), " CPU seconds")
quit(status = length(failed) > 0)

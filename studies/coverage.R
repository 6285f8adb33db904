# How often the installed package's 90% intervals hold the true total, at fixed truths: where the model is right, and
# where it is a little wrong. Prints two Markdown tables, and fails if the defaults miss a target. From the top of the
# checkout:
#
#   Rscript studies/coverage.R [data sets = 200] [cores = 2] [design ...]
#
# The designs are named in tests/testthat/helper-coverage-designs.R and helper-coverage-wrong.R, and all are run unless
# some are given. The results depend neither on the number of cores nor on which other designs are run.

library(undercount)
for (file in Sys.glob(file.path("tests", "testthat", "helper-coverage*.R"))) source(file)
source(file.path("studies", "support.R"))

# The targets are meant for 200 data sets or more, at which a coverage has a standard error of 2%.
most_coverage <- 0.96
least_coverage <- c(right = 0.85, share = 0.85, prior = 0.85, audit = 0.8)
least_areas <- 0.8
ratio_target <- c(0.85, 1.15)

designs <- coverage_designs()
wrong <- wrong_designs()
usage <- "coverage.R [data sets] [cores] [design ...]"
settings <- study_settings(usage, 200, c(names(designs), names(wrong)))

# What has no target is fitted to the first fifth of the data sets.
all_sets <- seq_len(settings$replicates)
some_sets <- seq_len(ceiling(settings$replicates / 5))

# `results(sets, variant)` gives a row for each data set.
summarise <- function(label, results, sets = all_sets) {
  held <- results(sets, "default")
  joint <- results(some_sets, "feedback")
  row <- data.frame(
    coverage = mean(held$covered), areas = mean(held$areas), ratio = median(held$ratio),
    joint_coverage = mean(joint$covered), joint_areas = mean(joint$areas), joint_ratio = median(joint$ratio)
  )
  warned <- table(unlist(strsplit(held$warned, ", ")))
  row$warned <- toString(paste(names(warned), warned))
  message(label, ": ", toString(format(row, digits = 3)))
  row
}

percent <- function(x) sprintf("%.1f%%", 100 * x)
decimal <- function(x) sprintf("%.2f", x)

study_right <- function(name) {
  design <- designs[[name]]
  seeds <- 1e6 * match(name, names(designs))
  x <- summarise(name, function(sets, variant) coverage_results(design, seeds + sets, variant, settings$map))
  data.frame(
    Design = name, Truth = design$truth, Level = paste0(round(100 * plogis(design$level[["mean"]])), "%"),
    "Level from" = design$level_from$label, "Cases a row" = design$cases, Family = design$family,
    Total = percent(x$coverage), Ratio = decimal(x$ratio), "Total, feedback" = percent(x$joint_coverage),
    "Ratio, feedback" = decimal(x$joint_ratio), Warnings = x$warned,
    missed = x$coverage < least_coverage[["right"]] || x$coverage > most_coverage ||
      x$ratio < ratio_target[1] || x$ratio > ratio_target[2],
    check.names = FALSE
  )
}

study_wrong <- function(name, source) {
  seeds <- 1e6 * (100 + match(name, names(wrong)))
  results <- function(sets, variant) wrong_results(wrong[[name]], source, seeds + sets, variant, settings$map)
  has_target <- source %in% names(least_coverage)
  x <- summarise(paste(name, source), results, if (has_target) all_sets else some_sets)
  data.frame(
    Design = name, "Level from" = source, Total = percent(x$coverage), Areas = percent(x$areas),
    Ratio = decimal(x$ratio), "Total, feedback" = percent(x$joint_coverage), "Areas, feedback" = percent(x$joint_areas),
    "Ratio, feedback" = decimal(x$joint_ratio), Warnings = x$warned,
    missed = has_target &&
      (x$coverage < least_coverage[[source]] || x$coverage > most_coverage || x$areas < least_areas),
    check.names = FALSE
  )
}

cells <- expand.grid(source = names(wrong_sources()), name = intersect(settings$chosen, names(wrong)))
tables <- Filter(Negate(is.null), list(
  do.call(rbind, lapply(intersect(settings$chosen, names(designs)), study_right)),
  do.call(rbind, unname(Map(study_wrong, as.character(cells$name), as.character(cells$source))))
))
for (table in tables) writeLines(markdown_table(table[names(table) != "missed"]))
missed <- unique(unlist(lapply(tables, function(table) table$Design[table$missed])))
writeLines(sprintf(
  "With %d data sets of each design, the defaults %s. No fit is left out.", settings$replicates,
  if (length(missed) == 0) "meet the targets in every design" else paste("MISS a target in", toString(missed))
))
message(round(sum(proc.time()[-3], na.rm = TRUE)), " CPU seconds")
quit(status = length(missed) > 0)

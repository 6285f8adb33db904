# People who inject drugs in Scotland, from four lists, as vignettes/reproduction.Rmd reports them. From the top of the
# checkout, with the package installed and the real data in `UNDERCOUNT_SHARED`:
#
#   Rscript studies/scotland.R

library(undercount)
cells <- read.csv(file.path(Sys.getenv("UNDERCOUNT_SHARED"), "data", "lists-scotland", "cells.csv"))
lists <- paste0("S", 1:4)
cells[lists] <- cells[lists] == "obs"
strata <- aggregate(y ~ Region + Gender + Age, cells[cells$S1, ], sum)
covariates <- ~ Region + Gender + Age

fit <- function(process, reporting, data, ..., priors = list()) {
  evidence <- other_registers(cells, "S1", lists[-1], count = "y", ...)
  undercount(process, reporting, data, evidence = evidence, priors = priors, cores = 1, seed = 1)
}
vague <- prior_normal(0, 20)
whole <- data.frame(y = sum(strata$y))
fits <- list(
  "Summed over strata, vague priors" = fit(
    y ~ 1, ~1, whole,
    dependence = vague,
    priors = list(`reporting_(Intercept)` = vague, recorded_intercept = vague, process_intercept = vague)
  ),
  "Summed over strata, independent lists" = fit(y ~ 1, ~1, whole, dependence = 0),
  "By stratum, default priors" = fit(y ~ Region * Gender * Age, covariates, strata, recorded = covariates)
)
totals <- do.call(rbind, lapply(fits, true_counts, by = character()))
print(
  cbind(round(totals[c("median", "lower", "upper")]), converged = vapply(fits, function(x) glance(x)$converged, NA))
)
print(
  true_counts(fits[[3]], by = c("Region", "Gender", "Age"))[c("Region", "Gender", "Age", "median", "lower", "upper")]
)

# The cost of a default fit to tables of several shapes, in units of the paper's fit.
#
#   Rscript bench/shapes.R [SHAPE ...]
#
# The tables are those of `shapes/shapes.R` in the shared folder, and the COVID-19 counts of Spain's regions. Each is
# allowed twice the paper's cost for each row, and at least two paper fits. A fit is stopped at one and a half times
# its allowance, or at 150 CPU seconds if that is more. It then costs `Inf`, as does one that has not converged.

source("bench/cases.R")
tables <- new.env()
sys.source(shared_file("shapes", "shapes.R"), tables)

spain <- function() {
  read <- function(name) read.csv(shared_file("data", "covid-spain", name))
  process <- cases ~ offset(log(Pob)) + poly(TEMP_PROM, 2) + poly(TEMP_MIN, 2) + poly(TEMP_MAX, 2) + period +
    icar(cod_ine, graph) + iid(cod_ine)
  environment(process) <- list2env(list(graph = undercount::adjacency(read("edges.csv"))))
  list(
    process = process, reporting = ~ poly(PCR, 2) + poly(TEST, 2) + iid(), data = read("days.csv"),
    reporting_prior = undercount::prior_normal(2, 0.6)
  )
}

# A shared machine's speed drifts, so the unit is measured on either side of each fit.
paper_fits <- function() replicate(2, tables$cost(tables$shape("paper")))

given <- commandArgs(trailingOnly = TRUE)
after <- paper_fits()
cat("| Shape | Rows | CPU seconds | Paper fits | Allowed |\n|---|---|---|---|---|\n")
for (name in if (length(given) > 0) given else c(names(tables$shapes)[-1], "spain")) {
  arguments <- if (name == "spain") spain() else tables$shape(name)
  allowed <- if (name == "spain") 10 else tables$allowance(arguments)
  before <- after
  seconds <- tables$cost(arguments, limit = max(150, 1.5 * allowed * mean(before)))
  after <- paper_fits()
  cost <- seconds / median(c(before, after))
  cat(sprintf("| `%s` | %d | %.1f | %.1f | %.0f |\n", name, nrow(arguments$data), seconds, cost, allowed))
}

# The cost of a default nowcast of Parana's 22 regions, in units of the paper's fit.
#
#   Rscript bench/nowcast.R [WEEK ...]
#
# Each nowcast sees the 30 weeks up to that WEEK (34 and 66 by default), with delays of up to 10 weeks. It is timed
# from the triangle to the table of results, on one thread, between two fits of the paper's model.

library(undercount)
source("bench/cases.R")

tables <- new.env()
sys.source(shared_file("shapes", "shapes.R"), tables)
paper_fit <- function() tables$cost(tables$shape("paper"))

table <- read.csv(shared_file("data", "sari-parana", "triangle.csv"))
graph <- adjacency(read.csv(shared_file("data", "sari-parana", "edges.csv")))
cells <- data.frame(
  region = table$region, time = table$time, delay = rep(0:10, each = nrow(table)),
  count = unlist(table[paste0("d", 0:10)], use.names = FALSE)
)

given <- commandArgs(trailingOnly = TRUE)
cat("| Week | Cells | CPU seconds | Paper fits | Converged |\n|---|---|---|---|---|\n")
for (week in if (length(given) > 0) as.numeric(given) else c(34, 66)) {
  triangle <- cells[cells$time <= week & cells$time > week - 30, ]
  triangle$count[triangle$time + triangle$delay > week] <- NA
  before <- paper_fit()
  time <- system.time(nowcast(fit <- undercount_delayed(
    count ~ rw1(time) + icar(region, graph) + iid(region), data = triangle, cores = 1, seed = 1
  )))
  seconds <- sum(time[c("user.self", "sys.self")])
  cost <- seconds / mean(c(before, paper_fit()))
  cat(sprintf("| %d | %d | %.1f | %.1f | %s |\n", week, nrow(triangle), seconds, cost, glance(fit)$converged))
}

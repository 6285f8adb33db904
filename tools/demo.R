# Fits the bundled simulated study and sets the corrected totals beside the truth.
library(undercount)

graph <- adjacency(simulated_neighbours)
fit <- undercount(
  process = TB ~ offset(log(Population)) + poly(Unemployment, 2) + poly(Urbanisation, 2) +
    poly(Density, 2) + Indigenous + icar(Identifier, graph) + iid(Identifier),
  reporting = ~ poly(Timeliness, 3) + iid(),
  data = simulated_study,
  reporting_prior = prior_normal(2, 0.6),
  seed = 1
)
print(fit)

totals <- true_counts(fit, by = "Year", level = 0.9)
truth <- aggregate(cbind(truth = True_TB) ~ Year, simulated_study, sum)
cat("\nSimulated cases: reported, corrected (median and 90% interval) and true\n")
print(round(merge(totals[c("Year", "observed", "median", "lower", "upper")], truth)), row.names = FALSE)

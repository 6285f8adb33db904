# The cost of default fits to real registers whose reporting is very uneven, in units of the paper's fit.
#
#   Rscript bench/registers.R [NAME ...]
#
# Each is timed on one thread, between two fits of the paper's model. studies/truth.R scores the same fits, but for
# `deaths`, which is COVID-19 in 48 US states and DC with simulated deaths, of which each state records its own share.

library(undercount)
source("bench/cases.R")
source("studies/registers.R")

tables <- new.env()
sys.source(shared_file("shapes", "shapes.R"), tables)
paper_fit <- function() tables$cost(tables$shape("paper"))

deaths_register <- function() {
  states <- read_register("covid-us", "states.csv")
  states$testing <- log(states$totalTestResults / states$Pop)
  set.seed(1)
  missed <- states$positive * exp(1.8 - 0.5 * (states$testing - mean(states$testing)))
  states$deaths <- rpois(nrow(states), (0.04 * states$positive + 0.005 * missed) * plogis(rnorm(nrow(states), 1, 0.8)))
  list(
    process = positive ~ offset(log(Pop)) + iid(State), reporting = ~testing, data = states, family = "poisson",
    evidence = linked_counts("deaths", 0.04, 0.005, recorded = ~ iid(State), recorded_prior = prior_normal(1, 0.3))
  )
}

fits <- alist(
  states = fit_register(states_register(8)), homes = fit_register(homes_register(1)),
  maternal = fit_register(maternal_register()), deaths = fit_register(deaths_register())
)

given <- commandArgs(trailingOnly = TRUE)
cat("| Register | CPU seconds | Paper fits | Converged |\n|---|---|---|---|\n")
after <- paper_fit()
for (name in if (length(given) > 0) given else names(fits)) {
  before <- after
  seconds <- sum(system.time(fit <- eval(fits[[name]]))[c("user.self", "sys.self")])
  after <- paper_fit()
  cat(sprintf("| %s | %.1f | %.1f | %s |\n", name, seconds, seconds / mean(c(before, after)), glance(fit)$converged))
}

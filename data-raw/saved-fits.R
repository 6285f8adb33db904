# Saves a small fit of each kind to simulated counts, with its results, for tests/testthat/test-saved-fits.R.
# Run from the top of the checkout, with the package installed. It never replaces a file: see docs/saved-fits.md.
library(undercount)
source("tests/testthat/helper-saved-fits.R")

set.seed(1)
square <- function(i) sf::st_polygon(list(cbind((i - 1) %% 3 + c(0, 1, 1, 0, 0), (i - 1) %/% 3 + c(0, 0, 1, 1, 0))))
# Eight areas touch, and the ninth is an island.
graph <- adjacency(sf::st_sfc(lapply(c(1:8, 15), square)), id = 1:9)
table <- expand.grid(area = 1:9, year = 2011:2014, KEEP.OUT.ATTRS = FALSE)
table <- transform(table, population = round(runif(36, 5e3, 3e4)), x = rnorm(36), w = runif(36))
table$kind <- c("rural", "town", "city")
table$cases <- with(table, rpois(36, population * exp(-7 + 0.3 * x) * plogis(0.5 + w)))
table$cases[3] <- NA
table$least <- ifelse(table$cases %in% 1:4, 1, table$cases)
table$most <- ifelse(table$cases %in% 1:4, 4, table$cases)
audit <- validation_sample(data.frame(w = c(0.2, 0.8), kind = c("town", "city"), reported = c(13, 16), total = 20))
table$deaths <- with(table, rpois(36, 0.18 * population * exp(-7 + 0.3 * x)))
table$both <- rbinom(36, pmax(table$cases, 0, na.rm = TRUE), 0.4) + 0 * table$cases
table$tested <- table$both + rpois(36, 2)
table$blanked <- replace(table$cases, c(5, 14, 27), 0)
bend <- function(x) x * abs(x)

plain <- cases ~ offset(log(population)) + x
rate <- prior_rate(0.7, 0.6, 0.8)
short <- function(fitter, ...) fitter(..., data = table, chains = 2, draws = 25, cores = 1, seed = 1, progress = FALSE)

kinds <- alist(
  "poisson-icar" = short(
    undercount, cases ~ offset(log(population)) + poly(x, 2) + kind + icar(area, graph) + iid(area) + rw1(year),
    ~ bend(w) + iid(),
    reporting_prior = rate, priors = list(sd = prior_half_t(3, 0.5))
  ),
  "negbin-bym2" = short(
    undercount, update(plain, ~ . + bym2(area, graph) + rw2(year) + iid(kind, slope = x)), ~ w + ar1(year, by = kind),
    reporting_prior = rate, family = "negbin", center = list(w = 0.5)
  ),
  "validation" = short(
    undercount, update(plain, ~ . + rw2(year, by = kind)), ~ w + (1 | kind),
    validation = audit, complete = area == 1, priors = list(sd = prior_gamma(2, 0.1, on = "precision"))
  ),
  "curves" = short(
    undercount, update(plain, ~ . + s(x, k = 5, by = kind) + s(x, w, k = 6) + rw2(year, cyclic = TRUE)),
    ~ increasing(w, k = 3) + s(x, bs = "ps", k = 5) + s(population, bs = "cr", k = 4) + s(area, bs = "cc", k = 4),
    reporting_prior = rate
  ),
  "evidence" = short(undercount, update(plain, ~ . + iid(area)), ~w, evidence = list(
    benchmark_share(rate, where = year == 2011), benchmark_total(150, 120, 190, where = year == 2014),
    linked_counts(deaths, if_reported = 0.05, if_missed = prior_beta(30, 30), recorded = 0.9)
  )),
  "benchmarks" = short(
    undercount, update(plain, ~ . + iid(area)), ~ w + kind,
    evidence = benchmark_table(
      data.frame(kind = c("rural", "town"), estimate = c(190, 200), lower = 150, upper = 250), "kind", "total"
    )
  ),
  "registers" = short(undercount, update(plain, ~ . + iid(area)), ~w, family = "negbin", evidence = list(
    second_register(tested, both, ~x), false_reports(prior_beta(5, 95), where = year > 2012)
  )),
  "zeros" = short(
    undercount, update(plain, blanked ~ . + iid(area)), ~w,
    reporting_prior = rate, zeros = silent_rows(~x), evidence = linked_counts(deaths, 0.05, 0.5)
  ),
  "unexplained" = short(
    undercount, update(plain, ~ . + iid(area)),
    ~ w + unexplained(area, sd = 0.5) + unexplained(sd = prior_gamma(4, 20)),
    evidence = validation_sample(data.frame(w = 0.5, clinic = 1:4, found = rep(c(1, 1, 0), 8)), found, 1, unit = clinic)
  ),
  "suppressed" = short(undercount, update(plain, count_between(least, most) ~ .), ~w, reporting_prior = rate),
  "censored-column" = short(undercount_censored, plain, censored = w < 0.3, family = "negbin"),
  "censored-known" = short(undercount_censored, plain, censored = threshold(w, at = 0.7)),
  "censored-estimated" = short(
    undercount_censored, plain,
    censored = threshold(w, side = "below", prior = prior_normal(0.2, 0.02))
  ),
  "censored-random" = short(undercount_censored, plain, censored = ~w, censoring_prior = prior_normal(-4, 0.1)),
  "delayed" = local({
    cells <- transform(merge(table, data.frame(delay = 0:1)), time = year)
    known <- which(cells$time + cells$delay <= 2014 & !is.na(cells$cases))
    cells$cases <- replace(rep(NA, nrow(cells)), known, rbinom(length(known), cells$cases[known], 0.5))
    undercount_delayed(plain, NULL, ~w, cells, rate, chains = 2, draws = 25, cores = 1, seed = 1, progress = FALSE)
  }),
  "pool" = pool_fits(lapply(c(-1, 1), function(guess) {
    table$x[2] <- guess
    undercount(plain, ~ w + iid(), table, rate, chains = 2, draws = 25, cores = 1, seed = 1, progress = FALSE)
  })),
  "average" = average_placement(short(undercount, update(plain, ~ . + iid(area)), ~w, reporting_prior = rate), ~w)
)

folder <- file.path("tests/testthat/fixtures", paste0("format-", asNamespace("undercount")$fit_format))
dir.create(folder, showWarnings = FALSE)
for (kind in names(kinds)) {
  path <- file.path(folder, paste0(kind, ".rds"))
  if (file.exists(path)) next
  # The runs are far too short to converge.
  fit <- suppressMessages(suppressWarnings(eval(kinds[[kind]]), classes = "undercount_warning"))
  saveRDS(list(fit = fit, results = saved_results(fit)), path, compress = "xz")
  cat(path, "has", file.size(path), "bytes\n")
}

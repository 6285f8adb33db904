# Fits the reconstructed tuberculosis table in Stan, with BYM2, a yearly random walk and the negative
# binomial, and saves the summary that tests/testthat/test-peers.R compares with. It uses nothing of
# the package. From the top of the checkout:
#
#   Rscript studies/tuberculosis-peer.R
#
# The map's one island has no rows and an independent effect, so it drops out of this posterior.

read_tb <- function(name) read.csv(file.path(Sys.getenv("UNDERCOUNT_SHARED", "../shared"), "data", "tb", name))

# The ICAR covariance, scaled so that the geometric mean of its diagonal is one.
scaled_spectrum <- function(edges, areas) {
  neighbours <- matrix(0, length(areas), length(areas))
  neighbours[cbind(match(edges$from, areas), match(edges$to, areas))] <- 1
  neighbours <- neighbours + t(neighbours)
  spectrum <- eigen(diag(rowSums(neighbours)) - neighbours, symmetric = TRUE)
  stopifnot(sum(spectrum$values < 1e-8) == 1)
  vectors <- spectrum$vectors[, -length(areas)]
  values <- 1 / spectrum$values[-length(areas)]
  list(eigenvalues = values / exp(mean(log(vectors^2 %*% values))), eigenvectors = t(vectors))
}

# The rate at which the penalised-complexity prior has P(proportion < 0.5) = 2 / 3.
mixing_rate <- function(eigenvalues) {
  distance <- function(share) sqrt(sum(share * (eigenvalues - 1) - log1p(share * (eigenvalues - 1))))
  below_half <- function(rate) expm1(-rate * distance(0.5)) / expm1(-rate * distance(1))
  uniroot(function(rate) below_half(rate) - 2 / 3, c(-1, 1.1), tol = 1e-12)$root
}

crude_estimates <- function(tb) {
  weight <- 1 / (1 / (tb$TB + 0.5) + 0.005)
  log_rate <- log((tb$TB + 0.5) / tb$Population)
  by_area <- function(x) as.vector(rowsum(x, tb$Identifier))
  by_year <- function(x) as.vector(rowsum(x, tb$Year))
  area_mean <- by_area(weight * log_rate) / by_area(weight)
  list(
    crude_log_rate = area_mean, crude_sd = 1 / sqrt(by_area(weight) + 10),
    crude_step = diff(by_year(weight * (log_rate - area_mean)) / by_year(weight)),
    crude_step_sd = sqrt(2 / mean(by_year(weight)))
  )
}

tb <- read_tb("tb.csv")
tb <- tb[order(tb$Year, tb$Identifier), ]
areas <- unique(tb$Identifier)
years <- unique(tb$Year)
area <- match(tb$Identifier, areas)
centred <- function(formula) scale(model.matrix(formula, tb)[, -1], scale = FALSE)
process <- centred(~ poly(Unemployment, 2) + poly(Urbanisation, 2) + poly(Density, 2) + Indigenous)
reporting <- centred(~ poly(Timeliness, 3))
stopifnot(area == seq_along(areas), abs(process - process[area, ]) < 1e-9)
spectrum <- scaled_spectrum(read_tb("edges.csv"), areas)
inputs <- c(spectrum, crude_estimates(tb), list(
  n_rows = nrow(tb), areas = length(areas), years = length(years), n_process = ncol(process),
  n_reporting = ncol(reporting), count = tb$TB, area = area, year = match(tb$Year, years),
  log_exposure = log(tb$Population), process = process[seq_along(areas), ], reporting = reporting,
  mixing_rate = mixing_rate(spectrum$eigenvalues)
))

# Stan's names for each quantity, and the package's.
quantities <- list(
  process_intercept = "process_(Intercept)", process_slopes = paste0("process_", colnames(process)),
  reporting_intercept = "reporting_(Intercept)", reporting_slopes = paste0("reporting_", colnames(reporting)),
  sd_area = "process_sd_bym2(Identifier)", proportion = "process_proportion_bym2(Identifier)",
  sd_year = "process_sd_rw1(Year)", shape = "size", unreported = paste("unreported", years)
)
model <- rstan::stan_model(file.path("studies", "tuberculosis-peer.stan"), boost_lib = "/usr/include")
start <- function() list(process_slopes = rnorm(ncol(process), sd = 0.01), dispersion = runif(1, 0.05, 0.3))
set.seed(1)
fit <- rstan::sampling(
  model, inputs,
  chains = 4, cores = 1, warmup = 400, iter = 1400, seed = 1, init = start, pars = names(quantities),
  control = list(adapt_delta = 0.85, max_treedepth = 7)
)

draws <- as.array(fit, pars = names(quantities))
each <- function(statistic) signif(apply(draws, 3, statistic), 6)
result <- data.frame(
  quantity = unlist(quantities), mean = each(mean), sd = each(sd), mcse = each(posterior::mcse_mean),
  mcse_sd = each(posterior::mcse_sd), rhat = each(posterior::rhat), ess_bulk = round(each(posterior::ess_bulk)),
  row.names = NULL
)
print(result)
cat(rstan::get_num_divergent(fit), "divergences;", round(sum(rstan::get_elapsed_time(fit))), "seconds\n")
write.csv(result, file.path("tests", "testthat", "fixtures", "tuberculosis-bym2-stan.csv"), row.names = FALSE)

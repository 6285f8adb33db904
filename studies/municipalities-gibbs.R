# The municipalities' reporting part, by a sampler that shares nothing with undercount's. Outliers
# give the slope of `family_health` a long tail, which a short run of a gradient sampler misses.
#
#   Rscript studies/municipalities-gibbs.R [sweeps = 6000]
#
# Metropolis within Gibbs, with each area's log mean as a parameter. `field` is the ICAR effect
# plus the process intercept. The script fails if the two samplers disagree.

source("bench/cases.R")

case <- load_case("municipalities")
model <- peer_inputs(case)
n <- model$areas
links <- Matrix::sparseMatrix(
  pmin(model$from, model$to), pmax(model$from, model$to),
  x = 1, dims = c(n, n), symmetric = TRUE
)
laplacian <- Matrix::Diagonal(x = Matrix::rowSums(links)) - links
pattern <- Matrix::Cholesky(laplacian, LDL = FALSE, Imult = 1)

accepts <- function(gain) log(runif(length(gain))) < gain
log_level_prior <- function(level) dnorm(level, model$process_prior[1], model$process_prior[2], log = TRUE)
explained <- function(state) model$log_exposure + drop(model$process %*% state$slopes)

# `reporting` holds the intercept, the slopes, then the row effect's sd up to its sign.
log_rate <- function(reporting, row_noise) {
  logit <- drop(reporting[1] + model$reporting %*% reporting[2:3]) + reporting[4] * row_noise
  -log1p(exp(-logit))
}

update_rows <- function(state) {
  process <- explained(state) + state$field
  misfit <- function(log_mean, rate) -0.5 * ((log_mean - process - rate) / state$sd_iid)^2
  density <- function(log_mean) model$count * log_mean - exp(log_mean) + misfit(log_mean, state$rate)
  for (step in 1:2) {
    proposed <- state$log_mean + 2.4 * rnorm(n) / sqrt(model$count + state$sd_iid^-2)
    state$log_mean <- ifelse(accepts(density(proposed) - density(state$log_mean)), proposed, state$log_mean)
  }
  noise <- rnorm(n)
  rate <- log_rate(state$reporting, noise)
  moves <- accepts(misfit(state$log_mean, rate) - misfit(state$log_mean, state$rate))
  state$row_noise[moves] <- noise[moves]
  state$rate[moves] <- rate[moves]
  state
}

update_field <- function(state) {
  ratio <- (state$sd_icar / state$sd_iid)^2
  root <- Matrix::update(pattern, laplacian, mult = ratio)
  centre <- Matrix::solve(root, ratio * (state$log_mean - state$rate - explained(state)))
  noise <- Matrix::solve(root, Matrix::solve(root, rnorm(n), system = "Lt"), system = "Pt")
  field <- as.vector(centre + state$sd_icar * noise)
  if (accepts(log_level_prior(mean(field)) - log_level_prior(mean(state$field)))) state$field <- field
  state
}

# The proposal is the conditional under a flat prior, so only the half-normal prior is left to accept.
update_scale <- function(scale, squares, rank) {
  proposed <- sqrt(squares / rchisq(1, rank - 1))
  if (accepts(0.5 * (scale^2 - proposed^2))) proposed else scale
}

update_process <- function(state) {
  left <- state$log_mean - state$rate - state$field - model$log_exposure
  root <- chol(crossprod(model$process) / state$sd_iid^2 + diag(0.01, model$n_process))
  white <- forwardsolve(t(root), crossprod(model$process, left) / state$sd_iid^2)
  state$slopes <- drop(backsolve(root, white + rnorm(model$n_process)))
  state$sd_iid <- update_scale(state$sd_iid, sum((left - model$process %*% state$slopes)^2), n)
  state$sd_icar <- update_scale(state$sd_icar, sum((state$field[model$from] - state$field[model$to])^2), n - 1)
  state
}

# Random walks of every size, in one parameter at a time. The field takes up the change in the mean log rate.
update_reporting <- function(state) {
  left <- state$log_mean - explained(state) - state$field - mean(state$rate)
  level <- mean(state$field) + mean(state$rate)
  density <- function(reporting, rate) {
    prior <- dnorm(reporting, c(model$reporting_prior[1], 0, 0, 0), c(model$reporting_prior[2], 10, 10, 1), log = TRUE)
    sum(prior) + log_level_prior(level - mean(rate)) - 0.5 * sum((left - rate + mean(rate))^2) / state$sd_iid^2
  }
  present <- density(state$reporting, state$rate)
  for (k in sample(c(1, 1, 1, 2, 2, 2, 2, 3, 3, 4))) {
    proposed <- replace(state$reporting, k, state$reporting[k] + rnorm(1) * exp(runif(1, -2.5, 0.5)))
    rate <- log_rate(proposed, state$row_noise)
    found <- density(proposed, rate)
    if (is.finite(found) && accepts(found - present)) {
      state[c("reporting", "rate")] <- list(proposed, rate)
      present <- found
    }
  }
  state$field <- state$field - mean(state$field) + level - mean(state$rate)
  state
}

gibbs_chain <- function(seed, sweeps) {
  set.seed(seed)
  state <- list(
    reporting = c(2, 0, 0, 0.3), row_noise = rnorm(n), slopes = numeric(model$n_process), sd_icar = 1, sd_iid = 0.3,
    field = model$crude_log_rate, log_mean = log(model$count + 0.5)
  )
  state$rate <- log_rate(state$reporting, state$row_noise)
  draws <- matrix(0, sweeps, 4)
  for (sweep in seq_len(sweeps)) {
    state <- update_reporting(update_process(update_rows(update_field(state))))
    draws[sweep, ] <- c(state$reporting[1:3], abs(state$reporting[4]))
  }
  draws[-seq_len(sweeps / 20), ]
}

# Each measure of one parameter, with its Monte Carlo error.
measures <- function(chains, k) {
  draws <- sapply(chains, function(chain) chain[, k])
  probs <- c(0.05, 0.5, 0.95, 0.99)
  data.frame(
    measure = c("mean", "sd", paste0(100 * probs, "%")),
    value = c(mean(draws), sd(draws), quantile(draws, probs, names = FALSE)),
    error = c(posterior::mcse_mean(draws), posterior::mcse_sd(draws), posterior::mcse_quantile(draws, probs))
  )
}

columns <- grep("^reporting_", model$columns, value = TRUE)
sweeps <- as.integer(c(commandArgs(TRUE), 6000)[1])
gibbs <- parallel::mclapply(1:2, gibbs_chain, sweeps, mc.cores = 2)
ours <- lapply(fit_case(case, draws = sweeps / 10, seed = 1, cores = 2), function(chain) chain[, columns])
table <- do.call(rbind, lapply(seq_along(columns), function(k) {
  data.frame(parameter = columns[k], undercount = measures(ours, k), gibbs = measures(gibbs, k)[-1])
}))
table$errors_apart <- with(table, (undercount.value - gibbs.value) / sqrt(undercount.error^2 + gibbs.error^2))
print(table, digits = 2, row.names = FALSE)
stopifnot(abs(table$errors_apart) < 4)

# Fits the zero-inflated model of ovenbirds in JAGS, and writes the summary that the tests compare with the package's.
# From the top of the checkout, with the real data in `UNDERCOUNT_SHARED`:
#
#   Rscript studies/ovenbird-peer.R [iterations = 8000]

source(file.path("tests", "testthat", "helper-ovenbird.R"))
iterations <- as.numeric(c(commandArgs(trailingOnly = TRUE), 8000)[1])
stops <- ovenbird_table(read.csv(file.path(Sys.getenv("UNDERCOUNT_SHARED"), "data", "ovenbird", "stops.csv")))
centred <- function(formula) scale(model.matrix(formula, stops)[, -1], scale = FALSE)
x <- centred(ovenbird_process)
w <- centred(ovenbird_detection)

# The counts fix the mean that is detected, so that is sampled in place of the process intercept, which follows from it
# with a Jacobian of one. An observed zero gives the intercept its prior.
code <- "model {
  log_detected ~ dunif(-10, 10)
  level ~ dnorm(0, 4)
  intercept <- log_detected - log(ilogit(level))
  zero ~ dnorm(intercept, 0.25)
  for (j in 1:nx) { a[j] ~ dnorm(0, 1) }
  for (j in 1:nw) { b[j] ~ dnorm(0, 1) }
  empty ~ dbeta(1, 1)
  for (i in 1:n) {
    present[i] ~ dbern(1 - empty)
    lambda[i] <- exp(intercept + inprod(x[i, ], a))
    rate[i] <- ilogit(level + inprod(w[i, ], b))
    count[i] ~ dpois(present[i] * lambda[i] * rate[i])
  }
  missed ~ dpois(sum(present * lambda * (1 - rate)))
  zeros <- logit(empty)
}"
data <- list(count = stops$count, x = x, w = w, n = nrow(x), nx = ncol(x), nw = ncol(w), zero = 0)
start <- list(present = rep(1, nrow(x)), log_detected = 0, .RNG.name = "base::Mersenne-Twister", .RNG.seed = 1)
model <- rjags::jags.model(textConnection(code), data, start, n.adapt = 300, quiet = TRUE)
nodes <- c(
  "intercept", paste0("a[", seq_len(ncol(x)), "]"), "level", paste0("b[", seq_len(ncol(w)), "]"), "zeros", "missed"
)
draws <- as.matrix(
  rjags::coda.samples(model, unique(sub("\\[.*", "", nodes)), iterations, progress.bar = "none")
)[, nodes]
draws[, "missed"] <- draws[, "missed"] + sum(stops$count)
summary <- data.frame(
  quantity = c(
    paste0("process_", c("(Intercept)", colnames(x))), paste0("reporting_", c("(Intercept)", colnames(w))),
    "zeros_(Intercept)", "true total"
  ),
  mean = colMeans(draws), sd = apply(draws, 2, sd), mcse = apply(draws, 2, posterior::mcse_mean)
)
summary[-1] <- signif(summary[-1], 5)
write.csv(summary, file.path("tests", "testthat", "fixtures", "ovenbird-jags.csv"), row.names = FALSE)
print(summary, row.names = FALSE)

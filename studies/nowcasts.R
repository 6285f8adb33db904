# Replays three real registers, and scores each day's nowcast of the latest four totals against what came in later.
#
#   Rscript studies/nowcasts.R [DATES] [CORES] [parana] [salmonella] [hus]
#
# Run it from the top of the checkout, with this package and surveillance installed and the real data in
# `UNDERCOUNT_SHARED`. DATES (20 by default) are evenly spread over each register. Every method sees the last 30
# periods as they stood on that date. docs/validation.md has the results.

library(undercount)
source("studies/support.R")

window <- 30
probs <- c(0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975)

surveillance_data <- function(name) get(utils::data(list = name, package = "surveillance", envir = environment()))

# Dated counts from a matrix of weeks by delays.
weekly_counts <- function(weeks, counts, ...) {
  table <- data.frame(..., event = weeks, report = weeks + 7 * (c(col(counts)) - 1), n = c(counts))
  table[which(table$n > 0), ]
}

# Each gives its `cases`, the `span` of dates to replay, its `unit` and `max_delay`, and our `process` and `by`.
registers <- list(
  parana = function() {
    read <- function(name) read.csv(file.path(Sys.getenv("UNDERCOUNT_SHARED", "../shared"), "data/sari-parana", name))
    table <- read("triangle.csv")
    graph <- adjacency(read("edges.csv"))
    week <- function(number) as.Date("2016-01-03") + 7 * (number - 1)
    list(
      cases = weekly_counts(week(table$time), as.matrix(table[paste0("d", 0:10)]), region = factor(table$region)),
      span = week(c(15, 72)), unit = "week", max_delay = 10,
      process = count ~ rw1(time) + icar(region, graph) + iid(region), by = "region"
    )
  },
  salmonella = function() {
    counts <- surveillance_data("salmAllOnset")@control$reportingTriangle$n
    weeks <- as.Date(rownames(counts))
    list(
      cases = weekly_counts(weeks, counts), span = weeks[c(100, 765)], unit = "week", max_delay = 10,
      process = count ~ rw1(time)
    )
  },
  hus = function() {
    cases <- surveillance_data("husO104Hosp")
    list(
      cases = data.frame(event = cases$dHosp, report = cases$dReport, n = 1),
      span = as.Date(c("2011-05-26", "2011-06-14")), unit = "day", max_delay = 15, process = count ~ rw1(time)
    )
  }
)

# Times by delays, summed over places.
count_matrix <- function(triangle) tapply(triangle$count, triangle[c("time", "delay")], sum)

# Each method gives a matrix of the latest four totals by `probs`.
ours <- function(fit) {
  ends <- lapply(c(0.95, 0.8, 0.5), function(level) tail(nowcast(fit, level = level), 4))
  cbind(sapply(ends, `[[`, "lower"), ends[[1]]$median, sapply(rev(ends), `[[`, "upper"))
}

# Cumulative counts grow by their past ratios. Given that share reported, the rest is negative binomial.
chain_ladder <- function(counts) {
  so_far <- t(apply(counts, 1, cumsum))
  growth <- vapply(2:ncol(counts), function(d) {
    known <- !is.na(so_far[, d])
    (sum(so_far[known, d]) + 0.5) / (sum(so_far[known, d - 1]) + 0.5)
  }, 1)
  t(vapply(4:1, function(d) {
    observed <- so_far[nrow(counts) + 1 - d, d]
    observed + qnbinom(probs, observed + 0.5, 1 / prod(tail(growth, ncol(counts) - d)))
  }, probs))
}

# The method of Hoehle and an der Heiden (2014). It counts in days, so each period is given to it as one. Its gamma
# prior on a total has the mean of the totals so far, and a variance of theirs plus that mean squared.
bayes_truncated <- function(counts) {
  cases <- rep(seq_along(counts), replace(counts, is.na(counts), 0))
  days <- as.Date("2000-01-01") + seq_len(nrow(counts))
  cases <- data.frame(event = days[row(counts)[cases]], report = days[row(counts)[cases]] + col(counts)[cases] - 1)
  totals <- rowSums(counts, na.rm = TRUE)
  control <- list(
    dRange = days, N.tInf.max = max(300, 3 * totals), nSamples = 200, predPMF = TRUE,
    N.tInf.prior = structure("poisgamma", mean.lambda = mean(totals), var.lambda = mean(totals)^2 + var(totals))
  )
  capture.output(fit <- suppressMessages(suppressWarnings(surveillance::nowcast(
    max(days), tail(days, 4), cases, "event", "report", "bayes.trunc", D = ncol(counts) - 1, control = control
  ))))
  t(vapply(fit@predPMF, function(pmf) findInterval(probs, cumsum(pmf[[1]])), probs))
}

# The weighted interval score of three intervals and the median is twice the mean pinball loss of their quantiles.
score <- function(quantiles, truth) {
  error <- truth - quantiles
  losses <- pmax(sweep(error, 2, probs, `*`), sweep(error, 2, probs - 1, `*`))
  data.frame(held = truth >= quantiles[, 1] & truth <= quantiles[, 7], score = 2 * rowMeans(losses), age = 3:0)
}

replay <- function(now, register) {
  cases <- register$cases
  triangle <- suppressMessages(
    reporting_triangle(cases, "event", "report", now, register$unit, register$max_delay, register$by, "n")
  )
  times <- tail(sort(unique(triangle$time)), window)
  triangle <- triangle[triangle$time %in% times, ]
  truth <- vapply(tail(seq_along(times), 4), function(i) sum(cases$n[cases$event == times[i]]), 1)
  fit <- suppressWarnings(undercount_delayed(register$process, data = triangle, cores = 1, seed = 1, progress = FALSE))
  set.seed(1)
  peer <- tryCatch(bayes_truncated(count_matrix(triangle)), error = function(error) matrix(NA, 4, length(probs)))
  quantiles <- list(undercount = ours(fit), surveillance = peer, `chain ladder` = chain_ladder(count_matrix(triangle)))
  scores <- do.call(rbind, lapply(quantiles, score, truth))
  cbind(scores, method = rep(names(quantiles), each = 4), compared = !anyNA(peer), converged = glance(fit)$converged)
}

# Scores are compared on the dates for which every method gave an answer.
summarise_method <- function(rows) {
  compared <- rows[rows$compared, ]
  by_age <- tapply(compared$score, compared$age, mean)
  data.frame(
    Method = rows$method[1], Dates = sum(!is.na(rows$held)) / 4,
    Held = sprintf("%.0f%%", 100 * mean(rows$held, na.rm = TRUE)), Score = sprintf("%.1f", mean(compared$score)),
    `Score by age, latest first` = toString(sprintf("%.1f", by_age)), check.names = FALSE
  )
}

settings <- study_settings("Rscript studies/nowcasts.R [DATES] [CORES] [NAME ...]", 20, names(registers))
for (name in settings$chosen) {
  register <- registers[[name]]()
  periods <- seq(register$span[1], register$span[2], by = register$unit)
  dates <- periods[unique(round(seq(1, length(periods), length.out = settings$replicates)))]
  rows <- do.call(rbind, settings$map(seq_along(dates), function(i) replay(dates[i], register)))
  cat(name, ": ", sum(rows$converged) / 12, " of ", length(dates), " fits converged.\n\n", sep = "")
  methods <- split(rows, factor(rows$method, unique(rows$method)))
  writeLines(markdown_table(do.call(rbind, lapply(methods, summarise_method))))
}

# Scores default fits on three public registers whose truth was measured another way, beside one multiplier.
#
#   Rscript studies/truth.R [samples] [cores] [name ...]
#
# Run it from the top of the checkout, with the package installed and the real data in `UNDERCOUNT_SHARED`. `samples`
# is the number of samples of nursing homes. It exits with an error if a target is missed.

library(undercount)
source("studies/support.R")
source("studies/registers.R")

usage <- "Rscript studies/truth.R [samples] [cores] [name ...]"
settings <- study_settings(usage, 20, c("states", "maternal", "homes"))

percent <- function(held) sprintf("%.0f%%", 100 * mean(held))

interval_text <- function(x) sprintf("%.0f (%.0f to %.0f)", x$median, x$lower, x$upper)

holds <- function(estimate, true) estimate$lower <= true & true <= estimate$upper

log_error <- function(estimate, true) mean(abs(log(pmax(estimate$median, 0.5) / pmax(true, 0.5))))

scaled <- function(estimate, factor) data.frame(median = estimate, lower = estimate / factor, upper = estimate * factor)

# Each count over the audit's share. The interval is that of the share, by the delta method over the audit's rows.
multiplied <- function(counts, audit) {
  share <- sum(audit$reported) / sum(audit$total)
  error <- sqrt(sum((audit$reported - share * audit$total)^2)) / sum(audit$reported)
  scaled(counts / share, exp(1.96 * error))
}

# The rows and the total by one method: a reporting formula, or NULL for the multiplier.
correct <- function(register, reporting, seed = 1) {
  if (is.null(reporting)) {
    counts <- register$data[[all.vars(register$process)[1]]]
    return(list(
      rows = multiplied(counts, register$evidence), total = multiplied(sum(counts), register$evidence), warned = NA,
      converged = NA
    ))
  }
  warned <- FALSE
  hear <- function(warning) {
    warned <<- TRUE
    invokeRestart("muffleWarning")
  }
  fit <- withCallingHandlers(fit_register(register, reporting, seed), undercount_warning_evidence_misfit = hear)
  list(
    rows = true_counts(fit), total = true_counts(fit, by = character()), warned = warned,
    converged = glance(fit)$converged
  )
}

method_name <- function(reporting) if (is.null(reporting)) "One multiplier" else paste0("`", deparse1(reporting), "`")

# An interval is widened by the survey's own error. The multiplier's is that of the national total.
score_states <- function() {
  methods <- list(NULL, ~ unexplained(state, sd = 0.5))
  scores <- do.call(rbind, unlist(recursive = FALSE, settings$map(c(2, 8, 13), function(round) {
    register <- states_register(round)
    plain <- scaled(register$data$cases * sum(register$true) / sum(register$data$cases), 1.05)
    lapply(methods, function(reporting) {
      rows <- if (is.null(reporting)) plain else correct(register, reporting)$rows
      spread <- sqrt((log(rows$upper / rows$lower) / 3.92)^2 + register$survey_error^2)
      held <- abs(log(rows$median / register$true)) < 1.96 * spread
      data.frame(round, method = method_name(reporting), error = log_error(rows, register$true), held = mean(held))
    })
  })))
  writeLines(markdown_table(data.frame(
    Round = scores$round, Method = scores$method, `Mean log error` = round(scores$error, 2),
    `States held` = vapply(scores$held, percent, ""), check.names = FALSE
  )))
  ours <- scores[scores$method == method_name(methods[[2]]), ]
  all(ours$held >= 0.85, ours$error <= 1.1 * scores$error[scores$method == method_name(NULL)])
}

score_homes <- function() {
  methods <- list(NULL, ~1, ~ iid())
  samples <- settings$map(seq_len(settings$replicates), function(seed) {
    register <- homes_register(seed)
    lapply(methods, function(reporting) {
      result <- correct(register, reporting, seed)
      large <- register$true >= 5
      c(
        total = holds(result$total, sum(register$true)), total_error = log_error(result$total, sum(register$true)),
        homes = mean(holds(result$rows, register$true)[large]),
        error = log_error(result$rows[large, ], register$true[large]),
        unlist(result[c("warned", "converged")])
      )
    })
  })
  scores <- as.data.frame(t(sapply(seq_along(methods), function(i) rowMeans(sapply(samples, `[[`, i)))))
  count <- function(share) ifelse(is.na(share), "", paste(round(share * length(samples)), "of", length(samples)))
  writeLines(markdown_table(data.frame(
    Method = vapply(methods, method_name, ""), `Total held` = count(scores$total),
    `Its log error` = round(scores$total_error, 2), `Larger homes held` = vapply(scores$homes, percent, ""),
    `Their log error` = round(scores$error, 2), Warned = count(scores$warned), Converged = count(scores$converged),
    check.names = FALSE
  )))
  all(scores$total[3] >= 0.85, scores$homes[3] >= 0.85, scores$warned[2] == 1, scores$converged[3] == 1)
}

# No model of missed cases can hold a truth that is below the register.
score_maternal <- function() {
  register <- maternal_register()
  possible <- register$data$registered <= register$true
  methods <- list(NULL, register$reporting)
  results <- settings$map(methods, function(reporting) correct(register, reporting))
  held <- lapply(results, function(result) holds(result$rows, register$true)[possible])
  writeLines(markdown_table(data.frame(
    Method = vapply(methods, method_name, ""), `Studies held` = vapply(held, percent, ""),
    `Mean log error` = vapply(results, function(x) round(log_error(x$rows[possible, ], register$true[possible]), 2), 1),
    Sum = vapply(results, function(x) interval_text(x$total), ""),
    check.names = FALSE
  )))
  cat(sum(possible), "of", length(possible), "studies are scored. The true sum of all is", sum(register$true), "\n\n")
  mean(held[[2]]) >= 0.85 && results[[2]]$converged
}

scorers <- list(states = score_states, maternal = score_maternal, homes = score_homes)
met <- vapply(scorers[settings$chosen], function(score) score(), NA)
if (!all(met)) stop("Targets are missed for: ", toString(names(which(!met))), call. = FALSE)

# What the counts say of a level that is held, which the fit itself does not use. See `?summary.undercount_fit`.

# A data frame with a row for each level, or NULL. The core gives the counts' log marginal likelihood on a grid over the
# range that the level was held to.
counts_pull <- function(fit) {
  profiles <- fit_run(fit)[["level"]]$profiles
  if (length(profiles) == 0) {
    return(NULL)
  }
  rows <- lapply(profiles, function(profile) {
    best <- which.max(profile$log_likelihood)
    c(profile$centre, profile$logit[best], best %in% c(1, length(profile$logit)), max(profile$log_likelihood, 0))
  })
  values <- do.call(rbind, rows)
  data.frame(
    level = held_levels(fit_model(fit))$names, held = stats::plogis(values[, 1]), favoured = stats::plogis(values[, 2]),
    beyond = values[, 3] == 1, log_ratio = values[, 4]
  )
}

# A smaller log likelihood ratio than this is no preference at all.
least_log_ratio <- 0.5

describe_favoured <- function(check) {
  further <- ifelse(check$beyond, ifelse(check$favoured < check$held, " or lower", " or higher"), "")
  paste0(format_percent(check$favoured), further)
}

format_percent <- function(rate) sprintf("%.1f%%", 100 * rate)

feedback_lines <- function(model, check) {
  if (!holds_level(model)) {
    return("The counts were allowed to move the level (`feedback = TRUE`).")
  }
  pulled <- check[check$log_ratio > least_log_ratio, ]
  pulled <- utils::head(pulled[order(-as.numeric(pulled$log_ratio)), ], 3)
  strwrap(width = 80, paste(collapse = " ", c(
    "The level was held, so the counts did not move it (`feedback = FALSE`).",
    if (NROW(pulled) > 0) {
      c(
        paste0(
          "As a check, the counts alone would pull it", if (nrow(check) > 1) paste(" for", pulled$level),
          " from ", format_percent(pulled$held), " to ", describe_favoured(pulled), "."
        ),
        "That pull comes from the form of the model, and is no measure of reporting."
      )
    } else if (!is.null(check)) {
      "As a check, the counts alone would hardly pull it either way."
    }
  )))
}

# As `sampling_problems()`.
level_problems <- function(fit) {
  Filter(Negate(is.null), list(unheld_problem(fit), forced_level_problem(fit)))
}

unheld_problem <- function(fit) {
  if (isFALSE(fit_run(fit)[["level"]]$is_held) && is.null(convergence_problem(fit))) {
    list(
      kind = "level_not_held", problem = "The level of reporting could not be held where the evidence puts it.",
      found = "The counts pull on it too hard, so the true counts are partly theirs and cannot be relied on.",
      remedy = c(
        if (!is.null(fit_sampling(fit)$warmup)) "Leave `warmup` unset.",
        "Give the process formula room for what it cannot explain, with `iid()` or `family = \"negbin\"`,",
        "and a term for any groups that have benchmarks of their own."
      )
    )
  }
}

# A model that is only a little wrong can favour another level by a ratio that grows with the table, and the level is
# held for just that reason. So the account is plainly worse only if it is so for each row. Counts that vary more than
# a Poisson model allows inflate every ratio, so that is divided by the dispersion that no level would remove.
is_plainly_worse <- function(fit, log_ratio) {
  counted <- which(is_informative(fit_model(fit)$rows))
  allowed <- 0.25 * length(counted)
  if (fit_model(fit)$family == "poisson" && any(log_ratio > 10 + allowed)) {
    dispersion <- overdispersion(c(fit_inputs(fit), list(keep = spaced_draws(fit, 40))), counted)$ratio
    allowed <- allowed * max(1, dispersion - 2 * max(log_ratio) / length(counted), na.rm = TRUE)
  }
  log_ratio > 10 + allowed
}

forced_level_problem <- function(fit) {
  check <- counts_pull(fit)
  forced <- if (!is.null(check)) check[is_plainly_worse(fit, check$log_ratio), ]
  if (NROW(forced) == 0) {
    return(NULL)
  }
  worst <- forced[which.max(forced$log_ratio), ]
  list(
    kind = "level_forced", problem = "The model fits the counts plainly worse at the stated level than at another.",
    found = c(
      paste0(
        "The level", if (nrow(check) > 1) paste(" for", worst$level), " is held near ", format_percent(worst$held),
        ", and the counts alone would have ", describe_favoured(worst), "."
      ),
      "The total follows your evidence, but the way that it is divided among the rows may be wrong."
    ),
    remedy = c(
      "Check that the evidence is for these cases, places and years. If it is, the model lacks something: try `iid()`",
      "in the process formula, or a curve for a reporting covariate, and look at `pp_check()`."
    )
  )
}

# What is wrong with a fit's sampling: a list of list(kind, problem, found, remedy), empty if nothing is.
sampling_problems <- function(fit) {
  c(Filter(Negate(is.null), list(convergence_problem(fit), divergence_problem(fit))), fit_problems(fit))
}

convergence_problem <- function(fit) {
  sampling <- fit_sampling(fit)
  control <- sampling$control
  diagnostics <- fit_diagnostics(fit)
  ess <- pmin(diagnostics$ess_bulk, diagnostics$ess_tail)
  failed <- !(diagnostics$rhat <= control$target_rhat & ess >= control$target_ess) %in% TRUE
  if (!any(failed)) {
    return(NULL)
  }
  names <- coda::varnames(fit)[failed][order(ess[failed])]
  list(
    kind = "convergence", problem = "The chains have not converged, so the estimates cannot yet be relied on.",
    found = c(
      paste0(describe_convergence(diagnostics), " (targets ", control$target_rhat, " and ", control$target_ess, ")."),
      paste0("Short of the targets: ", list_values(quote_name(names)), ".")
    ),
    remedy = if (!is.null(sampling$draws)) {
      "Leave `draws` unset to sample until the targets are met, or ask for more."
    } else {
      c(
        "Sampling stopped at its cap. Raise `max_iterations` and `max_stored` in `undercount_control()`.",
        "If that does not help, tighten the priors of those parameters or remove terms that the data cannot separate."
      )
    }
  )
}

describe_convergence <- function(diagnostics) {
  ess <- min(diagnostics$ess_bulk, diagnostics$ess_tail)
  if (is.na(ess) || anyNA(diagnostics$rhat)) {
    return("Too few different draws to estimate R-hat and the effective sample size")
  }
  rhat <- sprintf("%.3f", max(diagnostics$rhat))
  paste0("Largest R-hat ", rhat, ", smallest effective sample size ", format_count(floor(ess)))
}

divergence_problem <- function(fit) {
  run <- fit_run(fit)
  if (sum(run$divergences) == 0) {
    return(NULL)
  }
  # The remedy is code, so its number must be written as R reads it.
  local_default_options()
  higher <- 1 - (1 - fit_sampling(fit)$control$target_acceptance) / 4
  list(
    kind = "divergence",
    problem = paste0(
      format_count(sum(run$divergences)), " of ", format_count(trajectory_count(fit)),
      " trajectories diverged after warm-up."
    ),
    found = "The sampler may have missed part of the posterior.",
    remedy = paste0(
      "Fit again with `control = undercount_control(target_acceptance = ", format(higher),
      ")`. If some remain, tighten the priors of the scales and the reporting part."
    )
  )
}

# An average counts those of all the fits that it draws from.
trajectory_count <- function(fit) {
  run <- fit_run(fit)
  run$trajectories %||% (as.numeric(run$draws) * run$thin * length(fit))
}

#' @rdname summary.undercount_fit
#' @export
print.undercount_fit <- function(x, digits = 3, ...) {
  writeLines(c(model_lines(fit_model(x)), ""))
  estimates <- estimate_table(x, 0.95)[c("parameter", "mean", "sd", "lower", "upper")]
  print_without_basis(estimates, basis_coefficients(fit_model(x)), digits)
  writeLines(c("", reporting_lines(fit_model(x)), sampling_lines(x)))
  invisible(x)
}

model_lines <- function(model) {
  local_default_options()
  rows <- model$rows
  counts <- c(
    missing = sum(is.na(rows$lower)), suppressed = sum(is_suppressed(rows)),
    complete = sum(rows$mechanism$complete), censored = sum(rows$mechanism$censored)
  )
  counts <- counts[counts > 0]
  written <- append(without_delay_terms(model)$formulas, model$arguments[["triangle"]]["delay"], after = 1)
  formulas <- lapply(names(written), function(name) {
    strwrap(deparse1(written[[name]]), initial = format(paste0(name, ":"), width = 11), prefix = strrep(" ", 13))
  })
  c(
    paste0(
      if (is_delayed(model)) "Delayed " else if (has_reporting_rate(model)) "Under-reported " else "Censored ",
      c(poisson = "Poisson", negbin = "negative binomial")[[model$family]], " counts: ",
      count_of(nrow(model$data), "row"),
      if (length(counts) > 0) paste0(" (", toString(paste(format_count(counts), names(counts))), ")")
    ),
    unlist(formulas), placement_lines(model), pool_lines(model)
  )
}

# The reporting prior is shown as a rate, so that one given on the wrong scale stands out.
reporting_lines <- function(model) {
  if (!has_reporting_rate(model)) {
    return(eventual_note(model) %||% censoring_lines(model))
  }
  intercept <- which(model$parameters$class == "reporting_intercept")
  where <- describe_center(model, "reporting")
  c(
    if (length(intercept) == 1 && !is_flat(model$priors[[intercept]])) {
      weak <- if (model$prior_source[intercept] == "default") " (weak default)"
      offset <- if (any(model$rows$reporting$offset != 0)) ", before the offset"
      paste0("Reporting prior", where, offset, weak, ": ", format_rate_prior(model$priors[[intercept]]))
    },
    unlist(lapply(model_evidence(model), evidence_line)), zeros_lines(model), unexplained_lines(model)
  )
}

evidence_line <- function(entry) {
  kind <- evidence_kind(entry)
  if (is.null(kind[["line"]])) strwrap(paste("Evidence:", kind$sentence(entry)), 100, exdent = 2) else kind$line(entry)
}

describe_center <- function(model, part) {
  center <- model$arguments$center
  if (length(model$parts[[part]]$columns) == 1) {
    ""
  } else if (is.list(center)) {
    paste0(" at ", toString(paste(names(center), "=", vapply(center, format, ""))))
  } else if (isTRUE(center)) {
    " at average covariates"
  } else {
    " where covariates are zero"
  }
}

sampling_lines <- function(fit) {
  run <- fit_run(fit)
  c(
    paste0(
      count_of(length(fit), "chain"), " of ", count_of(run$draws, "draw"),
      if (run$thin > 1) paste0(" (one in ", run$thin, " kept)"),
      "; divergent trajectories: ", format_count(sum(run$divergences)), "."
    ),
    paste0(describe_convergence(fit_diagnostics(fit)), "."),
    unlist(lapply(sampling_problems(fit), function(x) c(paste("Warning:", x$problem), x$remedy)))
  )
}

# Each number gets its own significant digits, since coefficients differ in size by orders of magnitude.
print_estimates <- function(estimates, digits) {
  check_whole(digits, to = 22)
  shown <- lapply(stats::setNames(nm = names(estimates)[-1]), function(name) {
    x <- estimates[[name]]
    if (startsWith(name, "ess")) {
      return(format_count(x))
    }
    if (name == "rhat") sprintf("%.3f", x) else vapply(x, format, "", digits = digits)
  })
  table <- matrix(unlist(shown), nrow(estimates), dimnames = list(estimates$parameter, names(shown)))
  print(table, quote = FALSE, right = TRUE)
}

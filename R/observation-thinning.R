# What tells the hierarchical model how much is missed: complete rows, evidence (R/evidence.R), or a prior.

add_thinning <- function(model, complete) {
  if (!is.null(complete)) model$complete <- new_variable(complete, model, numeric = FALSE)
  model$rows$mechanism <- list(kind = "thinning", complete = complete_rows(model))
  model
}

complete_rows <- function(model, newdata = NULL) {
  variable <- model$complete
  if (is.null(variable)) {
    return(rep(FALSE, nrow(newdata %||% model$data)))
  }
  flag_rows(variable, model, newdata, "complete")
}

has_complete_rows <- function(model) any(model$rows$mechanism$complete & is_informative(model$rows))

# Whether any data measure reporting. A benchmark is not such data: like a prior, it only states the level.
has_reporting_data <- function(model) {
  has_complete_rows(model) || !all(vapply(informative_evidence(model), is_benchmark, NA))
}

# Whether anything but a prior speaks of the level.
has_level_evidence <- function(model) has_complete_rows(model) || length(informative_evidence(model)) > 0

# The counts alone cannot set the level of reporting, so no default prior may do it unnoticed.
check_reporting_level <- function(model) {
  part <- model$parts$reporting
  if (has_level_prior(model, "reporting") || has_level_evidence(model)) {
    return(invisible())
  }
  idle <- evidence_field(model_evidence(model), "name")
  stop_undercount(
    "reporting_prior", "Nothing says how much is missed, and the counts alone cannot tell.",
    c(
      "Many cases seldom reported look just like few cases always reported, so the reporting prior has no default.",
      if (length(idle) > 0) paste0("The share missed is left open by ", list_values(quote_name(idle)), ".")
    ),
    c(
      if (part$intercept) {
        "Give `reporting_prior = prior_rate(estimate, lower, upper)` from evidence on this disease and register,"
      } else {
        "The reporting formula has no intercept: give its coefficients priors in `priors`,"
      },
      "or mark fully reported rows with `complete`, or give a `validation` sample,",
      "or give `evidence`: see `benchmark_share()`, `second_register()` and `linked_counts()`."
    )
  )
}

# Complete rows tell of reporting only by comparison with others. A coefficient of their own takes that away.
warn_confounded_complete <- function(model) {
  counted <- is_informative(model$rows)
  complete <- model$rows$mechanism$complete[counted]
  known <- length(informative_evidence(model)) > 0 || has_level_prior(model, "reporting")
  if (!any(complete) || all(complete) || known) {
    return(invisible())
  }
  if (spans(model$rows$process$design[counted, , drop = FALSE], as.numeric(!complete))) {
    warn_undercount(
      "confounded", "The complete rows say nothing of how much is missed, so the true counts rest on a weak default.",
      "The process formula gives those rows a level of their own, which can explain any gap from the others.",
      "Remove the term that singles them out, or give a `reporting_prior`."
    )
  }
}

warn_shared_covariates <- function(model, validation) {
  shared <- intersect(fixed_columns(model$parts$process$fixed), fixed_columns(model$parts$reporting$fixed))
  complete <- model$rows$mechanism$complete & is_informative(model$rows)
  varies <- function(x) NROW(unique(x)) > 1
  # Evidence that counts missed cases row by row tells the two effects apart, as complete rows do.
  measured <- unlist(lapply(Filter(Negate(is_benchmark), informative_evidence(model)), `[[`, "rows"))
  # So do benchmarks, if each is for one value of the covariate and they cover all its values.
  benchmarks <- lapply(Filter(is_benchmark, informative_evidence(model)), `[[`, "rows")
  placed <- function(name) {
    column <- model$data[[name]]
    single <- unlist(Filter(function(rows) !varies(take_rows(column, rows)), benchmarks))
    varies(validation$data[[name]]) || varies(take_rows(column, complete)) || varies(take_rows(column, measured)) ||
      NROW(unique(take_rows(column, single))) == NROW(unique(column))
  }
  shared <- Filter(Negate(placed), shared)
  if (length(shared) > 0) {
    warn_undercount(
      "both_parts", paste0("In both the process and the reporting formula: ", list_values(quote_name(shared)), "."),
      "The data can barely tell an effect on incidence from one on reporting, so the priors will divide it.",
      "Keep it in the part where it belongs, or add complete rows or a validation sample in which it varies."
    )
  }
}

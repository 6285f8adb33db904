# The methods section of a report, written from the fit's own model.

methods_section <- function(report) {
  written <- say(
    report, "written",
    date = format(Sys.Date(), say(report, "date_format")), version = format(utils::packageVersion("undercount"))
  )
  section_block(
    "methods", say(report, "methods"), text_block(model_sentences(report)),
    heading_block(say(report, "assumptions")), list_block(assumption_sentences(report)), evidence_table(report),
    heading_block(say(report, "computation")), text_block(sampling_sentences(report)), priors_table(report),
    text_block(note = TRUE, c(
      "Stoner, O., Economou, T., Drummond Marques da Silva, G. (2019). A hierarchical framework for correcting",
      "under-reporting in count data. Journal of the American Statistical Association.",
      "doi:10.1080/01621459.2019.1573732."
    )),
    text_block(written, note = TRUE)
  )
}

model_sentences <- function(report) {
  model <- report$model
  subset <- model$arguments[["subset"]]
  parts <- lapply(model$parts, function(part) {
    terms <- part_in_words(report, part)
    if (length(terms) == 0) {
      return(say(report, paste0("methods_", part$name, "_constant")))
    }
    say(report, paste0("methods_", part$name), terms = paste(terms, collapse = "; "))
  })
  c(
    say(
      report, if (has_reporting_rate(model)) "methods_thinned" else "methods_censored",
      columns = say_columns(report, model$response$columns), rows = say_rows(report, nrow(model$data))
    ),
    if (!is.null(subset)) {
      say(report, "methods_subset", scope = say_scope(report, subset$rows, deparse1(subset$expression), subset$data))
    },
    say(report, paste0("methods_", model$family)), unlist(parts, use.names = FALSE),
    if (!is.null(report$population)) {
      say(report, "methods_rates", columns = say_columns(report, report$population$columns))
    },
    if (length(report$over) > 0) say(report, "methods_over", columns = say_columns(report, report$over)),
    if (!is.null(report$standard)) standard_sentence(report),
    if (!is.null(report$trend)) say(report, "methods_trend")
  )
}

standard_sentence <- function(report) {
  standard <- report$standard
  strata <- standard[setdiff(names(standard), "weight")]
  weights <- paste0(say_groups(report, strata), ": ", say_percent(report, standard$weight / sum(standard$weight)))
  say(
    report, "methods_standard", columns = say_columns(report, names(strata)), weights = paste(weights, collapse = "; ")
  )
}

part_in_words <- function(report, part) {
  fixed <- part$fixed
  involved <- attr(fixed$terms, "factors")
  effects <- lapply(which(!is_curve_term(fixed)), function(j) {
    unique(unlist(lapply(fixed$variables[involved[, j] > 0], `[[`, "columns")))
  })
  several <- lengths(effects) > 1
  c(
    if (has_offset(part)) {
      columns <- say_columns(report, fixed_columns(fixed, offsets = TRUE))
      say(report, paste0("term_offset_", core_part_name(part$name)), columns = columns)
    },
    if (any(!several)) say(report, "term_effects", columns = say_columns(report, unlist(effects[!several]))),
    vapply(unique(effects[several]), function(x) say(report, "term_interaction", columns = say_columns(report, x)), ""),
    vapply(fixed_curves(fixed), curve_in_words, "", report = report),
    vapply(c(part$terms, part[["unexplained"]]), term_in_words, "", report = report)
  )
}

say_variables <- function(report, variables) say_columns(report, unlist(lapply(variables, `[[`, "columns")))

term_in_words <- function(report, term) {
  key <- paste0("term_", term$kind, if (is_row_term(term)) "_row")
  if (is_unexplained(term)) {
    sd <- if (is.numeric(term$sd)) say_value(report, term$sd, 3) else say_prior(report, term$sd)
    return(say(report, key, columns = say_variables(report, term$index), sd = sd))
  }
  paste(collapse = " ", c(
    say(report, key, columns = say_variables(report, term$index)), if (is_cyclic(term)) say(report, "term_cyclic"),
    if (!is.null(term$trend_of)) say(report, "term_trend", columns = say_variables(report, term$trend_of$index)),
    if (!is.null(term$slope)) say(report, "term_slope", columns = say_variables(report, list(term$slope))),
    if (length(term$by) > 0) say(report, "term_by", columns = say_variables(report, term$by))
  ))
}

curve_in_words <- function(report, curve) {
  paste(collapse = " ", c(
    say(report, paste0("term_", curve$kind), columns = say_variables(report, curve$inputs)),
    if (identical(curve$basis$bs, "cc")) say(report, "term_cyclic"),
    if (!is.null(curve[["by"]])) {
      say(
        report, if (is.null(curve$levels)) "term_slope" else "term_by", columns = say_variables(report, list(curve$by))
      )
    }
  ))
}

# Whatever else moves the total, besides the sources that the report opens with.
assumption_sentences <- function(report) {
  model <- report$model
  kinds <- unique(evidence_field(model_evidence(model), "kind"))
  keys <- paste0("assumes_", kinds, recycle0 = TRUE)
  pull <- level_pull(report$fit)
  c(
    say(report, "assumes_sources"), held_sentence(report, c("assumes_held", "assumes_feedback")),
    if (has_reporting_rate(model)) reporting_assumptions(report),
    unique(report$text[keys[can_say(report, keys)]]),
    if (length(level_sources(model)) > 1) say(report, "assumes_independent"),
    if (!is.null(pull)) say(report, "assumes_pull", factor = say_value(report, pull$factor, 2)),
    inexact_sentences(report, find_result(report, NULL)$values),
    if (!is.null(model$placement)) {
      columns <- columns_in(names(model$placement$table), model$data)
      say(report, "assumes_placement", columns = say_columns(report, columns))
    },
    if (!is.null(model[["pool"]])) {
      columns <- say_columns(report, attr(model$data, "imputed"))
      say(report, "assumes_pool", columns = columns, n = say_number(report, length(model$pool$values)))
    }
  )
}

reporting_assumptions <- function(report) {
  model <- report$model
  own <- setdiff(part_covariates(model$parts$reporting), part_columns(model$parts$process))
  weak <- model$priors[[reporting_intercept]]
  c(
    say(report, "assumes_thinning"), if (!has_false_reports(model$rows)) say(report, "assumes_no_false"),
    zeros_sentences(report),
    if (length(own) > 0) say(report, "assumes_reporting_only", columns = say_columns(report, own)),
    alike_sentence(report), if (length(model$parts$reporting$terms) > 0) say(report, "assumes_effects"),
    if (has_unexplained(model)) say(report, "assumes_unexplained"),
    if (has_complete_rows(model)) say(report, "assumes_complete"),
    if (!is.null(weak) && !is_flat(weak) && !has_level_prior(model, "reporting")) {
      say(report, "assumes_default", estimate = say_rate_prior(report, weak))
    }
  )
}

alike_sentence <- function(report) {
  reporting <- report$model$parts$reporting
  plain <- has_reporting_rate(report$model) && length(c(reporting$terms, reporting[["unexplained"]])) == 0
  if (plain || assumes_alike(report$model, report$area)) {
    say(report, if (plain && length(part_columns(reporting)) == 0) "assumes_same" else "assumes_alike")
  }
}

zeros_sentences <- function(report) {
  kind <- zeros_kind(report$model$rows)
  if (!is.null(kind)) {
    say(report, paste0("assumes_", kind), chance = say_input(report, report$model$arguments$zeros$inputs$formula))
  }
}

sampling_sentences <- function(report) {
  fit <- report$fit
  diagnostics <- fit_diagnostics(fit)
  c(
    say(
      report, "methods_sampling", chains = say_number(report, length(fit)),
      draws = say_number(report, coda::niter(fit)),
      seed = sprintf("%.0f", fit_sampling(fit)$seed)
    ),
    say(
      report, "methods_diagnostics", rhat = say_number(report, max(diagnostics$rhat), 3),
      ess = say_number(report, floor(min(diagnostics$ess_bulk, diagnostics$ess_tail))),
      divergences = say_number(report, sum(fit_run(fit)$divergences))
    ),
    say(report, "methods_totals", level = say_percent(report, report$level))
  )
}

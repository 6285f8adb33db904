# What the level of reporting rests on, in a report's words. Each kind of evidence (R/evidence.R) has a function here
# that takes the report, the item's entry and the item, and a key `evidence_<kind>` for its name.

evidence_wordings <- function() {
  list(
    validation = say_validation, share = say_share, total = say_total, linked_counts = say_linked_counts,
    registers = say_registers, false_reports = say_false_reports
  )
}

source_list <- function(report) {
  model <- report$model
  if (!has_reporting_rate(model)) {
    return(list_block(paste(censoring_sentences(report), collapse = " "), paste0(say(report, "assumption"), ".")))
  }
  complete <- which(model$rows$mechanism$complete)
  evidence <- evidence_sentences(report)
  stated <- has_level_prior(model, "reporting")
  items <- c(
    if (stated) say_level_prior(report, "reporting"),
    if (length(complete) > 0) say(report, "source_complete", scope = say_scope(report, complete, model$complete$name)),
    evidence
  )
  leads <- c(
    if (stated) say(report, "prior_belief"), if (length(complete) > 0) say(report, "assumption"), names(evidence)
  )
  list_block(items, paste0(leads, "."))
}

# What each item says, named by its label. The figures of one published table have one sentence between them.
evidence_sentences <- function(report) {
  entries <- model_evidence(report$model)
  items <- evidence_items(report$model$arguments)
  sources <- evidence_sources(report)
  first <- which(!duplicated(sources$set))
  sentences <- vapply(first, function(i) {
    if (is.null(items[[i]][["set"]])) {
      return(paste(evidence_wordings()[[entries[[i]]$kind]](report, entries[[i]], items[[i]]), collapse = " "))
    }
    say(
      report, paste0("source_table_", entries[[i]]$kind),
      columns = say_columns(report, all.vars(items[[i]]$inputs$where$expression)),
      n = say_number(report, sum(sources$set == sources$set[i])),
      correlation = say_value(report, items[[i]]$correlation)
    )
  }, "")
  stats::setNames(sentences, sources$label[first])
}

# A prior for a rate, as its median and 95% interval.
say_rate_prior <- function(report, prior) {
  say_stated(report, stats::plogis(logit_quantile(prior, interval_probs(0.95))), "percent")
}

say_stated <- function(report, values, style) {
  limits <- say_limits(report, stats::setNames(as.list(values), estimate_columns), style)
  if (values[2] == values[3]) {
    return(say(report, "exactly", value = limits$median))
  }
  paste0(limits$median, " (", say_interval(report, limits, 0.95), ")")
}

say_interval <- function(report, limits, level = report$level) {
  say(report, "interval", level = say_percent(report, level), range = say_range(report, limits))
}

say_level_prior <- function(report, part) {
  model <- report$model
  prior <- model$priors[[paste0(part, "_(Intercept)")]]
  if (is.null(prior)) {
    return(say(report, "source_rates"))
  }
  center <- model$arguments$center
  at <- if (is.list(center)) center[intersect(names(center), part_columns(model$parts[[part]]))]
  paste(collapse = " ", c(
    say(report, paste0("source_", part), estimate = say_rate_prior(report, prior)),
    if (length(at) > 0) {
      values <- unlist(Map(say_values, list(report), at, names(at)))
      conditions <- say(report, "column_is", column = label_of(report, names(at)), values = values)
      say(report, "centre_at", conditions = say_list(report, conditions))
    } else if (length(model$parts[[part]]$columns) > 1) {
      say(report, if (isFALSE(center)) "centre_zero" else "centre_average")
    },
    if (any(model$rows[[part]]$offset != 0)) say(report, "centre_offset")
  ))
}

say_validation <- function(report, entry, item) {
  counts <- c(reported = sum(entry$reported), total = sum(entry$total))
  if (min(counts[["reported"]], diff(counts)) < report$hide_below) {
    return(say(report, "source_validation_hidden"))
  }
  say(report, "source_validation", reported = say_number(report, counts[[1]]), total = say_number(report, counts[[2]]))
}

item_scope <- function(report, item) {
  model <- report$model
  say_scope(report, which(fitted_values(selected_rows(item, model), model)), input_code(item$inputs[["where"]]))
}

input_code <- function(input) if (is.null(input[["expression"]])) input$text else deparse1(input$expression)

say_share <- function(report, entry, item) {
  say(report, "source_share", scope = item_scope(report, item), estimate = say_rate_prior(report, entry$prior))
}

say_total <- function(report, entry, item) {
  total <- stats::qlnorm(interval_probs(0.95), entry$prior$mean, entry$prior$sd)
  say(report, "source_total", scope = item_scope(report, item), estimate = say_stated(report, total, "count"))
}

# An input of an item: a prior, a formula, one value, or the `values` that it takes from some columns.
say_input <- function(report, input, values, show = say_percent) {
  if (inherits(input, "undercount_prior")) {
    return(say_rate_prior(report, input))
  }
  columns <- say_columns(report, columns_in(input_code(input), report$model$data))
  if (!is.null(input[["formula"]])) {
    constant <- length(all.vars(input$formula)) == 0
    return(say(report, if (constant) "input_estimated" else "input_formula", columns = columns))
  }
  ends <- unique(show(report, signif(range(values), 3)))
  shown <- if (length(ends) == 1) ends else say(report, "range", lower = ends[1], upper = ends[2])
  if (is.null(input[["constant"]])) say(report, "input_column", values = shown, columns = columns) else shown
}

say_linked_counts <- function(report, entry, item) {
  inputs <- item$inputs
  chances <- lapply(stats::setNames(nm = chance_names), function(name) {
    say_input(report, inputs[[name]], entry$chances[[name]][["values"]])
  })
  counts <- say_columns(report, columns_in(input_code(inputs$count), report$model$data))
  c(
    say(
      report, "source_linked",
      columns = counts, count = say_cases(report, sum(entry$count)), rows = say_rows(report, length(entry$rows))
    ),
    say(report, "source_chances", if_reported = chances$if_reported, if_missed = chances$if_missed),
    say(report, "source_recorded", recorded = chances$recorded),
    if (!is.null(item$recorded_prior)) {
      say(report, "source_recorded_prior", estimate = say_rate_prior(report, item$recorded_prior))
    },
    if (any(entry$exposure != 1)) {
      say(report, "source_exposure", exposure = say_input(report, inputs$exposure, entry$exposure, say_value))
    }
  )
}

say_registers <- function(report, entry, item) {
  assumed <- entry$assumed
  ratio <- if (is.numeric(assumed)) rep(assumed, 3) else logit_quantile(assumed, interval_probs(0.95))
  counts <- c(sum(entry$count), sum(entry$matched))
  shown <- if (min(counts[2], counts[1] - counts[2]) < report$hide_below) {
    say(report, "hidden")
  } else {
    say_number(report, counts)
  }
  c(
    say(
      report, "source_registers",
      columns = say_columns(report, entry$others),
      rows = say_rows(report, length(entry$rows)), count = shown[1], matched = utils::tail(shown, 1)
    ),
    say(
      report, if (length(entry$others) > 1) "source_dependences" else "source_dependence",
      ratio = say_stated(report, exp(ratio), "number")
    ),
    say(report, "source_caught", recorded = say_input(report, item$inputs$recorded))
  )
}

say_false_reports <- function(report, entry, item) {
  share <- say_input(report, item$inputs$share, entry$share[["values"]])
  say(report, "source_false", scope = item_scope(report, item), share = share)
}

censoring_sentences <- function(report) {
  model <- report$model
  threshold <- model[["threshold"]]
  which <- if (!is.null(model$parts$censoring)) {
    say_level_prior(report, "censoring")
  } else if (!is.null(threshold$log_prior)) {
    say(report, paste0("censored_", threshold$side), columns = say_columns(report, threshold$variable$columns))
  } else {
    text <- mechanism_kind(model$rows)$variable(model)$name
    say(report, "censored_known", scope = say_scope(report, which(model$rows$mechanism$censored), text))
  }
  c(which, say(report, if (is_censored_uniformly(model$rows)) "censored_uniform" else "censored_bound"))
}

# Whether the counts could move the level. A failure to hold it is one of the fit's warnings.
held_sentence <- function(report, keys = c("level_held", "level_feedback")) {
  failed <- "level_not_held" %in% lapply(fit_problems(report$fit), `[[`, "kind")
  if (has_reporting_rate(report$model) && !failed) say(report, keys[if (holds_level(report$model)) 1 else 2])
}

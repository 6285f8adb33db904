# What is wrong with an analysis, in plain words at the top of its report, and the checks that it passed.

# Every warning that making the fit gave, as list(kind, text). Those about the model and its table are not stored with
# the fit, so the model is built again to hear them.
fit_warnings <- function(fit) {
  model <- fit_model(fit)
  averaged <- !is.null(model$placement)
  model[c("placement", "pool")] <- NULL
  stored <- lapply(sampling_problems(fit), function(x) list(kind = x$kind, text = x$problem))
  heard <- hear_warnings(or_null(suppressMessages(build_model(replace(model_arguments(model), "refit", FALSE)))))
  # An average holds each uncertain covariate in both parts, but none of its fits does.
  c(
    stored, Filter(function(x) !averaged || x$kind != "both_parts", heard$warnings),
    if (is.null(heard$value) && !averaged) list(list(kind = "unchecked", text = ""))
  )
}

# Returns list(value, warnings). The message that an exposure may not count people is as serious as a warning.
hear_warnings <- function(code, muffle = TRUE) {
  warnings <- list()
  hear <- function(condition) {
    kind <- sub("^undercount_[a-z]+_", "", class(condition)[1])
    warnings <<- c(warnings, list(list(kind = kind, text = sub("\n.*", "", conditionMessage(condition)))))
    if (muffle) tryInvokeRestart("muffleWarning")
  }
  list(value = withCallingHandlers(code, warning = hear, undercount_message_exposure = hear), warnings = warnings)
}

# One item for each kind of warning, with whatever those of its kind name.
warning_items <- function(report, warnings) {
  kinds <- vapply(warnings, `[[`, "", "kind")
  keys <- paste0("warning_", kinds, recycle0 = TRUE)
  keys[!can_say(report, keys)] <- "warning_other"
  known <- item_labels(report)
  vapply(split(warnings, factor(keys, unique(keys))), function(alike) {
    text <- vapply(alike, `[[`, "", "text")
    quoted <- gsub("`", "", unlist(regmatches(text, gregexpr("`[^`]+`", text))), fixed = TRUE)
    columns <- columns_in(setdiff(quoted, c(names(known), "data")), report$model$data)
    subjects <- unique(c(known[intersect(quoted, names(known))], label_of(report, as.character(columns))))
    subjects <- say(report, "quoted", name = subjects)
    key <- keys[match(alike[[1]]$kind, kinds)]
    paste(collapse = " ", c(
      say(report, key, message = paste(gsub("`", "", text, fixed = TRUE), collapse = " ")),
      if (length(subjects) > 0) say(report, "warning_about", subjects = say_list(report, subjects))
    ))
  }, "")
}

warnings_section <- function(report, warnings, checks) {
  if (!is.null(period_check(report))) warnings <- Filter(function(x) x$kind != "over", warnings)
  items <- c(warning_items(report, warnings), checks$text[checks$passed %in% FALSE])
  if (length(items) > 0) {
    section_block("warnings", say(report, "warnings"), text_block(say(report, "warnings_lead")), list_block(items))
  }
}

checks_section <- function(report, checks, warned) {
  shown <- checks[!checks$passed %in% FALSE, ]
  leads <- ifelse(is.na(shown$passed), say(report, "check_noted"), say(report, "check_passed"))
  section_block(
    "checks", say(report, "checks"), if (warned) text_block(say(report, "checks_failed")),
    list_block(shown$text, leads),
    text_block(say(report, "checks_note"))
  )
}

# A data frame of `passed` (NA for what is only noted) and `text`. A failure to converge is one of the fit's warnings.
report_checks <- function(report) {
  fit <- report$fit
  settled <- is.null(convergence_problem(fit)) && is.null(divergence_problem(fit))
  rbind(
    if (settled) new_report_check(TRUE, say(report, "check_settled")),
    or_null(count_checks(report)) %||% new_report_check(NA, say(report, "check_none")),
    period_check(report), level_check(report)
  )
}

new_report_check <- function(passed, text) data.frame(passed = passed, text = text)

# The checks of `pp_check()`, from one set of replicates. Coverage fails if it is lower than chance would explain once
# in a hundred times.
count_checks <- function(report) {
  inputs <- matrix_inputs(report$fit, ndraws = 500, copies = 4)
  inputs$rows <- recorded_rows(inputs$rows)
  rows <- counted_rows(inputs$rows)
  completed <- completed_counts(inputs)[, rows, drop = FALSE]
  replicates <- run_prediction(inputs, "reported", keep = inputs$keep)[, rows, drop = FALSE]
  coverage <- mean(interval_coverage(inputs, rows, completed, interval_probs(0.95))$covered)
  covered <- stats::pbinom(round(coverage * length(rows)), length(rows), 0.95) >= 0.01
  text <- c(
    if (!covered) say(report, "check_too_sure"),
    say(report, "check_coverage", share = say_percent(report, coverage), level = say_percent(report, 0.95))
  )
  statistics <- lapply(c("mean", if (length(rows) > 1) "variance", "zeros"), function(name) {
    measure <- count_statistics[[name]]
    p <- mean(1 + sign(measure(replicates) - measure(completed))) / 2
    passed <- abs(p - 0.5) <= 0.475
    outcome <- if (passed) "check_reproduces" else if (p > 0.5) "check_overstates" else "check_understates"
    new_report_check(passed, say(report, outcome, subject = say(report, paste0("subject_", name))))
  })
  do.call(rbind, c(list(new_report_check(covered, paste(text, collapse = " "))), statistics))
}

period_check <- function(report) {
  short <- if (length(report$times) > 1) short_periods(report)
  if (length(short) > 0) {
    new_report_check(FALSE, say(report, "check_short", times = say_list(report, time_name(report, short))))
  }
}

# Where the counts alone would pull a level that is held.
level_check <- function(report) {
  check <- counts_pull(report$fit)
  if (is.null(check)) {
    return(NULL)
  }
  pulled <- utils::head(intersect(order(-check$log_ratio), which(check$log_ratio > least_log_ratio)), 3)
  if (length(pulled) == 0) {
    return(new_report_check(NA, say(report, "check_no_pull")))
  }
  check <- check[pulled, ]
  own <- c(say(report, "level_centre"), say(report, "level_overall"))
  labels <- item_labels(report)
  levels <- c(own, say(report, "level_of", name = labels))
  names(levels) <- c(level_names[c("centre", "overall")], names(labels))
  favoured <- say_percent(report, round(check$favoured, 3))
  favoured <- ifelse(check$beyond, say(report, "or_beyond", value = favoured), favoured)
  held <- say_percent(report, round(check$held, 3))
  pulls <- say(report, "check_pull", level = levels[check$level], held = held, favoured = favoured)
  new_report_check(NA, paste(c(pulls, say(report, "check_pull_note")), collapse = " "))
}

# A report's account of the stress test.

# The result of the stress test, or NULL if there is none.
report_stress <- function(stress, report) {
  if (isTRUE(stress)) or_null(stress_test(report$fit, report$level)) else if (!isFALSE(stress)) stress
}

check_report_stress <- function(stress, fit) {
  if (rlang::is_bool(stress)) {
    return(invisible())
  }
  check_class(stress, "undercount_stress_test", "TRUE, FALSE or the result of `stress_test()`")
  about <- answer_about(stress, stress_columns())
  if (!isTRUE(all.equal(about$original, stress_summary(fit, NULL, about$level)[names(about$original)]))) {
    stop_undercount("argument", "`stress` is the stress test of another fit.", remedy = "Use `stress = TRUE`.")
  }
}

# A stress test may have been saved, and names its alternatives only in English. The first match gives each one's key.
alternative_patterns <- c(
  lower = "^Lower level", higher = "^Higher level", wider = "^Wider prior", poisson = "^Poisson counts$",
  negbin = "^Negative binomial counts$", row_to_process = "^Row effect moved to the process$",
  row_to_reporting = "^Row effect moved to", row_from_process = "^Row effect dropped from the process$",
  silent = "^Silent rows", empty = "^Empty rows",
  row_from_reporting = "^Row effect dropped from", dropped = " dropped from \\w+$", moved = " moved to the process$",
  other = "^"
)

alternative_names <- function(report, assumptions) {
  vapply(assumptions, USE.NAMES = FALSE, FUN.VALUE = "", function(text) {
    kind <- names(which(vapply(alternative_patterns, grepl, NA, text)))[1]
    names <- strsplit(sub(alternative_patterns[[kind]], "", text), ", | and ")[[1]]
    say(report, paste0("alternative_", kind), columns = say_columns(report, names), name = text)
  })
}

stress_sentences <- function(report, stress) {
  original <- answer_about(stress)$original$unreported_median
  sound <- which(stress$converged)
  if (length(sound) == 0) {
    return(say(report, "stress_unsettled"))
  }
  # Half a case is added so that totals of zero can be compared.
  ratio <- (stress$unreported_median + 0.5) / (original + 0.5)
  most <- sound[which.max(abs(log(ratio[sound])))]
  span <- say_value(report, range(ratio[sound], 1), 2)
  c(
    say(report, "stress_span", lower = span[1], upper = span[2]),
    if (ratio[most] != 1) say(report, "stress_most", alternative = alternative_names(report, stress$assumption[most])),
    if (length(sound) < nrow(stress)) say(report, "stress_doubtful"),
    if (!any(grepl(alternative_patterns[["lower"]], names(answer_about(stress)$subjects)))) {
      say(report, "stress_no_level")
    }
  )
}

stress_section <- function(report, stress) {
  if (is.null(stress)) {
    return(section_block("stress", say(report, "stress"), text_block(say(report, "stress_none"))))
  }
  about <- answer_about(stress)
  status <- stress_status(stress)
  marks <- c("not converged" = "stress_not_settled", warned = "stress_warned", failed = "stress_failed")
  names <- alternative_names(report, stress$assumption)
  for (i in which(nzchar(status))) names[i] <- paste0(names[i], " (", say(report, marks[[status[i]]]), ")")
  table <- data.frame(assumption = names, plain_table(stress)[c(stress_limits, "ratio", "converged")])
  names <- c(say(report, "as_fitted"), names)
  missed <- Map(c, estimate_of(about$original, "unreported_"), estimate_of(stress, "unreported_"))
  ratio <- c(1, stress$ratio)
  limits <- c(say_limits(report, missed, "count"), list(key = missed$median))
  columns <- list(
    table_column(say(report, "alternative"), names), estimate_column(report, say(report, "missed_cases"), limits),
    table_column(say(report, "times_estimate"), say_number(report, ratio, 2), ratio, number = TRUE)
  )
  caption <- paste(c(say(report, "stress_caption"), span_sentence(report)), collapse = " ")
  level <- say_percent(report, about$level)
  plot <- new_plot(missed, "count", say(report, "missed_cases"), c(caption, say(report, "figure_bars", level = level)))
  notes <- c(say(report, "table_intervals", level = level), say(report, "stress_note"))
  section_block(
    "stress", say(report, "stress"), text_block(say(report, "stress_lead")),
    groups_figure(plot, report, names, missed$median[1]),
    table_block(columns, caption, list(name = "stress-test", data = table), notes = notes)
  )
}

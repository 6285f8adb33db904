# The opening of a report: how many cases there were, whether the disease is rising, where attention is needed, and what
# all that rests on. `report` is the list that `write_report()` makes.

findings_section <- function(report, stress) {
  result <- focus_result(report)
  heading <- if (is.null(report$time)) {
    say(report, "findings")
  } else {
    say(report, "findings_for", time = focus_name(report))
  }
  section_block(
    "total", heading, findings_cards(report, result),
    text_block(note = TRUE, c(
      if (is.null(report$time)) say(report, "all_together"), inexact_sentences(report, result$values),
      say(report, "intervals_mean", level = say_percent(report, report$level))
    )),
    if (length(report$times) > 1) list(heading_block(say(report, "trend")), text_block(trend_sentences(report))),
    if (!is.null(report$area)) attention_blocks(report),
    heading_block(say(report, "rests_on")), text_block(say(report, "rests_on_lead")), source_list(report),
    text_block(c(held_sentence(report), if (!is.null(stress)) stress_sentences(report, stress)))
  )
}

# A year or a date speaks for itself, and another time needs its column's label.
time_name <- function(report, times) {
  text <- say_values(report, times, report$time)
  if (is.numeric(times) && !are_years(report$times)) paste(label_of(report, report$time), text) else text
}

focus_name <- function(report) time_name(report, report$focus)

span_name <- function(report) {
  ends <- time_name(report, report$times[c(1, length(report$times))])
  if (length(report$times) == 1) ends[1] else say(report, "range", lower = ends[1], upper = ends[2])
}

findings_cards <- function(report, result) {
  card <- function(key, value, note) {
    if (result$hidden) value <- note <- say(report, "hidden")
    data.frame(label = say(report, key), value, note)
  }
  estimated <- function(key, unit = NULL) {
    limits <- quantity_limits(report, result, key)
    if (!is.null(limits) && (result$hidden || !is.na(limits$key))) {
      card(key, limits$median, paste(c(unit, say_interval(report, limits)), collapse = "; "))
    }
  }
  cards_block(rbind(
    estimated("true_cases"),
    card("reported_cases", say_number(report, result$values$observed), say(report, "in_register")),
    estimated("missed_cases"), estimated("share_reported"), estimated("false_cases"),
    estimated("true_rate", result$unit)
  ))
}

inexact_sentences <- function(report, values) {
  kinds <- Filter(function(kind) isTRUE(values[[kind]] > 0), c("missing", "suppressed"))
  vapply(kinds, function(kind) say(report, paste0("has_", kind), rows = say_rows(report, values[[kind]])), "")
}

# The areas that miss most cases, that have the highest rates, and whose cases are least likely to be reported.
attention_blocks <- function(report) {
  areas <- focus_result(report, report$area)
  signs <- c(missed_cases = -1, true_rate = -1, chance_reported = 1)
  tables <- lapply(names(signs), function(key) {
    values <- estimate_of(areas$values, result_quantities[[key]][1])$median
    if (length(unique(signif(stats::na.omit(as.numeric(values)), 6))) > 1) {
      first <- take_result(areas, utils::head(order(signs[[key]] * values, na.last = NA), 5))
      columns <- c(name_columns(report, first), list(quantity_column(report, first, key)))
      table_block(columns, say(report, paste0("attention_", key), unit = areas$unit))
    }
  })
  if (any(lengths(tables) > 0)) {
    notes <- c(
      say(report, "attention_note"), alike_sentence(report), if (any(areas$hidden)) say(report, "attention_hidden")
    )
    list(heading_block(say(report, "attention")), grid_block(tables), text_block(notes, note = TRUE))
  }
}

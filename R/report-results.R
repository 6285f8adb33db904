# The sections of a report that break the total down: by time, group and area, and along the covariates.

time_section <- function(report) {
  if (length(report$times) < 2) {
    return(NULL)
  }
  result <- find_result(report, report$time)
  level <- say_percent(report, report$level)
  series <- function(estimate, style, caption, reported = NULL) {
    series_figure(report, result$keys[[1]], report$time, estimate, style, caption, reported)
  }
  shown <- main_quantity(report, result)
  section_block(
    "time", say(report, "over_time"),
    grid_block(
      series(shown$estimate, shown$style, paste(shown$caption, say(report, "figure_band", level = level)), shown$reported),
      series(estimate_of(result$values, "share_"), "percent", say(report, "figure_share", level = level))
    ),
    grouping_table(report, result)
  )
}

# What a figure shows of a result: its rates if it has them, and otherwise its counts.
main_quantity <- function(report, result) {
  values <- result$values
  by <- say_columns(report, result$by)
  if (is.null(report$population)) {
    caption <- say(report, "figure_cases", columns = by)
    return(list(estimate = estimate_of(values), reported = values$observed, style = "count", caption = caption))
  }
  caption <- say(report, "figure_rates", columns = by, unit = result$unit)
  list(estimate = estimate_of(values, "rate_"), reported = values$rate_observed, style = "number", caption = caption)
}

# A sentence for a result that adds up all the times, or NULL.
span_sentence <- function(report, by = NULL) {
  if (length(report$times) > 1 && !report$time %in% by) say(report, "times_together", span = span_name(report))
}

grouping_table <- function(report, result) {
  position <- Position(function(by) identical(by, result$by), report$by)
  name <- if (is.na(position)) "times" else paste0("totals", if (position > 1) paste0("-", position))
  caption <- c(say(report, "table_by", columns = say_columns(report, result$by)), span_sentence(report, result$by))
  list(result_table(report, result, caption, name), assumption_note(report, result$by))
}

assumption_note <- function(report, by) {
  keys <- paste0("assumed_", names(comparison_assumptions(report$model, by)), recycle0 = TRUE)
  text_block(vapply(keys, say, "", words = report, columns = say_columns(report, by)), note = TRUE)
}

groups_section <- function(report) {
  groupings <- Filter(function(by) !identical(by, report$time) || length(report$times) < 2, report$by)
  blocks <- lapply(groupings, function(by) {
    result <- find_result(report, by)
    shown <- main_quantity(report, result)
    bars <- say(report, "figure_bars", level = say_percent(report, report$level))
    caption <- paste(c(shown$caption, span_sentence(report, by), bars), collapse = " ")
    figure <- groups_figure(report, say_groups(report, result$keys), shown$estimate, shown$style, caption, shown$reported)
    list(grouping_table(report, result), figure)
  })
  if (!is.null(report$area) && !(is.null(report$time) && list(report$area) %in% report$by)) {
    blocks <- c(blocks, list(area_table(report)))
  }
  if (length(blocks) > 0) {
    section_block("groups", say(report, "by_group"), text_block(say(report, "medians_note"), note = TRUE), blocks)
  }
}

focus_sentence <- function(report) if (!is.null(report$time)) say(report, "time_alone", time = focus_name(report))

area_table <- function(report) {
  result <- focus_result(report, report$area)
  label <- label_of(report, report$area)
  caption <- c(say(report, "table_by", columns = label), focus_sentence(report))
  folded <- if (length(result$hidden) > 30) say(report, "table_open", columns = label)
  list(result_table(report, result, caption, "areas", "chance_reported", folded), assumption_note(report, report$area))
}

maps_section <- function(report) {
  if (is.null(report$map)) {
    return(NULL)
  }
  result <- focus_result(report, report$area)
  values <- result$values[match(seq_along(report$map$id), match_areas(result$keys[[1]], report$map, report$area)), ]
  draw <- function(key, column, scale = column) {
    if (any(is.finite(values[[column]]))) {
      caption <- paste(c(say(report, key, unit = result$unit), focus_sentence(report)), collapse = " ")
      map_figure(report, values[[column]], map_breaks(unlist(values[scale])), caption, column == "chance_median")
    }
  }
  rates <- c("rate_observed", "rate_median")
  section_block(
    "maps", say(report, "maps"), text_block(say(report, "maps_note"), note = TRUE),
    grid_block(
      draw("map_reported_rate", rates[1], rates), draw("map_true_rate", rates[2], rates),
      draw("map_chance", "chance_median"), draw("map_missed", "unreported_median")
    )
  )
}

# The disease's curves are ratios, which cannot be taken for the incidence of any place. Change over time has its own
# section, from the totals.
curves_section <- function(report) {
  known <- or_null(choose_covariates(report$model, NULL, names(report$model$parts)))
  figures <- lapply(unique(known$part), function(part) {
    variables <- setdiff(known$variable[known$part == part], report$time)
    if (length(variables) > 0) {
      curves <- effect_curves(report$fit, variables, part, relative = part == "process", level = report$level)
      lapply(split(as.data.frame(curves), factor(curves$variable, variables)), curve_figure, report = report)
    }
  })
  if (length(flatten_blocks(figures)) > 0) {
    note <- say(report, "curves_note", level = say_percent(report, report$level))
    section_block("curves", say(report, "curves"), text_block(note, note = TRUE), grid_block(figures))
  }
}

curve_figure <- function(curve, report) {
  column <- curve$variable[1]
  x <- report$model$data[[column]]
  process <- curve$part[1] == "process"
  style <- if (process) "ratio" else "percent"
  caption <- say(report, paste0("curve_", curve$part[1]), column = label_of(report, column))
  if (anyNA(curve$label) || inherits(x, "Date")) {
    along <- if (inherits(x, "Date")) as.Date(curve$label) else curve$value
    return(series_figure(report, along, column, estimate_of(curve), style, caption))
  }
  names <- say_values(report, x[match(curve$label, as.character(x))], column)
  groups_figure(report, names, estimate_of(curve), style, caption, line = if (process) 1)
}

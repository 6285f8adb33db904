# The sections of a report that break the total down: by time, group and area, and along the covariates.

time_section <- function(report) {
  if (length(report$times) < 2) {
    return(NULL)
  }
  result <- find_result(report, report$time)
  level <- say_percent(report, report$level)
  main <- main_plot(report, result, say(report, "figure_band", level = level))
  share <- new_plot(
    estimate_of(result$values, "share_"), "percent", say(report, "share_reported"),
    say(report, "figure_share", level = level)
  )
  figures <- lapply(list(main, share), series_figure, report = report, x = result$keys[[1]], column = report$time)
  section_block("time", say(report, "over_time"), grid_block(figures), grouping_table(report, result))
}

# What a figure shows of a result: its rates if it has them, and otherwise its counts. `notes` end its caption.
main_plot <- function(report, result, notes) {
  values <- result$values
  by <- say_columns(report, result$by)
  if (is.null(report$population)) {
    caption <- c(say(report, "figure_cases", columns = by), notes)
    return(new_plot(estimate_of(values), "count", say(report, "axis_cases"), caption, values$observed))
  }
  caption <- c(say(report, "figure_rates", columns = by, unit = result$unit), notes)
  new_plot(estimate_of(values, "rate_"), "number", rate_axis(report), caption, values$rate_observed)
}

rate_axis <- function(report) say(report, "axis_rate", per = say_value(report, report$per))

# A sentence for a result that adds up several times, or NULL.
span_sentence <- function(report, by = NULL) {
  count <- function(columns) nrow(group_rows(report$model$data, as.character(columns))$table)
  if (count(union(by, report$time)) > count(by)) say(report, "times_together", span = span_name(report))
}

grouping_table <- function(report, result) {
  position <- Position(function(by) identical(by, result$by), report$by)
  name <- if (is.na(position)) "times" else paste0("totals", if (position > 1) paste0("-", position))
  caption <- c(say(report, "table_by", columns = say_columns(report, result$by)), span_sentence(report, result$by))
  result_table(report, result, caption, name)
}

groups_section <- function(report) {
  groupings <- Filter(function(by) !identical(by, report$time) || length(report$times) < 2, report$by)
  blocks <- lapply(groupings, function(by) {
    result <- find_result(report, by)
    notes <- c(span_sentence(report, by), say(report, "figure_bars", level = say_percent(report, report$level)))
    figure <- groups_figure(main_plot(report, result, notes), report, say_groups(report, result$keys))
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
  caption <- c(say(report, "table_by", columns = label_of(report, report$area)), focus_sentence(report))
  result_table(report, focus_result(report, report$area), caption, "areas", "chance_reported")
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
  part <- curve$part[1]
  plot <- new_plot(
    estimate_of(curve), if (part == "process") "ratio" else "percent", say(report, paste0("axis_", part)),
    say(report, paste0("curve_", part), column = label_of(report, column))
  )
  if (anyNA(curve$label) || inherits(x, "Date")) {
    return(series_figure(plot, report, if (inherits(x, "Date")) as.Date(curve$label) else curve$value, column))
  }
  # A category's effect would give its count away.
  groups <- group_rows(report$model$data, column)
  position <- match(curve$label, as.character(groups$table[[1]]))
  hidden <- hidden_groups(report$model, list(column), report$hide_below)[[1]]
  plot$estimate <- lapply(plot$estimate, replace, hidden[position], NA)
  groups_figure(plot, report, say_values(report, groups$table[[1]][position], column), if (part == "process") 1)
}

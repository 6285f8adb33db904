# `pp_check(evidence = )`: what each source counted, beside its replicates.

check_sources <- function(fit, evidence, by, level, ndraws, seed) {
  model <- fit_model(fit)
  probs <- interval_probs(level)
  entries <- chosen_sources(model, evidence)
  inputs <- matrix_inputs(fit, ndraws = ndraws, seed = seed, copies = 2)
  tables <- lapply(entries, function(entry) {
    each <- evidence_kind(entry)$replicate(entry, model, inputs, by)
    do.call(rbind, unname(Map(replicate_table, each, names(each), MoreArgs = list(item = entry$name, probs = probs))))
  })
  table <- do.call(rbind, tables)
  new_check("pp_evidence", table, level = level, by = by %||% "row")
}

# An item goes by its name, or by that of its counts.
chosen_sources <- function(model, evidence) {
  entries <- Filter(function(entry) !is.null(evidence_kind(entry)[["replicate"]]), model_evidence(model))
  if (length(entries) == 0) {
    stop_undercount(
      "evidence", "This fit has no source with counts to replicate.",
      "Only linked counts, other registers and validation samples have them.", "`summary()` shows any other evidence."
    )
  }
  if (isTRUE(evidence)) {
    return(entries)
  }
  names <- evidence_field(entries, "name")
  goes_by <- function(entry, name) name %in% c(entry[["source"]], entry[["others"]], entry$kind)
  place <- function(name) match(name, names, nomatch = Position(function(entry) goes_by(entry, name), entries))
  places <- if (is.character(evidence)) vapply(evidence, place, 1L)
  if (length(places) == 0 || anyNA(places)) {
    stop_argument("evidence", paste("`TRUE`, or some of", toString(quote_value(names))), evidence)
  }
  entries[unique(places)]
}

# As `group_rows()`, for some `rows` of a table. With no `by`, each is a group that is named by its number.
source_groups <- function(data, by, rows) {
  if (is.null(by)) {
    return(group_rows(new_table(list(row = rows), length(rows)), "row"))
  }
  group_rows(new_table(lapply(data, take_column, rows), length(rows)), by)
}

# `replicated` has the `groups`, their `observed` totals, and a matrix of `draws` by groups.
replicate_table <- function(replicated, quantity, item, probs) {
  observed <- replicated$observed
  draws <- t(replicated$draws)
  limits <- apply(draws, 1, stats::quantile, probs, names = FALSE)
  bind_groups(replicated$groups, list(
    item = rep(item, length(observed)), quantity = rep(quantity, length(observed)), observed = observed,
    median = limits[1, ], lower = limits[2, ], upper = limits[3, ],
    p_value = rowMeans((draws > observed) + (draws == observed) / 2)
  ))
}

is_outside <- function(table) table$observed < table$lower | table$observed > table$upper

# How far each observed total is from its replicates, in half-widths of their interval.
misfit_size <- function(table) abs(table$observed - table$median) / pmax((table$upper - table$lower) / 2, 0.5)

#' @rdname pp_check.undercount_fit
#' @export
print.undercount_pp_evidence <- function(x, digits = 4, ...) {
  table <- x$table
  outside <- intersect(order(-misfit_size(table)), which(is_outside(table)))
  labels <- paste0(quote_name(table$item), ifelse(table$quantity == "count", "", paste0(", ", table$quantity)))
  if (length(x$by) > 0) labels <- paste0(toString(x$by), " ", group_factor(table[x$by]), " (", labels, ")")
  shown <- if (nrow(table) > 40) sort(order(-misfit_size(table))[1:20]) else seq_len(nrow(table))
  writeLines(paste0(
    "Evidence beside its replicates, with ", interval_name(x$level), "s",
    if (length(shown) < nrow(table)) paste(": the 20 furthest of", format_count(nrow(table))), ":"
  ))
  table$p_value <- sprintf("%.3f", table$p_value)
  print_check_table(table[shown, ], c("observed", "median", "lower", "upper"), digits)
  write_sentences(if (length(outside) == 0) {
    "Every count is inside its interval."
  } else {
    paste0(
      "Outside the interval: ", format_count(length(outside)), " of ", format_count(nrow(table)), ", furthest first: ",
      list_values(labels[outside]), ". By chance, about ", label_percent(1 - x$level), " would be. ",
      "Check that the source, and what is assumed of it, mean the same there as elsewhere."
    )
  })
  invisible(x)
}

#' @rdname pp_check.undercount_fit
#' @export
plot.undercount_pp_evidence <- function(x, ...) {
  check_no_dots(...)
  table <- x$table
  table$.group <- group_factor(table[x$by])
  table$.panel <- group_factor(table[c("item", "quantity")])
  table$.role <- ifelse(is_outside(table), "Outside", "Inside")
  ggplot2::ggplot(table, ggplot2::aes(.data$.group, .data$observed - .data$median)) +
    ggplot2::geom_linerange(
      ggplot2::aes(ymin = .data$lower - .data$median, ymax = .data$upper - .data$median),
      colour = plot_colour("light"), linewidth = if (nlevels(table$.group) > 40) 0.3 else 2
    ) +
    ggplot2::geom_point(ggplot2::aes(colour = .data$.role), size = 1.2, show.legend = FALSE) +
    ggplot2::facet_wrap(".panel", ncol = 1, scales = "free_y") +
    ggplot2::scale_colour_manual(values = c(Inside = plot_colour("observed"), Outside = plot_colour("accent"))) +
    ggplot2::scale_x_discrete(toString(x$by), guide = ggplot2::guide_axis(check.overlap = TRUE)) +
    ggplot2::scale_y_continuous("Less the replicates' median", labels = label_number) +
    ggplot2::labs(
      caption = plot_caption(paste0("Points are observed. Bars are the replicates' ", interval_name(x$level), "s."))
    ) +
    theme_undercount()
}

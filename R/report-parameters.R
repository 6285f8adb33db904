# The fit's parameters, their priors and the evidence, as a report names and lists them.

# What each column of the fit stands for, by its name.
parameter_labels <- function(report) {
  model <- report$model
  table <- model$parameters
  owners <- unlist(lapply(model_evidence(model), function(entry) {
    stats::setNames(rep(entry$name, length(entry[["parameters"]])), names(entry[["parameters"]]))
  }))
  labels <- vapply(seq_len(nrow(table)), function(i) {
    name <- table$name[i]
    owner <- if (name %in% names(owners)) {
      report$evidence[[owners[[name]]]]
    } else {
      say(report, paste0("part_", table$part[i]))
    }
    paste0(owner, ": ", parameter_words(report, name, table$class[i], table$term[i]))
  }, "")
  stats::setNames(labels, table$name)
}

# Whatever a warning or a comparison may name, but for columns.
item_labels <- function(report) c(report$evidence, report$parameters, reporting_prior = say(report, "prior_belief"))

parameter_words <- function(report, name, class, term) {
  if (class == "chance") class <- sub("^.*?_(if_reported|if_missed|recorded|share)$", "\\1", name)
  if (class %in% c("process_intercept", "reporting_intercept", "censoring_intercept", "zeros_intercept")) {
    class <- "intercept"
  }
  if (class %in% c("basis", "steps", "zeros_slopes", "zeros_effect")) class <- "slopes"
  if (class == "zeros_sd") class <- "sd"
  key <- paste0("parameter_", class)
  subject <- if (is.na(term)) {
    own <- sub("^(.*?_recorded|process|reporting|censoring|zeros)_(sd_)?", "", name, perl = TRUE)
    say_columns(report, columns_in(own, report$model$data))
  } else {
    term_in_words(report, model_terms(report$model)[[term]])
  }
  say(report, if (can_say(report, key)) key else "parameter_other", subject = subject)
}

# Each item of evidence and each stated prior of a share, beside the fit's value for it.
evidence_table <- function(report) {
  if (length(report$evidence) == 0) {
    return(NULL)
  }
  table <- comparison_table(c(compare_evidence(report$fit, 400), compare_priors(report$fit)), report$level)
  hidden <- table$quantity == "count" & table$stated < report$hide_below
  styles <- c(share = "percent", count = "count", total = "count")[table$quantity]
  styles[is.na(styles)] <- "number"
  cells <- function(columns) {
    estimate <- stats::setNames(table[columns], estimate_columns)
    text <- vapply(seq_along(styles), function(i) as.character(say_estimate(report, estimate[i, ], styles[i])), "")
    replace(text, hidden, say(report, "hidden"))
  }
  names <- unname(item_labels(report)[table$item])
  columns <- list(
    table_column(say(report, "source"), ifelse(is.na(names), table$item, names)),
    table_column(say(report, "stated"), cells(c("stated", "stated_lower", "stated_upper")), number = TRUE),
    table_column(say(report, "fitted"), cells(estimate_columns), number = TRUE)
  )
  table_block(columns, say(report, "evidence_caption", level = say_percent(report, report$level)))
}

# Parameters with one meaning and one prior share a row. The CSV file is for the analyst, and has each under its name.
priors_table <- function(report) {
  model <- report$model
  sources <- vapply(paste0("chosen_", model$prior_source), say, "", words = report)
  table <- unique(data.frame(report$parameters, vapply(model$priors, say_prior, "", words = report), sources))
  titles <- vapply(c("parameter", "prior", "chosen_by"), say, "", words = report)
  csv <- list(name = "priors", data = prior_summary(report$fit))
  columns <- Map(table_column, titles, table)
  table_block(columns, say(report, "priors_caption"), csv, say(report, "priors_open"), say(report, "priors_note"))
}

say_prior <- function(words, prior) {
  values <- lapply(Filter(is.numeric, unclass(prior)), say_value, words = words, most = 3)
  text <- do.call(say, c(list(words = words, key = paste0("prior_", prior$distribution)), values))
  if (is.null(prior[["on"]]) || prior$on == "value") text else say(words, paste0("prior_on_", prior$on), prior = text)
}

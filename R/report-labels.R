# What a report calls the table's columns, their values, and sets of its rows. None of these is shown as code.

# Labels by name: the user's, or else the columns' own.
read_labels <- function(labels, model) {
  if (is.list(labels) && all(vapply(labels, rlang::is_string, NA))) labels <- unlist(labels)
  if (length(labels) > 0 && (!is.character(labels) || anyNA(labels) || !rlang::is_dictionaryish(labels))) {
    stop_argument("labels", "text with distinct names, such as `c(sg_uf = \"State\")`", labels)
  }
  given <- respell_names(as.character(names(labels)), names(model$data))
  sources <- unlist(lapply(model_evidence(model), function(entry) c(entry$name, entry[["others"]])))
  check_columns(setdiff(given, c(sources, evidence_titles(model))), model$data)
  own <- unlist(Filter(rlang::is_string, lapply(model$data, attr, "label", exact = TRUE)))
  c(stats::setNames(as_utf8(as.character(labels)), given), vapply(own[nzchar(own)], as_utf8, ""))
}

label_of <- function(report, names) {
  labels <- unname(report$labels[match(names, names(report$labels))])
  ifelse(is.na(labels), as_utf8(names), labels)
}

# Columns that only hold an argument have no name that the reader would know.
say_columns <- function(report, names) {
  names <- setdiff(names, argument_columns)
  if (length(names) == 0) say(report, "given_values") else say_list(report, label_of(report, names))
}

# The columns that some code, or the name of a coefficient, reads. A factor's name may run on into its level's.
columns_in <- function(text, data) {
  names <- names(data)[order(-nchar(names(data)))]
  ends <- ifelse(vapply(data[names], is.numeric, NA), "(?![[:alnum:]._])", "")
  pattern <- paste0("(?<![[:alnum:]._])(", paste0("\\Q", names, "\\E", ends, collapse = "|"), ")")
  unique(unlist(regmatches(text, gregexpr(pattern, text, perl = TRUE))))
}

# Some values of a column, as text. Identifiers and years take no marks between their thousands.
say_values <- function(report, x, column) {
  whole <- report$model$data[[column]]
  text <- if (inherits(x, "Date")) {
    format(x, say(report, if (all(format(whole, "%d") %in% c("01", NA))) "month_format" else "date_format"))
  } else if (is.logical(x)) {
    ifelse(x, say(report, "yes"), say(report, "no"))
  } else if (is.numeric(x)) {
    sub(".", say(report, "decimal_mark"), identifier_text(x), fixed = TRUE)
  } else {
    as_utf8(as.character(x))
  }
  codes <- column_labels(whole)
  coded <- which(x %in% codes)
  text[coded] <- names(codes)[match(x[coded], codes)]
  replace(text, is.na(x), say(report, "missing_value"))
}

# A name for each row of some grouping columns.
say_groups <- function(report, keys) {
  do.call(paste, c(unname(Map(say_values, list(report), keys, names(keys))), sep = ", "))
}

# "where Age is children", for the `rows` that the condition written as `text` chose. It is told from their values, so
# it is right however the condition was computed.
say_scope <- function(report, rows, text, data = report$model$data) {
  if (length(rows) == nrow(data)) {
    return(say(report, "scope_all"))
  }
  columns <- setdiff(columns_in(text, Filter(is_plain_column, data)), argument_columns)
  conditions <- lapply(columns, function(name) say_condition(report, data[[name]], rows, name))
  alike <- Reduce(`&`, lapply(data[columns], function(x) x %in% x[rows]), TRUE)
  if (length(columns) > 0 && all(lengths(conditions) > 0) && sum(alike) == length(rows)) {
    say(report, "scope_where", conditions = say_list(report, unlist(conditions)))
  } else if (length(columns) > 0) {
    say(report, "scope_by", rows = say_rows(report, length(rows)), columns = say_columns(report, columns))
  } else {
    say(report, "scope_rows", rows = say_rows(report, length(rows)))
  }
}

# The values that a column has in some rows, if they are few or make a range. Otherwise NULL.
say_condition <- function(report, x, rows, name) {
  all <- sort(unique(x), method = "radix", na.last = TRUE)
  taken <- which(all %in% x[rows])
  shown <- function(at) say_values(report, all[at], name)
  if (length(taken) > 2 && !is.character(x) && all(diff(taken) == 1) && !anyNA(all[taken])) {
    say(report, "column_between", column = label_of(report, name), lower = shown(min(taken)), upper = shown(max(taken)))
  } else if (length(taken) <= 6) {
    say(report, "column_is", column = label_of(report, name), values = say_list(report, shown(taken), "or"))
  }
}

# For each item of evidence, the `title` that the user gave it, or "". A figure of a published table has the table's.
evidence_titles <- function(model) {
  items <- evidence_items(model$arguments)
  titles <- rlang::names2(items)
  for (i in seq_along(items)) {
    if (!is.null(items[[i]][["set"]])) {
      titles[i] <- substr(titles[i], 1, nchar(titles[i]) - nchar(items[[i]]$inputs$where$text) - 2)
    }
  }
  titles
}

# For each item, the `set` that numbers its source, and that source's `label`: the user's, its title, or else the kind
# of evidence, numbered if there are several.
evidence_sources <- function(report) {
  items <- evidence_items(report$model$arguments)
  keys <- vapply(seq_along(items), function(i) items[[i]][["set"]] %||% -i, 1)
  first <- which(!duplicated(keys))
  labels <- vapply(items[first], function(item) say(report, paste0("evidence_", item$kind)), "", USE.NAMES = FALSE)
  titles <- evidence_titles(report$model)[first]
  names <- ifelse(nzchar(titles), titles, evidence_field(model_evidence(report$model), "name")[first])
  named <- nzchar(titles) | names %in% names(report$labels)
  labels[named] <- label_of(report, names[named])
  several <- labels %in% labels[duplicated(labels)]
  labels[several] <- paste(labels, stats::ave(seq_along(labels), labels, FUN = seq_along))[several]
  set <- match(keys, keys[first])
  list(set = set, label = labels[set])
}

# The label of each item, by its name. A table's figure is told from the others by its group.
evidence_labels <- function(report) {
  model <- report$model
  labels <- Map(function(label, entry, item) {
    if (is.null(item[["set"]])) {
      return(label)
    }
    group <- model$data[entry$rows[1], all.vars(item$inputs$where$expression), drop = FALSE]
    paste0(label, " (", say_groups(report, group), ")")
  }, evidence_sources(report)$label, model_evidence(model), evidence_items(model$arguments))
  stats::setNames(as.character(labels), evidence_field(model_evidence(model), "name"))
}

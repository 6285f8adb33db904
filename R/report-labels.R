# What a report calls the table's columns, their values, and sets of its rows. None of these is shown as code.

# Labels by name: the user's, or else the columns' own.
read_labels <- function(labels, model) {
  if (is.list(labels) && all(vapply(labels, rlang::is_string, NA))) labels <- unlist(labels)
  if (length(labels) > 0 && (!is.character(labels) || anyNA(labels) || !rlang::is_dictionaryish(labels))) {
    stop_argument("labels", "text with distinct names, such as `c(sg_uf = \"State\")`", labels)
  }
  given <- respell_names(as.character(names(labels)), names(model$data))
  sources <- unlist(lapply(model_evidence(model), function(entry) c(entry$name, entry[["others"]])))
  check_columns(setdiff(given, sources), model$data)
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

# By the items' names: a label, the name in the list, or else the kind of evidence, numbered if there are several.
evidence_labels <- function(report) {
  entries <- model_evidence(report$model)
  names <- evidence_field(entries, "name")
  kinds <- evidence_field(entries, "kind")
  labels <- vapply(kinds, function(kind) say(report, paste0("evidence_", kind)), "", USE.NAMES = FALSE)
  several <- labels %in% labels[duplicated(labels)]
  labels[several] <- paste(labels, stats::ave(seq_along(labels), labels, FUN = seq_along))[several]
  named <- nzchar(rlang::names2(evidence_items(report$model$arguments))) | names %in% names(report$labels)
  stats::setNames(replace(labels, named, label_of(report, names[named])), names)
}

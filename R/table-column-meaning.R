# A cleaned column holds plain values, but remembers its value labels or its unit in an attribute. They are used to
# read expressions as `glm()` would, and to put new data on the fit's scale. It keeps its own `label` too, for reports.

meaning_attributes <- c("value_labels", "unit", "label")

# SPSS files can declare codes such as 999 to be missing.
drop_labels <- function(x) {
  values <- as.vector(unclass(x))
  range <- attr(x, "na_range")
  values[values %in% attr(x, "na_values")] <- NA
  if (!is.null(range)) values[which(values >= range[1] & values <= range[2])] <- NA
  attr(values, "label") <- attr(x, "label", exact = TRUE)
  if (inherits(x, "units")) {
    return(structure(values, unit = attr(x, "units")))
  }
  structure(values, value_labels = attr(x, "labels", exact = TRUE))
}

column_unit <- function(x) attr(x, "unit", exact = TRUE)

column_labels <- function(x) attr(x, "value_labels", exact = TRUE)

# Some rows of a column, with its labels or unit.
take_column <- function(x, rows) {
  taken <- if (is.data.frame(x)) x[rows, , drop = FALSE] else take_rows(x, rows)
  for (name in intersect(meaning_attributes, names(attributes(x)))) attr(taken, name) <- attr(x, name)
  taken
}

# A call that gives a column its class again, or NULL if it had none.
classed_column <- function(name, x) {
  if (!is.null(column_unit(x))) {
    bquote(units::set_units(base::as.vector(.(as.name(name))), .(column_unit(x)), mode = "standard"))
  } else if (!is.null(column_labels(x))) {
    bquote(haven::labelled(base::as.vector(.(as.name(name))), .(column_labels(x))))
  }
}

# Writes labels and units into an expression wherever they change its value, as in `as_factor(source)` or the sum of
# metres and kilometres. Where they would only make it fail, as in `distance > 5`, the plain values are used.
restore_meaning <- function(x, data, env) {
  if (!is_computed_from(x, data)) {
    return(x)
  }
  columns <- expression_columns(x, data)
  classed <- Filter(Negate(is.null), Map(classed_column, columns, as.list(data)[columns]))
  if (length(classed) == 0) {
    return(x)
  }
  restored <- replace_names(x, classed)
  value <- try_evaluate(restored, data, env)
  if (inherits(value, "error")) {
    for (i in seq_along(x)[-1]) if (is.call(x[[i]])) x[[i]] <- restore_meaning(x[[i]], data, env)
    return(x)
  }
  if (same_values(try_evaluate(x, data, env), value)) {
    return(x)
  }
  if (inherits(value, c("units", "haven_labelled"))) call("as.vector", call("unclass", restored)) else restored
}

# As `substitute()`, but only where a name is read as a variable.
replace_names <- function(x, values) {
  if (is.name(x) && as.character(x) %in% names(values)) {
    return(values[[as.character(x)]])
  }
  if (!is.call(x) || rlang::is_call(x, c("::", ":::", "function"))) {
    return(x)
  }
  read <- if (rlang::is_call(x, c("$", "@"))) 2 else seq_along(x)[-1]
  x[read] <- lapply(as.list(x)[read], replace_names, values)
  x
}

# Some columns of `newdata`, in the units of the fitted table.
conform_table <- function(newdata, data, columns, table) {
  for (name in columns) newdata[[name]] <- conform_column(newdata[[name]], data[[name]], name, table)
  newdata
}

conform_column <- function(new, old, name, table) {
  check_same_codes(column_labels(new), column_labels(old), name, table)
  new <- conform_times(new, old, name, table)
  if (inherits(new, "difftime") && inherits(old, "difftime")) units(new) <- units(old)
  from <- column_unit(new)
  to <- column_unit(old)
  if (is.null(from) || is.null(to) || identical(from, to)) {
    return(new)
  }
  need_package("units", "Converting a column's unit")
  measured <- units::set_units(as.vector(new), from, mode = "standard")
  tryCatch(drop_labels(units::set_units(measured, to, mode = "standard")), error = function(error) {
    stop_undercount(
      "type", paste0(
        quote_name(name), " is in ", as.character(to), " in `data` but ", as.character(from), " in `", table, "`."
      ),
      remedy = "Give it in a unit that can be converted to the fit's."
    )
  })
}

check_same_codes <- function(new, old, name, table) {
  shared <- intersect(names(new), names(old))
  moved <- shared[which(new[shared] != old[shared])]
  if (length(moved) > 0) {
    stop_undercount(
      "level", paste0(quote_name(name), " has other codes in `", table, "` than in `data`."),
      paste0(quote_value(moved[1]), " is ", new[[moved[1]]], " there, and ", old[[moved[1]]], " in `data`."),
      "Recode it as in `data`, or convert it with `haven::as_factor()` in both tables and fit again."
    )
  }
}

# An answer for later times is plotted after the fitted series, so it carries that series with it.

# `answer_for_fit` is a function that gives the same answer without `newdata`.
attach_fitted_series <- function(answer, model, newdata, answer_for_fit) {
  about <- answer_about(answer)
  if (!is.null(newdata) && continues_series(model$data, clean_newdata(newdata, model), about$by, about$time)) {
    # The fitted rows may lack what the answer needs, such as its population. It is then plotted alone.
    fitted <- tryCatch(suppressMessages(suppressWarnings(answer_for_fit())), undercount_error = function(error) NULL)
    attr(answer, "about")$fitted <- plain_table(fitted)
  }
  answer
}

# Whether `new` begins after `old` ends, with as many rows to a time in each series. Totals of other areas would not
# be comparable.
continues_series <- function(old, new, by, time) {
  if (is.null(time) || !all(by %in% names(old))) {
    return(FALSE)
  }
  times <- lapply(list(old = old, new = new), function(table) as.numeric(time_positions(table[[time]])))
  if (any(lengths(times) == 0)) {
    return(FALSE)
  }
  series_at <- function(table, rows) as.character(group_factor(table[rows, setdiff(by, time), drop = FALSE]))
  last <- series_at(old, which(times$old == max(times$old)))
  first <- series_at(new, which(times$new == min(times$new)))
  isTRUE(min(times$new) > max(times$old)) && identical(sort(first), sort(last[last %in% first]))
}

# The rows of a projection, after those of the same series in the fit.
join_projection <- function(fitted, projected, by, time) {
  series <- function(table) as.character(group_factor(table[setdiff(by, time)]))
  columns <- intersect(names(fitted), names(projected))
  rbind(fitted[series(fitted) %in% series(projected), columns], projected[columns])
}

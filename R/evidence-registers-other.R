#' Several registers of the same cases
#'
#' Sets the level of reporting from other lists of cases that were matched to the
#' main register and to one another, case by case. This is multiple systems
#' estimation. Give the result to the `evidence` argument of [undercount()].
#'
#' Given whether the main register has a case, the others follow a log-linear model.
#' Each has its own `recorded` regression, for the logit of having a case that no
#' other has, and each pair of registers has its own `dependence`. With three or more
#' registers in all, the data measure those. What they cannot measure is whether a
#' pair's dependence is the same among the cases that the other registers missed,
#' which is assumed. [stress_test()] doubles and halves the cases in no register.
#'
#' No true count is below the number of people in any register. The fit's columns are
#' named as in `laboratory_recorded_(Intercept)` and `notified:laboratory_dependence`.
#' A fit keeps only the totals of `cells`, by pattern and row.
#'
#' @inheritSection second_register The formula for `recorded`
#' @param cells A data frame with a logical or 0/1 column for each register. The other
#'   columns that it shares with the fit's `data` say which row of `data` each of its
#'   rows belongs to. It must hold every case of the main register, so that those add
#'   up to the counts in `data`. A pattern that is absent has no cases.
#' @param register A string: the column of `cells` for the main register.
#' @param others A character vector: the columns for the other registers, seven at most.
#' @param count A string that names the column with the number of cases, or `NULL` if
#'   each row of `cells` is one case. It may be `NA` or zero for the pattern of no register.
#' @inheritParams second_register
#' @param where `NULL` for all rows, or a logical column of `data` or an expression in
#'   its columns: the rows in which the registers were matched.
#' @inherit second_register return
#' @seealso [second_register()], `vignette("reporting-prior")`
#' @examples
#' cells <- expand.grid(notified = 0:1, laboratory = 0:1, hospital = 0:1)
#' cells$people <- c(NA, 310, 95, 280, 40, 85, 38, 160)
#' lists <- other_registers(cells, "notified", c("laboratory", "hospital"), count = "people")
#' fit <- undercount(cases ~ 1, data = data.frame(cases = 835), evidence = lists, cores = 1, seed = 1)
#' true_counts(fit)
#' @export
other_registers <- function(cells, register, others, count = NULL, recorded = ~1, dependence = prior_normal(0, 1),
                            where = NULL) {
  check_string(register)
  if (!is.null(count)) check_string(count)
  distinct <- is.character(others) && !anyDuplicated(c(register, others, count))
  if (!distinct || !length(others) %in% seq_len(most_other_registers)) {
    stop_argument("others", paste("the names of 1 to", most_other_registers, "further columns of `cells`"), others)
  }
  cells <- clean_table(cells, "cells")
  check_columns(c(register, others, count), cells, "cells")
  pattern <- drop(do.call(cbind, lapply(c(register, others), register_flags, cells)) %*% 2^(0:length(others)))
  inputs <- c(
    list(others = list(text = toString(others))), hold_inputs(recorded = rlang::enquo(recorded)),
    list(where = hold_input(rlang::enquo(where)))
  )
  cases <- list(
    keys = as.list(cells)[setdiff(names(cells), c(register, others, count))], pattern = pattern,
    count = cell_counts(cells, count, pattern), line = seq_along(pattern)
  )
  new_registers("other_registers", inputs, dependence, register = register, others = others, cells = cases)
}

register_flags <- function(name, cells) {
  x <- cells[[name]]
  wrong <- if (is.logical(x) || is.numeric(x)) which(!x %in% 0:1) else seq_along(x)
  if (length(wrong) > 0) {
    stop_undercount(
      "type", paste0(quote_name(name), " must be TRUE or 1 for the cases that it has, and FALSE or 0 for the others."),
      paste0(
        "It is neither in ", list_rows(wrong), " of `cells`, where the first value is ", quote_value(x[wrong[1]]), "."
      ),
      paste0("Recode it with a comparison, such as `", name, " %in% \"yes\"`.")
    )
  }
  as.numeric(x)
}

cell_counts <- function(cells, name, pattern) {
  counts <- if (is.null(name)) rep(1, nrow(cells)) else as_counts(cells[[name]], name)
  unseen <- which(pattern == 0 & counts > 0)
  if (length(unseen) > 0) {
    stop_undercount(
      "count", paste0("`cells` has cases that are in no register, in ", list_rows(unseen), "."),
      "Those are what the fit estimates.", "Remove those rows, or name every register in `others`."
    )
  }
  missing <- which(pattern > 0 & is.na(counts))
  if (length(missing) > 0) {
    stop_undercount(
      "missing", paste0(quote_name(name), " is missing in ", list_rows(missing), " of `cells`."),
      remedy = "Give the number of cases, with zero for none."
    )
  }
  replace(counts, pattern == 0, 0)
}

# Adds up the cells by pattern and by the columns that `data` shares, so that a fit holds nothing else of a line list.
# Each total keeps the number of its first `line`.
bind_cells <- function(cells, data) {
  keys <- cells$keys[intersect(names(cells$keys), names(data))]
  group <- group_index(c(keys, cells["pattern"]), length(cells$pattern))
  first <- which(!duplicated(group))
  list(
    keys = lapply(keys, take_rows, first), pattern = cells$pattern[first],
    count = as.vector(rowsum(cells$count, group)), line = cells$line[first]
  )
}

# The row of the whole table that each cell belongs to. It is NA for an empty cell that belongs to none.
match_cells <- function(item, data, covered) {
  keys <- item$cells$keys
  check_columns(names(keys), data)
  text <- Map(function(own, other) c(identifier_text(own), identifier_text(other)), as.list(data)[names(keys)], keys)
  group <- group_index(text, nrow(data) + length(item$cells$pattern))
  of_rows <- replace(group[seq_len(nrow(data))], !covered, NA)
  shared <- if (length(keys) > 0) list_values(quote_name(names(keys))) else "no column"
  local_row_numbers(NULL)
  alike <- which(of_rows %in% of_rows[duplicated(of_rows, incomparables = NA)])
  if (length(alike) > 0) {
    stop_item(
      "column", item, paste0("`cells` cannot tell apart ", list_rows(alike), " of `data`."),
      paste0("The two tables share ", shared, "."), "Add to `cells` the columns that identify a row of `data`."
    )
  }
  rows <- match(group[-seq_len(nrow(data))], of_rows)
  lost <- which(is.na(rows) & item$cells$count > 0)
  if (length(lost) > 0) {
    stop_item(
      "level", item,
      paste0(
        "no row of `data`", if (!all(covered)) " that `where` selects", " matches ", list_rows(item$cells$line[lost]),
        " of `cells`."
      ),
      paste0(
        "The two tables share ", shared, ". The first has ",
        toString(vapply(keys, function(x) quote_value(x[lost[1]]), "")), "."
      ),
      "Correct the values, add the rows to `data` with their counts, or rename a column that has another meaning there."
    )
  }
  rows
}

read_cells <- function(item, model) {
  covered <- selected_rows(item, model)
  row <- match(match_cells(item, whole_table(model), covered), fitted_values(seq_along(covered), model))
  cells <- data.frame(row, item$cells[c("pattern", "count")])[!is.na(row), ]
  covered <- fitted_values(covered, model)
  remedy <- "select the rows that were matched with `where`."
  check_matched_counts(item, model, covered, paste("Give the count, or", remedy))
  main <- as.vector(tapply(cells$count * (cells$pattern %% 2), factor(cells$row, seq_along(covered)), sum, default = 0))
  differs <- which(covered & main != model$rows$lower)
  if (length(differs) > 0) {
    stop_item(
      "count", item,
      paste0(
        "the cases of ", quote_name(item$register), " differ from ", quote_name(model$response$name), " in ",
        list_rows(differs), " of `data`."
      ),
      paste0(
        "The first has ", format_count(main[differs[1]]), " in `cells`, and ",
        format_count(model$rows$lower[differs[1]]), " in `data`."
      ),
      paste("`cells` must hold every reported case, also those in no other register. Correct it, or", remedy)
    )
  }
  labels <- vapply(item$others, unused_prefix, "", model, USE.NAMES = FALSE)
  list(main = item$register, others = item$others, labels = labels, covered = covered, cells = cells)
}

blank_cells <- function(item, data, replace) data

write_cells <- function(cases, entry, item, model) {
  held <- which(cases > 0 & col(cases) > 1, arr.ind = TRUE)
  item$cells <- list(
    keys = lapply(as.list(model$data)[names(item$cells$keys)], take_rows, entry$rows[held[, 1]]),
    pattern = held[, 2] - 1, count = cases[held], line = seq_len(nrow(held))
  )
  list(item = item)
}

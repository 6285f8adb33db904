#' A second register of the same cases
#'
#' Sets the level of reporting from a second list of cases, such as a laboratory's,
#' that was matched to the main register case by case. This is an inventory, or
#' capture-recapture, study. Give the result to the `evidence` argument of
#' [undercount()]. No prior on reporting is needed.
#'
#' The cases that only the second register has show how reporting varies from row
#' to row, and so inform the reporting formula. They also count towards their
#' rows: no true count is below the number of people in either register.
#'
#' @section Dependence:
#' A case that one register has is often more likely to be in the other. The log
#' of that odds ratio is the `dependence`. **Two registers cannot measure it**, and
#' the cases in neither are proportional to the odds ratio. `dependence = 0` gives
#' the Petersen estimate, and an interval that is too narrow unless the registers
#' really are independent. The default allows odds ratios from 0.4 to 2.7. If one
#' register feeds the other, the dependence is positive, and the prior should say so.
#' [stress_test()] doubles and halves the odds ratio.
#'
#' @section The formula for `recorded`:
#' It is for the logit of the chance that the second register has a case that was
#' not reported. It takes covariates, `offset()` and `iid()` of a grouping. Give it
#' the covariates along which that register's coverage varies: they would otherwise
#' be read as differences in reporting. Its columns are named as in
#' `laboratory_recorded_x`, beside `laboratory_dependence`, and `priors` can set them
#' by name or by class:
#'
#' | Class | Default |
#' |---|---|
#' | `recorded_intercept` | normal(0, 5) |
#' | `recorded_slopes` | normal(0, 1 / s), where s is the covariate's standard deviation |
#' | `recorded_sd` | half-normal(1) |
#'
#' @param total,both Columns of the fit's `data`, bare or as strings, or expressions
#'   in its columns: the second register's count, and how many of those cases are
#'   in the main register too. Both are `NA` in a row that it does not cover.
#' @param recorded A one-sided formula: see below.
#' @param dependence A number, or a prior from [prior_normal()]: the log odds ratio
#'   between two registers.
#' @return An item of evidence, of class `undercount_evidence`.
#' @seealso [other_registers()] for three or more registers, or for a line list;
#'   [linked_counts()] for a source that was not matched; `vignette("reporting-prior")`
#' @examples
#' counts <- data.frame(
#'   cases = c(410, 385, 442), laboratory = c(305, 280, 330), matched = c(250, 221, 268)
#' )
#' fit <- undercount(cases ~ 1,
#'   data = counts, evidence = second_register(laboratory, matched), cores = 1, seed = 1
#' )
#' true_counts(fit)
#' @export
second_register <- function(total, both, recorded = ~1, dependence = prior_normal(0, 0.5)) {
  inputs <- hold_inputs(total = rlang::enquo(total), both = rlang::enquo(both), recorded = rlang::enquo(recorded))
  new_registers("second_register", inputs, dependence)
}

read_second_register <- function(item, model) {
  names <- lapply(item$inputs[c("total", "both")], input_text)
  total <- as_counts(input_values(item, "total", model), names$total)
  both <- as_counts(input_values(item, "both", model), names$both)
  uncover <- paste0("set ", list_values(quote_name(names)), " to `NA` in rows that were not matched.")
  partial <- which(is.na(total) != is.na(both))
  if (length(partial) > 0) {
    problem <- paste0("only one of ", list_values(quote_name(names)), " is missing in ", list_rows(partial), ".")
    stop_item("missing", item, problem, remedy = paste("Fill it in, with zero for no cases, or", uncover))
  }
  check_matched_counts(item, model, !is.na(total), paste("Give the count, or", uncover))
  limits <- stats::setNames(list(total, model$rows$lower), c(names$total, model$response$name))
  for (name in names(limits)) {
    over <- which(both > limits[[name]])
    if (length(over) > 0) {
      stop_item(
        "count", item,
        paste0(quote_name(names$both), " is greater than ", quote_name(name), " in ", list_rows(over), "."),
        "There cannot be more cases in both registers than in either.",
        "`total` is all of the second register's cases, and `both` is those of them that the main register has."
      )
    }
  }
  rows <- which(!is.na(total))
  list(
    main = model$response$name, others = names$total, labels = list_prefix(item, item$inputs$total, "register", model),
    covered = !is.na(total),
    cells = data.frame(
      row = c(rows, rows), pattern = rep(2:3, each = length(rows)), count = c((total - both)[rows], both[rows])
    )
  )
}

blank_second_register <- function(item, data, replace) blank_counts(item, c("total", "both"), data, replace)

write_second_register <- function(cases, entry, item, model) {
  columns <- lapply(list(cases[, 3] + cases[, 4], cases[, 4]), list_column, entry, model)
  list(item = item, columns = stats::setNames(columns, vapply(item$inputs[c("total", "both")], input_text, "")))
}

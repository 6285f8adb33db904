# The response: each row's count, as `lower` and `upper` bounds that are NA where it is missing.

add_counts <- function(model, formula) {
  expression <- formula[[2]]
  check_plain_response(expression)
  model <- capture_expression(model, expression, environment(formula) %||% globalenv())
  warn_level_codes(expression, model$data)
  model$response <- list(
    name = deparse1(expression), expression = expression, columns = expression_columns(expression, model$data)
  )
  model$rows[c("lower", "upper")] <- read_counts(model, model$data)
  missing <- which(is.na(model$rows$lower))
  if (length(missing) > 0) {
    inform_undercount(
      "missing", paste0(quote_name(model$response$name), " is missing in ", list_rows(missing), "."),
      "Missing counts are left out of the likelihood, and predicted."
    )
  }
  model
}

read_counts <- function(model, data) {
  response <- model$response
  counts <- try_evaluate(response$expression, data, restore_scope(model$scope))
  if (inherits(counts, "undercount_error")) stop(counts)
  if (!is.atomic(counts) || NROW(counts) != nrow(data)) check_values(counts, response, data, "data")
  if (inherits(counts, "undercount_range")) {
    return(list(lower = unclass(counts)[, 1, drop = TRUE], upper = unclass(counts)[, 2, drop = TRUE]))
  }
  counts <- as_counts(counts, response$name)
  list(lower = counts, upper = counts)
}

as_counts <- function(x, name, infinite = FALSE) {
  if (is_text(x)) stop_text_counts(x, name)
  if (!(is.numeric(x) || (is.logical(x) && all(is.na(x)))) || NCOL(x) != 1) {
    stop_undercount(
      "count", paste0(quote_name(name), " must be one column of counts."),
      paste0("It is of class ", quote_name(class(x)[1]), "."),
      "For a count known only to lie in a range, use `count_between(lower, upper)`."
    )
  }
  x <- as.numeric(x)
  counts <- replace(round(x), is.na(x), NA_real_)
  refuse <- function(bad, what, remedy) {
    rows <- which(bad)
    if (length(rows) > 0) {
      stop_undercount(
        "count", paste0(quote_name(name), " is ", what, " in ", list_rows(rows), "."),
        paste0("The first such value is ", format(x[rows[1]], digits = 15), "."), remedy
      )
    }
  }
  refuse(counts < 0, "negative", c(
    "Counts start at zero. Replace a code for a missing count with `NA`, and give a suppressed count to",
    "`count_between()`. If it corrects earlier counts, subtract it from those."
  ))
  refuse(is.infinite(x) & !infinite, "infinite", "Correct it, or use `NA` for a missing count.")
  refuse(abs(x - counts) > 1e-5, "not a whole number", c(
    "Give counts, not rates; put the population in `offset(log())`.",
    "If 1.204 stands for 1204, read the column as text and remove the points."
  ))
  refuse(
    is.finite(x) & x > model_limits$count, paste("above the limit of", format_count(model_limits$count)),
    "Check the column. If it is right, split the row and its exposure into several."
  )
  counts
}

# Where nobody is at risk the count is zero, whatever was published.
settle_zero_exposure <- function(rows, model, table = "data") {
  empty <- rows$process$offset == -Inf
  impossible <- which(empty & rows$lower > 0)
  if (length(impossible) > 0) {
    offsets <- fixed_columns(model$parts$process$fixed, offsets = TRUE)
    stop_undercount(
      "exposure", paste0(quote_name(model$response$name), " is above zero where nobody is at risk."),
      paste0(
        "The exposure (", toString(quote_name(offsets)), ") is zero in ", list_rows(impossible), " of `", table, "`."
      ),
      "Correct the exposure or the count."
    )
  }
  rows$upper[empty & !is.na(rows$upper)] <- 0
  rows
}

# Such as the effect of a year in which every count is missing. Default priors are far too wide to predict from.
warn_uncounted_columns <- function(model) {
  rows <- model$rows
  counted <- is_informative(rows)
  exposed <- rows$process$offset > -Inf
  if (!any(counted) || all(counted[exposed])) {
    return(invisible())
  }
  free <- unsupported_columns(rows$process$design, exposed, counted)
  free <- setdiff(free, penalised_columns(model$parts$process)$name)
  free <- free[model$prior_source[paste0("process_", free, recycle0 = TRUE)] == "default"]
  if (length(free) > 0) {
    warn_undercount(
      "uncounted_effect", paste0("No row with a count tells of ", list_values(quote_name(free)), "."),
      "The missing counts that depend on it are predicted from a vague prior, and so is every total that holds them.",
      "Use `iid()` or `rw1()` in place of a factor, or give the coefficient an informative prior."
    )
  }
}

# The rows that add to the likelihood.
is_informative <- function(rows) !is.na(rows$lower) & rows$process$offset > -Inf

# The rows whose count was published as a range. Where nothing is thinned, one with no upper bound is censored.
is_suppressed <- function(rows) {
  !is.na(rows$lower) & rows$lower < rows$upper & (mechanism_kind(rows)$thins | is.finite(rows$upper))
}

# The rows that add to the likelihood, of which there must be some.
counted_rows <- function(rows) {
  counted <- which(is_informative(rows))
  if (length(counted) == 0) {
    stop_undercount(
      "no_counts", "No row has a count to compare the model with.",
      remedy = "Give rows with counts, or see what the priors alone imply with `prior_predictive()`."
    )
  }
  counted
}

# Each row's count, or NA where it is missing, suppressed or known to be censored.
exact_counts <- function(rows) replace(rows$lower, which(rows$lower < rows$upper), NA)

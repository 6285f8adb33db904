# Offsets that are on another scale than the predictor they are added to.

# An offset may be built from logarithms in any way, so long as each comes out as a natural one.
check_natural_logs <- function(fixed, model) {
  env <- restore_scope(model$scope)
  for (variable in fixed$variables[attr(fixed$terms, "offset")]) {
    if (has_other_base(offset_argument(variable), 1, model$data, env)) {
      stop_undercount(
        "offset", paste(quote_name(variable$name), "is not a natural logarithm."),
        remedy = "Use `log()` with no base, and change units inside it, as in `offset(log(population / 1000))`."
      )
    }
  }
}

# `factor` is the constant by which the offset multiplies `x`.
has_other_base <- function(x, factor, data, env) {
  if (!is_computed_from(x, data) || !rlang::is_call_simple(x)) {
    return(FALSE)
  }
  constant <- function(x) {
    value <- if (length(expression_columns(x, data)) == 0) try_evaluate(x, NULL, env)
    if (is_number(value)) value else NA
  }
  within <- function(x, by = 1) has_other_base(x, factor * by, data, env)
  other <- function(base) {
    size <- abs(factor / log(base))
    natural <- isTRUE(abs(log(base) - 1) < 1e-3)
    isTRUE(if (natural) any(abs(size * log(c(2, 10)) - 1) < 1e-3) else abs(size - 1) > 1e-3)
  }
  switch(rlang::call_name(x),
    "(" = , "I" = , "+" = , "-" = , "as.numeric" = any(vapply(as.list(x)[-1], within, NA)),
    "*" = within(x[[2]], constant(x[[3]])) || within(x[[3]], constant(x[[2]])),
    "/" = within(x[[2]], 1 / constant(x[[3]])),
    log10 = other(10),
    log2 = other(2),
    log = , logb = other(constant(match.call(function(x, base) NULL, x)$base %||% exp(1))),
    FALSE
  )
}

# A column computed beforehand does not show its base, but the column that it came from is often in the table.
warn_relogged_offsets <- function(model) {
  fixed <- model$parts$process$fixed
  some <- unique(round(seq(1, nrow(model$data), length.out = 200)))
  numbers <- lapply(Filter(function(x) is.numeric(x) && is_plain_column(x), as.list(model$data)), `[`, some)
  for (variable in fixed$variables[attr(fixed$terms, "offset")]) {
    values <- as.vector(variable_values(variable, model))[some]
    for (name in names(numbers)) {
      logs <- suppressWarnings(log(numbers[[name]]))
      fault <- if (is_shifted(values * log(10), logs) || is_shifted(values * log(2), logs)) {
        "a logarithm of %s to another base than e"
      } else if (is_shifted(exp(values), logs)) {
        "the log of the log of %s"
      }
      if (is.null(fault)) next
      warn_undercount(
        "offset", paste0(quote_name(variable$name), " is ", sprintf(fault, quote_name(name)), "."),
        remedy = paste0("Did you mean `offset(log(", as_code(name), "))`?")
      )
      break
    }
  }
}

# Whether `a` is `b` plus a constant, to within rounding.
is_shifted <- function(a, b) {
  both <- is.finite(a) & is.finite(b)
  mean(both) > 0.5 && length(unique(b[both])) >= 5 && diff(range((a - b)[both])) < 1e-3 * diff(range(b[both]))
}

# The log of a population, taken for a logit, makes reporting complete.
warn_reporting_exposure <- function(model) {
  fixed <- model$parts$reporting$fixed
  logged <- Filter(function(x) rlang::is_call(offset_argument(x), "log"), fixed$variables[attr(fixed$terms, "offset")])
  if (length(logged) > 0 && min(model$rows$reporting$offset) > 5) {
    warn_undercount(
      "offset", paste0(quote_name(logged[[1]]$name), " is in the reporting formula, where it is read as a logit."),
      "It is above 5 in every row, which stands for a reporting rate above 99%.",
      "Move an exposure to the process formula."
    )
  }
}

# An exposure in small units, such as millions of people or expected cases, passes `check_logged()`. The counts
# give it away: beside the same covariates, its log fits them far better.
warn_unlogged_offsets <- function(model) {
  fixed <- model$parts$process$fixed
  rows <- model$rows
  for (variable in fixed$variables[attr(fixed$terms, "offset")]) {
    if (grepl("log", variable$name, ignore.case = TRUE)) next
    values <- as.vector(variable_values(variable, model))
    used <- which(is_informative(rows) & !is.na(exact_counts(rows)) & values > 0)
    used <- used[order(rows$stream[used])]
    used <- used[unique(round(seq(1, length(used), length.out = min(length(used), 2000))))]
    if (any(values < 0) || length(used) < 3) next
    as_given <- offset_deviance(rows, used, 0)
    logged <- offset_deviance(rows, used, log(values[used]) - values[used])
    if (isTRUE(as_given > 2 * logged + 20)) {
      warn_undercount(
        "offset", paste0(quote_name(variable$name), " does not seem to be on the log scale."),
        "Its log fits the counts far better than it does.", suggest_link(variable, "log")
      )
    }
  }
}

# The deviance of a Poisson regression of some rows on the fixed effects, with the offset moved by `change`.
offset_deviance <- function(rows, used, change) {
  process <- rows$process
  regress <- function() {
    stats::glm.fit(
      cbind(1, process$design[used, , drop = FALSE]), rows$lower[used],
      offset = process$offset[used] + change, family = stats::poisson()
    )
  }
  tryCatch(suppressWarnings(regress()$deviance), error = function(error) Inf)
}

# The offsets of a part, and the slips that are made in writing them.

has_offset <- function(part) !is.null(attr(part$fixed$terms, "offset"))

# What the user wrote inside `offset()`.
offset_argument <- function(variable) str2lang(variable$name)[[2]]

fixed_offset <- function(fixed, part, model, newdata = NULL, table = "data") {
  total <- numeric(nrow(newdata %||% model$data))
  for (variable in fixed$variables[attr(fixed$terms, "offset")]) {
    values <- variable_values(variable, model, newdata, table)
    check_finite(values, variable$name, table, allowed = if (part == "process") -Inf)
    check_logged(values, variable, part, table)
    total <- total + as.vector(values)
  }
  total
}

# No exposure is as large as exp(30), and no logit is.
check_logged <- function(values, variable, part, table) {
  if (rlang::is_call(offset_argument(variable), c("log10", "log2"))) {
    stop_undercount("offset", paste(quote_name(variable$name), "is not a natural logarithm."), remedy = "Use `log()`.")
  }
  if (any(values > 30)) {
    link <- if (part == "process") c("log", "log") else c("logit", "qlogis")
    stop_undercount(
      "offset", paste0(quote_name(variable$name), " is too large to be on the ", link[1], " scale."),
      paste0("It is above 30 in ", list_rows(which(values > 30)), " of `", table, "`."),
      suggest_link(variable, link[2])
    )
  }
}

# "people" for `offset(log(people))`.
exposure_name <- function(part) {
  names <- vapply(part$fixed$variables[attr(part$fixed$terms, "offset")], function(variable) {
    inner <- offset_argument(variable)
    deparse1(if (rlang::is_call(inner, "log", n = 1)) inner[[2]] else call("exp", inner))
  }, "")
  paste(names, collapse = " x ")
}

# An exposure in small units, such as millions of people or expected cases, passes `check_logged()`. The counts
# give it away: beside the same covariates, its log fits them far better.
warn_unlogged_offsets <- function(model) {
  fixed <- model$parts$process$fixed
  rows <- model$rows
  for (variable in fixed$variables[attr(fixed$terms, "offset")]) {
    if (grepl("log", variable$name, ignore.case = TRUE)) next
    values <- as.vector(variable_values(variable, model))
    used <- intersect(order(rows$stream), which(is_informative(rows) & !is.na(exact_counts(rows)) & values > 0))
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

suggest_link <- function(variable, link) {
  paste0("Did you mean `offset(", link, "(", deparse1(offset_argument(variable)), "))`?")
}

# The offsets of a part, and the slips that are made in writing them.

has_offset <- function(part) !is.null(attr(part$fixed$terms, "offset"))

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
  if (any(values > 30)) {
    link <- if (part == "process") c("log", "log") else c("logit", "qlogis")
    stop_undercount(
      "offset", paste0(quote_name(variable$name), " is too large to be on the ", link[1], " scale."),
      paste0("It is above 30 in ", list_rows(which(values > 30)), " of `", table, "`."),
      paste0("Did you mean `offset(", link[2], "(", deparse1(str2lang(variable$name)[[2]]), "))`?")
    )
  }
}

# "people" for `offset(log(people))`.
exposure_name <- function(part) {
  names <- vapply(part$fixed$variables[attr(part$fixed$terms, "offset")], function(variable) {
    inner <- str2lang(variable$name)[[2]]
    deparse1(if (rlang::is_call(inner, "log", n = 1)) inner[[2]] else call("exp", inner))
  }, "")
  paste(names, collapse = " x ")
}

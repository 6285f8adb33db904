# The offsets of a part. R/formula-offset-scale.R has the checks of their scale that are made only when fitting.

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
  if (any(values > 30)) {
    link <- if (part == "process") c("log", "log") else c("logit", "qlogis")
    stop_undercount(
      "offset", paste0(quote_name(variable$name), " is too large to be on the ", link[1], " scale."),
      paste0("It is above 30 in ", list_rows(which(values > 30)), " of `", table, "`."),
      suggest_link(variable, link[2], if (part != "process" && all(values <= 100)) " / 100")
    )
  }
}

# "people" for `offset(log(people))`.
exposure_name <- function(part) {
  local_default_options()
  names <- vapply(part$fixed$variables[attr(part$fixed$terms, "offset")], function(variable) {
    inner <- offset_argument(variable)
    deparse1(if (rlang::is_call(inner, "log", n = 1)) inner[[2]] else call("exp", inner))
  }, "")
  paste(names, collapse = " x ")
}

suggest_link <- function(variable, link, rescale = NULL) {
  inner <- offset_argument(variable)
  if (!is.null(rescale) && rlang::is_call(inner, c("+", "-"))) inner <- call("(", inner)
  paste0("Did you mean `offset(", link, "(", deparse1(inner), rescale, "))`?")
}

# Formulas written as other packages take them, or with operators that mean something else here.

# Our spelling, under the names of other packages' terms.
foreign_terms <- function() {
  ways <- list(
    "Write `s(x)` for a curve, `s(x, by = g)` for one in each group, or `s(x, z)` for a surface in one unit." =
      c("te", "ti", "t2", "gp", "lo"),
    "Write `iid(group)`, `icar(area, graph)`, `bym2(area, graph)`, `rw1(time)`, `rw2(time)` or `ar1(time)`." = "f",
    "Write `ar1(time)` or `rw1(time)`, with `by = group` for a series in each group." =
      c("ar", "ma", "arma", "ou", "toep", "rw", "corAR1"),
    "Write `icar(area, graph)` or `bym2(area, graph)`." = c("car", "sar", "bym", "besag", "Matern"),
    "Write `iid(group)`, and `iid(group, slope = x)` for a random coefficient." = c("us", "cs", "gr", "mm", "re"),
    "Write `increasing(x)` or `decreasing(x)`, or `rw1(x)` if the direction is not known." = "mo",
    "Write `offset(log(population))`." = c("exposure", "rate", "Offset")
  )
  stats::setNames(rep(names(ways), lengths(ways)), unlist(ways))
}

# A function of the user's own may have any of those names.
check_not_foreign <- function(x, env) {
  name <- if (rlang::is_call_simple(x)) rlang::call_name(x)
  if (!isTRUE(name %in% names(foreign_terms()))) {
    return(invisible())
  }
  found <- if (is.name(x[[1]])) get0(name, env, mode = "function")
  inla <- name == "f" && "model" %in% names(x) && !any(c("model", "...") %in% names(formals(found %||% identity)))
  if (is.null(found) || isNamespace(environment(found)) || inla) {
    stop_undercount(
      "formula", paste0(quote_name(deparse1(x)), " is not a term of this package."), remedy = foreign_terms()[[name]]
    )
  }
}

# brms puts exposures, censoring and weights after a bar on the left.
check_plain_response <- function(x) {
  if (rlang::is_call(x, "|")) {
    rate <- Find(function(x) rlang::is_call(x, c("rate", "resp_rate"), n = 1), subexpressions(x))
    stop_undercount(
      "formula", paste0("The left of the formula takes only the counts, and it is ", quote_name(deparse1(x)), "."),
      remedy = c(
        paste0("Put an exposure on the right, as `offset(log(", deparse1(rate[[2]] %||% quote(population)), "))`."),
        if (is.null(rate)) "For counts that are bounds or ranges, use `count_between()` or `undercount_censored()`."
      )
    )
  }
}

# The specifications that one stands for. Inside a term R would do arithmetic on the codes of groups, and so join
# groups that are distinct. Arithmetic with a constant, as in `iid(year %/% 5)`, is taken to be meant.
read_grouping <- function(term, data) {
  for (x in list(term$index, term$by)) check_no_bar(x, term)
  if (joins_columns(term$by, c("/", "*", "+", "%in%"), data)) stop_arithmetic(term$by, term)
  if (term$kind == "iid" && joins_columns(term$index, "/", data)) {
    groups <- attr(stats::terms(bare_formula(call("~", term$index))), "term.labels")
    return(lapply(groups, function(group) term_specification("iid", str2lang(group), term$slope, term$by)))
  }
  # A sum of times can be meant, as in `rw1(cohort + age)`.
  operators <- c("/", "*", "%in%", if (!"time" %in% names(formals(term_kind(term)$usage))) "+")
  if (joins_columns(term$index, operators, data)) stop_arithmetic(term$index, term)
  list(term)
}

# Whether an expression uses one of `operators`, and every operand of it is a column or a function of columns.
joins_columns <- function(x, operators, data) {
  joining <- c(operators, ":", "(")
  operands <- function(x) if (rlang::is_call(x, joining)) unlist(lapply(as.list(x)[-1], operands)) else list(x)
  joins <- function(x) {
    rlang::is_call(x, operators, n = 2) || (rlang::is_call(x, joining) && any(vapply(as.list(x)[-1], joins, NA)))
  }
  is_column <- function(x) length(expression_columns(x, data)) > 0 && !rlang::is_call(x, c("+", "-", "*", "/", "^"))
  joins(x) && all(vapply(operands(x), is_column, NA))
}

stop_arithmetic <- function(x, term) {
  stop_undercount(
    "formula", paste0("In ", quote_name(term$label), ", R would do arithmetic on ", quote_name(deparse1(x)), "."),
    remedy = c(
      "Write `a:b` for the combinations of two columns, `iid(a) + iid(b)` for an effect of each, or `by = b` for a",
      "copy of a term in each group. If the arithmetic is meant, wrap it in `I()`."
    )
  )
}

check_no_bar <- function(x, term) {
  if (rlang::is_call(x, c("|", "||"))) {
    group <- deparse1(x[[3]])
    stop_undercount(
      "formula", paste0(quote_name(term$label), " has a bar, which R would read as \"or\"."),
      remedy = if (term$kind == "iid") {
        paste0("Write `iid(", group, ")`, and `iid(", group, ", slope = x)` for a random coefficient.")
      } else {
        paste0("Name the column of times or areas alone, with `by = ", group, "` for a copy in each group.")
      }
    )
  }
}

# In a formula `x^2` crosses `x` with itself, which leaves `x`.
warn_bare_powers <- function(x) {
  if (!rlang::is_call(x, formula_operators)) {
    return(invisible())
  }
  if (rlang::is_call(x, "^") && !rlang::is_call(strip_brackets(x[[2]]), formula_operators) && x[[2]] != quote(.)) {
    warn_undercount(
      "formula", paste0("A formula reads ", quote_name(deparse1(x)), " as ", quote_name(deparse1(x[[2]])), " alone."),
      remedy = paste0("For the power, write `I(", deparse1(x), ")`.")
    )
  }
  for (inner in as.list(x)[-1]) warn_bare_powers(inner)
}

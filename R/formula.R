# Splits a formula into its response, its fixed part and its random terms. Terms are read from the
# formula's text and never called, so it does not matter what is attached.

check_formula <- function(formula, name, response) {
  if (name == "reporting" && (is.data.frame(formula) || is.function(formula) || inherits(formula, "family"))) {
    stop_undercount(
      "argument", "`reporting`, the second argument, must be a formula such as `~ x`.",
      remedy = "Give the table and the family by name, as `data = ` and `family = `."
    )
  }
  if (!inherits(formula, "formula") || (length(formula) == 3) != response) {
    wanted <- if (response) "a formula with the counts on its left, such as `cases ~ x`" else "a formula such as `~ x`"
    stop_argument(name, paste0(wanted, if (!response) ", with nothing on its left"), formula)
  }
}

# A formula that holds on to no workspace.
bare_formula <- function(formula) {
  structure(rlang::zap_srcref(as.call(as.list(formula))), class = "formula", .Environment = baseenv())
}

# Returns list(fixed = a `terms` object with no response, random = a list of term specifications).
split_formula <- function(formula, data, response) {
  local_default_options()
  pieces <- split_sum(unqualify_offsets(bare_formula(formula)[[length(formula)]]))
  pieces$random <- unlist(lapply(pieces$random, read_grouping, data), FALSE)
  fixed <- fixed_terms(pieces$fixed %||% 1, data, response)
  if (response$name %in% gsub("`", "", attr(fixed, "term.labels"), fixed = TRUE)) {
    stop_undercount(
      "formula", paste0(quote_name(response$name), " holds the counts, so it cannot also be a covariate."),
      remedy = "Remove it from the right of the formula."
    )
  }
  labels <- vapply(pieces$random, `[[`, "", "label")
  if (anyDuplicated(labels)) {
    stop_undercount(
      "formula", paste0(quote_name(labels[duplicated(labels)][1]), " is in the formula twice."),
      remedy = "Keep one of them."
    )
  }
  list(fixed = fixed, random = pieces$random)
}

formula_operators <- c("(", "+", "-", "*", ":", "/", "^", "%in%")

strip_brackets <- function(x) if (rlang::is_call(x, "(")) strip_brackets(x[[2]]) else x

split_sum <- function(x) {
  if (rlang::is_call(x, "(") && has_random_term(x)) {
    return(split_sum(x[[2]]))
  }
  if (rlang::is_call(x, c("+", "-"), n = 2)) {
    left <- split_sum(x[[2]])
    right <- if (rlang::is_call(x, "+")) split_sum(x[[3]]) else list(fixed = check_subtracted(x[[3]]))
    fixed <- if (is.null(right$fixed)) left$fixed else as.call(c(x[[1]], left$fixed, right$fixed))
    return(list(fixed = fixed, random = c(left$random, right$random)))
  }
  if (rlang::is_call(x, c("|", "||"))) {
    return(list(random = read_bar(x)))
  }
  if (is_term_call(x)) list(random = list(read_term(x))) else list(fixed = check_fixed(x))
}

is_term_call <- function(x) rlang::is_call(x, names(term_kinds()), ns = c("", "undercount"))

# Inside a function such as `I()`, a bar is R's "or".
has_random_term <- function(x, bars = TRUE) {
  if (!is.call(x)) {
    return(FALSE)
  }
  operator <- rlang::is_call(x, formula_operators)
  is_term_call(x) || (bars && rlang::is_call(x, c("|", "||"))) ||
    any(vapply(as.list(x)[-1], has_random_term, NA, bars = bars && operator))
}

read_term <- function(call) {
  kind <- rlang::call_name(call)
  usage <- term_kinds()[[kind]]$usage
  refuse <- function(found) {
    stop_undercount(
      "formula", paste0(quote_name(deparse1(call)), " is not a valid term."), found,
      paste0("The arguments of `", kind, "()` are ", list_values(quote_name(names(formals(usage)))), ".")
    )
  }
  given <- tryCatch(as.list(match.call(usage, call))[-1], error = function(error) refuse(conditionMessage(error)))
  given <- Filter(Negate(is.null), given)
  needed <- names(Filter(Negate(is.null), as.list(formals(usage))))
  lacking <- setdiff(needed, names(given))
  if (length(lacking) > 0) refuse(paste0("It lacks ", list_values(quote_name(lacking)), "."))
  index <- given[[names(formals(usage))[1]]]
  if (is.null(index) && !is.null(given$by)) refuse("An effect for each row cannot be split further with `by`.")
  cyclic <- read_cyclic(given$cyclic, call)
  term <- term_specification(kind, index, as_product(given$slope), given$by, given$graph, cyclic)
  c(term, given[names(given) == "sd"])
}

term_specification <- function(kind, index, slope = NULL, by = NULL, graph = NULL, cyclic = FALSE) {
  # A column's name may be given as a string.
  named <- lapply(list(index = index, slope = slope, by = by), function(x) if (is.character(x)) as.name(x) else x)
  shown <- Filter(Negate(is.null), stats::setNames(named, c("", "slope", "by")))
  flag <- if (cyclic) list(cyclic = TRUE)
  c(list(kind = kind, label = deparse1(as.call(c(as.name(kind), shown, flag))), graph = graph), named, flag)
}

# lme4's notation, where it asks for independent effects.
read_bar <- function(bar) {
  left <- stats::terms(stats::as.formula(call("~", bar[[2]])))
  slopes <- lapply(attr(left, "term.labels"), function(label) as_product(str2lang(label)))
  slopes <- c(if (attr(left, "intercept") == 1) list(NULL), slopes)
  groups <- lapply(attr(stats::terms(stats::as.formula(call("~", bar[[3]]))), "term.labels"), str2lang)
  terms <- unlist(lapply(groups, function(g) lapply(slopes, term_specification, kind = "iid", index = g)), FALSE)
  shown <- quote_name(paste0("(", deparse1(bar), ")"))
  if (length(terms) == 0) stop_undercount("formula", paste(shown, "has no effect in it."), remedy = "Write `(1 | g)`.")
  if (length(slopes) > 1 && rlang::is_call(bar, "|")) {
    stop_undercount(
      "formula", paste(shown, "asks for correlated effects, which are not supported."),
      remedy = paste0("For independent ones write `", paste(vapply(terms, `[[`, "", "label"), collapse = " + "), "`.")
    )
  }
  terms
}

as_product <- function(x) if (rlang::is_call(x, ":")) call("*", as_product(x[[2]]), as_product(x[[3]])) else x

# The variables that `a:b:c` crosses.
crossed_variables <- function(x) {
  if (rlang::is_call(strip_brackets(x), ":")) x <- strip_brackets(x)
  if (rlang::is_call(x, ":")) c(crossed_variables(x[[2]]), crossed_variables(x[[3]])) else if (!is.null(x)) list(x)
}

# Type checks for the arguments of exported functions. Each returns its argument.

stop_argument <- function(name, wanted, x) {
  shown <- if (is.atomic(x) && !is.object(x) && length(x) %in% 1:3) {
    deparse1(x)
  } else if (is.null(x)) {
    "NULL"
  } else {
    paste0("of class ", quote_name(class(x)[1]), " and length ", length(x))
  }
  stop_undercount("argument", paste0(quote_name(name), " must be ", wanted, "."), paste0("It is ", shown, "."))
}

check_flag <- function(x, name = deparse1(substitute(x))) {
  if (!rlang::is_bool(x)) stop_argument(name, "TRUE or FALSE", x)
  invisible(x)
}

check_string <- function(x, name = deparse1(substitute(x))) {
  if (!rlang::is_string(x)) stop_argument(name, "a single string", x)
  invisible(x)
}

is_number <- function(x) is.numeric(x) && length(x) == 1 && is.finite(x)

# The bounds are exclusive.
check_number <- function(x, above = -Inf, below = Inf, name = deparse1(substitute(x))) {
  if (!is_number(x) || x <= above || x >= below) {
    bounds <- c(if (above > -Inf) paste("above", above), if (below < Inf) paste("below", below))
    stop_argument(name, trimws(paste("a single finite number", paste(bounds, collapse = " and "))), x)
  }
  invisible(x)
}

# The bounds are inclusive.
check_whole <- function(x, from = 1, to = .Machine$integer.max, name = deparse1(substitute(x))) {
  if (!is_number(x) || x != round(x) || x < from || x > to) {
    stop_argument(name, paste("a whole number from", format_count(from), "to", format_count(to)), x)
  }
  invisible(x)
}

# As in `match.arg()`, the whole vector of choices stands for the first.
check_choice <- function(x, choices, name = deparse1(substitute(x))) {
  if (identical(x, choices)) {
    return(choices[1])
  }
  if (!rlang::is_string(x) || !x %in% choices) {
    stop_argument(name, paste("one of", toString(quote_value(choices))), x)
  }
  x
}

check_class <- function(x, class, wanted, name = deparse1(substitute(x))) {
  if (!inherits(x, class)) stop_argument(name, wanted, x)
  invisible(x)
}

# A misspelt argument would otherwise be ignored, and the answer be to another question.
check_no_dots <- function(...) {
  if (...length() > 0) {
    names <- ...names() %||% rep("", ...length())
    shown <- ifelse(is.na(names) | names == "", "one with no name", quote_name(names))
    stop_undercount(
      "argument", paste0("Unknown arguments: ", list_values(shown), "."), remedy = "Check their spelling."
    )
  }
}

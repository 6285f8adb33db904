# Numbers that were read as text, which R would take for the levels of a factor.

# Stops if a column of text is really numbers. A factor of whole numbers is taken to be meant, except as `counts`.
check_not_numbers <- function(x, column, counts = FALSE) {
  if (!is_text(x)) {
    return(invisible())
  }
  values <- distinct_text(x)
  numbers <- values[looks_like_number(values)]
  decorated <- numbers[is.na(suppressWarnings(as.numeric(numbers)))]
  if (length(numbers) <= 0.8 * length(values) || (!counts && is_meant_as_factor(x, numbers, decorated))) {
    return(invisible())
  }
  others <- which(!x %in% numbers)
  stop_undercount(
    "text", paste0(
      quote_name(column), " is text", if (is.factor(x)) " (a factor)", ", but ",
      format_count(length(x) - length(others)), " of its ", format_count(length(x)), " values look like numbers (",
      quote_value(c(decorated, numbers)[1]), ")."
    ),
    if (length(others) > 0) paste0("The others are in ", list_rows(others), " (", quote_value(x[others[1]]), ")."),
    c(
      number_remedy(numbers, column, counts),
      if (!counts) paste0("If it is a category, write `factor(", as_code(column), ")` in the formula.")
    )
  )
}

is_meant_as_factor <- function(x, numbers, decorated) {
  few_or_whole <- length(numbers) <= 20 || !any(grepl(".", numbers, fixed = TRUE))
  is.ordered(x) || (is.factor(x) && length(decorated) == 0 && few_or_whole)
}

distinct_text <- function(x) {
  values <- as.character(unique(x))
  values[!is_unfilled(values)]
}

looks_like_number <- function(text) grepl("^[-+]?[0-9]+([eE][-+]?[0-9]+)?$", gsub("[ \u00a0\u202f,.'%]", "", text))

# A column's name as it must be typed. Anything with a bracket is an expression already.
as_code <- function(name) if (grepl("(", name, fixed = TRUE)) name else deparse1(as.name(name), backtick = TRUE)

# Code that gives the numbers, for text and for a factor alike: `as.numeric()` alone gives a factor's level codes.
number_remedy <- function(numbers, column, counts = FALSE) {
  keep <- function(mark) paste0("gsub(\"[^-0-9", mark, "]\", \"\", ", as_code(column), ")")
  convert <- function(code) paste0("`as.numeric(", code, ")`")
  decimal_comma <- convert(paste0("chartr(\",\", \".\", ", keep(","), ")"))
  removed <- if (any(grepl("%", numbers, fixed = TRUE))) "percent signs" else "separators"
  switch(number_style(numbers, counts),
    decimal_comma = paste0(
      "The comma is a decimal mark. Convert it with ", decimal_comma, ", or read the file with `read.csv2()`."
    ),
    either_comma = paste0(
      "Convert it with ", convert(keep(".")), " if the comma separates thousands, or else ", decimal_comma, "."
    ),
    points = paste0("Remove the separators of thousands, with ", convert(keep("")), "."),
    decorated = paste0("Remove the ", removed, ", with ", convert(keep(".")), "."),
    plain = paste0("Convert it with ", convert(paste0("as.character(", as_code(column), ")")), ".")
  )
}

# How some numbers are written. A mark before three digits separates thousands in counts, or if another mark follows.
number_style <- function(numbers, counts) {
  has <- function(pattern) any(grepl(pattern, numbers))
  comma <- has(",")
  styles <- c(
    decimal_comma = comma & (!separates_thousands(numbers, ",", ".") | has("[.].*,")),
    either_comma = comma & !counts & !has(",.*[,.]"),
    points = !comma & separates_thousands(numbers, ".", ",") & (counts | has("[.].*[.]")),
    decorated = anyNA(suppressWarnings(as.numeric(numbers))), plain = TRUE
  )
  names(which(styles))[1]
}

# Whether `mark` is used, and always where a separator of thousands would be.
separates_thousands <- function(numbers, mark, decimal) {
  marked <- grep(mark, gsub("[^-+0-9,.]", "", numbers), fixed = TRUE, value = TRUE)
  pattern <- paste0("^[-+]?[1-9][0-9]{0,2}([", mark, "][0-9]{3})+([", decimal, "][0-9]*)?$")
  length(marked) > 0 && all(grepl(pattern, marked))
}

# What to do with a column of any type where numbers are needed.
numeric_remedy <- function(x, column) {
  if (!is_text(x)) {
    return("Convert it with `as.numeric()`.")
  }
  values <- distinct_text(x)
  if (all(looks_like_number(values))) {
    number_remedy(values, column)
  } else {
    paste0("Use a column of numbers, or a comparison such as `", as_code(column), " == ", quote_value(values[1]), "`.")
  }
}

# `as.numeric()` and `poly()` read a factor of numbers as their ranks.
warn_level_codes <- function(expression, data) {
  converting <- c("as.numeric", "as.double", "as.integer", "poly", "ns", "bs")
  converts <- function(x) rlang::is_call(x, converting) && length(x) > 1 && is.name(x[[2]])
  for (x in Filter(converts, subexpressions(expression))) {
    name <- as.character(x[[2]])
    levels <- levels(data[[name]])
    if (length(levels) > 0 && all(looks_like_number(levels)) && !identical(levels, as.character(seq_along(levels)))) {
      warn_undercount(
        "level_codes", paste0(quote_name(deparse1(x)), " reads the factor's level codes, and not its numbers."),
        paste0(quote_value(levels[1]), " becomes 1, the next level 2, and so on."), number_remedy(levels, name)
      )
    }
  }
}

stop_text_counts <- function(x, name) {
  words <- which(!is_unfilled(x) & !grepl("^[0-9 \u00a0\u202f,.']*[0-9][0-9 \u00a0\u202f,.']*$", x))
  if (length(words) == 0) check_not_numbers(x, name, counts = TRUE)
  marks <- unique(as.character(x[words]))
  dashes <- marks[grepl("^ *([-\u2010-\u2015\u2212]+|[Nn]il|[Nn]one) *$", marks)]
  numbers <- setdiff(distinct_text(x), marks)
  stop_undercount(
    "text", paste0(quote_name(name), " is text, and counts must be numbers."),
    if (length(words) > 0) paste0("It has ", list_values(quote_value(marks)), " in ", list_rows(words), "."),
    c(
      if (length(dashes) > 0) {
        paste0("Tables often print ", quote_value(dashes[1]), " for zero. If yours does, replace it with \"0\".")
      },
      "For suppressed counts, make numeric columns of the least and the most that each count can be (1 and 4",
      "for \"1 to 4\", the count twice where it is known), and write `count_between(least, most) ~ ...`.",
      "Use `NA` only for a count that is unknown, and never for a zero or a small count.",
      if (length(numbers) > 0) paste("Once only numbers are left:", number_remedy(numbers, name, counts = TRUE))
    )
  )
}

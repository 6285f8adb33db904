#' The text of a report, to translate or reword
#'
#' Every word of a report comes from one catalogue, which has English, Portuguese and
#' Spanish. **The Portuguese and Spanish were translated by a language model**, and no
#' translator has checked them.
#'
#' For another language, change the column `text` and give the table to
#' [write_report()] as its `language`. Keep each name in braces, such as `{level}`: a
#' value takes its place. The first keys say how numbers, dates and lists are written.
#' A key that your table lacks is shown in English, with a warning.
#'
#' @param language A string: `"en"`, `"pt"` or `"es"`.
#' @return A data frame with columns `key` and `text`.
#' @examples
#' text <- report_text("en")
#' head(text)
#' text$text[text$key == "findings"] <- "Key messages"
#' @export
report_text <- function(language = "en") {
  catalogue <- read.dcf(system.file("report", "text.dcf", package = "undercount"))
  check_choice(language, colnames(catalogue)[-1])
  data.frame(key = catalogue[, "key"], text = gsub("\n", " ", as_utf8(catalogue[, language]), fixed = TRUE))
}

# Returns list(text), with the text named by its keys. The functions below take that, or a report, as `words`.
read_language <- function(language) {
  table <- report_text(if (is.data.frame(language)) "en" else check_string(language))
  text <- stats::setNames(table$text, table$key)
  list(text = if (is.data.frame(language)) translate(text, language) else text)
}

translate <- function(english, table) {
  check_columns(c("key", "text"), table, "language")
  given <- stats::setNames(as_utf8(as.character(table$text)), table$key)
  filled <- !is_unfilled(given) | (names(given) == "thousands_mark" & !is.na(given))
  given <- given[names(given) %in% names(english) & filled]
  wrong <- !vapply(names(given), function(key) setequal(placeholders(given[[key]]), placeholders(english[[key]])), NA)
  if (any(wrong)) {
    stop_undercount(
      "language",
      paste0("The names in braces have been changed in ", list_values(quote_name(names(given)[wrong])), "."),
      paste0("The English of the first is ", quote_value(english[[names(given)[wrong][1]]]), "."),
      "Keep each name in braces as it is there."
    )
  }
  absent <- setdiff(names(english), names(given))
  if (length(absent) > 0) {
    warn_undercount(
      "language", paste0("`language` has no text for ", list_values(quote_name(absent)), "."),
      "Those parts are in English.", "Translate their rows of `report_text()`."
    )
  }
  text <- replace(english, names(given), given)
  if (text[["decimal_mark"]] == text[["thousands_mark"]]) {
    stop_undercount("language", "`decimal_mark` and `thousands_mark` are the same.", remedy = "Change one of them.")
  }
  text
}

placeholder_pattern <- "\\{[a-z0-9_]+\\}"

placeholders <- function(text) gsub("[{}]", "", regmatches(text, gregexpr(placeholder_pattern, text))[[1]])

# The text of a key, with each of the named values, which may be vectors, in its place. It is filled in one pass, so
# braces in the user's own text stay as they are.
say <- function(words, key, ...) {
  text <- words$text[[key]]
  pieces <- as.list(regmatches(text, gregexpr(placeholder_pattern, text), invert = NA)[[1]])
  values <- list(...)[placeholders(text)]
  stopifnot("A sentence lacks one of its values" = !vapply(values, is.null, NA))
  pieces[seq_along(values) * 2] <- values
  do.call(paste0, c(pieces, recycle0 = TRUE))
}

can_say <- function(words, key) key %in% names(words$text)

# "a, b and c". `key` joins the last two.
say_list <- function(words, items, key = "and") {
  last <- length(items)
  if (last < 2) unname(items) else say(words, key, first = paste(items[-last], collapse = ", "), last = items[last])
}

no_value <- "\u2013"

# `digits` is the number of decimals, which may be negative, and may differ from value to value.
say_number <- function(words, x, digits = 0) {
  text <- sprintf("%.*f", as.integer(pmax(digits, 0)), round(x, digits) + 0)
  whole <- gsub("(?<=\\d)(?=(\\d{3})+$)", "_", sub("[.].*", "", text), perl = TRUE)
  decimals <- sub(".", words$text[["decimal_mark"]], sub("^[^.]*", "", text), fixed = TRUE)
  text <- paste0(gsub("_", words$text[["thousands_mark"]], whole, fixed = TRUE), decimals, recycle0 = TRUE)
  replace(replace(text, is.infinite(x), "\u221e"), is.na(x), no_value)
}

# A number that is given, and not estimated: up to `most` significant digits, with no zeros added.
say_value <- function(words, x, most = 6) {
  text <- formatC(signif(x, most), digits = most, format = "fg", decimal.mark = ".")
  say_number(words, signif(x, most), nchar(sub("^[^.]*[.]?", "", text)))
}

say_percent <- function(words, x) say(words, "percent", number = say_value(words, 100 * x, 3))

say_rows <- function(words, n) if (n == 1) say(words, "one_row") else say(words, "rows", n = say_number(words, n))

# The text of the `median`, `lower` and `upper` of some estimates. `style` is "count", "percent" or "number".
# An estimate that is not below `least` is not rounded to below it.
say_limits <- function(words, estimate, style, digits = NULL, least = NULL) {
  estimate <- lapply(as.list(estimate)[estimate_columns], `*`, if (style == "percent") 100 else 1)
  lapply(estimate, function(x) {
    if (is.null(digits)) {
      digits <- interval_digits(estimate, style == "count")
      # A wide interval must not round its lower limit away, nor a limit near zero run to many decimals.
      digits <- pmin(pmax(digits, 1 - magnitude(x)), if (style == "count") 0 else pmax(digits, 1))
    }
    if (!is.null(least)) digits[which(x >= least & round(x, digits) < least)] <- 0
    text <- say_number(words, x, digits)
    if (style == "percent") ifelse(is.na(x), text, say(words, "percent", number = text)) else text
  })
}

say_range <- function(words, limits) say(words, "range", lower = limits$lower, upper = limits$upper)

# "1,200 (1,000 to 1,500)".
say_estimate <- function(words, estimate, ...) {
  limits <- say_limits(words, estimate, ...)
  text <- ifelse(is.na(estimate$lower), limits$median, paste0(limits$median, " (", say_range(words, limits), ")"))
  replace(text, is.na(estimate$median), NA)
}

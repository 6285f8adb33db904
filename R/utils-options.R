# R writes numbers and sorts text as the session's options and locale say. Names, factor levels and keys must come
# out alike in every session, so they are made under R's defaults.

# Restores R's default way of writing numbers until the calling function returns.
local_default_options <- function(frame = parent.frame()) {
  set_options_in(frame, list(scipen = 0, OutDec = ".", digits = 7))
}

# Sets options until the function of `frame` returns. `rlang::local_options()` would add a tenth to a small first fit.
set_options_in <- function(frame, values) {
  restore <- as.call(list(options, options(values)))
  do.call(on.exit, list(restore, add = TRUE, after = FALSE), envir = frame)
}

# Sorts text as an English dictionary does, whatever the locale: punctuation comes before digits and letters, and
# accents and then case only break ties.
sort_text <- function(x) {
  x <- as_utf8(x)
  accented <- c(0xe0:0xe5, 0xe7:0xef, 0xf1:0xf6, 0xf8:0xfd)
  lower <- chartr(intToUtf8(c(65:90, accented - 32)), intToUtf8(c(97:122, accented)), x)
  plain <- chartr(intToUtf8(accented), "aaaaaaceeeeiiiinoooooouuuuy", lower)
  symbols <- c(utf8ToInt(" _,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$"), 48:57)
  # The hyphen goes first, where `chartr()` cannot read it as a range.
  ranked <- chartr(intToUtf8(c(45, symbols)), intToUtf8(c(3, 1, 2, 3 + seq_along(symbols[-(1:2)]))), plain)
  x[order(ranked, lower, x, decreasing = c(FALSE, FALSE, TRUE), method = "radix")]
}

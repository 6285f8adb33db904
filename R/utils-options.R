# R writes numbers and sorts text as the session's options and locale say. Names, factor levels and keys must come
# out alike in every session, so they are made under R's defaults.

# Restores R's default way of writing numbers until the calling function returns.
local_default_options <- function(frame = parent.frame()) {
  # Arranging to restore them costs more than most of the callers do.
  if (!isTRUE(getOption("scipen") == 0 && getOption("digits") == 7 && getOption("OutDec") == ".")) {
    rlang::local_options(scipen = 0, OutDec = ".", digits = 7, .frame = frame)
  }
}

# Sorts text as an English dictionary does, whatever the locale. Spellings that a dictionary cannot tell apart are
# left in the order of their bytes, so that the order of the rows has no effect.
sort_text <- function(x) {
  stringi::stri_sort(sort(as_utf8(x), method = "radix", na.last = TRUE), na_last = TRUE, locale = "en")
}

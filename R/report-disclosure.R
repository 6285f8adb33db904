# The rule by which a report hides small counts.

# Which groups to hide: those with fewer reported cases than `least`, and as many of the next smallest as keep them from
# being worked out by subtraction. Within any total over one column, the hidden groups are two or more, and together
# reach `least`.
hidden_groups <- function(keys, observed, least) {
  hidden <- (observed < least) %in% TRUE
  margins <- lapply(seq_along(keys), function(i) split(seq_along(observed), group_index(keys[-i], nrow(keys))))
  sets <- unlist(margins, recursive = FALSE)
  repeat {
    before <- sum(hidden)
    for (set in sets) {
      own <- set[hidden[set]]
      open <- set[!hidden[set]]
      if (length(own) == 1 || (length(own) > 1 && sum(observed[own]) < least)) {
        hidden[open[which.min(observed[open])]] <- TRUE
      }
    }
    if (sum(hidden) == before) {
      return(hidden)
    }
  }
}

# A count of cases that is not an estimate, and so falls under the rule on disclosure.
say_cases <- function(report, n) {
  if (n < report$hide_below) {
    say(report, "under", value = say_number(report, report$hide_below))
  } else {
    say_number(report, n)
  }
}

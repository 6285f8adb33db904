# The rule by which a report hides small counts.

# For each of some groupings, which of its groups to hide: those with fewer reported cases than `least`, and as many of
# the next smallest as keep them from being worked out by adding or subtracting. The totals over each column of a
# grouping are taken to be known too, as they are often published.
hidden_groups <- function(model, groupings, least) {
  margins <- unlist(lapply(groupings, function(by) lapply(seq_along(by), function(i) by[-i])), recursive = FALSE)
  groups <- lapply(c(groupings, if (least > 0) setdiff(margins, groupings)), group_rows, data = model$data)
  observed <- lapply(groups, observed_totals, rows = model$rows)
  owner <- rep(seq_along(groups), lengths(observed))
  hidden <- (unlist(observed) < least) %in% TRUE
  if (any(hidden)) hidden <- hide_complements(hidden, unlist(observed), nested_sums(groups), least)
  unname(split(hidden, owner))[seq_along(groupings)]
}

# Every sum that holds among the groups of all the groupings, which are numbered in one sequence: a group, followed by
# the groups of a finer grouping that make it up.
nested_sums <- function(groups) {
  sizes <- vapply(groups, function(x) nrow(x$table), 1)
  cells <- Map(function(x, before) x$index + before, groups, cumsum(sizes) - sizes)
  pairs <- which(diag(length(groups)) == 0, arr.ind = TRUE)
  unlist(recursive = FALSE, Map(cells[pairs[, 1]], cells[pairs[, 2]], f = function(coarse, fine) {
    first <- !duplicated(fine)
    if (all(coarse == coarse[first][match(fine, fine[first])])) {
      parts <- split(fine[first], coarse[first])
      unname(Map(c, as.numeric(names(parts)), parts))
    }
  }))
}

# Whether a sum has one hidden member, or hidden parts that are seen to add up to less than `least`.
gives_away <- function(hidden, observed, least) {
  sum(hidden) == 1 || (any(hidden) && !hidden[1] && sum(observed[hidden]) < least)
}

hide_complements <- function(hidden, observed, sums, least) {
  repeat {
    before <- sum(hidden)
    for (members in sums) {
      open <- rev(members[!hidden[members]])
      if (gives_away(hidden[members], observed[members], least)) hidden[open[which.min(observed[open])]] <- TRUE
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

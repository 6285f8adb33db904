#' @rdname benchmark_share
#' @export
benchmark_total <- function(estimate, lower, upper, where = NULL, level = 0.95, expected = FALSE) {
  check_number(if (!missing(estimate)) estimate, above = 0, name = "estimate")
  if (missing(lower) && missing(upper)) lower <- upper <- estimate
  check_number(if (!missing(lower)) lower, above = 0, name = "lower")
  check_number(if (!missing(upper)) upper, above = 0, name = "upper")
  check_number(level, above = 0, below = 1)
  check_flag(expected)
  check_total_limits(estimate, lower, upper, expected)
  reach <- log(c(estimate / lower, upper / estimate))
  prior <- log_total_prior(log(estimate), mean(reach) / stats::qnorm((1 + level) / 2))
  stated <- format_total_prior(prior, level)
  if (max(reach) > 2 * min(reach)) {
    inform_undercount(
      "lopsided", "The limits are lopsided on the log scale, so the benchmark cannot match both.",
      paste0("It means a total of ", stated, ".")
    )
  }
  inputs <- list(where = hold_input(rlang::enquo(where)))
  new_evidence("total", "benchmark_total", inputs, prior = prior, stated = stated, occurred = !expected)
}

check_total_limits <- function(estimate, lower, upper, expected) {
  found <- function() {
    paste0("Found ", label_number(estimate), " (", label_number(lower), " to ", label_number(upper), ").")
  }
  if (lower != upper || lower != estimate) {
    if (lower >= estimate || estimate >= upper) {
      stop_undercount(
        "argument", "`estimate` must lie strictly between `lower` and `upper`.", found(),
        "Give the estimate first, then its lower and its upper limit. An exact total needs neither."
      )
    }
  } else if (expected || estimate != round(estimate)) {
    stop_undercount(
      "argument", "An exact total must be a whole number of cases that occurred.", NULL,
      "Give `lower` and `upper`, or round it and leave `expected` unset."
    )
  }
}

# That of a total's log. The sd of an exact total is zero.
log_total_prior <- function(mean, sd) new_prior("normal", mean = mean, sd = sd)

is_exact_total <- function(entry) entry$kind == "total" && entry$prior$sd == 0

# Every total of format 2 was one of the cases expected.
is_expected_total <- function(entry) entry$kind == "total" && !isTRUE(entry[["occurred"]])

is_occurred_total <- function(entry) isTRUE(entry[["occurred"]])

format_total_prior <- function(prior, level = 0.95) {
  total <- format_count(stats::qlnorm(interval_probs(level), prior$mean, prior$sd))
  if (prior$sd == 0) {
    return(paste("exactly", total[1]))
  }
  paste0(total[1], " (", interval_name(level), " ", total[2], " to ", total[3], ")")
}

kind_total <- function() {
  list(
    build = build_total, check = check_total,
    # However many cases there were, rows that reported none tell nothing of the rate anywhere else.
    informs = function(entry) entry$open && entry$reported > 0 && !isTRUE(entry[["silent"]]),
    level = total_logits, guess = benchmark_guess,
    sentence = function(entry) {
      paste0("An outside estimate that the true total", entry$scope, " is ", format_total_prior(entry$prior), ".")
    },
    caveat = benchmark_caveat,
    shift = function(model, arguments, sign) {
      moved <- paste(if (sign < 0) "twice" else "half", "the benchmark's missed cases")
      vary_benchmarks(model, arguments, "total", function(entry) shift_total(entry, sign), moved)
    },
    widen = function(model, arguments, sign) {
      widen <- function(entry) log_total_prior(entry$prior$mean, 2 * entry$prior$sd)
      exact <- vapply(Filter(function(entry) entry$kind == "total", model_evidence(model)), is_exact_total, NA)
      if (!all(exact)) vary_benchmarks(model, arguments, "total", widen, "twice the benchmark's sd")
    }
  )
}

# `reported` allows for counts that are missing.
build_total <- function(item, model) {
  entry <- build_benchmark(item, model)
  rows <- model$rows
  sorted <- entry$rows[order(rows$stream[entry$rows])]
  counts <- if (anyNA(rows$lower[sorted])) rough_counts(rows)[sorted] else rough_counts(take_counts(rows, sorted))
  c(entry, list(
    reported = sum(counts), left_out = rows_left_out(item, model),
    occurred = isTRUE(item[["occurred"]]), silent = isTRUE(all(rows$upper[sorted] == 0)),
    closed = !entry$open && isTRUE(all(rows$lower[sorted] == rows$upper[sorted]))
  ))
}

take_counts <- function(rows, kept) {
  process <- list(offset = rows$process$offset[kept])
  list(lower = rows$lower[kept], upper = rows$upper[kept], stream = seq_along(kept), process = process)
}

rows_left_out <- function(item, model) {
  subset <- model$arguments[["subset"]]
  if (is.null(subset)) {
    return(0)
  }
  covered <- if (is.null(item$inputs$where)) rep(TRUE, nrow(subset$data)) else where_flags(item, model) %in% TRUE
  sum(covered) - sum(fitted_values(covered, model))
}

check_total <- function(entry) {
  if (entry$left_out > 0) {
    warn_undercount(
      "evidence_subset",
      paste0(quote_name(entry$name), " covers ", count_of(entry$left_out, "row"), " that `subset` leaves out."),
      "Its whole total is taken to be that of the rows that remain.",
      "Give a total for the fitted rows, with a `where` that selects only those."
    )
  }
  limits <- stats::qlnorm(c(0.5, 0.975, 0.025), entry$prior$mean, entry$prior$sd)
  found <- function() {
    paste0(
      "It is ", format_total_prior(entry$prior), ", and its rows hold ", format_count(entry$least), " cases."
    )
  }
  if (is_occurred_total(entry)) limits <- round(limits)
  if (limits[1] < entry$least) {
    # The number of cases expected can be a little below the number reported.
    least <- entry$least - if (is_expected_total(entry)) 2 * sqrt(entry$least) else 0
    raise <- if (limits[2] < least) stop_undercount else warn_undercount
    raise(
      "conflict", paste0(quote_name(entry$name), " is below the number of cases reported."),
      found(),
      "Check that it is a number of cases and not a rate, and that `where` selects the places and years that it is for."
    )
  }
  if (is_occurred_total(entry) && entry$closed && limits[3] > entry$least) {
    stop_undercount(
      "conflict", paste0(quote_name(entry$name), " is above the number of cases in rows that are `complete`."),
      found(), "Remove the benchmark, or do not mark those rows as complete."
    )
  }
}

# The total's distribution is cut off at the cases reported. Larger totals are lower levels.
total_logits <- function(entry, p) {
  log_reported <- log(entry$reported)
  # The cases that were missed differ from their mean by chance.
  chance <- if (is_occurred_total(entry)) max(missed_in_total(entry), 1) * exp(-2 * entry$prior$mean) else 0
  sd <- sqrt(entry$prior$sd^2 + chance)
  above <- stats::pnorm(log_reported, entry$prior$mean, sd, lower.tail = FALSE, log.p = TRUE)
  log_total <- stats::qnorm(log(p) + above, entry$prior$mean, sd, lower.tail = FALSE, log.p = TRUE)
  -log(pmax(expm1(log_total - log_reported), 1e-8))
}

missed_in_total <- function(entry) max(exp(entry$prior$mean) - entry$reported, 0)

# Halving the odds of being reported doubles the cases missed.
shift_total <- function(entry, sign) {
  missed <- if (entry$open && entry$reported > 0) exp(-total_logits(entry, 0.5)) else 0
  mean <- entry$prior$mean + log1p(missed * exp(-sign * level_shift)) - log1p(missed)
  log_total_prior(if (is_exact_total(entry)) log(max(round(exp(mean)), entry$least)) else mean, entry$prior$sd)
}

# The coefficients are tied to a total no more tightly than this share of its missed cases, since a thinner posterior
# would stall the sampler. The true counts still follow the total itself.
closest_tie <- 0.02

# The sd that this adds to the log of a total.
total_slack <- function(entry) {
  sqrt(max((closest_tie * missed_in_total(entry) / exp(entry$prior$mean))^2 - entry$prior$sd^2, 0))
}

# `real` is the result of `real_shares()`.
describe_total <- function(entry, model, jacobian, real) {
  rows <- entry$rows[order(model$rows$stream[entry$rows])]
  total <- list(rows = model$rows$stream[rows], mean = entry$prior$mean, jacobian = jacobian)
  if (is_expected_total(entry)) {
    return(c(total, list(kind = "expected", sd = entry$prior$sd)))
  }
  known <- (model$rows$lower[rows] + model$rows$upper[rows]) / 2 * real[rows]
  c(total, list(
    kind = "occurred", sd = sqrt(entry$prior$sd^2 + total_slack(entry)^2), known = replace(known, known == Inf, NA),
    size = if (model$family == "negbin") hyperparameter_index(model, "size")
  ))
}

# Roughly the share of each row's reports that are real.
real_shares <- function(model) {
  real <- rep(1, nrow(model$data))
  for (entry in false_entries(model)) real[entry$covered] <- real[entry$covered] * (1 - entry$share$typical)
  real
}

# Each row's cases that are known to have occurred: its real reports, and those that only another register has.
known_cases <- function(model) {
  known <- model$rows$lower * real_shares(model)
  for (entry in Filter(function(entry) !is.null(entry[["matched"]]), list_sources(model))) {
    known[entry$rows] <- known[entry$rows] + entry$count - entry$matched
  }
  known
}

# Gives each total its `least`, the cases known, and takes false reports off its `reported`.
add_known_cases <- function(model) {
  known <- known_cases(model)
  false <- model$rows$lower * (1 - real_shares(model))
  for (i in which(evidence_field(model[["evidence"]], "kind") == "total")) {
    entry <- model$evidence[[i]]
    model$evidence[[i]]$least <- round(sum(known[entry$rows], na.rm = TRUE))
    model$evidence[[i]]$reported <- entry$reported - sum(sort(false[entry$rows]))
  }
  model
}

# The totals that each draw of the true counts follows, in the order in which they take their rows: exact ones first,
# and then the smaller. A total with no rows left is followed only through the coefficients.
drawn_totals <- function(model) {
  totals <- Filter(function(entry) is_occurred_total(entry) && !entry$closed, model[["evidence"]])
  totals[order(!vapply(totals, is_exact_total, NA), lengths(lapply(totals, `[[`, "rows")))]
}

# An exact total can be kept if the exact totals before it lie within it or outside it, and leave it enough.
check_exact_totals <- function(model) {
  rows <- model$rows
  known <- known_cases(model)
  holder <- integer(nrow(model$data))
  open <- !(rows$mechanism$complete & rows$lower == rows$upper) %in% TRUE
  totals <- Filter(is_exact_total, drawn_totals(model))
  for (i in seq_along(totals)) {
    own <- totals[[i]]$rows
    inner <- totals[setdiff(holder[own], 0)]
    free <- own[holder[own] == 0]
    left <- round(exp(totals[[i]]$prior$mean) - sum(vapply(inner, function(x) exp(x$prior$mean), 1))) -
      round(sum(known[free], na.rm = TRUE))
    nested <- all(unlist(lapply(inner, `[[`, "rows")) %in% own)
    if (length(inner) > 0 && (!nested || left < 0 || (left > 0 && !any(open[free])))) {
      names <- evidence_field(c(totals[i], inner), "name")
      stop_undercount(
        "conflict", paste0("These exact totals cannot all be kept: ", list_values(quote_name(names)), "."),
        if (nested) "They do not add up." else "They share some rows, and neither lies within the other.",
        "Keep one set of them exact, and give the others a `lower` and an `upper` limit."
      )
    }
    holder[own] <- i
  }
}
# The `totals` of `core_predict()`'s rows, or NULL. `fitted` is evaluated only if there are any.
core_totals <- function(model, fitted) {
  stated <- lapply(drawn_totals(model), function(entry) {
    rows <- entry$rows[order(model$rows$stream[entry$rows])]
    list(rows = rows, mean = entry$prior$mean, sd = entry$prior$sd, slack = total_slack(entry))
  })
  if (length(stated) > 0) list(rows = fitted, stated = stated)
}

without_totals <- function(inputs) {
  inputs$rows$totals <- NULL
  inputs
}

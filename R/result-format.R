#' Write results as "estimate (lower to upper)"
#'
#' Turns each estimate and its limits into one column of text, for a journal's table.
#'
#' By default the three numbers are rounded at the second digit of the interval's width,
#' since further digits are noise: 83,412 (80,123 to 87,950) becomes
#' 83,400 (80,100 to 88,000). A small limit of a wide interval keeps two digits of its own.
#' The counts of [true_counts()] get no decimals.
#'
#' @param x A data frame of results with columns for limits, such as that of [true_counts()],
#'   [true_rates()], [reporting_rates()], [stress_test()] or `tidy(conf.int = TRUE)`.
#' @param digits A whole number of decimals, or `NULL` to round by each interval's width. A
#'   negative number rounds to tens, hundreds and so on.
#' @param percent `TRUE` or `FALSE`: whether to show proportions as percentages. Ranks are
#'   left as they are.
#' @param language As in [write_report()]: it sets the word "to", and how numbers are written.
#' @return A data frame. Each median and its limits are replaced by a column of text, and their
#'   mean and sd are dropped. That column is `estimate`, or has their prefix as its name, such as
#'   `unreported`. Other columns are unchanged.
#' @examples
#' counts <- data.frame(year = rep(2019:2020, each = 3), cases = c(310, 350, 420, 400, 510, 480))
#' fit <- undercount(cases ~ year,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' format_intervals(true_counts(fit, by = "year"))
#' format_intervals(reporting_rates(fit, by = character()), percent = TRUE, language = "pt")
#' @export
format_intervals <- function(x, digits = NULL, percent = FALSE, language = "en") {
  check_class(x, "data.frame", "a data frame of results")
  if (!is.null(digits)) check_whole(digits, from = -15, to = 15)
  check_flag(percent)
  words <- read_language(language)
  counts <- all(c("observed", "unreported_median") %in% names(x)) && all(x[["observed"]] %% 1 == 0, na.rm = TRUE) &&
    !"population" %in% names(x)
  table <- as.data.frame(plain_table(x))
  intervals <- interval_sets(names(table))
  if (length(intervals) == 0) stop_argument("x", "a result with columns such as `median`, `lower` and `upper`", x)
  for (name in names(intervals)) {
    columns <- intervals[[name]]
    style <- if (counts || name == "rank") "count" else if (percent) "percent" else "number"
    table[[columns[1]]] <- say_estimate(words, stats::setNames(table[columns[1:3]], estimate_columns), style, digits)
    table[columns[-1]] <- NULL
    names(table)[names(table) == columns[1]] <- name
  }
  table
}

# For each interval among some columns: its estimate, its limits, and then its other summaries.
interval_sets <- function(columns) {
  prefixes <- sub("lower$", "", grep("(^|_)lower$", columns, value = TRUE))
  stems <- sub("_$", "", prefixes)
  sets <- Map(function(prefix, stem) {
    estimate <- intersect(c(paste0(prefix, "median"), stem, paste0(prefix, "mean")), columns)[1]
    union(c(estimate, paste0(prefix, c("lower", "upper"))), intersect(paste0(prefix, c("mean", "sd")), columns))
  }, prefixes, stems)
  sets <- c(
    stats::setNames(sets, ifelse(nzchar(stems), stems, "estimate")),
    list(estimate = c("estimate", "conf.low", "conf.high"))
  )
  Filter(function(set) all(set %in% columns), sets)
}

# The decimals that each interval justifies, which are negative for tens or hundreds. An exact value gets three digits,
# unless it is a count.
interval_digits <- function(estimate, whole) {
  width <- estimate$upper - estimate$lower
  exact <- if (whole) 0 else 2 - magnitude(estimate$median)
  ifelse(is.finite(width) & width > 1e-9 * abs(estimate$median), 1 - magnitude(width), exact)
}

magnitude <- function(x) ifelse(is.finite(x) & x != 0, floor(log10(abs(x))), 0)

#' The average yearly change of the true rate
#'
#' Says how fast the disease is rising or falling, beside the trend in the register,
#' which also moves with reporting.
#'
#' In each draw, a least-squares line is put through the logs of a group's rates at
#' each time, and its slope \eqn{b} gives a change of \eqn{e^b - 1}. So `-0.03` is a
#' fall of 3% a year. The interval is for the trend over these times, and is no
#' forecast. As in [compare_rates()], the formulas decide how a change in the counts
#' is divided between disease and reporting.
#'
#' @param time A string naming a column of numbers, dates or ordered periods, or `NULL` for
#'   the table's time with the longest period, such as the year. The change is for one unit of
#'   a number, one year of dates, or one ordered period.
#' @param by A character vector of columns: each of their groups gets a trend.
#' @param x The result of `rate_trend()`, or some of its rows.
#' @inheritParams true_rates
#' @return A data frame with the `by` columns; `observed`, the change in the reported rate
#'   over the times that have counts; the `mean`, `median`, `lower` and `upper` of the change
#'   in the true rate; and `probability_falling`. A group that has one time, or a rate that
#'   may be zero, has no trend: it is `NA`, with a warning. `observed` is `NA` if a reported
#'   rate is zero.
#'
#'   `plot()` returns a ggplot of both trends.
#' @seealso `vignette("time")`
#' @examples
#' counts <- data.frame(
#'   year = 2011:2018, people = 1e5, cases = c(310, 295, 301, 270, 262, 266, 240, 231)
#' )
#' fit <- undercount(cases ~ offset(log(people)) + year,
#'   data = counts, reporting_prior = prior_rate(0.7, 0.6, 0.8), cores = 1, seed = 1
#' )
#' rate_trend(fit, time = "year")
#' @export
rate_trend <- function(fit, time = NULL, by = character(), standard = NULL, level = 0.95, population = NULL,
                       type = c("true", "expected"), over = NULL, newdata = NULL, seed = NULL) {
  model <- fit_model(fit)
  time <- time %||% longest_time(model)
  if (!rlang::is_string(time)) stop_argument("time", "the name of a column of times", time)
  by <- by %||% character()
  if (!is.character(by) || time %in% by) stop_argument("by", "the names of columns other than `time`", by)
  interval_probs(level)
  type <- check_choice(type, c("true", "expected"))
  parts <- if (type == "true") names(model$parts) else "process"
  request <- rate_request(fit, c(by, time), rlang::enquo(population), standard, newdata, seed, parts, over)
  points <- request$groups$table
  time <- names(points)[length(points)]
  check_present(request$inputs$data[[time]], time, if (is.null(newdata)) "data" else "newdata")
  times <- trend_times(points[[time]], time)
  series <- group_rows(points, setdiff(names(points), time))
  change <- function(rates, at) proportional_change(rates, times$value[at])
  true <- summarise_rates(request, type, sets = series$index, function(rates, block) {
    own <- split(seq_along(block), series$index[block])
    changes <- do.call(cbind, lapply(own, function(i) change(rates[, i, drop = FALSE], block[i])))
    cbind(summarise_draws_by_column(changes, level), probability_falling = unname(colMeans(changes < 0)))
  })
  warn_undefined_trends(true, series, type)
  observed <- vapply(split(seq_len(nrow(points)), series$index), function(at) {
    at <- at[!is.na(request$observed[at])]
    change(t(request$observed[at]), at)
  }, 1)
  name <- paste0(
    "Change in the ", tolower(rate_adjective(type, !is.null(standard))), " rate of ", model$response$name, " per ",
    times$unit
  )
  assumed <- inform_assumptions(model, time)
  new_answer(
    bind_groups(series, c(list(observed = unname(observed)), true)), "trend",
    paste0(name, ", as a proportion, with ", interval_name(level), "s:"),
    c("`observed` is the change in the reported rate, which also moves with reporting.", assumed),
    by = names(series$table), level = level, name = name, assumed = assumed
  )
}

# Returns list(value, unit): the times as numbers, and words for one of them.
trend_times <- function(times, name) {
  axis <- new_time_axis(list(data = times), name)
  in_year <- unname(c(month = 12, day = 365.25, second = 365.25 * 86400)[axis$unit])
  value <- time_numbers(times, "data", axis, name)
  if (is.na(in_year)) list(value = value, unit = name) else list(value = value / in_year, unit = "year")
}

# For each row of a matrix of rates, the change for each unit of `times`, or NA.
proportional_change <- function(rates, times) {
  centred <- times - mean(times)
  slopes <- drop(log(rates) %*% centred) / sum(centred^2)
  ifelse(is.finite(slopes), expm1(slopes), NA_real_)
}

warn_undefined_trends <- function(table, series, type) {
  undefined <- is.na(table$median)
  if (any(undefined)) {
    warn_undercount(
      "trend", paste0("There is no trend for ", list_values(quote_value(group_factor(series$table)[undefined])), "."),
      "A trend needs two times or more, and at each a population and a rate that cannot be zero.",
      paste0("Use larger groups or periods", if (type == "true") ", or smoothed rates with `type = \"expected\"`", ".")
    )
  }
}

#' @rdname rate_trend
#' @export
plot.undercount_trend <- function(x, ...) {
  check_no_dots(...)
  plot_answer(x, "observed", answer_about(x)$assumed, line = 0, labels = label_percent)
}

#' Suppressed counts
#'
#' Agencies often publish a range, such as "1 to 4", in place of a small count.
#' Use `count_between()` on the left of the process formula to give each row's
#' range. The likelihood is then the probability of that range, and both the
#' reported and the true count are predicted.
#'
#' @param lower,upper Numeric vectors of whole numbers: the least and the most
#'   that each reported count can be. They are equal where the count is known,
#'   and both `NA` where it is missing. `upper` may be `Inf`.
#' @return A numeric matrix with columns `lower` and `upper`.
#' @examples
#' published <- data.frame(least = c(12, 1, 0, 7, 1), most = c(12, 4, 0, 7, 4))
#' fit <- undercount(count_between(least, most) ~ 1,
#'   data = published, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' true_counts(fit)
#' @export
count_between <- function(lower, upper) {
  names <- c(deparse1(substitute(lower)), deparse1(substitute(upper)))
  lower <- as_counts(clean_column(lower), names[1])
  upper <- as_counts(clean_column(upper), names[2], infinite = TRUE)
  if (length(lower) != length(upper) && !1 %in% c(length(lower), length(upper))) {
    stop_argument("upper", "as long as `lower`", upper)
  }
  bounds <- cbind(lower = lower, upper = upper)
  wrong <- which(is.na(lower) != is.na(upper) | lower > upper)
  if (length(wrong) > 0) {
    stop_undercount(
      "count",
      paste0(quote_name(names[1]), " and ", quote_name(names[2]), " are not a range in ", list_rows(wrong), "."),
      paste0("The first is from ", bounds[wrong[1], 1], " to ", bounds[wrong[1], 2], "."),
      "Give the smaller bound first, `Inf` where there is no upper bound, and `NA` for both where a count is missing."
    )
  }
  structure(bounds, class = c("undercount_range", "matrix", "array"))
}

#' Censor the rows beyond a value of a covariate
#'
#' For the `censored` argument of [undercount_censored()], after Bailey and
#' others (2005). A row that equals the threshold is not censored.
#'
#' Without `at` the threshold is estimated, and summed out over the cut points:
#' the distinct values of `x` in the rows with counts. More than 500 are thinned
#' to 500 evenly spaced in rank, with a message. Estimating it takes the uniform
#' likelihood of [undercount_censored()], which is then the default. Under
#' `likelihood = "bound"` the cut that censors most is favoured whatever the data.
#'
#' @param x A column of numbers or dates (bare, as a string or as an expression).
#' @param at A single number or date, or `NULL` to estimate it.
#' @param side A string: whether the rows `"above"` or `"below"` the threshold
#'   are censored.
#' @param prior For an estimated threshold: `NULL` to make all cut points equally
#'   likely, two numbers or dates to keep only those in that range, or a
#'   [prior_normal()] on the scale of `x` (for dates, days since 1970).
#' @return An object of class `undercount_threshold`.
#' @references Bailey, T. C. and others (2005). Modeling of under-detection of
#'   cases in disease surveillance. *Annals of Epidemiology*.
#' @seealso [censoring_summary()]
#' @examples
#' counts <- data.frame(year = 2001:2012, cases = c(2, 1, 4, 3, 9, 12, 8, 11, 10, 13, 9, 12))
#' fit <- undercount_censored(cases ~ 1, counts,
#'   censored = threshold(year, side = "below", prior = prior_normal(2004.5, 0.5)), cores = 1, seed = 1
#' )
#' censoring_summary(fit)
#' @export
threshold <- function(x, at = NULL, side = c("above", "below"), prior = NULL) {
  x <- rlang::enquo(x)
  if (rlang::quo_is_missing(x)) stop_argument("x", "a column of the data", NULL)
  if (!is.null(at) && !is_position(at, 1)) stop_argument("at", "NULL, or a single finite number or date", at)
  if (!is.null(prior)) check_threshold_prior(prior, at)
  expression <- rlang::quo_get_expr(x)
  structure(
    list(
      expression = if (rlang::is_string(expression)) as.name(expression) else expression,
      env = rlang::quo_get_env(x), at = at, side = check_choice(side, c("above", "below")), prior = prior
    ),
    class = "undercount_threshold"
  )
}

check_threshold_prior <- function(prior, at) {
  normal <- inherits(prior, "undercount_prior") && prior$distribution == "normal"
  if (!normal && !(is_position(prior, 2) && prior[1] < prior[2])) {
    stop_argument("prior", "NULL, the two ends of a range in increasing order, or `prior_normal()`", prior)
  }
  if (!is.null(at)) {
    stop_undercount("argument", "A threshold given by `at` is known, and takes no `prior`.", remedy = "Keep one.")
  }
}

is_position <- function(x, length) (is.numeric(x) || inherits(x, "Date")) && length(x) == length && all(is.finite(x))

# `model$threshold` is list(variable, side, dates, cuts, log_prior). Values are multiplied by `threshold_sign()`,
# so that the cuts increase and rows above a cut are censored. A known threshold has one cut and no prior.
add_threshold <- function(model, threshold, env) {
  if (is.environment(threshold$env) && !identical(threshold$env, emptyenv())) env <- threshold$env
  model <- capture_expression(model, threshold$expression, env)
  threshold$env <- NULL
  model$arguments$censored <- threshold
  variable <- new_variable(threshold$expression, model)
  dates <- inherits(variable_values(variable, model), "Date")
  model$threshold <- list(variable = variable, side = threshold$side, dates = dates)
  values <- threshold_values(model)
  given <- threshold$at %||% if (is.atomic(threshold$prior)) threshold$prior
  if (!is.null(given) && inherits(given, "Date") != dates) {
    stop_argument("threshold", paste("given in", if (dates) "dates," else "numbers,", "as its covariate is"), given)
  }
  sign <- threshold_sign(threshold)
  if (!is.null(threshold$at)) {
    model$threshold$cuts <- sign * as.numeric(threshold$at)
    return(model)
  }
  counted <- is_informative(model$rows)
  cuts <- cut_points(values[counted | !any(counted)], sort(sign * as.numeric(given %||% c(-Inf, Inf))), variable$name)
  model$threshold[c("cuts", "log_prior")] <- list(cuts, cut_log_prior(cuts, threshold$prior, sign))
  model
}

threshold_sign <- function(threshold) if (threshold$side == "above") 1 else -1

threshold_values <- function(model, newdata = NULL) {
  threshold <- model$threshold
  name <- threshold$variable$name
  values <- variable_values(threshold$variable, model, newdata)
  if (NCOL(values) > 1 || inherits(values, "Date") != threshold$dates) {
    wanted <- if (threshold$dates) "dates" else "numbers"
    stop_undercount("type", paste0(quote_name(name), " must be one column of ", wanted, "."), remedy = "Convert it.")
  }
  if (threshold$dates) values <- as.numeric(values)
  threshold_sign(threshold) * as.vector(check_finite(values, name, if (is.null(newdata)) "data" else "newdata"))
}

# A row is censored at the cuts before its rank.
threshold_ranks <- function(model, newdata = NULL) {
  1L + findInterval(threshold_values(model, newdata), model$threshold$cuts, left.open = TRUE)
}

# Every cut leaves some row uncensored.
cut_points <- function(values, range, name) {
  if (range[2] < min(values)) stop_all_censored()
  cuts <- sort(unique(c(max(range[1], min(values)), values[values > range[1] & values <= range[2]])))
  if (length(cuts) < 2) {
    stop_undercount(
      "threshold", paste0(quote_name(name), " has only one cut point, so there is no threshold to estimate."),
      remedy = "Give `at`, a wider range, or a covariate that varies."
    )
  }
  if (length(cuts) > model_limits$cuts) {
    inform_undercount(
      "cuts", paste0(quote_name(name), " has ", format_count(length(cuts)), " cut points."),
      paste0("The threshold is sought among ", model_limits$cuts, " of them, evenly spaced in rank.")
    )
    cuts <- cuts[round(seq(1, length(cuts), length.out = model_limits$cuts))]
  }
  cuts
}

# A cut stands for every threshold from it up to the next.
cut_log_prior <- function(cuts, prior, sign) {
  weights <- numeric(length(cuts))
  if (inherits(prior, "undercount_prior")) {
    from <- (cuts - sign * prior$mean) / prior$sd
    to <- c(from[-1], Inf)
    # Mirrored into the lower tail, where the difference keeps its precision.
    near <- stats::pnorm(pmin(to, -from), log.p = TRUE)
    weights <- near + log(-expm1(stats::pnorm(pmin(from, -to), log.p = TRUE) - near))
  }
  weights - log_total(weights)
}

# The log of a sum, from the logs of its terms.
log_total <- function(x) if (is.finite(max(x))) max(x) + log(sum(exp(x - max(x)))) else max(x)

# The cuts on the covariate's own scale.
cut_values <- function(threshold) {
  values <- threshold_sign(threshold) * threshold$cuts
  if (threshold$dates) as.Date(values, origin = "1970-01-01") else values
}

describe_threshold <- function(threshold) {
  at <- if (is.null(threshold$log_prior)) {
    format(cut_values(threshold))
  } else {
    paste("a threshold estimated among", count_of(length(threshold$cuts), "cut point"))
  }
  paste("rows with", quote_name(threshold$variable$name), threshold$side, at)
}

#' The weight of each placement
#'
#' @param fit The result of [average_placement()].
#' @param by A string: `"placement"` for each assignment of all the covariates,
#'   or `"covariate"` for each place of each covariate.
#' @param x The result of `placement_weights()`, or some of its rows.
#' @param ... Not used.
#' @return A data frame with the `prior` probability, the `weight` (the posterior
#'   probability, unless the prior alone was asked for) and its Monte Carlo
#'   standard error `mcse`.
#'
#'   By placement, these follow a column for each covariate. Then come
#'   `log_evidence`, the log marginal likelihood less the largest (`NA` if not
#'   estimated), and the `median`, `lower` and `upper` end of a 95% interval of
#'   the true total under that placement. By covariate, they follow `covariate`
#'   and `place`.
#'
#'   `plot()` returns a ggplot of the weights beside their priors.
#' @examples
#' counts <- data.frame(year = 2015:2020, cases = c(31, 35, 42, 40, 51, 48))
#' fit <- undercount(cases ~ year,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' placement_weights(average_placement(fit, ~year), by = "covariate")
#' @export
placement_weights <- function(fit, by = c("placement", "covariate")) {
  check_class(fit, "undercount_average", "the result of `average_placement()`")
  placement <- fit_model(fit)$placement
  by <- check_choice(by, c("placement", "covariate"))
  table <- if (by == "covariate") covariate_weights(placement) else weights_table(placement)
  new_answer(table, "weights", NULL, by = setdiff(names(table), weight_columns))
}

#' @rdname placement_weights
#' @export
plot.undercount_weights <- function(x, ...) {
  check_no_dots(...)
  by <- answer_about(x, c("prior", "weight", "mcse"))$by
  table <- plain_table(x)
  table[estimate_columns] <- lapply(c(0, -2, 2), function(k) pmin(1, pmax(0, x$weight + k * x$mcse)))
  notes <- "Lines span two Monte Carlo standard errors each way."
  plot_intervals(table, by, "Probability", notes, x$prior, labels = label_percent, key = c("Weight", "Prior"))
}

weight_columns <- c("prior", "weight", "mcse", "log_evidence", "median", "lower", "upper")

# `sets` is a list of vectors of placements.
set_weights <- function(sets, placement) {
  total <- function(x) vapply(sets, function(set) sum(x[set]), 1)
  data.frame(
    prior = total(placement$prior), weight = total(placement$weight),
    mcse = vapply(sets, weight_error, 1, placement = placement)
  )
}

weights_table <- function(placement) {
  weights <- set_weights(as.list(seq_along(placement$prior)), placement)
  cbind(placement$table, weights, log_evidence = placement$log_evidence %||% NA_real_, placement$totals)
}

covariate_weights <- function(placement) {
  table <- data.frame(covariate = rep(names(placement$table), each = length(places)), place = places)
  sets <- Map(function(name, place) which(placement$table[[name]] == place), table$covariate, table$place)
  cbind(table, set_weights(unname(sets), placement))
}

# What the reader should know before using the weights: a sentence for each point.
describe_placement <- function(model) {
  placement <- model$placement
  if (is.null(placement$log_evidence)) {
    return("The weights are the prior's alone.")
  }
  weights <- covariate_weights(placement)
  support <- function(place) (weights$weight / weights$prior)[weights$place == place]
  factor <- exp(abs(log(support("process")) - log(support("reporting"))))
  # Where a covariate does nothing, the choice of part is beside the point.
  matters <- weights$weight[weights$place == "neither"] < 0.95
  unclear <- names(placement$table)[which(factor < 20 & matters)]
  clear <- any(factor >= 20 & matters, na.rm = TRUE)
  c(
    if (length(unclear) > 0) {
      paste0(
        "The data cannot tell the process from reporting as the place of ", list_values(quote_name(unclear)),
        ": that choice rests largely on the priors."
      )
    },
    if (clear && !has_reporting_data(model)) {
      "With no complete rows or validation, a preference for one part rests on the assumed shape of the effects."
    }
  )
}

placement_lines <- function(model) {
  placement <- model$placement
  if (is.null(placement$weight)) {
    return(NULL)
  }
  weights <- covariate_weights(placement)
  cells <- sprintf("%.2f -> %.2f (%.3f)", weights$prior, weights$weight, weights$mcse)
  cells <- matrix(cells, ncol = length(places), byrow = TRUE, dimnames = list(names(placement$table), places))
  c(
    "", paste0("Average of ", count_of(length(placement$prior), "placement"), ". Prior -> weight (Monte Carlo error):"),
    utils::capture.output(print(cells, quote = FALSE)), strwrap(describe_placement(model))
  )
}

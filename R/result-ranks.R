#' Rank areas by their true rate, missed cases or reporting
#'
#' Says which areas are worst, and how sure that order is. Areas are ranked within
#' each draw, and ties share their average rank. Rank 1 is the worst: the highest
#' rate, the most missed cases or the lowest reporting rate.
#'
#' @param by A character vector of the columns that define the areas, or any other groups.
#' @param within A character vector of columns, such as the year. Areas are ranked apart
#'   in each of their groups.
#' @param rank_by A string: `"true"` or `"expected"` for the rates of [true_rates()],
#'   `"unreported"` for the missed cases of [true_counts()], or `"reporting_rate"` as in
#'   [reporting_rates()]. Only the first two take `population`, `per`, `standard` and `over`.
#' @param top A whole number, or `NULL`: gives each area's chance of being among so many worst.
#' @param x The result of `rank_areas()`, or some of its rows.
#' @inheritParams true_rates
#' @return A data frame with the `within` and `by` columns; the `mean`, `median`, `lower`
#'   and `upper` of what is ranked; the median `rank`, with `rank_lower` and `rank_upper`;
#'   `probability_top`, if `top` is given; and for rates `observed_rank`, the rank of the
#'   reported rate. The worst areas come first. An area that has no rate has no rank.
#'
#'   `plot()` returns a ggplot of the ranks.
#' @examples
#' counts <- data.frame(
#'   name = letters[1:4], year = rep(2019:2020, each = 4), people = c(2, 3, 2, 4) * 1e4,
#'   clinics = c(0, 1, 2, 4), cases = c(15, 42, 19, 36, 18, 39, 25, 40)
#' )
#' fit <- undercount(cases ~ offset(log(people)) + name, ~clinics,
#'   data = counts, reporting_prior = prior_rate(0.7, 0.6, 0.8), cores = 1, seed = 1
#' )
#' rank_areas(fit, by = "name", within = "year", top = 2)
#' plot(rank_areas(fit, by = "name", rank_by = "unreported"))
#' @export
rank_areas <- function(fit, by, within = character(), rank_by = c("true", "expected", "unreported", "reporting_rate"),
                       top = NULL, level = 0.95, population = NULL, per = 1e5, standard = NULL, over = NULL,
                       seed = NULL) {
  model <- fit_model(fit)
  check_group_columns(if (!missing(by)) by)
  within <- within %||% character()
  if (!is.character(within) || any(within %in% by)) stop_argument("within", "names of columns not in `by`", within)
  rank_by <- check_choice(rank_by, c("true", "expected", "unreported", "reporting_rate"))
  if (!is.null(top)) check_whole(top)
  interval_probs(level)
  check_number(per, above = 0)
  groups <- group_rows(model$data, c(within, by))
  sets <- group_rows(groups$table, within)$index
  check_draw_matrix(fit, max(tabulate(sets)), "Use `by` to make fewer groups.")
  worst <- if (rank_by == "reporting_rate") 1 else -1
  summarise <- function(draws, block) {
    ranks <- lapply(unname(split(seq_along(block), sets[block])), function(own) {
      summarise_ranks(worst * draws[, own, drop = FALSE], level, top)
    })
    cbind(summarise_draws_by_column(draws, level), do.call(rbind, ranks))
  }
  population <- rlang::enquo(population)
  if (rank_by %in% c("true", "expected")) {
    request <- rate_request(fit, c(within, by), population, standard, NULL, seed, names(model$parts), over)
    inform_exposure(model, request$population, per)
    results <- summarise_rates(request, rank_by, function(rates, block) summarise(per * rates, block), sets)
    results$observed_rank <- stats::ave(-request$observed, sets, FUN = rank_values)
    unit <- rate_name(model, per, request$population$name, request$period)
    name <- paste(tolower(rate_adjective(rank_by, !is.null(standard))), unit)
  } else {
    if (any(!rlang::quo_is_null(population), !is.null(standard), !is.null(over))) {
      stop_argument("rank_by", "\"true\" or \"expected\" to use `population`, `standard` or `over`", rank_by)
    }
    results <- summarise_missed(fit, groups, rank_by, summarise, sets, seed)
    name <- if (rank_by == "unreported") paste("unreported", model$response$name) else "reporting rate"
  }
  table <- bind_groups(groups, results)[order(sets, results$rank, worst * results$median), ]
  heading <- paste0("Ranks by ", name, ", with ", interval_name(level), "s:")
  notes <- paste0("Rank 1 is the ", if (worst > 0) "lowest" else "highest", ".")
  new_grouped_answer(`rownames<-`(table, NULL), "ranks", groups, model, heading, notes, level = level, name = name)
}

summarise_missed <- function(fit, groups, rank_by, summarise, sets, seed) {
  if (rank_by == "reporting_rate") check_reporting_rate(fit_model(fit))
  inputs <- if (rank_by == "reporting_rate") reporting_rate_inputs(fit, groups) else fit_inputs(fit, seed = seed)
  type <- if (rank_by == "reporting_rate") reporting_rate_type(groups) else rank_by
  summarise_groups(inputs, groups, function(...) predict_rows(inputs, type, ...), summarise, sets)
}

# A data frame of the ranks of a matrix's columns, from the lowest value in each draw.
summarise_ranks <- function(draws, level, top = NULL) {
  for (draw in seq_len(nrow(draws))) draws[draw, ] <- rank_values(draws[draw, ])
  ranks <- apply(draws, 2, stats::quantile, interval_probs(level), type = 1, names = FALSE, na.rm = TRUE)
  table <- data.frame(rank = ranks[1, ], rank_lower = ranks[2, ], rank_upper = ranks[3, ], row.names = NULL)
  if (!is.null(top)) table$probability_top <- unname(colMeans(draws <= top))
  table
}

# Values that differ by rounding error alone are tied.
rank_values <- function(x) rank(signif(x, 10), na.last = "keep")

#' @rdname rank_areas
#' @export
plot.undercount_ranks <- function(x, ...) {
  check_no_dots(...)
  about <- answer_about(x)
  plot_answer(
    x, if ("observed_rank" %in% names(x)) "observed_rank", about$notes,
    axis = paste("Rank by", about$name), estimate = c("rank", "rank_lower", "rank_upper")
  )
}

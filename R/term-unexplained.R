#' Differences in reporting that the counts should not resolve
#'
#' A term for the `reporting` formula of [undercount()]. It says that areas with the
#' same covariates still report differently, by about `sd` on the logit scale, and that
#' their counts do not show which ones report well. Each area's interval widens, and its
#' estimate hardly moves. Like the other [random_terms], it is read from the formula's text.
#'
#' ```
#' unexplained(group, sd)
#' ```
#'
#' @section Arguments:
#' * `group`: a column of identifiers, or `a:b` for combinations. Without it, as in
#'   `unexplained(sd = 0.5)`, each row has an effect.
#' * `sd`: a number, or a prior for a scale such as `prior_gamma(10, 20)`. The data do not
#'   update it.
#'
#' @section When to prefer it to `iid()`:
#' `iid()` reads a count that is lower than the process formula expects as poor
#' reporting. That is right if incidence is well explained, or if an audit of many units
#' or a second source measures reporting unit by unit. Where incidence itself varies
#' for unknown reasons, `iid()` raises the areas that really have few cases, and can do
#' worse than one multiplier for all. Use `unexplained()` there.
#'
#' @section Choosing `sd`:
#' Take the lowest and highest reporting rates that you would expect among 20 areas, or
#' that audits found, and divide the gap between their logits by 4. Rates from 50% to 88%
#' give `diff(qlogis(c(0.5, 0.88))) / 4`, which is 0.5. An area's missed cases are then
#' likely to be between 0.4 and 2.7 times what its covariates suggest.
#'
#' @section What it does:
#' The model is fitted without the term. In each draw, each group then gets a normal
#' effect on its logit, and its true mean changes so that its reported mean does not. All
#' the effects are shifted together so that the missed total stays as it was, over all rows
#' and in the rows of each benchmark. So the counts, rates, ranks and maps of areas carry
#' the term, but not the grand total, the coefficients, [spatial_effects()],
#' [effect_curves()] or the checks of the reported counts. A new row shares its group's
#' effect, and needs the columns of both formulas.
#'
#' Complete rows stay complete. An audit informs the level and not the effects. If it has
#' the `group` column or a `unit`, its cases are down-weighted by the design effect that `sd`
#' implies, since cases of one area are not independent. Linked counts and other registers
#' measure each row's own missed cases, so they need `iid()` and cannot be combined with this term.
#'
#' @return A term has no value outside a formula.
#' @seealso [validation_sample()], `vignette("undercount")`
#' @examples
#' counts <- data.frame(area = letters[1:6], cases = c(310, 350, 420, 400, 510, 480))
#' fit <- undercount(cases ~ iid(area), ~ unexplained(area, sd = 0.5),
#'   data = counts, reporting_prior = prior_rate(0.7, 0.65, 0.75), cores = 1, seed = 1
#' )
#' true_counts(fit, by = "area")
#' @name unexplained
NULL

# These terms are not sampled. They are kept apart from the others, in `part$unexplained`, each with its `sd`.
# R/prediction-unexplained.R draws their effects.
kind_unexplained <- function() replace(kind_iid(), "usage", list(function(group = NULL, sd) NULL))

is_unexplained <- function(term) term$kind == "unexplained"

unexplained_terms <- function(model) model$parts$reporting[["unexplained"]]

has_unexplained <- function(model) length(unexplained_terms(model)) > 0

# Like a graph, an `sd` is kept under the text of the expression that gave it, and found there by a refit.
capture_sd <- function(model, term, env) {
  name <- deparse1(term$sd)
  sd <- get0(name, env) %||% tryCatch(eval(term$sd, env), error = function(error) {
    if (inherits(error, "undercount_error")) stop(error)
  })
  scale <- inherits(sd, "undercount_prior") && sd$distribution %in% c("half_normal", "half_t", "exponential", "gamma")
  if (!scale && !(is_number(sd) && sd > 0)) {
    stop_undercount(
      "formula", paste0("The `sd` of ", quote_name(term$label), " must be a positive number or a prior for a scale."),
      paste0("It is ", quote_name(name), "."), "Write `sd = 0.5` or `sd = prior_gamma(10, 20)`, and see `?unexplained`."
    )
  }
  model$scope <- keep_in_scope(model$scope, "values", name, sd)
  model
}

new_unexplained <- function(specification, model, part) {
  if (part != "reporting" || model$kind != "thinning") {
    stop_undercount(
      "formula", paste(quote_name(specification$label), "belongs only in the `reporting` formula of `undercount()`."),
      remedy = "Use `iid()` here."
    )
  }
  c(new_terms(specification, model, NULL)[[1]], list(sd = model$scope$values[[deparse1(specification$sd)]]))
}

check_unexplained <- function(model) {
  if (has_unexplained(model) && length(list_sources(model)) > 0) {
    label <- unexplained_terms(model)[[1]]$label
    stop_undercount(
      "formula", paste0(quote_name(label), " cannot be combined with ", quote_name(list_sources(model)[[1]]$name), "."),
      "That source measures how many cases each row misses, and these effects would ignore it.",
      paste0("Use ", quote_name(sub("^unexplained", "iid", label)), ", whose effects the source informs.")
    )
  }
}

draw_unexplained_sd <- function(term, n, seed) {
  if (is.numeric(term$sd)) {
    return(term$sd)
  }
  with_seed(text_seeds(seed, term$label), draw_hyperparameter(core_prior(term$sd), n))
}

unexplained_lines <- function(model) {
  vapply(unexplained_terms(model), function(term) {
    paste0(
      "Unexplained reporting, by ", if (is_row_term(term)) "row" else variables_name(term$index), ": sd ",
      format(term$sd), ", assumed and not estimated."
    )
  }, "")
}

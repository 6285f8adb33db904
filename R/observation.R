# A mechanism says how the recorded counts arise from the true ones. `rows$mechanism` is a list with its `kind`,
# its values for each row and, in a censored model, its `likelihood`. A kind of mechanism is a list of
#   thins        whether the model has a reporting rate
#   estimated    whether it is unknown which rows are censored
#   joint        whether the rows' likelihoods are tied together, so that new rows need the fitted ones
#   fields       the names of its values for each row
#   likelihood   the default likelihood of a censored count
#   variable     (model) -> the variable that marks the rows, or NULL
#   read         (model, newdata) -> its values for each row of a table
#   recall       (mechanism, fitted) -> those values for new rows that lack the variable, from the fitted row that
#                each is, or NA
#   extend       (model, newdata, fitted, parts) -> any further values for new rows, which no variable marks
#   mark         (rows, model) -> the rows with the bounds that the core takes, once their counts are checked
#   check        (model) -> raises the errors and warnings of a censored model that is about to be fitted
#   runaway      (fit) -> a sentence if the fit censors too many rows, or NULL
mechanism_kinds <- function() {
  list(
    thinning = kind_thinning(), direct = kind_known_censoring(), threshold = kind_threshold(),
    random_censoring = kind_random_censoring()
  )
}

mechanism_kind <- function(rows) mechanism_kinds()[[rows$mechanism$kind]]

has_reporting_rate <- function(model) mechanism_kind(model$rows)$thins

# The values that the mechanism has for each row.
mechanism_values <- function(rows) rows$mechanism[intersect(mechanism_kind(rows)$fields, names(rows$mechanism))]

# The mechanism of some of the rows.
take_mechanism <- function(rows, kept) {
  values <- mechanism_values(rows)
  replace(rows$mechanism, names(values), lapply(values, take_rows, kept))
}

# The mechanism as the core takes it, with the numbers of its hyperparameters in place of their names.
core_mechanism <- function(mechanism, model) {
  named <- intersect(c("false_share", "zeros_coefficients"), names(mechanism))
  replace(mechanism, named, lapply(mechanism[named], hyperparameter_index, model = model))
}

# Fits saved before the likelihood could be chosen have none, and used the bound.
is_censored_uniformly <- function(rows) identical(rows$mechanism[["likelihood"]], "uniform")

# Whether replicates are of the counts as recorded. Under the bound they are of the true counts.
replicates_records <- function(rows) mechanism_kind(rows)$thins || is_censored_uniformly(rows)

# The rows with the counts that were recorded, where the likelihood is a distribution of those.
recorded_rows <- function(rows) {
  if (is_censored_uniformly(rows)) rows$upper <- ifelse(rows$upper == Inf, rows$lower, rows$upper)
  rows
}

# It may have false reports (R/observation-false-reports.R) and structural zeros (R/observation-zeros.R).
kind_thinning <- function() {
  list(
    thins = TRUE, estimated = FALSE, joint = FALSE,
    fields = c("complete", "false_weight", "zeros_offset", "zeros_design"),
    variable = function(model) model$complete,
    read = function(model, newdata) list(complete = complete_rows(model, newdata)),
    recall = function(mechanism, fitted) list(complete = mechanism$complete[fitted] %in% TRUE),
    extend = extend_thinning, mark = function(rows, model) rows
  )
}

# A count needs both parts, so false reports do nothing where only one is asked for.
extend_thinning <- function(model, newdata, fitted, parts) {
  values <- list()
  if (has_false_reports(model$rows)) {
    unused <- matrix(0, nrow(newdata), length(false_entries(model)))
    values$false_weight <- if (length(parts) == 2) new_false_weights(model, newdata, fitted) else unused
  }
  if (!is.null(zeros_kind(model$rows))) {
    values[c("zeros_offset", "zeros_design")] <- regression_rows(model$zeros, model, newdata)
  }
  values
}

# A flag or a known threshold says which rows are censored, and those rows have no upper bound.
kind_known_censoring <- function() {
  list(
    thins = FALSE, estimated = FALSE, joint = FALSE, fields = "censored", likelihood = "bound",
    variable = function(model) model[["threshold"]]$variable %||% model$censored,
    read = function(model, newdata) {
      if (is.null(model[["threshold"]])) {
        return(list(censored = flag_rows(model$censored, model, newdata, "censored")))
      }
      list(censored = threshold_ranks(model, newdata) > 1)
    },
    recall = function(mechanism, fitted) list(censored = mechanism$censored[fitted] %in% TRUE),
    mark = mark_censored_rows, check = check_uncensored_rows
  )
}

# Each row has a `rank` among the cuts of `model$threshold`, which are summed out.
kind_threshold <- function() {
  list(
    thins = FALSE, estimated = TRUE, joint = TRUE, fields = "rank", likelihood = "uniform",
    variable = function(model) model$threshold$variable,
    read = function(model, newdata) list(rank = threshold_ranks(model, newdata), log_prior = model$threshold$log_prior),
    recall = function(mechanism, fitted) list(rank = replace(mechanism$rank[fitted], is.na(fitted), 1L)),
    mark = check_exact_counts, check = function(model) NULL, runaway = threshold_runaway
  )
}

# The part `censoring` is a logistic regression for the chance that a row is censored.
kind_random_censoring <- function() {
  list(
    thins = FALSE, estimated = TRUE, joint = FALSE, fields = character(), likelihood = "uniform",
    variable = function(model) NULL,
    read = function(model, newdata) list(),
    recall = function(mechanism, fitted) list(),
    mark = check_exact_counts, check = check_censoring_prior, runaway = probability_runaway
  )
}

# Gives `rows` the model's mechanism, with these `values` for each row.
set_mechanism <- function(rows, model, values) {
  rows$mechanism <- replace(model$rows$mechanism, names(values), values)
  mechanism_kind(rows)$mark(rows, model)
}

mechanism_columns <- function(model) mechanism_kind(model$rows)$variable(model)$columns

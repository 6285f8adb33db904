# A logistic regression inside an item, such as the `recorded` formula of linked counts or the formula of `zeros`.
# It is a list of its `text`, the `offset` and `design` of its rows, and the `part` and `scope` that give those for
# other rows. Each group of an `iid()` term is a column of the design, and of the fit.

most_regression_groups <- 500

# `pieces` is the result of `split_formula()`.
check_recorded_terms <- function(pieces, env) {
  random <- Filter(function(term) term$kind != "iid" || is.null(term$index), pieces$random)
  curves <- Filter(function(x) is_curve_call(x, env), as.list(attr(pieces$fixed, "variables"))[-1])
  labels <- c(vapply(random, `[[`, "", "label"), vapply(curves, deparse1, ""))
  if (length(labels) > 0) {
    stop_undercount(
      "formula", paste0("A formula for `recorded` or `zeros` cannot take ", list_values(quote_name(labels)), "."),
      remedy = "Use covariates, `poly()`, `offset()`, and `iid()` of a grouping."
    )
  }
}

# `name` is "recorded" or "zeros", and `rows` are in canonical order.
new_regression <- function(input, name, model, rows) {
  local_row_numbers(getOption("undercount.row_numbers")[rows] %||% rows)
  own <- list(
    data = new_table(lapply(model$data, take_column, rows), length(rows)), scope = empty_scope(),
    response = model$response, rows = list(stream = seq_along(rows))
  )
  formula <- input$formula
  environment(formula) <- restore_scope(input$scope)
  own <- add_part(own, name, formula)
  part <- own$parts[[name]]
  part$center <- part_center(part, own, model$arguments$center)
  for (term in part$terms) check_regression_groups(term, name)
  own$rows[[name]]$design <- subtract_row(own$rows[[name]]$design, part$center)
  weights <- vapply(own$rows[[name]]$terms, function(term) root_mean_square(term$weight), 1)
  c(list(text = input$text, part = part, scope = own$scope, weights = weights), dense_rows(part, own$rows[[name]]))
}

check_regression_groups <- function(term, name) {
  if (term_size(term) > most_regression_groups) {
    stop_undercount(
      "limit",
      paste0(quote_name(term$label), " has ", count_of(term_size(term), "group"), " in ", quote_name(name), "."),
      paste0("The limit is ", most_regression_groups, "."), "Use larger groups, such as states in place of districts."
    )
  }
}

dense_rows <- function(part, rows) {
  groups <- Map(
    function(term, own) outer(own$level, seq_len(term_size(term)), "==") * own$weight, part$terms, rows$terms
  )
  list(offset = rows$offset, design = unname(do.call(cbind, c(list(rows$design), unname(groups)))))
}

# The `offset` and `design` for new rows.
regression_rows <- function(regression, model, newdata) {
  model$scope <- regression$scope
  rows <- dense_rows(regression$part, part_rows(regression$part, model, newdata))
  unseen <- which(is.na(rowSums(rows$design)))
  if (length(unseen) > 0) {
    stop_undercount(
      "level",
      paste0("The fit has no effect in ", quote_name(regression$text), " for ", list_rows(unseen), " of `newdata`."),
      remedy = "Add those rows to the data with `update(fit, data = )`. Their counts may be `NA`."
    )
  }
  rows
}

# The fit's columns for a regression, whose names start with `label`: list(parameters, coefficients). `intercept` is
# list(prior, stated).
regression_parameters <- function(regression, label, intercept) {
  part <- regression$part
  class <- function(kind) paste(part$name, kind, sep = "_")
  design <- regression$design[, seq_along(part$columns), drop = FALSE]
  spreads <- column_spreads(if (part$intercept) subtract_row(design, colMeans(design)) else design)
  parameters <- lapply(spreads, function(spread) list(class = class("slopes"), prior = prior_normal(0, 1 / spread)))
  if (part$intercept) parameters[[1]] <- c(list(class = class("intercept")), intercept)
  names(parameters) <- coefficients <- paste0(label, "_", names(part$columns), recycle0 = TRUE)
  for (name in names(part$terms)) {
    term <- part$terms[[name]]
    scale <- paste0(label, "_sd_", term$label)
    effects <- paste0(label, "_", term$label, "[", term$labels, "]")
    parameters[[scale]] <- list(class = class("sd"), prior = prior_half_normal(1 / regression$weights[[name]]))
    parameters[effects] <- list(list(class = class("effect"), prior = scaled_prior(scale, 1)))
    coefficients <- c(coefficients, effects)
  }
  list(parameters = parameters, coefficients = coefficients)
}

# `regression` has the names of its `coefficients`.
describe_regression <- function(regression, model) {
  c(regression[c("offset", "design")], list(coefficients = hyperparameter_index(model, regression$coefficients)))
}

# The value for each row, given a named vector of the fit's columns.
regression_values <- function(regression, parameters) {
  regression$offset + drop(regression$design %*% parameters[regression$coefficients])
}

# The prior of a column that an item adds to the fit, as the core takes it.
evidence_hyperparameter <- function(prior, class, model) {
  if (endsWith(class, "_sd") || (class == "chance" && prior$distribution == "beta")) {
    core_prior(prior)
  } else if (class == "chance") {
    list(kind = "logit_normal", mean = prior$mean, sd = prior$sd, lower = 0, upper = 1)
  } else {
    list(kind = "coefficient", prior = c(core_coefficient_prior(prior, model), prior["distribution"]))
  }
}

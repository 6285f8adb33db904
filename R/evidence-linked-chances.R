# The three chances of `linked_counts()`. Each is list(kind, text, typical, ...), where `typical` is a rough value:
#   known        has the `values` of the item's rows
#   unknown      has one of the fit's `parameters`
#   regression   has the `offset` and `design` of its logit, and the names of its `coefficients` among its `parameters`

# Each group of a `recorded` formula is a column of the fit and of a dense design.
most_recorded_groups <- 500

build_chance <- function(name, item, model, rows) {
  input <- item$inputs[[name]]
  label <- paste(item$prefix, name, sep = "_")
  if (name == "recorded" && !is.null(input[["formula"]])) {
    return(build_regression(input, label, item, model, rows))
  }
  if (name == "recorded" && !is.null(item$recorded_prior)) {
    stop_item(
      "prior", item, "`recorded_prior` is for the intercept of a formula, and `recorded` is not one.",
      remedy = "For one unknown share, give the prior as `recorded` itself."
    )
  }
  if (inherits(input, "undercount_prior")) {
    parameters <- list(list(class = "chance", prior = check_rate_prior(input, name), stated = TRUE))
    return(list(
      kind = "unknown", text = format_rate_prior(input), typical = stats::plogis(logit_quantile(input, 0.5)),
      parameters = stats::setNames(parameters, label)
    ))
  }
  values <- check_chances(input_values(item, name, model), item, name, rows)
  text <- if (is.null(input[["constant"]])) quote_name(input$text) else label_percent(input$constant)
  list(kind = "known", text = text, typical = values, values = values)
}

# Returns the values of `rows`.
check_chances <- function(values, item, name, rows = seq_along(values)) {
  if (!is.numeric(values) && !all(is.na(values))) {
    stop_item("type", item, paste(quote_name(name), "must be numbers."), remedy = "Give a number, a column or a prior.")
  }
  wrong <- sort(rows[!(values[rows] >= 0 & values[rows] <= 1) %in% TRUE])
  if (length(wrong) > 0) {
    first <- values[wrong[1]]
    stop_item(
      "argument", item, paste(quote_name(name), "must be between 0 and 1."),
      if (length(unique(values)) == 1) {
        paste0("It is ", first, ".")
      } else {
        paste0("It is not in ", list_rows(wrong), ", where the first value is ", format(first), ".")
      },
      if (is.na(first)) "Fill it in, or set the count to `NA` in those rows." else "Give proportions, not percentages."
    )
  }
  as.numeric(values[rows])
}

# `pieces` is the result of `split_formula()`.
check_recorded_terms <- function(pieces, env) {
  random <- Filter(function(term) term$kind != "iid" || is.null(term$index), pieces$random)
  curves <- Filter(function(x) is_curve_call(x, env), as.list(attr(pieces$fixed, "variables"))[-1])
  labels <- c(vapply(random, `[[`, "", "label"), vapply(curves, deparse1, ""))
  if (length(labels) > 0) {
    stop_undercount(
      "formula", paste0("A formula in `linked_counts()` cannot take ", list_values(quote_name(labels)), "."),
      remedy = "Use covariates, `poly()`, `offset()`, and `iid()` of a grouping."
    )
  }
}

build_regression <- function(input, label, item, model, rows) {
  built <- recorded_part(input, model, rows)
  part <- built$parts$recorded
  if (part$intercept == is.null(item$recorded_prior)) {
    stop_item(
      "prior", item, "`recorded_prior` must be given if the `recorded` formula has an intercept, and only then.",
      "The counts cannot tell outcomes that go unrecorded from cases that are missed.",
      "Keep the intercept, and give `recorded_prior = prior_rate(estimate, lower, upper)` for the share recorded."
    )
  }
  own <- built$rows$recorded
  design <- subtract_row(own$design, part_center(part, built, model$arguments$center))
  spreads <- column_spreads(if (part$intercept) subtract_row(design, colMeans(design)) else design)
  parameters <- lapply(spreads, function(spread) list(class = "recorded_slopes", prior = prior_normal(0, 1 / spread)))
  if (part$intercept) parameters[[1]] <- list(class = "recorded_intercept", prior = item$recorded_prior, stated = TRUE)
  names(parameters) <- coefficients <- paste0(label, "_", colnames(design), recycle0 = TRUE)
  for (name in names(part$terms)) {
    groups <- recorded_groups(part$terms[[name]], own$terms[[name]], label)
    design <- cbind(design, groups$design)
    coefficients <- c(coefficients, names(groups$parameters)[-1])
    parameters <- c(parameters, groups$parameters)
  }
  level <- if (part$intercept) logit_quantile(item$recorded_prior, 0.5) else 0
  list(
    kind = "regression", text = paste("given by", quote_name(input$text)), typical = stats::plogis(level + own$offset),
    offset = own$offset, design = unname(design), coefficients = coefficients, parameters = parameters
  )
}

# A model of the item's rows alone, whose one part is the formula.
recorded_part <- function(input, model, rows) {
  local_row_numbers(getOption("undercount.row_numbers")[rows] %||% rows)
  own <- list(
    data = new_table(lapply(model$data, take_column, rows), length(rows)), scope = empty_scope(),
    response = model$response, rows = list(stream = seq_along(rows))
  )
  formula <- input$formula
  environment(formula) <- restore_scope(input$scope)
  add_part(own, "recorded", formula)
}

# An `iid()` term as a column for each group. Its scale comes first among its parameters.
recorded_groups <- function(term, rows, label) {
  if (term_size(term) > most_recorded_groups) {
    stop_undercount(
      "limit", paste0(quote_name(term$label), " has ", count_of(term_size(term), "group"), " in `recorded`."),
      paste0("The limit is ", most_recorded_groups, "."), "Use larger groups, such as states in place of districts."
    )
  }
  scale <- paste0(label, "_sd_", term$label)
  effect <- list(class = "recorded_effect", prior = scaled_prior(scale, 1))
  parameters <- c(
    list(list(class = "recorded_sd", prior = prior_half_normal(1 / root_mean_square(rows$weight)))),
    rep(list(effect), term_size(term))
  )
  list(
    design = outer(rows$level, seq_len(term_size(term)), "==") * rows$weight,
    parameters = stats::setNames(parameters, c(scale, paste0(label, "_", term$label, "[", term$labels, "]")))
  )
}

describe_chance <- function(chance, model) {
  c(chance["kind"], switch(chance$kind,
    known = chance["values"],
    unknown = list(hyperparameter = hyperparameter_index(model, names(chance$parameters))),
    regression = c(chance[c("offset", "design")], list(coefficients = hyperparameter_index(model, chance$coefficients)))
  ))
}

# The prior of a column that evidence adds to the fit, as the core takes it.
evidence_hyperparameter <- function(prior, class, model) {
  if (class == "recorded_sd" || (class == "chance" && prior$distribution == "beta")) {
    core_prior(prior)
  } else if (class == "chance") {
    list(kind = "logit_normal", mean = prior$mean, sd = prior$sd, lower = 0, upper = 1)
  } else {
    list(kind = "coefficient", prior = c(core_coefficient_prior(prior, model), prior["distribution"]))
  }
}

# Draws by `size` rows, for a matrix of the fit's columns.
chance_draws <- function(chance, parameters, size) {
  n <- nrow(parameters)
  switch(chance$kind,
    known = matrix(chance$values, n, size, byrow = TRUE),
    unknown = matrix(parameters[, names(chance$parameters)], n, size),
    regression = stats::plogis(
      tcrossprod(parameters[, chance$coefficients, drop = FALSE], chance$design) + rep(chance$offset, each = n)
    )
  )
}

# The columns of the fit whose priors an item of evidence states.
stated_parameters <- function(model) {
  as.character(names(Filter(function(x) isTRUE(x[["stated"]]), model$further_parameters)))
}

widen_chances <- function(model, arguments, sign) {
  names <- stated_parameters(model)
  if (length(names) > 0) {
    arguments$priors[names] <- lapply(model$priors[names], move_logit_prior, widen = 2)
    list(arguments = arguments, moved = "twice the sd of the linked chances")
  }
}

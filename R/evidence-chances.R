# A chance that an item states, such as those of `linked_counts()`. It is list(kind, text, typical, ...), where
# `typical` is a rough value:
#   known        has the `values` of the item's rows
#   unknown      has one of the fit's `parameters`
#   regression   has the `offset` and `design` of its logit, and the names of its `coefficients` among its `parameters`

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

build_regression <- function(input, label, item, model, rows) {
  regression <- new_regression(input, "recorded", model, rows)
  if (regression$part$intercept == is.null(item$recorded_prior)) {
    stop_item(
      "prior", item, "`recorded_prior` must be given if the `recorded` formula has an intercept, and only then.",
      "The counts cannot tell outcomes that go unrecorded from cases that are missed.",
      "Keep the intercept, and give `recorded_prior = prior_rate(estimate, lower, upper)` for the share recorded."
    )
  }
  level <- if (regression$part$intercept) logit_quantile(item$recorded_prior, 0.5) else 0
  c(
    list(kind = "regression", text = paste("given by", quote_name(input$text))), regression[c("offset", "design")],
    list(typical = stats::plogis(level + regression$offset)),
    regression_parameters(regression, label, list(prior = item$recorded_prior, stated = TRUE))
  )
}

describe_chance <- function(chance, model) {
  c(chance["kind"], switch(chance$kind,
    known = chance["values"],
    unknown = list(hyperparameter = hyperparameter_index(model, names(chance$parameters))),
    regression = describe_regression(chance, model)
  ))
}

# Its value in each row or in all, given a named vector of the fit's columns.
chance_values <- function(chance, parameters) {
  switch(chance$kind,
    known = chance$values,
    unknown = parameters[[names(chance$parameters)]],
    regression = stats::plogis(regression_values(chance, parameters))
  )
}

# The columns of the fit whose priors an item of evidence states.
stated_parameters <- function(model) {
  as.character(names(Filter(function(x) isTRUE(x[["stated"]]), model$further_parameters)))
}

# A step of the stress test, for the priors that the items of one kind state.
widen_stated <- function(model, arguments, kind, what) {
  entries <- Filter(function(entry) entry$kind == kind, model_evidence(model))
  names <- intersect(stated_parameters(model), unlist(lapply(entries, function(entry) names(entry$parameters))))
  if (length(names) > 0) {
    arguments$priors[names] <- lapply(model$priors[names], move_logit_prior, widen = 2)
    list(arguments = arguments, moved = paste("twice the sd of", what))
  }
}

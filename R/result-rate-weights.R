# A group's rate is a weighted sum of its rows' counts. In a crude rate each row's weight is one over the group's
# population. In a directly standardised rate it is the stratum's share of the standard over the population of
# that stratum in the group.

# What the verbs that give rates share: the `inputs` and `groups`, the `population` and its `period`, each row's
# `weight` in its group's rate per person, and each group's `observed` rate per person. `parts` are to be predicted.
rate_request <- function(fit, by, population, standard, newdata, seed, parts, over = NULL) {
  model <- fit_model(fit)
  inputs <- fit_inputs(fit, newdata, seed, parts)
  population <- row_population(model, population, if (!is.null(newdata)) inputs)
  table <- if (is.null(newdata)) "data" else "newdata"
  if (is.character(by) && !anyNA(by)) check_columns(by, inputs$data, table)
  groups <- group_rows(inputs$data, by)
  index <- groups$index %||% seq_len(nrow(inputs$data))
  over <- read_over(over, inputs$data, by, table)
  period <- rate_period(inputs$data, model, groups, over)
  if (length(over) > 0 || is_delayed(model)) {
    population$value <- population$value / population_repeats(inputs$data, model, groups, over)
  }
  strata <- read_standard(standard, inputs$data, by, table)
  weight <- rate_weights(population$value, index, strata)
  if (!is.null(standard)) check_standardised(weight, groups, strata)
  counted <- !is.na(inputs$rows$lower)
  # The reports so far are those of everyone in a time and place, however few of its delays have passed.
  if (is_delayed(model)) counted <- any_in_place(counted, inputs$data, model)
  observed <- rate_weights(population$value * counted, index, strata) * known_counts(inputs$rows)
  list(
    inputs = inputs, groups = groups, population = population, weight = weight,
    observed = group_sums(observed, groups), strata = strata$columns, period = period
  )
}

# The weights are NA throughout a group that has nobody in some stratum of the standard.
rate_weights <- function(people, index, strata) {
  cell <- group_index(list(index, strata$stratum), length(index))
  cell_people <- as.vector(rowsum(people, cell))[cell]
  share <- strata$share[strata$stratum]
  filled <- tabulate(index[!duplicated(cell) & cell_people > 0 & share > 0], max(index))
  ifelse(filled[index] == sum(strata$share > 0), ifelse(share > 0, share / cell_people, 0), NA_real_)
}

# Returns list(columns, stratum = each row's position in `standard`, share = each stratum's). A crude rate has
# one stratum.
read_standard <- function(standard, data, by, table) {
  if (is.null(standard)) {
    return(list(stratum = rep(1, nrow(data)), share = 1))
  }
  standard <- clean_table(standard, "standard")
  columns <- standard_columns(standard, data, by, table)
  keys <- lapply(columns, function(name) c(identifier_text(standard[[name]]), identifier_text(data[[name]])))
  key <- group_index(keys, nrow(standard) + nrow(data))
  own <- seq_len(nrow(standard))
  stratum <- match(key[-own], key[own])
  name <- function(table, rows) list_values(quote_value(unique(group_factor(table[rows, columns, drop = FALSE]))))
  refuse <- function(...) stop_undercount("standard", ...)
  if (anyDuplicated(key[own])) {
    refuse(
      paste0("`standard` has more than one row for ", name(standard, duplicated(key[own])), "."),
      remedy = "Add up their weights, or add the column that tells them apart."
    )
  }
  if (anyNA(stratum)) {
    refuse(
      paste0("`standard` has no weight for ", name(data, is.na(stratum)), "."),
      paste0("See ", list_rows(which(is.na(stratum))), " of `", table, "`. It has ", name(standard, own), "."),
      "Spell the strata alike in both. To leave a stratum out of the rate, give it a weight of 0."
    )
  }
  unused <- !own %in% stratum & standard$weight > 0
  if (any(unused)) {
    refuse(
      paste0("`standard` gives weight to ", name(standard, unused), ", which `", table, "` does not have."),
      remedy = "Add that weight to the stratum that holds those people, or remove it for a rate over the others alone."
    )
  }
  list(columns = columns, stratum = stratum, share = standard$weight / sum(standard$weight))
}

standard_columns <- function(standard, data, by, table) {
  check_columns("weight", standard, "standard")
  columns <- setdiff(names(standard), "weight")
  if (length(columns) == 0 || !all(vapply(standard, is_plain_column, NA))) {
    stop_argument("standard", "a data frame of `weight` and the columns that define its strata, such as age", standard)
  }
  check_columns(columns, data, table)
  for (name in names(standard)) check_present(standard[[name]], name, "standard")
  for (name in columns) check_present(data[[name]], name, table)
  weight <- check_finite(standard$weight, "weight", "standard")
  if (any(weight < 0) || sum(weight) == 0) {
    stop_undercount(
      "standard", "The weights of `standard` must not be negative, nor all zero.",
      if (any(weight < 0)) paste0("`weight` is negative in ", list_rows(which(weight < 0)), "."),
      "Give each stratum's population in the standard, or its share."
    )
  }
  if (is.null(by) || any(columns %in% by)) {
    stop_undercount(
      "standard", paste0("A standardised rate averages over ", list_values(quote_name(columns)), " within each group."),
      remedy = "Set `by` to other columns, or to `character()` for one rate."
    )
  }
  columns
}

check_standardised <- function(weight, groups, strata) {
  lacking <- unique(groups$index[is.na(weight)])
  if (length(lacking) > 0) {
    raise <- if (length(lacking) == nrow(groups$table)) stop_undercount else warn_undercount
    raise(
      "standard",
      paste0("There is no standardised rate for ", list_values(quote_value(group_factor(groups$table)[lacking])), "."),
      paste0("Each has no row, or no population, in some stratum of ", list_values(quote_name(strata$columns)), "."),
      "Add the rows that are absent because they had no cases, or use wider strata or groups."
    )
  }
}

# Summarises the groups' rates per person. `type` is one that `predict()` takes, and `summarise` and `sets` are as in
# `summarise_groups()`.
summarise_rates <- function(request, type, summarise, sets = NULL) {
  sum_rows <- function(rows, position) predict_rows(request$inputs, type, rows, position, request$weight)
  summarise_groups(request$inputs, request$groups, sum_rows, summarise, sets)
}

# The parts of the model that a type of rate needs. An expected rate has an unreported part only where the
# reporting rate can be had.
rate_parts <- function(model, type, newdata) {
  if (type == "true") {
    return(names(model$parts))
  }
  reported <- has_reporting_rate(model) &&
    (is.null(newdata) || all(part_columns(model$parts$reporting) %in% names(clean_newdata(newdata, model))))
  c("process", if (reported) "reporting")
}

# "True", or "Smoothed true", and so on, for a heading.
rate_adjective <- function(type, standardised) {
  words <- c(if (standardised) "standardised", if (type == "expected") "smoothed true" else type)
  capitalise(paste(words, collapse = " "))
}

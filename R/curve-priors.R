# The coefficients of curves (R/curve.R) and the scales that they share.

# The rows of the curves' tables, for every column that a part's curves give.
curve_table <- function(part) {
  text <- character()
  none <- new_table(list(name = text, class = text, scale = text, factor = numeric(), kind = text), 0)
  tables <- lapply(fixed_curves(part$fixed), function(curve) cbind(curve$table, kind = curve$kind))
  if (length(tables) == 0) none else do.call(rbind, c(list(none), tables))
}

# The same for the penalised columns that the part has, with the names that the fit gives to each `coefficient` and
# its `scale`, and the `position` of each among the part's columns.
penalised_columns <- function(part) {
  table <- curve_table(part)
  table <- table[!is.na(table$scale) & table$name %in% names(part$columns), ]
  table$position <- match(table$name, names(part$columns))
  table$coefficient <- paste0(part$name, "_", table$name, recycle0 = TRUE)
  table$scale <- paste0(part$name, "_sd_", table$scale, recycle0 = TRUE)
  table
}

# The columns of the fit that hold a part's other coefficients.
unpenalised_coefficients <- function(part) {
  part$coefficients[setdiff(seq_along(part$coefficients), penalised_columns(part)$position)]
}

model_penalised_columns <- function(model) do.call(rbind, unname(lapply(model$parts, penalised_columns)))

add_curve_scales <- function(model, part) {
  for (name in unique(penalised_columns(part)$scale)) {
    model$further_parameters[[name]] <- list(class = "sd", part = part$name)
  }
  model
}

# `resolved` holds a prior for each column of the fit, and `given` says which of them are the user's.
add_curve_priors <- function(model, resolved, given) {
  columns <- model_penalised_columns(model)
  taken <- columns[columns$coefficient %in% names(resolved)[given], ]
  if (nrow(taken) > 0) {
    stop_undercount(
      "prior", paste0(list_values(quote_name(taken$coefficient), 3), " cannot be given a prior."),
      "The coefficients of a smooth or a monotone effect take theirs from its scale.",
      paste0("Give a prior to ", list_values(quote_name(unique(taken$scale))), " instead.")
    )
  }
  resolved[columns$coefficient] <- Map(scaled_prior, columns$scale, columns$factor, columns$kind != "s")
  resolved
}

# The coefficients of basis functions mean nothing one by one, so tables of estimates are printed without them.
basis_coefficients <- function(model) model$parameters$name[model$parameters$class == "basis"]

print_without_basis <- function(estimates, basis, digits) {
  print_estimates(estimates[!estimates$parameter %in% basis, ], digits)
  if (length(basis) > 0) {
    writeLines(paste0("Not shown: ", count_of(length(basis), "basis coefficient"), ". See `effect_curves()`."))
  }
}

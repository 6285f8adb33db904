# Says where `newdata` lies beyond the values that a part's curves were fitted to, or a cyclic walk's times.
inform_outside <- function(part, model, newdata, table) {
  local_row_numbers(NULL)
  inform <- function(label, outside, consequence) {
    where <- if (table == "newdata") paste(list_rows(which(outside)), "of `newdata`") else quote_name(table)
    problem <- paste0("In ", where, ", ", quote_name(label), " is taken outside the range that it was fitted to.")
    inform_undercount("extrapolation", problem, consequence)
  }
  if (table == "newdata") {
    warn_period_codes(measured_variables(list(part)), model, newdata, table)
    warn_inestimable(part, model, newdata, table)
  }
  for (curve in fixed_curves(part$fixed)) {
    x <- t(curve_values(curve, model, newdata, table)$x)
    slack <- 1e-9 * (curve$limits[2, ] - curve$limits[1, ])
    outside <- colSums(x < curve$limits[1, ] - slack | x > curve$limits[2, ] + slack) > 0
    if (any(outside)) inform(curve$label, outside, curve_kind(curve)$beyond(curve))
  }
  for (term in Filter(is_cyclic, part$terms)) {
    outside <- !cycle_steps(term, crossed_values(term$index, model, newdata, table), table) %in% term$keys
    if (any(outside)) inform(term$label, outside, paste("The walk repeats every", length(term$keys), "steps."))
  }
}

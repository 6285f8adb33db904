# Moves each intercept to where `center` says that it, and so its prior, applies.
center_parts <- function(model, center) {
  check_center(center, model)
  for (part in model$parts) {
    at <- part_center(part, model, center)
    model$parts[[part$name]]$center <- at
    model <- change_designs(model, part$name, function(design) subtract_row(design, at))
  }
  model
}

check_center <- function(center, model) {
  if (rlang::is_bool(center)) {
    return(invisible())
  }
  single <- function(x) is.atomic(x) && length(x) == 1 && !is.na(x)
  if (!is.list(center) || !rlang::is_dictionaryish(center) || !all(vapply(center, single, NA))) {
    stop_argument("center", "TRUE, FALSE or a named list with one value for each covariate named", center)
  }
  covariates <- unique(c(unlist(lapply(model$parts, part_covariates)), evidence_covariates(model)))
  unknown <- setdiff(names(center), covariates)
  if (length(unknown) > 0) {
    stop_undercount(
      "argument", paste0("`center` names ", list_values(quote_name(unknown)), ", which no fixed effect uses."),
      remedy = if (length(covariates) > 0) paste0("The covariates are ", list_values(quote_name(covariates), 12), ".")
    )
  }
}

# Covariates that a list does not name are averaged over.
part_center <- function(part, model, center) {
  design <- model$rows[[part$name]]$design
  if (isFALSE(center) || !part$intercept) {
    return(stats::setNames(numeric(ncol(design)), colnames(design)))
  }
  named <- intersect(names(center), part_covariates(part))
  if (length(named) > 0) {
    moved <- model$data
    for (name in named) {
      moved[[name]] <- rep(conform_column(clean_column(center[[name]]), moved[[name]], name, "center"), nrow(moved))
    }
    design <- keep_columns(uncentred_rows(part, model, moved, "center"), part)$design
    inform_outside(part, model, moved, "center")
  }
  replace(colMeans(design[order(model$rows$stream), , drop = FALSE]), 1, 0)
}

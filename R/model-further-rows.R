# Evidence may give a part further rows, which follow the table's: a validation sample does so for the reporting part.
# They are kept in `model$validation`, which only this file reads: by part, as the table's rows are, and their `stream`.

further_rows <- function(model, part) model[["validation"]][[part]]

further_streams <- function(model) model[["validation"]]$stream %||% integer()

set_further_rows <- function(model, part, rows) {
  model$validation[[part]] <- rows
  model
}

# Applies `change` to a part's model matrix, for the table's rows and for any further ones.
change_designs <- function(model, part, change) {
  model$rows[[part]]$design <- change(model$rows[[part]]$design)
  if (!is.null(further_rows(model, part))) model$validation[[part]]$design <- change(further_rows(model, part)$design)
  model
}

# As `order_rows()`. `keys` are the further rows' own data, which settle ties.
order_further_rows <- function(model, keys) {
  rows <- further_rows(model, "reporting")
  if (!is.null(rows)) {
    place <- order(canonical_order(c(part_keys(rows), keys), length(rows$offset)))
    model$validation <- name_rows(model$validation, model, nrow(model$data) + place)
  }
  model
}

# Evidence may give a part further rows, which follow the table's: a validation sample does so for the reporting part.
# They are kept in `model$validation`, which only this file reads: by part, as the table's rows are, and their `stream`.
# Where a sample's rows were added up by unit, `place` is the further row that each went to.

further_rows <- function(model, part) model[["validation"]][[part]]

further_streams <- function(model) model[["validation"]]$stream %||% integer()

further_places <- function(model) model[["validation"]][["place"]] %||% seq_along(further_streams(model))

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

# As `order_rows()`. The pooled `sample`'s counts settle ties, and the rows of one unit share a row effect.
order_further_rows <- function(model, sample) {
  rows <- further_rows(model, "reporting")
  if (!is.null(rows)) {
    place <- order(canonical_order(c(part_keys(rows), sample[c("reported", "total")]), length(rows$offset)))
    stream <- nrow(model$data) + place
    model$validation <- name_rows(model$validation, model, stats::ave(stream, unit_index(sample), FUN = min))
    model$validation$stream <- stream
    model$validation$place <- sample[["place"]]
  }
  model
}

# Each function takes the model of a fit from one format to the next. What a later release changed is written into the
# model and its arguments as it was, so that a refit differs from the saved fit only as asked. See docs/saved-fits.md.

# Format 1 had only fixed default priors.
migrate_to_format_2 <- function(model) {
  if (has_reporting_rate(model)) {
    model$default_priors <- "fixed"
    model$arguments$priors <- c(model$arguments$priors, list(defaults = "fixed"))
  }
  model
}

# Format 2 had only the joint posterior.
migrate_to_format_3 <- function(model) {
  if (has_reporting_rate(model)) model$feedback <- model$arguments$feedback <- TRUE
  model
}

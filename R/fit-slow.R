# Tells the user early that a fit is going to be slow, and why.

# A fit is judged once it has run for `from` seconds, and is slow if it looks set to take `slow` seconds.
slow_fit_seconds <- c(from = 10, slow = 120)

sample_with_notice <- function(model, settings, progress, seconds = slow_fit_seconds, sample = core_sample) {
  began <- proc.time()[["elapsed"]]
  is_told <- FALSE
  watch <- function(done, planned, sampling) {
    elapsed <- proc.time()[["elapsed"]] - began
    # Sampling usually takes three or four times as many iterations as the warm-up.
    expected <- elapsed * planned / max(done, 1) * if (sampling || !is.null(settings$warmup)) 1 else 4
    if (!is_told && elapsed >= seconds[["from"]] && expected > seconds[["slow"]]) {
      is_told <<- TRUE
      cause <- slow_fit_cause(model, settings)
      # The first iterations cost the most, so the estimate is too rough to quote.
      inform_undercount("slow", "This fit is slow, and may take several minutes or more.", cause$found, cause$remedy)
    }
  }
  sample(describe_model(model), settings, progress, watch)
}

# The likeliest cause, as list(found, remedy).
slow_fit_cause <- function(model, settings) {
  terms <- model_terms(model)
  rows <- length(model$rows$stream)
  by_row <- c(names(Filter(function(term) term_size(term) >= rows, terms)), if (model$family == "negbin") "size")
  copied <- names(Filter(function(term) term_copies(term) > 1 && term_size(term) > 5000, terms))
  if (length(by_row) > 1) {
    list(
      found = paste0(list_values(quote_name(by_row)), " all vary by row, so the counts can hardly divide them."),
      remedy = "Keep the one that you believe in most. `size` goes with `family = \"poisson\"`."
    )
  } else if (length(copied) > 0) {
    list(
      found = paste0(list_values(quote_name(copied)), " has a large copy for each group, all solved together."),
      remedy = "Use fewer groups in `by`, or an `iid()` term for the combinations."
    )
  } else if (rows > 20000 || !is.null(settings$draws)) {
    list(
      found = paste0("It has ", count_of(rows, "row"), " and ", count_of(model$n_effects, "random effect"), "."),
      remedy = "Use up to one of `cores` for each chain, or fewer `draws`, or add up rows that the model treats alike."
    )
  } else {
    list(
      found = "The chains are moving slowly, which usually means that the model fits the counts badly.",
      remedy = "Add `iid()` to the process or use `family = \"negbin\"`, and keep the reporting formula simple."
    )
  }
}

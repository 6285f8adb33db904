# Tells the user early that a fit is going to be slow, and why.

# A fit is judged once it has run for `from` seconds, and is slow if it looks set to take `slow` seconds. A run that
# stops by itself can always grow, so one that is still going after `by` seconds is slow whatever it looks.
slow_fit_seconds <- c(from = 10, slow = 120, by = 25)

sample_with_notice <- function(model, settings, progress, seconds = slow_fit_seconds, sample = core_sample) {
  began <- proc.time()[["elapsed"]]
  is_told <- FALSE
  latest <- numeric()
  watch <- function(done, planned, sampling, efficiency) {
    if (length(efficiency) > 0) latest <<- efficiency
    elapsed <- proc.time()[["elapsed"]] - began
    # Sampling usually takes three or four times as many iterations as the warm-up.
    expected <- elapsed * planned / max(done, 1) * if (sampling || !is.null(settings$warmup)) 1 else 4
    is_open <- is.null(settings$draws) || !sampling || expected > 2 * elapsed
    is_slow <- (elapsed >= seconds[["from"]] && expected > seconds[["slow"]]) || (elapsed >= seconds[["by"]] && is_open)
    if (is_slow && !is_told) {
      is_told <<- TRUE
      cause <- slow_fit_cause(model, settings, latest)
      # The first iterations cost the most, so the estimate is too rough to quote.
      inform_undercount("slow", "This fit is slow, and may take minutes or more.", cause$found, cause$remedy)
    }
  }
  sample(describe_model(model), settings, progress, watch)
}

# A parameter mixes slowly if its effective sample size is below this share of the recent draws.
least_efficiency <- 0.08

# Returns list(found, remedy). `efficiency` has that share for each parameter, or is empty if the draws are too few.
slow_fit_cause <- function(model, settings, efficiency) {
  # The slowest parameters drag others along, and those are not to blame.
  slow <- which(efficiency < least_efficiency & efficiency <= 3 * min(efficiency, 1))
  if (length(slow) == 0) {
    return(slow_iteration_cause(model, settings, judged = length(efficiency) > 0))
  }
  slow <- model$parameters[slow[order(efficiency[slow])], ]
  list(
    found = paste0("So far the chains mix slowly in ", list_values(quote_name(slow$name)), "."),
    remedy = c(mixing_advice(model, slow), core_advice(settings))
  )
}

# What would help the `slow` rows of `model$parameters`, the slowest of which is first.
mixing_advice <- function(model, slow) {
  terms <- model_terms(model)
  by_row <- names(Filter(function(term) term_size(term) >= length(model$rows$stream), terms))
  noise <- model$parameters[model$parameters$term %in% by_row | model$parameters$class == "size", ]
  noise <- noise[!duplicated(noise$term), ]
  # Real registers need a row effect in reporting, so only the process is asked to give one up.
  spare <- noise[!noise$part %in% c("reporting", "censoring"), ]
  coefficients <- slow[slow$class == "slopes", ]
  c(
    if (nrow(noise) > 1 && any(noise$name %in% slow$name)) {
      paste(list_values(quote_name(noise$name)), "all describe variation between rows, which counts can hardly divide.")
    },
    if (nrow(spare) > 1 && any(spare$name %in% slow$name)) {
      paste0("Keep only one of ", list_values(quote_name(spare$name)), ".", if (model$family == "negbin") {
        " `family = \"poisson\"` has no `size`."
      })
    },
    if ("reporting" %in% coefficients$part && length(model$parts$reporting$columns) > 20) {
      "If these are the levels of a factor in reporting, write it as `iid()` of that column."
    },
    if (nrow(coefficients) > 1) "Covariates that move together, in either formula, are slow to tell apart.",
    paste0("If you know roughly what ", quote_name(slow$name[1]), " is, a narrower prior for it will help.")
  )
}

slow_iteration_cause <- function(model, settings, judged) {
  copied <- names(Filter(function(term) term_copies(term) > 1 && term_size(term) > 5000, model_terms(model)))
  sizes <- c(
    count_of(length(model$rows$stream), "row"), count_of(coefficient_count(model), "coefficient"),
    count_of(model$n_effects, "random effect")
  )
  list(
    found = c(
      if (judged) "No parameter is mixing slowly." else "There are too few draws yet to say how well the chains mix.",
      paste0("Each iteration works through ", list_values(sizes), "."),
      if (length(copied) > 0) paste(list_values(quote_name(copied)), "has a large copy for each group.")
    ),
    remedy = c(
      if (length(copied) > 0) "Use fewer groups in `by`, or an `iid()` term for the combinations.",
      if (length(model$rows$stream) > 20000) "Add up any rows that the model treats alike.",
      if (isTRUE(settings$draws * (settings$thin %||% 1) > 1000)) "Ask for fewer `draws`, or leave it unset.",
      core_advice(settings)
    )
  )
}

core_advice <- function(settings) {
  usable <- resolve_cores(NULL, settings$chains)
  if (settings$cores < usable) paste0("With `cores = ", usable, "`, more chains would run at once.")
}

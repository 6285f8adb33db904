# Whether the counts may move the level of reporting, and what the core is to hold if not. See `?undercount`.

# Each level costs the warm-up two more evaluations an iteration. With more groups than this, one level is held.
most_held_levels <- 60

add_feedback <- function(model, feedback, priors) {
  if (!is.null(feedback)) check_flag(feedback)
  model$feedback <- feedback %||% default_feedback(model, priors)
  model
}

# A call that replaces the default priors of the reporting slopes or scales has written out its own model.
default_feedback <- function(model, priors) {
  if (any(endsWith(names(priors) %||% "", "slope_scale"))) model <- settle_slope_scale(model, list())
  parameters <- model$parameters
  own <- parameters$part == "reporting" & parameters$class %in% c("slopes", "sd", "slope_scale")
  fixed <- is.list(priors) && identical(priors[["defaults"]], "fixed")
  any(c(parameters$name[own], parameters$class[own]) %in% names(priors)) || (any(own) && fixed)
}

holds_level <- function(model) isFALSE(model[["feedback"]])

# What is held, as a list of
#   names     for each level, in words
#   columns   the reporting coefficients that are the levels, or else
#   entries   the benchmarks that are the levels, or else
#   rows      for each level, the rows whose share it is, and
#   guesses   NULL, or a matrix with each level's rough logit and precision
#   measured  TRUE if the columns are held to what the evidence says without the counts
#   stated    whether nothing speaks of the levels but their own priors or benchmarks
# It is NULL if the fit has feedback, or there is no level for the counts to move.
held_levels <- function(model) {
  if (!holds_level(model) || !any(is_thinned_count(model$rows))) {
    return(NULL)
  }
  has_prior <- has_level_prior(model, "reporting")
  alone <- length(outside_evidence(model)) == 0 && !has_complete_rows(model)
  if (!model$parts$reporting$intercept) {
    if (has_prior) {
      held_coefficients(model, alone)
    } else if (spans(model$rows$reporting$design, rep(1, nrow(model$data)))) {
      held_figures(model, FALSE)
    }
  } else if (has_prior && alone) {
    held_coefficients(model, TRUE)
  } else if (is_audited_unevenly(model)) {
    c(held_coefficients(model, FALSE), measured = TRUE)
  } else {
    held_figures(model, has_prior)
  }
}

held_figures <- function(model, has_prior) {
  entries <- benchmark_groups(model)
  stated <- !has_prior && !has_complete_rows(model) && length(entries) == length(outside_evidence(model)) &&
    !any(vapply(entries, is_expected_total, NA))
  if (!stated) {
    return(held_shares(model, entries))
  }
  list(names = evidence_field(entries, "name"), entries = entries, stated = TRUE)
}

# With random effects in reporting, the share of all cases can fall through a few rows, of which an audit says nothing.
# To take the counts' pull off that share would let it run away. The audit speaks of the intercept, so that is held.
# It can do so only if it has enough units, of several cases each, to measure the effects' sd. A term with few levels
# would let the counts move the level through their mean.
is_audited_unevenly <- function(model, enough = 10) {
  entries <- outside_evidence(model)
  sizes <- vapply(model$parts$reporting$terms, function(term) length(term$keys), 1)
  if (length(sizes) == 0 || has_complete_rows(model) || !setequal(evidence_field(entries, "kind"), "validation")) {
    return(FALSE)
  }
  units <- lapply(entries, function(entry) rowsum(entry$total, unit_index(entry_sample(entry, model))))
  min(sizes, sum(unlist(units) >= 3)) >= enough
}

is_thinned_count <- function(rows) is_informative(rows) & !rows$mechanism$complete

# With no intercept, the coefficients that have priors from the user carry the level between them.
held_coefficients <- function(model, stated) {
  part <- model$parts$reporting
  given <- intersect(unpenalised_coefficients(part), which(model$prior_source == "user"))
  columns <- if (part$intercept) part$coefficients[1] else given
  if (length(columns) > 0) {
    names <- if (part$intercept) level_names[["centre"]] else model$parameters$name[columns]
    list(names = names, columns = columns, stated = stated)
  }
}

held_shares <- function(model, entries) {
  counted <- is_thinned_count(model$rows)
  rows <- lapply(entries, function(entry) entry$rows[counted[entry$rows]])
  if (length(entries) > 1 && all(lengths(rows) > 0)) {
    guesses <- t(vapply(entries, benchmark_guess, c(logit = 0, precision = 0), model))
    return(list(names = evidence_field(entries, "name"), rows = rows, guesses = guesses, stated = FALSE))
  }
  guesses <- if (is_representative(model, counted)) rbind(evidence_guesses(model), stated_level_guess(model))
  list(names = level_names[["overall"]], rows = list(which(counted)), guesses = pool_guesses(guesses), stated = FALSE)
}

# Whether the evidence, and any prior, are about cases with the reporting covariates of the table's as a whole. If not,
# only a fit can say what they mean for the share of all cases.
is_representative <- function(model, counted) {
  design <- cbind(model$rows$reporting$offset, model$rows$reporting$design)
  weights <- ifelse(counted, model$rows$lower + 0.5, 0)
  centre <- function(values, weights) colSums(values * weights) / sum(weights)
  whole <- centre(design, weights)
  spread <- sqrt(centre(subtract_row(design, whole)^2, weights))
  audited <- further_rows(model, "reporting")
  known <- numeric(NROW(audited$design))
  for (entry in Filter(function(entry) entry$kind == "validation", model_evidence(model))) {
    counts <- effective_counts(entry, model)
    known[counts$rows - nrow(design)] <- known[counts$rows - nrow(design)] + counts$total
  }
  rows <- unique(unlist(lapply(informative_evidence(model), `[[`, "rows")))
  centres <- rbind(
    whole,
    if (length(rows) > 0) centre(design[rows, , drop = FALSE], weights[rows]),
    if (!is.null(audited)) centre(cbind(audited$offset, audited$design)[further_places(model), , drop = FALSE], known),
    if (!is.null(stated_level_guess(model))) c(mean(design[, 1]), 1, numeric(ncol(design) - 2))
  )
  isTRUE(all(abs(t(centres) - whole) <= 0.6 * spread + 1e-8))
}

stated_level_guess <- function(model) {
  if (model$prior_source[reporting_intercept] %in% "user") {
    prior <- logit_moments(model$priors[[reporting_intercept]])
    cbind(logit = prior$mean + mean(model$rows$reporting$offset), precision = prior$sd^-2)
  }
}

pool_guesses <- function(guesses) {
  if (!is.null(guesses)) {
    precision <- guesses[, "precision"]
    cbind(logit = stats::weighted.mean(guesses[, "logit"], precision), precision = sum(precision))
  }
}

# `Held` in the core.
describe_held <- function(model) {
  held <- held_levels(model)
  if (is.null(held)) {
    return(NULL)
  }
  # A vague guess would have the core examine levels that the evidence rules out.
  guessed <- !is.null(held$columns) || (!is.null(held$guesses) && all(held$guesses[, "precision"] > 1.5))
  basis <- if (held$stated) "stated" else if (guessed) "guessed" else "unknown"
  if (isTRUE(held$measured)) basis <- "measured"
  if (!is.null(held$columns)) {
    priors <- lapply(unname(model$priors[held$columns]), core_coefficient_prior)
    return(list(basis = basis, columns = match(held$columns, model$parts$reporting$coefficients), priors = priors))
  }
  # A guess is widened, since it takes every row to report alike and every case to be independent.
  guesses <- held$guesses %||% cbind(logit = 0, precision = 1)
  shares <- Map(function(rows, logit, precision) {
    list(kind = "share", rows = rows, prior = prior_normal(logit, sqrt(1.2 / precision + 0.1^2)))
  }, held$rows, if (!held$stated) guesses[, "logit"], if (!held$stated) guesses[, "precision"])
  list(basis = basis, benchmarks = describe_benchmarks(held$entries %||% shares, model))
}

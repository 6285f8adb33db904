# The alternatives of a stress test. Each is a job for `refit_grid()`: its `changes` to the model's arguments,
# the `assumption` that names it, and the `subject` that it puts in doubt.

stress_alternatives <- function(model) {
  arguments <- model_arguments(model)
  other <- setdiff(names(family_names), model$family)
  alternatives <- c(
    level_alternatives(model, arguments), term_alternatives(model, arguments), row_alternatives(model, arguments),
    zeros_alternatives(model, arguments),
    list(list(
      assumption = paste(capitalise(family_names[[other]]), "counts"), subject = "the distribution of the counts",
      arguments = replace(arguments, "family", other)
    ))
  )
  lapply(alternatives, function(alternative) {
    new <- suppressMessages(drop_stale_priors(alternative$arguments, model, NULL), "undercount_message")
    changed <- !vapply(names(new), function(name) identical(new[[name]], arguments[[name]]), NA)
    c(alternative[c("assumption", "subject")], list(changes = new[changed]))
  })
}

family_names <- c(poisson = "Poisson", negbin = "negative binomial")

level_subject <- "the level of reporting"

level_alternatives <- function(model, arguments) {
  titles <- c(lower = "Lower level of reporting", higher = "Higher level of reporting", wider = "Wider prior")
  alternatives <- lapply(names(titles), function(direction) {
    varied <- vary_level(model, arguments, direction)
    if (length(varied$moved) > 0) {
      assumption <- paste0(titles[[direction]], " (", paste(varied$moved, collapse = "; "), ")")
      list(assumption = assumption, subject = level_subject, arguments = varied$arguments)
    }
  })
  Filter(Negate(is.null), alternatives)
}

# A part's terms as written, but for its offsets: list(expression, columns, key, row) for each. Two ways of writing
# one random term share a key, and `row` is whether it is the effect of each row.
written_terms <- function(model, part) {
  labels <- attr(stats::terms(expand_dot(model$formulas[[part]], model)), "term.labels")
  # `unexplained()` moves no total, and has no place in the process.
  labels <- Filter(function(label) !any(vapply(split_sum(str2lang(label))$random, is_unexplained, NA)), labels)
  lapply(labels, function(label) {
    expression <- str2lang(label)
    random <- split_sum(expression)$random
    columns <- expression_columns(expression, model$data)
    list(
      expression = if (rlang::is_call(expression, c("|", "||"))) call("(", expression) else expression,
      columns = columns, key = if (length(random) > 0) vapply(random, `[[`, "", "label") else label,
      row = length(random) > 0 && length(columns) == 0
    )
  })
}

# Each column that the reporting formula reads goes with every term that uses it.
term_alternatives <- function(model, arguments) {
  part <- logit_part(model)
  terms <- if (length(part) > 0) written_terms(model, part)
  columns <- as.character(unique(unlist(lapply(terms, `[[`, "columns"))))
  # With no intercept, a factor's coefficients are the level itself.
  columns <- Filter(function(x) model$parts[[part]]$intercept || !is_read_as_factor(model$parts[[part]], x), columns)
  using <- lapply(columns, function(column) Filter(function(term) column %in% term$columns, terms))
  unlist(recursive = FALSE, lapply(unique(using), function(unit) {
    own <- columns[vapply(using, identical, NA, unit)]
    name <- list_values(own)
    alternative <- function(what, added) {
      list(
        assumption = paste(name, what), subject = paste("the part that", name, "plays"),
        arguments = move_terms(model, arguments, unit, part, added, "process")
      )
    }
    added <- absent_terms(model, unit, "process")
    c(
      list(alternative(paste("dropped from", part), NULL)),
      if (length(added) > 0) list(alternative("moved to the process", added))
    )
  }))
}

row_alternatives <- function(model, arguments) {
  unlist(recursive = FALSE, lapply(names(model$parts), function(from) {
    terms <- Filter(function(term) term$row, written_terms(model, from))
    to <- setdiff(names(model$parts), from)
    added <- if (length(to) > 0) absent_terms(model, terms, to)
    place <- function(part) if (part == "process") "the process" else part
    if (length(terms) > 0) {
      what <- if (length(added) > 0) paste("moved to", place(to)) else paste("dropped from", place(from))
      list(list(
        assumption = paste("Row effect", what), subject = "where unexplained variation belongs",
        arguments = move_terms(model, arguments, terms, from, added, to)
      ))
    }
  }))
}

# Those of `terms` that a part does not already have, as written or as another function of the same covariates.
absent_terms <- function(model, terms, part) {
  present <- written_terms(model, part)
  fixed <- function(term) !has_random_term(term$expression)
  alike <- function(a, b) any(a$key %in% b$key) || (fixed(a) && fixed(b) && setequal(a$columns, b$columns))
  Filter(function(term) !any(vapply(present, alike, NA, term)), terms)
}

move_terms <- function(model, arguments, dropped, from, added, to) {
  edit <- function(part, operator, terms) {
    right <- Reduce(function(x, term) call(operator, x, term$expression), terms, quote(.))
    update_formula(model, part, stats::as.formula(call("~", right), environment(arguments[[part]])))
  }
  arguments[[from]] <- edit(from, "-", dropped)
  if (length(added) > 0) arguments[[to]] <- edit(to, "+", added)
  if (is.list(arguments$center)) {
    # `center` may name only covariates that the formulas still use.
    used <- unlist(lapply(arguments[names(model$parts)], function(formula) {
      all.vars(split_formula(formula, model$data, model$response)$fixed)
    }))
    gone <- setdiff(unlist(lapply(dropped, `[[`, "columns")), c(used, evidence_covariates(model)))
    kept <- arguments$center[!names(arguments$center) %in% gone]
    arguments$center <- if (length(kept) > 0) kept else TRUE
  }
  arguments
}

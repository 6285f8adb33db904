# Evidence about the level of reporting, besides a prior and complete rows.
#
# An item is what a user makes, such as `benchmark_share()`: list(kind, inputs, ...). `inputs` holds its arguments that
# are read in the table (R/evidence-inputs.R). The model keeps its items in `arguments`, and in `model$evidence` keeps
# what each comes to for the fitted rows. Such an entry has a `kind`, a `name`, and whatever else its kind needs.
#
# A kind of evidence is a list of
#   build      (item, model) -> the entry. Its `rows` are the rows of the table that it reads, and its `parameters`
#              the columns that it adds to the fit, each as list(class, prior, stated)
#   describe   (entry, model) -> the list that the core takes. Benchmarks have none, as they are described together
#   informs    (entry) -> whether it says anything about the level
#   guess      (entry, model) -> c(logit, precision): a rough level from this item alone, or NULL
#   sentence   (entry) -> what it is, for a reader who does not use R
#   compare    (entry, model, inputs) -> the item beside the fit's value for it, as `comparison()` makes it. Nor this
#   shift      (model, arguments, sign) -> a step of the stress test, for all items of the kind (R/stress-level.R)
# and, where they apply,
#   widen      the same as `shift`, for doubling the uncertainty
#   level      (entry, p) -> quantiles of the logit of the share reported. A kind that has this is a benchmark: it
#              states a distribution, and so takes the place of the default prior (R/evidence-benchmark-priors.R)
#   caveat     a sentence on what the level then rests on
#   check      (entry) -> raises the errors and warnings of an item that is about to be fitted
#   blank      (item, data, replace) -> the table, with a place for counts that are yet to be simulated
#   simulate   (entry, item, model, inputs) -> list(item, columns), with its counts drawn afresh
#   observe    the same, from the `world` of `observe_world()` in place of `inputs`. A kind that has this sees its
#              rows' own cases, and their true counts are drawn given it (R/evidence-lists.R)
#   replicate  (entry, model, inputs, by) -> by quantity, its counts and their replicates, for `replicate_table()`
#   scatter    (entry, model, inputs) -> the same for each of its rows, as `scatter_problem()` takes them
#   line       (entry) -> what `print()` shows in place of the sentence
# False reports are given as evidence, but belong to the counts: they have only `build`, `informs`, `sentence` and
# `compare`.
evidence_kinds <- function() {
  list(
    validation = kind_validation(), share = kind_share(), total = kind_total(), linked_counts = kind_linked_counts(),
    registers = kind_registers(), false_reports = kind_false_reports()
  )
}

# The kinds are built once, since a table of benchmarks asks for them several times for each figure.
evidence_kind <- local({
  kinds <- NULL
  function(item) {
    if (is.null(kinds)) kinds <<- evidence_kinds()
    kinds[[item$kind]]
  }
})

new_evidence <- function(kind, maker, inputs, ...) {
  structure(list(kind = kind, maker = maker, inputs = inputs, ...), class = "undercount_evidence")
}

is_evidence <- function(x) inherits(x, c("undercount_evidence", "undercount_validation"))

# The argument `evidence` as a list of items that hold no workspace, or NULL.
read_evidence <- function(evidence, data) {
  if (is_evidence(evidence)) evidence <- list(evidence)
  wanted <- "from `benchmark_share()`, `linked_counts()`, `second_register()` or another maker of evidence"
  if (!is.null(evidence) && (!is.list(evidence) || is.object(evidence))) {
    stop_argument("evidence", paste("an item, or a list of items,", wanted), evidence)
  }
  evidence <- Filter(Negate(is.null), evidence)
  for (i in seq_along(evidence)) {
    if (!is_evidence(evidence[[i]])) stop_argument(paste0("evidence[[", i, "]]"), wanted, evidence[[i]])
  }
  if (length(evidence) > 0) lapply(expand_benchmark_tables(evidence, data), bind_inputs, data)
}

# All of a model's items: the argument `validation`, then those of `evidence`.
evidence_items <- function(arguments) {
  items <- c(if (!is.null(arguments[["validation"]])) list(arguments$validation), arguments[["evidence"]])
  lapply(items, function(item) if (inherits(item, "undercount_validation")) as_validation_item(item) else item)
}

# Applies `change(item, entry)` to each item of one kind, wherever it was given.
change_items <- function(model, arguments, kind, change) {
  entries <- model_evidence(model)
  first <- !is.null(arguments[["validation"]])
  for (i in which(evidence_field(entries, "kind") == kind)) {
    if (first && i == 1) {
      arguments$validation <- change(arguments$validation, entries[[i]])
    } else {
      arguments$evidence[[i - first]] <- change(arguments$evidence[[i - first]], entries[[i]])
    }
  }
  arguments
}

add_evidence <- function(model) {
  items <- evidence_items(model$arguments)
  titles <- rlang::names2(items)
  names <- make.unique(vapply(seq_along(items), function(i) item_name(items[[i]], titles[i]), ""), " #")
  for (i in seq_along(items)) {
    item <- items[[i]]
    item[c("name", "title")] <- list(names[i], titles[i])
    entry <- c(item[c("kind", "name")], evidence_kind(item)$build(item, model))
    model$further_parameters <- c(model$further_parameters, lapply(entry[["parameters"]], c, part = "evidence"))
    model$evidence[[i]] <- entry
  }
  model
}

# An item goes by its name in the list, or else by its maker and its first input.
item_name <- function(item, given = "") {
  if (nzchar(given)) {
    return(given)
  }
  first <- utils::head(Filter(Negate(is.null), item[["inputs"]]), 1)
  shown <- if (length(first) > 0) paste0(if (names(first) == "where") "where = ", input_text(first[[1]]))
  paste0(item$maker, "(", shown, ")")
}

# A fit saved before there were other kinds has a validation sample and no entry for it.
model_evidence <- function(model) {
  if (is.null(model[["evidence"]]) && length(further_streams(model)) > 0) model <- add_evidence(model)
  model[["evidence"]] %||% list()
}

evidence_field <- function(entries, field) vapply(entries, `[[`, "", field)

# The items that are data or knowledge apart from the counts, and not part of how those arise.
outside_evidence <- function(model) Filter(function(entry) entry$kind != "false_reports", model_evidence(model))

informative_evidence <- function(model) {
  Filter(function(entry) evidence_kind(entry)$informs(entry), model_evidence(model))
}

is_benchmark <- function(entry) !is.null(evidence_kind(entry)[["level"]])

check_evidence <- function(model) {
  for (entry in model_evidence(model)) {
    if (!is.null(evidence_kind(entry)[["check"]])) evidence_kind(entry)$check(entry)
  }
  check_exact_totals(model)
  warn_repeated_evidence(model)
  warn_counted_defaults(model)
}

warn_repeated_evidence <- function(model) {
  repeated <- duplicated(unname(evidence_items(model$arguments)))
  if (any(repeated)) {
    names <- evidence_field(model_evidence(model), "name")[repeated]
    warn_undercount(
      "evidence_repeated", paste0("The same evidence is given twice: ", list_values(quote_name(names)), "."),
      "Each copy counts as an independent study, so the intervals will be too narrow.", "Give it once."
    )
  }
}

describe_evidence <- function(model) {
  entries <- outside_evidence(model)
  others <- lapply(Filter(Negate(is_benchmark), entries), function(entry) evidence_kind(entry)$describe(entry, model))
  c(describe_benchmarks(Filter(is_benchmark, entries), model), others)
}

# A matrix of logit and precision, with a row for each item that has a guess.
evidence_guesses <- function(model) {
  do.call(rbind, lapply(informative_evidence(model), function(entry) evidence_kind(entry)$guess(entry, model)))
}

# Where the chains start, as a mean logit, or NULL to start from the intercept's prior. A list can put the level
# far from the middle of the weak default, and chains that start there may stay lost.
first_level <- function(model) {
  linked <- length(list_sources(model)) > 0
  guesses <- if (linked && model$prior_source[reporting_intercept] %in% "default") evidence_guesses(model)
  if (!is.null(guesses)) stats::weighted.mean(guesses[, "logit"], guesses[, "precision"])
}

# The levels of a term that evidence depends on. A benchmark of many rows says next to nothing about any one level.
evidence_levels <- function(model, part, term) {
  entries <- Filter(function(x) !is_benchmark(x) || length(x$rows) < least_constrained_levels, model_evidence(model))
  rows <- unlist(lapply(entries, `[[`, "rows"))
  c(further_rows(model, part)$terms[[term]]$level, model$rows[[part]]$terms[[term]]$level[rows])
}

#' @export
print.undercount_evidence <- function(x, ...) {
  inputs <- Filter(Negate(is.null), c(x$inputs, x[intersect(names(x), "recorded_prior")]))
  writeLines(c(
    paste0("Evidence: ", x$maker, "()", if (!is.null(x[["stated"]])) paste(" of", x$stated)),
    paste0("  ", names(inputs), " = ", vapply(inputs, input_text, ""), recycle0 = TRUE)
  ))
  invisible(x)
}

#' A validation study of reporting
#'
#' Describes a study in which some cases were known by other means, and it was
#' seen how many of them the register held. Each row is binomial evidence on the
#' reporting rate: `reported` out of `total`, with the probability that the
#' reporting formula gives for that row's covariates and groups.
#'
#' Units such as clinics often differ in reporting, so that their cases are not independent.
#' `iid()` in the reporting formula allows for that: it gives each row of the sample, or
#' each `unit`, an effect like that of a row of the table. The fit warns, and names the term
#' to add, if the sample scatters more than the model allows. It can see that only in rows of
#' several cases, so give a sample of single cases a `unit`.
#'
#' @param data A data frame with a row for each group of known cases, and every
#'   column that the reporting formula uses.
#' @param reported,total Columns of `data`, bare or as strings, or numeric
#'   vectors: how many of the known cases were reported, and how many there were.
#' @param unit `NULL`, or a column of identifiers, bare or as a string: the clinic, home or
#'   area that each row's cases came from. For single cases, give this and `total = 1`.
#' @return An object of class `undercount_validation`, for the `validation` or
#'   `evidence` argument of [undercount()].
#' @seealso [benchmark_share()], [linked_counts()]
#' @examples
#' counts <- data.frame(cases = c(31, 35, 42, 40))
#' audit <- validation_sample(data.frame(found = 43, known = 50), reported = found, total = known)
#' fit <- undercount(cases ~ 1, data = counts, validation = audit, cores = 1, seed = 1)
#' true_counts(fit, by = character())
#' @export
validation_sample <- function(data, reported = "reported", total = "total", unit = NULL) {
  data <- clean_table(data)
  reported <- validation_counts(rlang::enquo(reported), data, "reported")
  total <- validation_counts(rlang::enquo(total), data, "total")
  if (any(reported > total)) {
    stop_undercount(
      "count", paste0("`reported` is greater than `total` in ", list_rows(which(reported > total)), "."),
      remedy = "`total` is the number of known cases, and `reported` is how many of those were reported."
    )
  }
  unit <- validation_units(rlang::enquo(unit), data)
  structure(c(list(data = data, reported = reported, total = total), unit), class = "undercount_validation")
}

validation_counts <- function(quosure, data, name) {
  column <- column_argument(quosure, data, name)
  if (is.name(column$expression)) name <- as.character(column$expression)
  counts <- as_counts(if (is.logical(column$value)) column$value + 0 else column$value, name)
  if (anyNA(counts)) {
    stop_undercount(
      "missing",
      paste0(quote_name(name), " is missing in ", list_rows(which(is.na(counts))), " of the validation sample."),
      remedy = "Remove those rows."
    )
  }
  counts
}

#' @export
print.undercount_validation <- function(x, ...) {
  cat(
    "Validation sample: ", format_count(sum(x$reported)), " of ", format_count(sum(x$total)),
    " known cases reported, in ", count_of(max(unit_index(x)), if (is.null(x[["unit"]])) "row" else "unit"), "\n",
    sep = ""
  )
  invisible(x)
}

as_validation_item <- function(sample) c(list(kind = "validation", maker = "validation_sample"), unclass(sample))

# All of a model's samples as one, or NULL. Their rows follow the table's in the reporting part, so they are needed
# before it is built. They are the further rows of R/model-further-rows.R, and an entry says which `places` among them
# are its own. `columns` are those that the reporting formula reads.
pooled_validation <- function(arguments, columns = ".") {
  samples <- unname(Filter(function(item) item$kind == "validation", evidence_items(arguments)))
  merge_units(stack_samples(samples), samples, columns)
}

stack_samples <- function(samples) {
  if (length(samples) < 2) {
    return(if (length(samples) == 1) samples[[1]])
  }
  shared <- Reduce(intersect, lapply(samples, function(sample) names(sample$data)))
  columns <- lapply(stats::setNames(nm = shared), function(name) {
    Reduce(function(old, new) {
      if (is_text(new) && !is_text(old)) old <- canonical_id(old)
      stack_column(old, new, name, "validation")
    }, lapply(samples, function(sample) sample$data[[name]]))
  })
  counts <- lapply(c(reported = "reported", total = "total"), function(field) unlist(lapply(samples, `[[`, field)))
  c(list(data = new_table(columns, length(counts$total))), counts)
}

validated_cases <- function(model) sum(unlist(lapply(model_evidence(model), `[[`, "total")))

kind_validation <- function() {
  list(
    build = function(item, model) {
      before <- sum(lengths(lapply(model[["evidence"]], `[[`, "places")))
      entry <- c(list(places = further_places(model)[before + seq_along(item$total)]), item[c("reported", "total")])
      entry$unit <- item[["unit"]]
      entry$weight <- design_weights(item, model)
      entry
    },
    describe = function(entry, model) c(list(kind = "validation"), effective_counts(entry, model)),
    informs = function(entry) sum(entry$total) > 0,
    guess = function(entry, model) {
      counts <- effective_counts(entry, model)
      reported <- sum(counts$reported) + 0.5
      missed <- sum(counts$total) + 1 - reported
      c(logit = log(reported / missed), precision = reported * missed / (reported + missed))
    },
    sentence = function(entry) {
      paste0(
        "A validation study, in which ", format_count(sum(entry$reported)), " of ", format_count(sum(entry$total)),
        " known cases had been reported."
      )
    },
    line = function(entry) {
      c(utils::capture.output(print.undercount_validation(entry)), if (!is.null(entry[["weight"]])) {
        paste("  With `unexplained()`, worth", format_count(sum(entry$weight * entry$total)), "independent cases")
      })
    },
    compare = compare_validation, replicate = replicate_validation, scatter = scatter_validation,
    shift = shift_validation,
    simulate = function(entry, item, model, inputs) {
      rates <- validation_rates(entry, model, inputs)
      chance <- drop(unit_rates(rates, item, model, inputs$draws[["unexplained"]]$seed))
      list(item = replace(item, "reported", list(as.numeric(stats::rbinom(length(chance), entry$total, chance)))))
    }
  )
}

# Draws by the sample's rows. These have no process and no counts.
validation_rates <- function(entry, model, inputs) {
  size <- length(further_streams(model))
  rows <- list(
    process = list(offset = numeric(size)),
    reporting = core_part(model$parts$reporting, further_rows(model, "reporting")),
    lower = rep(NA, size), upper = rep(NA, size), stream = further_streams(model),
    mechanism = list(kind = "thinning", complete = logical(size))
  )
  rates <- core_predict(rows, inputs$draws, "reporting_rate", seed = 0, cores = 1, keep = inputs[["keep"]])
  rates[, entry$places, drop = FALSE]
}

compare_validation <- function(entry, model, inputs) {
  weight <- entry[["weight"]] %||% 1
  known <- sum(weight * entry$total)
  share <- drop(validation_rates(entry, model, inputs) %*% (weight * entry$total)) / known
  observed <- sum(weight * entry$reported) / known
  # On this scale a binomial share has the same sd whatever its mean.
  angle <- function(x) asin(sqrt(pmin(x, 1)))
  stated <- list(mean = angle((observed * known + 3 / 8) / (known + 3 / 4)), sd = 0.5 / sqrt(known + 0.5))
  comparison("share", share, observed_only(observed), conflict_score(angle(share), stated))
}

replicate_validation <- function(entry, model, inputs, by) {
  sample <- entry_sample(entry, model)
  if (is.character(by)) check_columns(by, sample$data, entry$name)
  groups <- source_groups(sample$data, by, seq_along(entry$total))
  found <- draw_validation(validation_rates(entry, model, inputs), sample, model, inputs$seed)
  draws <- t(rowsum(found, groups$index))
  list(count = list(groups = groups, observed = group_sums(entry$reported, groups), draws = draws))
}

# The sample's rows by draws of replicates of its reported cases.
draw_validation <- function(rates, sample, model, seed) {
  rates <- t(unit_rates(rates, sample, model, seed))
  matrix(with_seed(seed, stats::rbinom(length(rates), sample$total, rates)), nrow(rates))
}

# The sample's cases may have been more or less likely to be reported than the register's.
shift_validation <- function(model, arguments, sign) {
  list(
    arguments = add_offset(model, arguments, "reporting", 0, -sign * level_shift),
    moved = paste(if (sign < 0) "half" else "twice", "the validation study's odds")
  )
}

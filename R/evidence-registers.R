# What `second_register()` and `other_registers()` share. An entry is a list source (R/evidence-lists.R), with
#   main, others   the names of the registers
#   cells          list(row, pattern, count). `row` is a place among the entry's rows, and bit j of `pattern` says that
#                  register j has the cases, counting the main one as zero. Cases in the main one alone are left out
#   recorded       for each other register, a regression (R/evidence-regression.R) and its `coefficients`
#   dependence     the same for the log odds ratios, with a row for each pair
#   assumed        the argument `dependence`: a prior, or a number
#   factor         what the stress test multiplies the cases in no register by

most_other_registers <- 7

new_registers <- function(maker, inputs, dependence, ...) {
  if (!inherits(dependence, "undercount_prior") || dependence$distribution != "normal") {
    if (!is_number(dependence)) {
      stop_argument("dependence", "a log odds ratio: a number, or from `prior_normal()`", dependence)
    }
    dependence <- list(text = format(dependence), constant = dependence)
  }
  new_evidence("registers", maker, c(inputs, list(dependence = dependence)), factor = 1, ...)
}

kind_registers <- function() {
  list(
    build = build_registers,
    describe = function(entry, model) {
      c(list(
        kind = "registers", rows = model$rows$stream[entry$rows],
        dependence = describe_regression(entry$dependence, model),
        recorded = lapply(entry$recorded, describe_regression, model)
      ), entry[c("cells", "factor")])
    },
    informs = function(entry) entry$sees_missed,
    guess = registers_guess, sentence = registers_sentence, check = check_matches,
    caveat = "Matched registers measure it only as far as the dependence between them is as assumed.",
    compare = compare_list, replicate = replicate_list, scatter = scatter_list,
    shift = function(model, arguments, sign) {
      change <- function(item, entry) replace(item, "factor", item$factor * exp(-sign * level_shift))
      list(
        arguments = change_items(model, arguments, "registers", change),
        moved = paste(if (sign < 0) "twice" else "half", "the odds ratio of the registers' dependence")
      )
    },
    widen = function(model, arguments, sign) widen_stated(model, arguments, "registers", "the registers' dependence"),
    blank = function(item, data, replace) registers_form(item)$blank(item, data, replace),
    observe = function(entry, item, model, world) {
      registers_form(item)$write(draw_patterns(entry, world), entry, item, model)
    }
  )
}

# How an item gives its cases. `read` returns the registers' names, their `labels` in the fit's columns, whether each
# row is `covered`, and `cells` by row of the table. `write` puts simulated ones, rows by patterns, back in that form.
registers_form <- function(item) {
  switch(item$maker,
    second_register = list(read = read_second_register, write = write_second_register, blank = blank_second_register),
    other_registers = list(read = read_cells, write = write_cells, blank = blank_cells)
  )
}

build_registers <- function(item, model) {
  found <- registers_form(item)$read(item, model)
  exposed <- model$rows$process$offset > -Inf
  rows <- intersect(order(model$rows$stream), which(found$covered & exposed))
  if (length(rows) == 0) {
    stop_item("evidence", item, "no fitted row is covered.", remedy = "Check the columns, or leave this item out.")
  }
  cells <- found$cells[found$cells$count > 0 & found$cells$pattern > 1, ]
  check_register_rows(item, model, rows, cells)
  cells$row <- match(cells$row, rows)
  cells <- cells[order(cells$row, cells$pattern), ]
  total <- function(kept) {
    as.vector(tapply(cells$count[kept], factor(cells$row[kept], seq_along(rows)), sum, default = 0))
  }
  c(
    found[c("main", "others")], register_parameters(item, model, rows, found),
    list(
      source = toString(found$others), rows = rows, empty = which(found$covered & !exposed), cells = as.list(cells),
      count = total(TRUE), matched = total(cells$pattern %% 2 == 1), factor = item$factor,
      assumed = item$inputs$dependence[["constant"]] %||% item$inputs$dependence,
      sees_missed = !all(model$rows$mechanism$complete[rows])
    )
  )
}

check_register_rows <- function(item, model, rows, cells) {
  refuse <- function(wrong, problem, remedy) {
    if (length(wrong) > 0) {
      stop_item("conflict", item, sprintf(problem, list_rows(sort(unique(wrong)))), remedy = remedy)
    }
  }
  refuse(
    setdiff(cells$row, rows), "there are cases in %s, where nobody is at risk.", "Correct the exposure or the cases."
  )
  refuse(
    intersect(cells$row[cells$pattern %% 2 == 0], which(model$rows$mechanism$complete)),
    "another register has cases that were not reported in %s, which `complete` marks.", "Do not mark those rows."
  )
  earlier <- Filter(function(entry) entry$kind == "registers", model[["evidence"]])
  refuse(
    intersect(rows, unlist(lapply(earlier, `[[`, "rows"))), "an earlier item already has a register for %s.",
    "Cases that are in both would be counted twice. Give all the registers of a row in one `other_registers()`."
  )
}

# Raises an error unless the rows that are `covered` have an exact count, or no count at all because it is to be
# simulated.
check_matched_counts <- function(item, model, covered, remedy) {
  inexact <- which(covered & is.na(exact_counts(model$rows)))
  if (length(inexact) > 0 && !all(is.na(model$rows$lower))) {
    problem <- paste0(quote_name(model$response$name), " is missing or suppressed in ", list_rows(inexact), ".")
    stop_item("missing", item, problem, "Matching needs the main register's count.", remedy)
  }
}

# Each pair of `size` registers, in the core's order, as the two columns of a matrix.
register_pairs <- function(size) which(upper.tri(diag(size)), arr.ind = TRUE)

register_parameters <- function(item, model, rows, found) {
  if (is.null(item$inputs$recorded[["formula"]])) {
    stop_item(
      "formula", item, "`recorded` must be a one-sided formula.", remedy = "Use `~1` for one share in all rows."
    )
  }
  regression <- new_regression(item$inputs$recorded, "recorded", model, rows)
  each <- lapply(
    paste0(found$labels, "_recorded"), regression_parameters, regression = regression, list(prior = prior_normal(0, 5))
  )
  pairs <- register_pairs(length(found$labels) + 1)
  labels <- c(found$main, found$labels)
  names <- paste0(if (nrow(pairs) > 1) paste0(labels[pairs[, 1]], ":"), labels[pairs[, 2]], "_dependence")
  known <- item$inputs$dependence[["constant"]]
  unknown <- seq_along(names)[is.null(known)]
  parameters <- do.call(c, lapply(each, `[[`, "parameters"))
  parameters[names[unknown]] <- list(list(class = "dependence", prior = item$inputs$dependence, stated = TRUE))
  list(
    parameters = parameters,
    recorded = lapply(each, function(own) c(regression[c("text", "offset", "design")], own["coefficients"])),
    dependence = list(
      offset = rep(known %||% 0, nrow(pairs)), design = diag(nrow(pairs))[, unknown, drop = FALSE],
      coefficients = names[unknown]
    )
  )
}

check_matches <- function(entry) {
  if (sum(entry$matched) == 0) {
    warn_undercount(
      "no_matches", paste0("In ", quote_name(entry$name), ", no reported case is in another register."),
      "The registers then set no upper limit on the true count, which rests on the priors.", "Check the matching."
    )
  }
}

# Petersen's estimate, with all the other registers taken as one.
registers_guess <- function(entry, model) {
  assumed <- if (is.numeric(entry$assumed)) list(mean = entry$assumed, sd = 0) else entry$assumed
  both <- sum(entry$matched) + 0.5
  only <- c(main = sum(model$rows$lower[entry$rows], na.rm = TRUE), others = sum(entry$count)) + 1 - both
  missed <- only[["others"]] * (1 + exp(assumed$mean) * entry$factor * only[["main"]] / both)
  c(logit = log((only[["main"]] + both) / missed), precision = 1 / (1 / both + 1 / only[["others"]] + assumed$sd^2))
}

registers_sentence <- function(entry) {
  several <- length(entry$others) > 1
  ratio <- function(x) format(signif(exp(x), 2))
  assumed <- if (is.numeric(entry$assumed)) {
    ratio(entry$assumed)
  } else {
    limits <- vapply(logit_quantile(entry$assumed, interval_probs(0.95)), ratio, "")
    paste0(limits[1], " (95% interval ", limits[2], " to ", limits[3], ")")
  }
  paste0(
    if (several) "Other registers, " else "A second register, ", list_values(quote_name(entry$others), 8), ", with ",
    count_of(sum(entry$count), "case"), " in ", count_of(length(entry$rows), "row"), ", of which ",
    format_count(sum(entry$matched)), " were reported. ",
    if (several) {
      paste0(
        "The dependence of each pair has an odds ratio of ", assumed, if (!is.numeric(entry$assumed)) " beforehand",
        ", and is assumed not to vary with the other registers."
      )
    } else {
      paste0("Two registers cannot measure their dependence, which is assumed to have an odds ratio of ", assumed, ".")
    }
  )
}

# Whether each of `size` registers is in each pattern, as a matrix of patterns by registers.
pattern_matrix <- function(size) as.matrix(expand.grid(rep(list(0:1), size)))

# The cases of a simulated `world`, as the entry's rows by patterns. The first column has those that no register saw.
draw_patterns <- function(entry, world) {
  has <- pattern_matrix(length(entry$others) + 1)
  pairs <- register_pairs(ncol(has))
  shared <- cbind(has[, pairs[, 1]] * has[, pairs[, 2]]) %*% regression_values(entry$dependence, world$parameters)
  logits <- do.call(cbind, lapply(entry$recorded, regression_values, world$parameters))
  t(vapply(seq_along(entry$rows), function(k) {
    weight <- exp(shared + has[, -1, drop = FALSE] %*% logits[k, ])
    row <- entry$rows[k]
    cases <- stats::rmultinom(1, world$real[row], weight * has[, 1]) +
      stats::rmultinom(1, world$true[row] - world$real[row], weight * !has[, 1])
    replace(as.numeric(cases), 2, cases[2] + world$false[row])
  }, numeric(nrow(has))))
}

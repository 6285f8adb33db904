# Prints saved runs as Markdown tables. A table whose runs are missing is left out.

select_runs <- function(runs, ...) {
  wanted <- list(...)
  Filter(function(run) all(mapply(`%in%`, run[names(wanted)], wanted)), runs)
}

# A value for each run; NA where it was not recorded.
measure <- function(runs, name) vapply(runs, function(run) as.numeric(c(run[[name]], NA)[1]), numeric(1))

ratio <- function(runs, name, per) measure(runs, name) / measure(runs, per)

figure <- function(x, digits = 3) {
  if (is.finite(x)) format(signif(x, digits), big.mark = ",", scientific = FALSE) else "-"
}

print_table <- function(title, rows) {
  table <- do.call(rbind, rows)
  if (is.null(table)) {
    return(invisible())
  }
  cells <- apply(rbind(colnames(table), "---", table), 2, format)
  writeLines(c(paste0("\n## ", title, "\n"), paste("|", apply(cells, 1, paste, collapse = " | "), "|")))
}

# "roughly" marks an effective size that is good to perhaps a third. Over several runs, the worst counts.
convergence <- function(runs) {
  rhat <- max(measure(runs, "rhat"))
  ess <- min(measure(runs, "ess"))
  if (isTRUE(rhat <= 1.01 && ess >= 400)) "yes" else if (isTRUE(rhat <= 1.05 && ess >= 100)) "roughly" else "no"
}

speed <- function(runs) median(ratio(runs, "ess", "cpu"))

# The largest difference from our pooled runs: of means, in combined Monte Carlo errors, and of sds.
agreement <- function(peer, ours) {
  if (is.null(peer$posterior) || length(ours) == 0) {
    return("-")
  }
  theirs <- peer$posterior
  pooled <- function(column) {
    rowMeans(sapply(ours, function(run) run$posterior[match(theirs$variable, run$posterior$variable), column]))
  }
  error <- sqrt(theirs$mcse_mean^2 + pooled("mcse_mean")^2 / length(ours))
  sprintf(
    "%.1f se, %.0f%%", max(abs(theirs$mean - pooled("mean")) / error), 100 * max(abs(theirs$sd / pooled("sd") - 1))
  )
}

cost_cells <- function(runs) {
  c(
    `Wall s` = figure(median(measure(runs, "wall"))), `Peak MB` = figure(median(measure(runs, "megabytes"))),
    `Bulk ESS` = figure(median(measure(runs, "ess"))), `R-hat` = figure(round(max(measure(runs, "rhat")), 3), 4),
    Divergent = figure(sum(measure(runs, "divergences"))), Converged = convergence(runs)
  )
}

engine_row <- function(label, runs, agrees = "-") {
  c(
    Engine = label, `ESS / CPU s` = figure(speed(runs)),
    `Gradients / ESS` = figure(median(ratio(runs, "gradients", "ess"))),
    `CPU s` = figure(median(measure(runs, "cpu"))),
    cost_cells(runs), `Mean, sd off by` = agrees
  )
}

peer_label <- function(run) {
  if (run$engine == "yardstick") "nutpie, tuned (yardstick)" else paste0(run$engine, ", ", run$form)
}

print_ratio <- function(ours, peers, label) {
  speeds <- ratio(peers, "ess", "cpu")
  if (length(peers) == 0) {
    return(invisible())
  }
  if (all(is.na(speeds))) {
    return(writeLines(paste0("- Against ", label, ": no ratio, as warm-up did not end in the time given.")))
  }
  # The effective size of chains that have not mixed is unreliable, so they count only if there is nothing else.
  mixed <- vapply(peers, function(peer) convergence(list(peer)) != "no", logical(1))
  best <- which.max(replace(speeds, any(mixed) & !mixed, NA))
  writeLines(paste0(
    "- Against ", label, ": ", figure(speed(ours) / speeds[best], 2), " times (", peer_label(peers[[best]]),
    if (!mixed[best]) ", which did not converge in the time given", ")."
  ))
}

print_case <- function(runs, name) {
  ours <- select_runs(runs, case = name, form = "fixed")
  peers <- select_runs(runs, case = name, form = c("tuned", "usual"))
  print_table(name, c(
    if (length(ours) > 0) list(engine_row(paste0("undercount, median of ", length(ours)), ours)),
    lapply(peers, function(peer) engine_row(peer_label(peer), list(peer), agreement(peer, ours)))
  ))
  if (length(ours) > 0) {
    writeLines("")
    print_ratio(ours, select_runs(peers, form = "tuned"), "the fastest peer tuned by hand")
    print_ratio(ours, select_runs(peers, form = "usual"), "the fastest peer as usually written")
    print_ratio(ours, select_runs(peers, engine = "yardstick"), "the yardstick")
  }
}

defaults_row <- function(run) {
  c(
    Case = run$case, cost_cells(list(run)), `summary() s` = figure(run$summary), `Totals s` = figure(run$totals),
    `Row by row s` = figure(run$row_by_row),
    `All three / fit` = figure((run$summary + run$totals + run$row_by_row) / run$wall, 2),
    `Peak MB after` = figure(run$megabytes_after)
  )
}

# Runs that pair off are compared pair by pair, since a shared machine's speed drifts.
comparison_row <- function(label, first, second) {
  if (length(first) > 0 && length(second) > 0) {
    c(
      Comparison = label, First = figure(median(first)), Second = figure(median(second)),
      Ratio = figure(if (length(first) == length(second)) median(first / second) else median(first) / median(second))
    )
  }
}

print_comparisons <- function(runs) {
  tb <- function(form) select_runs(runs, case = "tb", form = form)
  large <- select_runs(runs, case = "panel100")
  small <- select_runs(runs, case = "panel10")
  vector_path <- toString(unique(unlist(lapply(tb("fixed"), `[[`, "instructions"))))
  print_table("Comparisons", list(
    comparison_row("100 times against 10: wall s", measure(large, "wall"), measure(small, "wall")),
    comparison_row("100 times against 10: peak MB", measure(large, "megabytes"), measure(small, "megabytes")),
    comparison_row("One core against two, tb: wall s", measure(tb("alone"), "wall"), measure(tb("paired"), "wall")),
    comparison_row(
      paste0("Scalar against ", vector_path, ", tb: CPU microseconds a gradient"),
      1e6 * ratio(tb("scalar"), "cpu", "gradients"), 1e6 * ratio(tb("fixed"), "cpu", "gradients")
    )
  ))
}

print_tables <- function(runs) {
  for (name in c("tb", "municipalities", "lattice", "proxy")) print_case(runs, name)
  print_table("At defaults, on two cores", lapply(select_runs(runs, form = "defaults"), defaults_row))
  print_comparisons(runs)
}

# A pool is a fit of its first table's model (R/pool.R). `model$pool` has the `source` of each draw, as draws by
# chains, and each table's `values` of the columns that differ. Those are also named in the data's attribute `imputed`.

# The table as it was given, before any imputing.
given_table <- function(data) if (missing(data)) NULL else if (inherits(data, "mids")) data$data else data

# Fits the model that `arguments` describe: to their table, or to each imputation of it if `data` is mice's.
fit_arguments <- function(arguments, data, sampling) {
  if (!inherits(data, "mids")) {
    return(sample_model(build_model(arguments), sampling))
  }
  need_package("mice", "Fitting imputed tables")
  if (data$m < 2) stop_undercount("pool", "`data` holds only one imputation.", remedy = "Give `mice()` an `m` of 20.")
  formulas <- Filter(rlang::is_formula, arguments)
  used <- unlist(lapply(formulas, function(formula) all.vars(rlang::f_rhs(formula))))
  columns <- setdiff(names(data$data), all.vars(rlang::f_lhs(arguments$process)))
  if (!"." %in% used) columns <- intersect(columns, used)
  tables <- lapply(seq_len(data$m), function(i) {
    filled <- clean_table(mice::complete(data, i))[columns]
    replace(arguments$data, columns, lapply(filled, take_column, arguments[["subset"]]$rows %||% seq_len(nrow(filled))))
  })
  model <- build_model(replace(arguments, "data", tables[1]))
  imputed_columns(model, tables)
  jobs <- lapply(tables, function(table) list(changes = list(data = replace(model$data, columns, table[columns]))))
  shared <- list(model = model, sampling = sampling, summarise = keep_refit, further = list())
  fits <- grid_values(run_grid(jobs, refit_job, shared, sampling$seed, sampling$cores), "imputation")
  inform_level_pull(fits[[1]])
  inform_row_noise(fits[[1]])
  pool_fits(fits)
}

# The values of jobs that are all needed.
grid_values <- function(results, noun) {
  failed <- grid_failed(results)
  if (any(failed)) {
    stop_undercount(
      "grid_failed", paste0(sum(failed), " of ", count_of(length(failed), noun), " failed."),
      c("The first said:", grid_problems(results)[failed][1])
    )
  }
  lapply(results, `[[`, "value")
}

# Each table of a pool, whole.
pool_tables <- function(model) lapply(model$pool$values, function(values) replace(model$data, names(values), values))

# Lets each draw predict the fitted rows from its own table. Where a table's model matrix differs from the first's, the
# difference is a further column, whose coefficient is zero in the draws of every other table.
add_imputations <- function(inputs, model, tables = pool_tables(model)) {
  for (part in model$parts) {
    name <- core_part_name(part$name)
    for (k in seq_along(tables)[-1]) {
      rows <- which(changed_rows(tables[[1]], as.list(tables[[k]])[part_covariates(part)]))
      if (length(rows) == 0) next
      design <- function(table) part_rows(part, model, new_table(lapply(table, take_column, rows), length(rows)))$design
      difference <- design(tables[[k]]) - design(tables[[1]])
      moved <- which(colSums(difference != 0) > 0)
      added <- matrix(0, nrow(model$data), length(moved))
      added[rows, ] <- difference[, moved]
      own <- inputs$rows[[name]]
      inputs$rows[[name]]$design <- cbind(own$design, added)
      inputs$rows[[name]]$coefficients <- c(own$coefficients, ncol(inputs$draws$parameters[[1]]) + seq_along(moved))
      inputs$draws$parameters <- lapply(seq_along(inputs$draws$parameters), function(chain) {
        draws <- inputs$draws$parameters[[chain]]
        cbind(draws, unname(draws[, part$coefficients[moved], drop = FALSE]) * (model$pool$source[, chain] == k))
      })
    }
  }
  inputs
}

check_not_imputed <- function(columns, data) {
  imputed <- intersect(columns, attr(data, "imputed"))
  if (length(imputed) > 0) {
    stop_undercount(
      "pool", paste0("The pooled tables differ in ", list_values(quote_name(imputed)), ", so rows have no one group."),
      remedy = "Group by a column that was not imputed, or pool each fit's `count_draws()` with `rbind()`."
    )
  }
}

pool_lines <- function(model) {
  if (!is.null(model[["pool"]])) {
    imputed <- attr(model$data, "imputed")
    differing <- if (length(imputed) > 0) paste(" that differ in", list_values(quote_name(imputed)))
    paste0("Pooled over ", count_of(length(model$pool$values), "table"), differing, ".")
  }
}

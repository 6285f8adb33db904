# What the package refuses at once. `?undercount_inputs` states these figures.
model_limits <- list(rows = 5e6, coefficients = 1000, effects = 1e7, count = 1e12, rw2_steps = 2000, cuts = 500)

check_limit <- function(found, limit, what, remedy) {
  if (found > model_limits[[limit]]) {
    stop_undercount(
      "limit", paste0("There are ", format_count(found), " ", what, "."),
      paste0("The limit is ", format_count(model_limits[[limit]]), "."), remedy
    )
  }
}

check_memory <- function(bytes, control, what, remedy) {
  if (bytes > control$max_memory * 1e9) {
    local_default_options()
    stop_undercount(
      "memory", paste0(what, " would need about ", format(signif(bytes / 1e9, 2), big.mark = ","), " GB of memory."),
      paste0("The limit is ", format(control$max_memory), " GB."),
      c(remedy, "If the machine has the memory, fit with a larger `undercount_control(max_memory = )`.")
    )
  }
}

check_matrix_memory <- function(ndraws, rows, control, copies = 1) {
  what <- paste("Holding", count_of(ndraws, "draw"), "of", count_of(rows, "row"))
  check_memory(8 * copies * as.numeric(ndraws) * rows, control, what, "Ask for fewer with `ndraws`.")
}

check_draw_matrix <- function(fit, columns, remedy) {
  draws <- as.numeric(fit_run(fit)$draws) * length(fit)
  what <- paste("A matrix of", format_count(draws), "draws by", format_count(columns), "columns")
  check_memory(8 * draws * columns, fit_sampling(fit)$control, what, remedy)
}

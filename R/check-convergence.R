#' Check that the chains agree
#'
#' Sets the rank-normalised R-hat, which decides when sampling stops, beside the
#' potential scale reduction factor (PSRF) of [coda::gelman.diag()], which Stoner
#' and others (2019) quote. `plot()` draws the traces.
#'
#' The PSRF uses every stored draw, since warm-up is already gone. It needs two
#' chains, and is `NA` with one.
#'
#' @param fit A fit from [undercount()].
#' @param x The result of `convergence_check()`.
#' @param parameters A vector of names or positions of columns of the fit, or
#'   `NULL` for the (at most) eight with the largest R-hat.
#' @param ... Not used.
#' @return An object with `print()` and `plot()` methods. `as.data.frame()` gives
#'   each column's `rhat`, `psrf`, `psrf_upper` (its 97.5% limit), `ess_bulk` and
#'   `ess_tail`. `plot()` returns a ggplot.
#' @examples
#' counts <- data.frame(year = 2015:2020, cases = c(31, 35, 42, 40, 51, 48))
#' fit <- undercount(cases ~ year,
#'   data = counts, reporting_prior = prior_normal(1.5, 0.3), cores = 1, seed = 1
#' )
#' check <- convergence_check(fit)
#' check
#' plot(check)
#' @export
convergence_check <- function(fit) {
  diagnostics <- fit_diagnostics(fit)
  chains <- as.mcmc.list(fit)
  psrf <- matrix(NA_real_, nrow(diagnostics), 2)
  if (length(chains) > 1) psrf[] <- coda::gelman.diag(chains, autoburnin = FALSE, multivariate = FALSE)$psrf
  table <- data.frame(
    parameter = coda::varnames(chains), rhat = diagnostics$rhat, psrf = psrf[, 1], psrf_upper = psrf[, 2],
    diagnostics[c("ess_bulk", "ess_tail")]
  )
  problems <- vapply(sampling_problems(fit), function(x) condition_text(x$problem, x$found, x$remedy), "")
  new_check("convergence_check", table, chains = chains, problems = problems)
}

#' @rdname convergence_check
#' @param digits A whole number of digits to print.
#' @export
print.undercount_convergence_check <- function(x, digits = 3, ...) {
  shown <- c(
    lapply(x$table[c("rhat", "psrf", "psrf_upper")], sprintf, fmt = paste0("%.", check_whole(digits, to = 22), "f")),
    lapply(x$table[c("ess_bulk", "ess_tail")], format_count)
  )
  print(data.frame(shown, row.names = x$table$parameter))
  met <- "Every column meets the targets for R-hat and effective sample size, and no trajectory diverged."
  writeLines(c("", if (length(x$problems) > 0) x$problems else met))
  invisible(x)
}

#' @rdname convergence_check
#' @export
plot.undercount_convergence_check <- function(x, parameters = NULL, ...) {
  check_no_dots(...)
  table <- x$table
  worst <- sort(utils::head(order(table$rhat, decreasing = TRUE), 8))
  chosen <- unique(choose_parameters(parameters %||% worst, table$parameter, "parameters"))
  shown <- table[match(chosen, table$parameter), ]
  titles <- paste0(wrap_text(chosen, 24), sprintf("\nR-hat %.3f, PSRF %.3f", shown$rhat, shown$psrf))
  traces <- expand.grid(
    draw = seq_len(coda::niter(x$chains)), chain = factor(seq_along(x$chains)), title = factor(titles, titles)
  )
  traces$value <- as.vector(as.matrix(x$chains)[, chosen])
  ggplot2::ggplot(traces, ggplot2::aes(.data$draw, .data$value, colour = .data$chain)) +
    ggplot2::geom_line(linewidth = 0.15, alpha = 0.7) +
    ggplot2::facet_wrap("title", ncol = 2, scales = "free_y") +
    ggplot2::scale_x_continuous(breaks = few_breaks) +
    ggplot2::scale_y_continuous(breaks = few_breaks) +
    scale_categories(length(x$chains), "Chain") +
    ggplot2::guides(colour = ggplot2::guide_legend(override.aes = list(linewidth = 1, alpha = 1))) +
    ggplot2::labs(x = "Draw", y = NULL, caption = if (is.null(parameters) && length(chosen) < nrow(table)) {
      paste("The", length(chosen), "of", nrow(table), "columns with the largest R-hat.")
    }) +
    theme_undercount() +
    ggplot2::theme(strip.text = ggplot2::element_text(size = 6.5, margin = ggplot2::margin(1, 0, 2, 0)))
}

# Simulated weekly counts in two areas, reported up to three weeks late. `final` is what each cell will hold.
small_triangle <- function(weeks = 14) {
  with_seed(1, {
    cells <- expand.grid(delay = 0:3, week = seq_len(weeks), area = c("north", "south"), stringsAsFactors = FALSE)
    north <- cells$area == "north"
    cells$time <- as.Date("2024-01-01") + 7 * (cells$week - 1)
    cells$people <- ifelse(north, 1e5, 3e5)
    cells$clinics <- ifelse(north, 1, 3) + cells$week %% 3
    share <- ifelse(north, c(0.6, 0.25, 0.1, 0.05), c(0.2, 0.4, 0.3, 0.1))
    cells$final <- stats::rpois(nrow(cells), cells$people * 1e-3 * exp(0.05 * cells$week) * share)
    cells$count <- ifelse(cells$week + cells$delay <= weeks, cells$final, NA)
    cells[names(cells) != "week"]
  })
}

quick_delayed <- function(process = count ~ offset(log(people)) + rw1(time), data = small_triangle(), draws = 100,
                          ...) {
  unconverged(undercount_delayed(process, data = data, chains = 2, draws = draws, cores = 1, seed = 1, ...))
}

# A fit with a level of reporting, made once.
delayed_fit <- local({
  fit <- NULL
  function() {
    if (is.null(fit)) fit <<- quick_delayed(reporting = ~clinics, reporting_prior = prior_rate(0.5, 0.4, 0.6))
    fit
  }
})

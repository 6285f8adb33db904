# The rules for tables, maps and later use hold for every form of censoring as they do for `undercount()`.

with_value <- function(column, value, rows = 2) {
  table <- small_table()
  table[[column]][rows] <- value
  table
}

# These use the form that the loops below have reached.
model <- function(...) censored_model(..., censored = censored)
fit <- function(...) quick_censored(..., censored = censored)

for (form in names(censoring_forms)) {
  censored <- censoring_forms[[form]]

  test_that(paste(form, "censoring: every class of table and column gives the same model"), {
    for (package in c("tibble", "data.table", "dplyr", "sf", "haven", "bit64", "units")) skip_if_not_installed(package)
    table <- typed <- small_table()
    typed$cases <- bit64::as.integer64(table$cases)
    typed$population <- units::set_units(table$population, "m", mode = "standard")
    typed$w <- haven::labelled(table$w, c(none = 0))
    tables <- list(
      tibble::as_tibble(table), data.table::as.data.table(table), dplyr::group_by(table, year), typed,
      sf::st_as_sf(cbind(table, east = 1:64, north = 0), coords = c("east", "north")),
      with_value("cases", table$cases[2] + 1e-7)
    )
    for (data in tables) expect_same_model(model(data = data), model())
    names(table)[names(table) == "w"] <- name <- "{pobreza} 100% \u00e7"
    renamed <- do.call(substitute, list(censored, list(w = as.name(name))))
    expect_same_model(censored_model(data = table, censored = renamed), model())
  })

  test_that(paste(form, "censoring: bad values are refused by column and row"), {
    for (value in c(12.5, -1, Inf)) expect_refusal(model(data = with_value("cases", value)), "count", "`cases`.*row 2")
    expect_refusal(model(data = with_value("cases", "<5")), "text", "count_between")
    for (column in c("x", "w")) {
      expect_refusal(model(cases ~ poly(x, 2), with_value(column, NA)), "missing", paste0(column, "`.*row 2"))
      table <- small_table()
      table[[column]] <- sub(".", ",", round(table[[column]], 2), fixed = TRUE)
      expect_refusal(model(data = table), "text", paste0(column, "` is text"))
    }
    expect_refusal(model(data = small_table()[c(1:64, NA), ]), "missing", "empty in row 65")
    expect_refusal(model(data = with_value("population", 0)), "exposure", "row 2")
    expect_refusal(model(cases ~ offset(population)), "offset", "log")
    expect_warning(model(cases ~ x + I(2 * x)), "2 \\* x", class = "undercount_warning_collinear")
    expect_same_model(model(cases ~ factor(kind, c("city", "none", "rural", "town"))), model(cases ~ kind))
    expect_same_model(model(cases ~ offset(log(population)) + offset(0 * x) + x), model())
  })

  test_that(paste(form, "censoring: areas are matched by identifier"), {
    graph <- small_graph()
    spatial <- function(data) model(cases ~ icar(area, graph), data)
    expect_same_model(spatial(transform(small_table(), area = factor(area))), spatial(small_table()))
    expect_error(spatial(with_value("area", 99)), "`area`.*99", class = "undercount_error")
    expect_error(spatial(with_value("area", "02")), "\"02\"", class = "undercount_error")
    islands <- adjacency(grid_edges(4), id = 1:18)
    expect_message(mapped <- fit(cases ~ icar(area, islands), with_value("area", 17), draws = 20), "Islands")
    expect_true(is.finite(predict(mapped, data.frame(area = 18, w = 0.5))$mean))
  })
}

for (form in names(censoring_forms)) {
  censored <- censoring_forms[[form]]

  test_that(paste(form, "censoring: row order, units and cores change nothing"), {
    original <- fit()
    order <- with_seed(2, sample(64))
    shuffled <- fit(data = small_table()[order, ], cores = 2)
    expect_identical(predict(shuffled, summary = FALSE), predict(original, summary = FALSE)[, order])
    scaled <- describe_model(model(data = transform(small_table(), x = 1e6 * x)))$process
    sds <- function(part) vapply(part$priors, `[[`, 1, "sd")
    expect_equal(sds(scaled) * c(1, 1e6), sds(describe_model(model())$process))
  })

  test_that(paste(form, "censoring: missing counts, nobody at risk and extreme tables"), {
    table <- with_value("cases", c(NA, 0, NA), c(1, 3, 4))
    table$population[3] <- 0
    expect_message(gappy <- fit(data = table), "rows 1 and 4", class = "undercount_message_missing")
    expect_equal(true_counts(gappy, by = character())$missing, 2)
    true <- predict(gappy, summary = FALSE)
    expect_true(all(true[, 3] == 0))
    expect_mean((true - predict(gappy, type = "expected", summary = FALSE))[, c(1, 4)], 0)
    for (count in c(0, 3e9)) {
      extreme <- fit(cases ~ 1, transform(small_table(), cases = count), draws = 20)
      expect_true(all(is.finite(unlist(true_counts(extreme)))))
    }
    # The only row cannot be censored, so a condition marks none.
    one <- function() {
      row <- data.frame(cases = 5, w = 0.5)
      true_counts(suppressWarnings(fit(cases ~ 1, row), classes = "undercount_warning_condition"))$mean
    }
    if (form == "estimated") expect_refusal(one(), "threshold") else expect_gte(one(), 5)
  })

  test_that(paste(form, "censoring: any rows as newdata get their own values"), {
    fitted <- fit(cases ~ offset(log(population)) + poly(x, 2) + kind + iid(area) + rw1(year), draws = 30)
    table <- small_table()
    rows <- order(abs(table$w - 0.29))[1:3]
    for (type in c("true", "censored")) {
      whole <- predict(fitted, type = type, summary = FALSE)
      expect_equal(predict(fitted, table[rows, ], type, summary = FALSE), whole[, rows])
    }
    later <- data.frame(population = 5e4, x = 0, kind = "town", area = 99, year = 2016, w = c(0.01, 0.99))
    expect_true(all(is.finite(predict(fitted, later)$mean)))
    expect_equal(predict(fitted, later, "censored")$mean, c(form != "random", 0), tolerance = 1e-3)
    expect_refusal(predict(fitted, transform(later, kind = "port")), "level")
    expect_refusal(predict(fitted, transform(later, w = NULL, cases = 3)), "column", "`w`")
    expect_refusal(predict(fitted, transform(later, w = NULL), "censored"), "column", "`w`")
    expect_length(coda::gelman.diag(fitted)$psrf[, 1], coda::nvar(fitted))
    expect_refusal(fit(cases ~ iid(), draws = 1e9), "memory")
  })
}

test_that("saved censored fits work in a new process, and hold no workspace", {
  limit <- 0.3
  fits <- lapply(c(censoring_forms, quote(threshold(w / limit, at = 1, side = "below"))), function(censored) {
    quick_censored(censored = censored, draws = 20)
  })
  use <- function(fit) {
    list(
      utils::capture.output(print(summary(fit))), undercount::censoring_summary(fit),
      predict(fit, data.frame(population = 1e4, x = 1, w = 0.25, cases = 2)),
      coef(suppressWarnings(update(fit, family = "negbin")))
    )
  }
  environment(use) <- globalenv()
  expect_identical(in_new_session(function(use, fits) lapply(fits, use), list(use, fits)), lapply(fits, use))
  expect_null(fit_model(fits[[5]])$arguments$censored$env)
})

test_that("a censored fit leaves R's stream alone", {
  withr::local_seed(5)
  before <- .Random.seed
  quick_censored(censored = censoring_forms$estimated, cores = 2)
  expect_identical(.Random.seed, before)
})

# Simulated tables for studies/clean-tables.R. Each kind is a function that returns list(process, data), and for a
# faulty table the `kind` of warning that is due and perhaps the `rows` that it should name.

# The crossing of some keys. `size` and `rate` are evaluated in it, and `draw` turns expected counts into counts.
crossed_table <- function(keys, size, rate = 1e-3, process = NULL, draw = function(x) stats::rpois(length(x), x)) {
  data <- do.call(expand.grid, c(keys, list(stringsAsFactors = FALSE, KEEP.OUT.ATTRS = FALSE)))
  # One random value for each value of a key.
  by <- function(key, values) values(length(unique(key)))[match(key, unique(key))]
  helpers <- list(
    lognormal = function(key, median, sd) by(key, function(n) stats::rlnorm(n, log(median), sd)),
    shares = function(key, ...) by(key, function(n) c(...))
  )
  data$population <- pmax(1, round(eval(substitute(size), c(data, helpers), parent.frame())))
  data$cases <- draw(data$population * eval(substitute(rate), c(data, helpers), parent.frame()))
  terms <- c("offset(log(population))", paste0("iid(", names(keys), ")"))
  list(process = process %||% stats::reformulate(terms, "cases"), data = data)
}

area_names <- function(n) sprintf("District %03d", seq_len(n))
age_bands <- c("0-14", "15-44", "45+")
both_sexes <- c("Female", "Male")
iso_months <- function(years) sprintf("%d-%02d", rep(years, each = 12), 1:12)
noisy_counts <- function(x) stats::rnbinom(length(x), size = 1, mu = x)

# nolint start: object_usage_linter.
clean_tables <- function() {
  areas <- function(n, median, sd, ...) crossed_table(list(area = area_names(n)), lognormal(area, median, sd), ...)
  panel <- function(n, median, sd = 1, ...) {
    crossed_table(list(area = area_names(n), year = 2011:2020), lognormal(area, median, sd), ...)
  }
  split_up <- function(n, parts, median, risk = 1, ...) {
    keys <- list(group = LETTERS[seq_along(parts)], area = area_names(n))
    crossed_table(keys, lognormal(area, median, 0.5) * shares(group, parts), 1e-3 * risk, ...)
  }
  capital <- function(name, times, size, ...) {
    keys <- list(area = c(name, area_names(4)), week = seq_len(times))
    crossed_table(keys, size * shares(area, stats::runif(1, 13, 21), 5, 6, 3, 5), ...)
  }
  plain <- cases ~ 1
  list(
    three_areas = function() areas(3, 3e4, 0.7),
    five_small_areas = function() areas(5, 4e3, 0.7, process = plain),
    twelve_countries = function() areas(12, 2e5, 1.3, process = plain),
    skewed_states = function() areas(27, 1e4, 2, process = plain),
    municipalities = function() areas(500, 5e3, 1.3),
    large_counts = function() areas(300, 1e5, 0.4),
    counts_near_twenty = function() areas(800, 3e4, 0.1),
    overdispersed_areas = function() areas(20, 2e3, 0.5, process = plain, draw = noisy_counts),
    panel = function() panel(20, 3e4),
    sparse_panel = function() panel(30, 300),
    three_area_panel = function() panel(3, 5e3, 0.4, process = plain),
    overdispersed_panel = function() panel(8, 5e3, draw = noisy_counts),
    rounded_to_five = function() panel(6, 1e4, draw = function(x) 5 * round(stats::rpois(length(x), x) / 5)),
    missing_counts = function() {
      panel(8, 2e4, draw = function(x) replace(stats::rpois(length(x), x), sample(length(x), 8), NA))
    },
    unbalanced_panel = function() within(panel(15, 3e4), data <- data[sample(150, 110), ]),
    suppressed_ranges = function() {
      table <- panel(12, 6e3)
      small <- table$data$cases %in% 1:4
      table$data <- transform(table$data, least = replace(cases, small, 1), most = replace(cases, small, 4))
      table$data$cases <- NULL
      replace(table, "process", list(stats::update(table$process, count_between(least, most) ~ .)))
    },
    fixed_shares = function() split_up(30, c(0.3, 0.5, 0.2), 5e4),
    fixed_shares_few_areas = function() split_up(3, c(0.3, 0.5, 0.2), 5e4),
    fixed_shares_sparse = function() split_up(200, c(0.25, 0.5, 0.25), 4e3),
    fixed_shares_large = function() split_up(10, c(0.3, 0.5, 0.2), 1e6, process = plain),
    fixed_shares_uneven_risk = function() split_up(30, c(0.3, 0.5, 0.2), 5e4, c(0.5, 2, 1)),
    six_fixed_shares = function() split_up(12, c(0.5, 0.1, 0.1, 0.1, 0.1, 0.1), 1e5),
    equal_thirds = function() split_up(300, c(1, 1, 1), 1.2e3),
    national_capital = function() capital("National Capital Region", 52, 1e6, 3e-7),
    capital_without_exposure = function() capital("All Saints", 20, 1e3, process = cases ~ area),
    capital_in_one_year = function() capital("Todos Santos", 1, 1e4),
    unknown_sex = function() {
      keys <- list(sex = c(both_sexes, "Unknown"), area = area_names(40))
      crossed_table(keys, lognormal(area, 1e4, 1) * shares(sex, 1, 1, 0.02), process = cases ~ sex + iid(area))
    },
    age_sex_area_year = function() {
      keys <- list(age = age_bands, sex = both_sexes, area = area_names(6), year = 2018:2020)
      crossed_table(keys, lognormal(area, 1e4, 0.7) * shares(age, 0.3, 0.5, 0.2))
    },
    one_population_for_all_ages = function() {
      crossed_table(list(age = age_bands, area = area_names(25)), lognormal(area, 2e4, 1), shares(age, 1, 2, 1) / 2e3)
    },
    populations_in_thousands = function() {
      keys <- list(age = age_bands, area = area_names(60))
      crossed_table(keys, ceiling(lognormal(area, 20, 0.5) * stats::runif(180, 0.3, 1)), 1)
    },
    constant_labels = function() within(panel(10, 2e4), data <- cbind(indicator = "All cases", sex = "Total", data)),
    category_called_total = function() {
      keys <- list(surgery = c("Total", "Partial", "None"), area = area_names(20))
      crossed_table(keys, lognormal(area, 1e4, 0.5), process = cases ~ surgery + iid(area))
    },
    nested_codes = function() {
      table <- crossed_table(list(area = paste0(rep(c("AT", "BE", "CZ", "DK"), each = 3), 1:3), year = 2016:2020),
                             lognormal(area, 8e3, 0.6))
      within(table, data$country <- substr(data$area, 1, 2))
    },
    iso_months = function() {
      keys <- list(month = iso_months(2018:2020), area = area_names(3))
      crossed_table(keys, lognormal(area, 3e3, 1), process = cases ~ area + rw1(month))
    },
    outbreak_weeks = function() {
      keys <- list(week = 1:52, year = 2015:2019)
      crossed_table(keys, 300 + 2e4 * stats::rbinom(260, 1, 0.03), process = cases ~ rw1(week, cyclic = TRUE))
    },
    doubling_epidemic = function() crossed_table(list(week = 1:7), 1e3 * 2^week, process = cases ~ week),
    daily_dates = function() {
      crossed_table(list(day = as.Date("2021-01-01") + 0:199), 4e3, process = cases ~ ar1(day), draw = noisy_counts)
    },
    many_covariates = function() {
      table <- areas(120, 3e3, 0.8, process = cases ~ offset(log(population)) + .)
      flags <- matrix(stats::rbinom(600, 1, 0.5), 120)
      table$data <- cbind(table$data[-1], flag = flags, clinics = stats::rpois(120, 3))
      table
    },
    counts_alone = function() list(process = plain, data = data.frame(cases = stats::rpois(40, 3))),
    second_count = function() within(panel(12, 1e4), data$deaths <- stats::rbinom(120, data$cases, 0.2))
  )
}

# Adds the sums over the key `over`, in which it has the value of `label`.
with_totals <- function(table, over, label, by = setdiff(names(table$data), c(over, "cases", "population"))) {
  data <- table$data
  strata <- if (length(by) == 0) list(data) else split(data, data[by], drop = TRUE)
  totals <- do.call(rbind, lapply(strata, function(part) {
    own <- if (is.function(label)) label(part[1, ]) else label
    replace(part[1, ], c(over, "cases", "population"), list(own, sum(part$cases), sum(part$population)))
  }))
  rows <- c(table$rows, nrow(data) + seq_len(nrow(totals)))
  list(process = table$process, data = rbind(data, totals), kind = "total_row", rows = rows)
}

faulty_tables <- function() {
  clean <- clean_tables()
  unexposed <- function(table) replace(table, "process", list(cases ~ 1))
  sexes <- function(size) crossed_table(list(sex = both_sexes, area = area_names(20)), lognormal(area, size, 0.7))
  months <- function() crossed_table(list(time = iso_months(2015:2016), area = area_names(4)), lognormal(area, 3e4, 1))
  years <- function(table) {
    table$data$year <- substr(table$data$time, 1, 4)
    within(with_totals(unexposed(table), "time", function(row) row$year), data$year <- NULL)
  }
  withheld <- function(table, from, to, kind) {
    list(process = table$process, data = table$data[!table$data$cases %in% from:to, ], kind = kind)
  }
  list(
    country_among_regions = function() with_totals(unexposed(clean$large_counts()), "area", "Brazil"),
    union_among_countries = function() with_totals(clean$twelve_countries(), "area", "EU/EEA"),
    small_total = function() with_totals(clean$five_small_areas(), "area", "Total"),
    total_with_exposure = function() with_totals(clean$three_areas(), "area", "Malta"),
    yearly_totals = function() with_totals(unexposed(clean$panel()), "area", "Brazil"),
    sparse_yearly_totals = function() with_totals(unexposed(clean$sparse_panel()), "area", "Brazil"),
    both_sexes = function() with_totals(unexposed(sexes(1e4)), "sex", "T"),
    sparse_both_sexes = function() with_totals(sexes(1e3), "sex", "T"),
    two_margins = function() with_totals(with_totals(sexes(1e4), "sex", "T"), "area", "Brazil"),
    subtotals = function() with_totals(unexposed(clean$nested_codes()), "area", function(row) row$country),
    years_among_months = function() years(months()),
    years_with_undated_cases = function() {
      within(years(months()), data$cases[rows] <- data$cases[rows] + stats::rbinom(8, data$cases[rows], 0.02))
    },
    states_among_counties = function() {
      table <- crossed_table(list(area = rep(1:10 * 1000, each = 4) + 1:4), lognormal(area, 2e4, 0.7))
      table$data$state <- table$data$area %/% 1000
      within(with_totals(unexposed(table), "area", function(row) 1000 * row$state), data$state <- NULL)
    },
    years_and_union = function() with_totals(years(months()), "area", "EU/EEA"),
    hidden_cells = function() within(with_totals(clean$panel(), "area", "Brazil"), data$cases[1:10 * 19] <- NA),
    zeros_absent = function() withheld(clean$sparse_panel(), 0, 0, "absent_zeros"),
    under_ten_absent = function() withheld(clean$municipalities(), 0, 9, "absent_counts"),
    one_to_four_absent = function() withheld(clean$municipalities(), 1, 4, "absent_counts")
  )
}
# nolint end

# The warnings that a table gives, by kind. Nothing is sampled.
table_warnings <- function(table) {
  said <- character()
  arguments <- thinning_arguments(
    table$process, ~1, table$data, prior_normal(1, 0.3), list(), "poisson", rlang::quo(NULL), NULL, TRUE
  )
  withCallingHandlers(suppressMessages(build_model(arguments)), warning = function(warning) {
    said[sub("undercount_warning_", "", class(warning)[1])] <<- conditionMessage(warning)
    invokeRestart("muffleWarning")
  })
  said
}

# Whether a faulty table gives its warning, and whether that names exactly the faulty rows.
fault_found <- function(table) {
  said <- table_warnings(table)[table$kind]
  named <- is.null(table$rows) || grepl(paste0(list_rows(sort(table$rows)), "."), said, fixed = TRUE)
  c(warned = !is.na(unname(said)), named = !is.na(unname(said)) && named)
}

panel_formula <- cases ~ offset(log(population)) + iid(area) + rw1(year)

test_that("totals are found whatever they are called, and leaving them out gives the clean model", {
  table <- transform(small_table(), area = letters[area])
  for (label in c("Total", "ALL AREAS", "Brazil")) {
    for (process in c(panel_formula, cases ~ 1)) {
      overall <- rbind(table, total_rows(table, NULL, label))
      expect_input_warning(quick_model(process, ~1, overall), "total_row", "row 65")
      yearly <- rbind(table, total_rows(table, "year", label))
      expect_input_warning(quick_model(process, ~1, yearly), "total_row", "rows 65, 66, 67 and 68\\.")
    }
  }
  fit <- expect_silent(quick_fit(panel_formula, ~1, yearly, subset = area != "Brazil"))
  expect_equal(true_counts(fit, by = character())$observed, sum(table$cases))
})

test_that("subtotals, coded totals, totals of strata and totals that include hidden cells are found", {
  table <- small_table()[1:16, ]
  subtotals <- transform(total_rows(table, "kind"), area = 101:103)
  expect_input_warning(quick_model(data = rbind(table, subtotals)), "total_row", "rows 17, 18 and 19")
  expect_input_warning(quick_model(data = rbind(table, total_rows(table, NULL, 0))), "total_row", "row 17")
  nested <- rbind(table, transform(subtotals, area = paste("Total", kind)), total_rows(table))
  expect_input_warning(quick_model(cases ~ 1, ~1, nested), "total_row", "rows 17, 18, 19 and 20")
  hidden <- rbind(transform(table, cases = replace(cases, 2, NA)), total_rows(table))
  expect_input_warning(suppressMessages(quick_model(data = hidden)), "total_row", "row 17")
  sexes <- rbind(cbind(table, sex = "F"), cbind(transform(table, cases = rev(cases)), sex = "M"))
  both <- cbind(transform(table, cases = cases + rev(cases), population = 2 * population), sex = "Both sexes")
  expect_input_warning(quick_model(data = rbind(sexes, both)), "total_row", "rows 33, .* and 11 more")
})

test_that("a category called total, and small counts that add up, raise no alarm", {
  expect_silent(quick_model(cases ~ kind, data = transform(small_table(), kind = sub("city", "Total", kind))))
  expect_silent(quick_model(cases ~ 1, ~1, data.frame(area = letters[1:4], cases = c(2, 3, 5, 10))))
})

test_that("rows repeated by a join or by stacking are named, even if the joined values differ", {
  table <- small_table()[c("area", "year", "cases")]
  for (again in c(3e4, 3.1e4)) {
    lookup <- data.frame(area = c(1:16, 3), population = c(1:16 * 1e4, again))
    for (process in c(panel_formula, cases ~ offset(log(population)))) {
      expect_input_warning(quick_model(process, ~1, merge(table, lookup)), "repeated_rows", "rows 10, 12, 14 and 16")
    }
  }
  stacked <- rbind(small_table(), small_table())
  expect_input_warning(quick_model(data = stacked), "repeated_rows", "rows 65, .* 59 more.*unique")
  expect_same_model(expect_silent(quick_model(data = unique(stacked))), quick_model())
  expect_input_warning(quick_model(panel_formula, data = cbind(id = 1:128, stacked)), "repeated_rows")
  expect_input_warning(quick_model(data = small_table()[c(1:64, 7), ]), "repeated_rows", "row 65")
})

test_that("rows that are alike by chance raise no alarm", {
  withr::local_seed(1)
  for (mean in c(0.02, 0.5, 5, 500)) {
    table <- expand.grid(area = letters[1:5], year = 1:4, stratum = 1:3)[1:2]
    table$cases <- rpois(60, mean)
    expect_silent(quick_model(cases ~ iid(area) + rw1(year), ~1, table))
    expect_silent(quick_model(cases ~ 1, ~1, table["cases"]))
  }
})

test_that("zeros that are absent or blank are noticed, and a full panel without any is not", {
  withr::local_seed(1)
  table <- expand.grid(year = 1:20, area = letters[1:8], population = 1e4)
  table$cases <- rpois(160, 0.8)
  zeros <- sum(table$cases == 0)
  positive <- table[table$cases > 0, ]
  expect_input_warning(quick_model(panel_formula, ~1, positive), "absent_zeros", paste("No row has", zeros))
  expect_input_warning(quick_model(cases ~ 1, ~1, positive), "absent_zeros")
  blank <- transform(table, cases = replace(cases, cases == 0, NA))
  expect_input_warning(suppressMessages(quick_model(panel_formula, ~1, blank)), "absent_zeros", "blank")
  filled <- merge(table[1:3], positive, all.x = TRUE)
  filled$cases[is.na(filled$cases)] <- 0
  expect_same_model(expect_silent(quick_model(panel_formula, ~1, filled)), quick_model(panel_formula, ~1, table))
  expect_silent(quick_model(panel_formula, ~1, transform(table, cases = cases + 1)))
  expect_silent(quick_model(panel_formula, ~1, small_table()[-(3:9), ]))
})

test_that("codes for missing values are named wherever a column is used as a number", {
  coded <- function(column, code, rows = 3) {
    table <- transform(small_table(), income = round(20 + 60 * w))
    table[[column]][rows] <- code
    table
  }
  for (code in c(-999, -99, -9, -1, -9999.9, -666666666, -3.4e38, 999, 9999, 99999999)) {
    expect_input_warning(quick_model(reporting = ~income, data = coded("income", code)), "missing_code", "row 3,")
  }
  expect_input_warning(quick_model(data = coded("x", c(98, 99), 3:4)), "missing_code", "98 and 99 in rows 3 and 4")
  expect_input_warning(quick_model(data = coded("cases", 9999)), "missing_code", "`cases`.*`NA`")
  expect_input_warning(quick_model(data = coded("population", 9999999)), "missing_code", "`population`")
  expect_input_warning(quick_model(cases ~ iid(area, slope = x), data = coded("x", -999)), "missing_code")
  expect_silent(quick_model(data = coded("income", -999)))
  expect_silent(quick_model(cases ~ ifelse(x == -999, 0, x), data = coded("x", -999)))
  expect_silent(quick_model(cases ~ income, data = coded("income", 99)))
  expect_silent(quick_model(data = coded("x", 5000)))
  expect_silent(quick_model(cases ~ x, data = transform(small_table(), x = rep(-1:6, 8))))
})

test_that("an update checks the table again, and the refits of a sensitivity analysis do not", {
  fit <- expect_input_warning(quick_fit(data = small_table()[c(1:64, 7), ]), "repeated_rows")
  expect_silent(build_model(model_arguments(fit_model(fit))))
  expect_input_warning(build_model(update_arguments(fit_model(fit), list())), "repeated_rows")
})

test_that("each kind of clean table is quiet, and each kind of fault is found in its own rows", {
  withr::local_seed(1)
  # The study allows 1% of needless warnings, and some faults are too slight to find in one table of ten.
  expect_lte(sum(vapply(clean_tables(), function(make) length(table_warnings(make())), 1)), 2)
  expect_lte(sum(!vapply(faulty_tables(), function(make) fault_found(make())[["named"]], NA)), 2)
})

test_that("a total is named by the column that marks it", {
  table <- data.frame(measure = "All cases", area = c(LETTERS[1:12], "EU/EEA"), cases = c(201:212, sum(201:212)))
  expect_input_warning(quick_model(cases ~ 1, ~1, table), "total_row", "row 13.\nThere `area` is \"EU/EEA\".")
  months <- data.frame(time = iso_months(2015:2016), cases = 40 + (1:24)^2 %% 17)
  quarters <- data.frame(time = paste0(rep(2015:2016, each = 4), "-Q", 1:4), cases = colSums(matrix(months$cases, 3)))
  years <- data.frame(time = c("2015", "2016"), cases = colSums(matrix(months$cases, 12)))
  expect_input_warning(quick_model(cases ~ 1, ~1, rbind(years, months)), "total_row", "rows 1 and 2\\.")
  expect_input_warning(quick_model(cases ~ 1, ~1, rbind(years, quarters, months)), "total_row", "4, 5 and 5 more")
})

test_that("small counts that were withheld are noticed, and their ranges are quiet", {
  withr::local_seed(1)
  table <- data.frame(cases = stats::rpois(1500, stats::rlnorm(1500, 2, 1)))
  small <- table$cases %in% 1:9
  expect_input_warning(quick_model(cases ~ 1, ~1, table[!small, , drop = FALSE]), "absent_counts", "from 1 to 9")
  blank <- transform(table, cases = replace(cases, cases < 10, NA))
  expect_input_warning(suppressMessages(quick_model(cases ~ 1, ~1, blank)), "absent_counts", "from 0 to 9")
  ranges <- transform(table, least = replace(cases, small, 1), most = replace(cases, small, 9), cases = NULL)
  expect_silent(quick_model(count_between(least, most) ~ 1, ~1, ranges))
})

test_that("notes under a table are named, and a last row with a missing count is not one", {
  read <- function(...) clean_table(utils::read.csv(text = c(...), blank.lines.skip = FALSE))
  body <- c("area,population,cases", "North,1000,5", "Isle of Wight,2000,7")
  expect_input_warning(read(body, "Source: the register", "* provisional"), "footnotes", "rows 3 and 4.*first 2 rows")
  expect_input_warning(read(body, "Counts are provisional for now, and may rise"), "footnotes", "row 3")
  wonder <- c("Notes,State,Deaths", ",Ohio,15", ",Utah,12", "---", "Dataset: Underlying Cause of Death")
  expect_input_warning(read(wonder), "footnotes", "rows 3 and 4")
  expect_silent(read(body, "Rio Grande do Norte,3000,"))
  expect_silent(read("area,cases", "North,5", "South,7", "North West,"))
})

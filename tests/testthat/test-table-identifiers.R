test_that("an identifier is the same as a number, text or factor", {
  numbers <- c(1e5, 1200000, 7, 3e9, NA)
  expected <- c("100000", "1200000", "7", "3000000000", NA)
  for (x in list(numbers, factor(numbers), as.character(numbers), expected, I(numbers))) {
    expect_identical(canonical_id(x), expected)
  }
  expect_identical(canonical_id(100000L), "100000")
  expect_identical(canonical_id(c(-0, 1.5, NaN)), c("0", "1.5", NA))
  expect_identical(canonical_id(c("1E5", "007", "1e5")), c("1E5", "007", "1e5"))
  expect_identical(canonical_id(as.Date("2020-03-01")), "2020-03-01")
})

test_that("integer64 and labelled identifiers keep their values", {
  skip_if_not_installed("bit64")
  skip_if_not_installed("haven")
  long <- c("100000", "9007199254740993", NA)
  expect_identical(canonical_id(bit64::as.integer64(long)), long)
  expect_identical(canonical_id(haven::labelled(c(1e5, 2), c(capital = 1e5))), c("100000", "2"))
})

test_that("Latin-1 matches UTF-8, whether or not it is marked", {
  name <- "S\u00e3o Paulo"
  marked <- iconv(name, "UTF-8", "latin1")
  unmarked <- rawToChar(charToRaw(marked))
  graph <- adjacency(data.frame(from = marked, to = "Santos"))
  for (x in list(name, marked, unmarked, rawToChar(charToRaw(name)), factor(marked))) {
    expect_identical(graph$id[match_areas(x, graph, "city")], name)
  }
})

test_that("areas are matched by identifier, in any order", {
  graph <- adjacency(data.frame(from = c(1e5, 20), to = c(20, 3)))
  expect_identical(graph$id[match_areas(factor(c(3, 1e5, 3)), graph, "area")], c("3", "100000", "3"))
})

test_that("leading zeros, spaces and case are errors that show the near match", {
  graph <- adjacency(data.frame(from = c("01001", "North End"), to = c("North End", "E06")))
  near <- function(x) conditionMessage(expect_error(match_areas(x, graph, "area"), class = "undercount_error_area"))
  expect_match(near(1001), "\"01001\" for \"1001\"", fixed = TRUE)
  expect_match(near("North End "), "\"North End\" for \"North End \"", fixed = TRUE)
  expect_match(near("north end"), "\"North End\" for \"north end\"", fixed = TRUE)
  expect_match(near("E6"), "\"E06\" for \"E6\"", fixed = TRUE)
})

test_that("an area that is not on the map is an error naming the column and rows", {
  graph <- adjacency(data.frame(from = "a", to = "b"))
  expect_error(
    match_areas(c("a", "{z}%s", "b", "{z}%s"), graph, "my area"),
    "`my area` has 1 area not on the map: \"{z}%s\", in rows 2 and 4",
    fixed = TRUE, class = "undercount_error_area"
  )
  expect_error(match_areas(c("a", NA), graph, "area"), "row 2", class = "undercount_error_missing")
})

test_that("no locale or option changes how identifiers are spelt or compared", {
  spellings <- c("S\u00e3o \u0141\u00f3d\u017a", "Sa\u0303o Lodz", "S\u00c3O\u00a0LODZ", "sao lodz")
  expect_identical(loose_id(spellings), rep("saolodz", 4))
  withr::local_options(OutDec = ",", scipen = -5)
  withr::local_locale(c(LC_CTYPE = "C"))
  expect_identical(loose_id(spellings), rep("saolodz", 4))
  expect_identical(canonical_id(c(1.5, 20)), c("1.5", "20"))
})

test_that("columns and areas with accents give the same fit in the C locale", {
  skip_on_os("windows")
  table <- small_table()
  edges <- grid_edges(4)
  fit_named <- function(x, area, prefix) {
    table$area <- paste0(prefix, table$area)
    graph <- adjacency(data.frame(lapply(edges, function(id) paste0(prefix, id))))
    names(table)[match(c("x", "area"), names(table))] <- c(x, area)
    symbols <- suppressWarnings(lapply(c(x, area), as.name))
    process <- eval(bquote(cases ~ .(symbols[[1]]) + I(.(symbols[[1]])^2) + icar(.(symbols[[2]]), graph)))
    fit <- quick_fit(process, data = table, draws = 20)
    list(unname(coef(fit)), predict(fit, table[1:3, ]), true_counts(fit, by = enc2native(area))$median)
  }
  expected <- fit_named("x", "area", "a")
  accented <- c("\u00edndice", "regi\u00e3o", "\u00e1")
  unmarked <- vapply(accented, function(text) rawToChar(charToRaw(text)), "", USE.NAMES = FALSE)
  withr::local_locale(c(LC_CTYPE = "C"))
  for (names in list(unmarked, accented)) expect_equal(do.call(fit_named, as.list(names)), expected)
})

test_that("in the C locale, a saved fit finds an accented column however new data spell it", {
  skip_on_os("windows")
  marked <- "\u00edndice"
  spellings <- list(marked, rawToChar(charToRaw(marked)), iconv(marked, "UTF-8", "latin1"))
  named <- function(name) stats::setNames(small_table()[c("cases", "w", "x")], c("cases", "w", name))
  save_fit <- function(name) {
    process <- rlang::new_formula(quote(cases), suppressWarnings(as.name(name)))
    serialize(quick_fit(process, ~ w + iid(), named(name), draws = 20), NULL)
  }
  results <- function(fit, name) {
    new <- named(name)[1:3, ]
    list(predict(fit, new), true_counts(fit, by = name, newdata = new)$median, dim(model.frame(fit)))
  }
  expected <- results(unserialize(save_fit("x")), "x")
  saved <- list(save_fit(marked))
  withr::local_locale(c(LC_CTYPE = "C"))
  for (bytes in c(saved, lapply(spellings, save_fit))) {
    fit <- suppressWarnings(unserialize(bytes))
    for (name in spellings) expect_equal(expect_silent(results(fit, name)), expected)
  }
})

test_that("results list accented names beside their plain forms", {
  towns <- c("\u010cakovec", "Dubrovnik", "\u0141\u00f3d\u017a", "\u0218ibot", "Zabrze")
  expect_equal(group_rows(data.frame(town = rev(towns)), "town")$table$town, towns)
})

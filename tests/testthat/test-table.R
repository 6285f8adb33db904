test_that("every class of table gives the same model", {
  for (package in c("tibble", "data.table", "dplyr", "sf")) skip_if_not_installed(package)
  table <- small_table()
  tables <- list(
    tibble::as_tibble(table), data.table::as.data.table(table), dplyr::group_by(table, year),
    stats::setNames(cbind(1:64, table), c("", names(table))),
    sf::st_as_sf(cbind(table, east = 1:64, north = 0), coords = c("east", "north"))
  )
  for (data in tables) {
    model <- quick_model(data = data)
    expect_same_model(model, quick_model())
    expect_identical(class(model$data), "data.frame")
  }
})

test_that("labelled, integer64 and units columns are read as their numbers", {
  for (package in c("haven", "bit64", "units")) skip_if_not_installed(package)
  table <- small_table()
  table$cases <- bit64::as.integer64(table$cases)
  table$population <- units::set_units(table$population, "m", mode = "standard")
  table$x <- haven::labelled(table$x, c(average = 0))
  expect_same_model(quick_model(data = table), quick_model())
  table$x <- haven::labelled_spss(c(999, small_table()$x[-1]), na_values = 999)
  expect_refusal(quick_model(data = table), "missing", "`x` is missing in row 1")
  expect_identical(clean_column(bit64::as.integer64("9007199254740993")), "9007199254740993")
})

test_that("names with spaces, accents and braces work, and stay text in messages", {
  table <- small_table()
  renamed <- c("n cases", "popula\u00e7\u00e3o", "{x} 100%")
  names(table)[match(c("cases", "population", "x"), names(table))] <- renamed
  process <- eval(do.call(substitute, list(
    quote(a ~ offset(log(b)) + c), stats::setNames(lapply(renamed, as.name), c("a", "b", "c"))
  )))
  expect_same_model(quick_model(process, data = table), quick_model())
  table[[renamed[3]]][2] <- NA
  expect_refusal(quick_model(process, data = table), "missing", "\\{x\\} 100%` is missing in row 2")
})

test_that("numbers read as text are refused, unless wrapped in factor()", {
  table <- small_table()
  texts <- list(
    read.csv2 = sub(".", ",", round(table$w, 2), fixed = TRUE), separators = format(table$population, big.mark = " "),
    percent = paste0(1:64, "%"), as.numeric = c("n/a", round(table$w[-1], 3))
  )
  for (remedy in names(texts)) {
    for (values in list(texts[[remedy]], factor(texts[[remedy]]))) {
      table$x <- values
      expect_refusal(quick_model(data = table), "text", paste0("`x` is text.*", remedy))
      expect_refusal(quick_model(cases ~ poly(x, 2), data = table), "text")
      expect_refusal(quick_model(cases ~ offset(log(x)), data = table), "text")
    }
  }
  table$x <- as.character(table$year)
  expect_length(quick_model(cases ~ factor(x), data = table)$parts$process$columns, 4)
  table$x <- c("0-14", "15-64", "65+", "15-64")
  expect_length(quick_model(data = table)$parts$process$columns, 3)
})

test_that("missing covariates and empty rows are named", {
  table <- small_table()
  table$x[c(3, 9)] <- NA
  table$kind[5] <- ""
  for (process in c(cases ~ x, cases ~ poly(x, 2), cases ~ I(x - mean(x)), cases ~ iid(area, slope = x))) {
    expect_refusal(quick_model(process, data = table), "missing", "`x` is missing in rows 3 and 9")
  }
  expect_refusal(quick_model(cases ~ iid(kind), data = table), "missing", "`kind` is missing in row 5")
  expect_length(quick_model(cases ~ ifelse(is.na(x), 0, x), data = table)$parts$process$columns, 2)
  expect_refusal(quick_model(cases ~ 1, ~1, small_table()[c(1:64, NA), ]), "missing", "empty in row 65")
})

test_that("absent and repeated columns and tables with no rows are refused", {
  expect_refusal(quick_model(cases ~ offset(log(Population))), "column", "Did you mean `population`")
  expect_refusal(quick_model(cases ~ time), "column", "`time`")
  expect_refusal(quick_model(data = cbind(small_table(), x = 1)), "column", "more than one")
  expect_refusal(quick_model(data = small_table()[0, ]), "data")
})

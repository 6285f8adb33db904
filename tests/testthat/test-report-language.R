test_that("each language has every key, with the same values to fill in", {
  english <- read_language("en")$text
  expect_false(anyDuplicated(names(english)) > 0)
  for (language in c("pt", "es")) {
    expect_equal(expect_silent(read_language(report_text(language))), read_language(language))
  }
  keys <- c(
    paste0("term_", c(names(term_kinds()), names(curve_kinds()))), paste0("evidence_", names(evidence_kinds())),
    paste0("prior_on_", names(prior_powers)[-1]), paste0("alternative_", names(alternative_patterns))
  )
  expect_equal(setdiff(keys, names(english)), character())
})

test_that("numbers are written as each language writes them", {
  x <- c(1234567.891, -1234.5, -0.001, NA)
  expect_equal(say_number(read_language("en"), x, c(-3, 1, 1, 1)), c("1,235,000", "-1,234.5", "0.0", "\u2013"))
  expect_equal(say_number(read_language("pt"), x[1:2], 2), c("1.234.567,89", "-1.234,50"))
  expect_equal(say_value(read_language("pt"), c(1e5, 0.00025, 2.5)), c("100.000", "0,00025", "2,5"))
  expect_equal(say_percent(read_language("es"), 0.975), "97,5\u00a0%")
  table <- data.frame(x = c(-1.5, NA), y = "a")
  expect_equal(csv_text(table, read_language("pt")), "\ufeff\"x\";\"y\"\r\n-1,5;\"a\"\r\n;\"a\"\r\n")
})

test_that("a report has no words but its catalogue's, and a user can supply those", {
  fit <- quick_fit(cases ~ offset(log(population)) + x + year + iid(area))
  text <- report_text("en")
  worded <- !grepl("^language$|_mark$|_format$", text$key)
  # Every word outside braces becomes one mark.
  text$text[worded] <- gsub("\\{[^}]*\\}(*SKIP)(*FAIL)|[[:alpha:]]+", "#", text$text[worded], perl = TRUE)
  shown <- page_text(read_report(fit, language = text), "//main//text()[not(contains(., 'Stoner, O.'))]")
  expect_equal(setdiff(unlist(strsplit(shown, "[^[:alpha:]]+")), c("", names(small_table()))), character())
  expect_warning(words <- read_language(text[-1, ]), "language", class = "undercount_warning_language")
  expect_equal(say(words, "language"), "en")
  text$text[text$key == "range"] <- "{bas} - {upper}"
  expect_refusal(read_language(text), "language", "range")
  expect_refusal(read_language("fr"), "argument", "pt")
})

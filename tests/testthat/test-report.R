read_report <- function(fit, ..., stress = FALSE) {
  skip_if_not_installed("xml2")
  path <- tempfile(fileext = ".html")
  on.exit(unlink(path))
  expect_identical(expect_invisible(write_report(fit, path, ..., stress = stress)), path)
  xml2::read_html(path)
}

page_text <- function(page, path) xml2::xml_text(xml2::xml_find_all(page, path))

saved_table <- function(page, name) {
  link <- page_text(page, paste0("//a[@download='", name, ".csv']/@href"))
  text <- rawToChar(base64enc::base64decode(sub(".*base64,", "", link))[-(1:3)])
  utils::read.csv(text = as_utf8(text), check.names = FALSE, encoding = "UTF-8")
}

test_that("a report holds the fit's own numbers, in order, and needs nothing from elsewhere", {
  fit <- quick_fit(cases ~ offset(log(population)) + icar(area, small_graph()), draws = 1000)
  stress <- unconverged(stress_test(fit))
  page <- read_report(fit, by = "year", level = 0.9, stress = stress, polygons = small_polygons(), id = "code")
  sections <- c("total", "groups", "maps", "curves", "checks", "stress", "methods")
  expect_equal(setdiff(page_text(page, "//section/@id"), "warnings"), sections)
  true <- predict(fit, summary = FALSE)
  totals <- c(stats::median(rowSums(true)), sum(small_table()$cases))
  expect_equal(page_text(page, "//dd/b"), format_count(c(totals, totals[1] - totals[2])))
  expect_match(page_text(page, "//dd/span")[1], format_count(stats::quantile(rowSums(true), 0.95)))
  expect_match(page_text(page, "//*[@id='total']"), "73% \\(95% interval 60% to 83%\\).*matters most")
  yearly <- saved_table(page, "totals")
  expect_equal(yearly$upper, column_quantiles(sum_columns(true, small_table()$year), 0.95))
  expect_equal(yearly$rate_median, true_rates(fit, "year")$median)
  shown <- paste(format_count(yearly$median), format_count(yearly$lower), "to", format_count(yearly$upper))
  expect_equal(page_text(page, "(//table)[1]//td[3]"), shown)
  expect_equal(order(as.numeric(page_text(page, "(//table)[1]//td[3]/@data-rank"))), order(yearly$median))
  expect_equal(saved_table(page, "areas")$area, 1:16)
  expect_equal(saved_table(page, "stress-test")$ratio, stress$ratio)
  expect_length(page_text(page, "//*[@id='maps']//img"), 4)
  expect_match(page_text(page, "//*[@id='methods']"), "Poisson.*autoregressive spatial effect of area.*effects of w")
  expect_match(page_text(page, "//@src | //@href"), "^data:")
  expect_refusal(write_report(negbin_fit(), tempfile(), stress = stress), "argument", "another fit")
})

test_that("every warning of the fit comes first, and a poor model fails its checks", {
  table <- transform(small_table(), cases = cases * c(1, 9))
  fit <- suppressWarnings(quick_fit(cases ~ x, ~x, table, draws = 20))
  fit <- add_fit_problems(fit, list(list(kind = "other", problem = "A stored problem.", remedy = "Its remedy.")))
  page <- unconverged(read_report(fit, stress = TRUE))
  expect_equal(page_text(page, "//section/@id")[1:2], c("warnings", "total"))
  for (warning in c("not converged", "both the process and the reporting", "A stored problem. Its remedy.")) {
    expect_match(page_text(page, "//*[@id='warnings']//li"), warning, all = FALSE)
  }
  expect_match(page_text(page, "//li[@class='failed']"), "understate the spread", all = FALSE)
  expect_match(page_text(page, "//li[@class='failed']"), "too sure", all = FALSE)
  expect_match(page_text(page, "//*[@id='stress']"), "No refit converged")
})

test_that("the user's text stays text, in the page and in the CSV", {
  names <- c(
    "<script>document.title = 1</script>", "</td><b>x</b>", "`r 1 + 1`", "a \"b\", &amp; c", "S\u00e3o \\1 {x} %s",
    "=1+1", "+1", "-1+2", "@SUM(1)", " =1", "a;=1"
  )
  table <- data.frame(cases = 11:21, name = names, stringsAsFactors = FALSE)
  names(table)[2] <- "=<i>\"name\""
  fit <- quick_fit(cases ~ 1, ~1, table)
  page <- read_report(fit, by = names(table)[2], title = "</title><i>x</i>")
  sorted <- sort(names, method = "radix")
  expect_equal(page_text(page, "(//table)[1]//td[1]"), sorted)
  expect_equal(page_text(page, "//title | //h1"), rep("</title><i>x</i>", 2))
  expect_length(page_text(page, "//script | //i | //td/b"), 1)
  saved <- saved_table(page, "totals")
  expect_equal(saved[[1]], c(names[1:5], paste0("'", names[6:10]), "a;'=1")[match(sorted, names)])
  expect_equal(names(saved)[1], "'=<i>\"name\"")
  expect_equal(csv_text(data.frame(x = c(-1.5, NA))), "\ufeff\"x\"\r\n-1.5\r\n\r\n")
})

test_that("a report says what each kind of fit rests on", {
  rests_on <- function(fit) page_text(read_report(fit), "//*[@id='total']")
  sample <- validation_sample(data.frame(reported = 43, total = 50))
  table <- small_table()
  table$cases[1] <- NA
  fit <- suppressMessages(quick_fit(cases ~ 1, ~1, table, NULL, validation = sample, complete = area == 2))
  expect_match(rests_on(fit), "no count for 1 row.*reported in 4 rows.*43 of 50")
  expect_match(rests_on(quick_censored(cases ~ 1, censored = censoring_forms$known)), "rows with w below 0.3")
})

test_that("the methods name the likelihood of a censored count", {
  for (likelihood in c("bound", "uniform")) {
    page <- read_report(quick_censored(cases ~ 1, likelihood = likelihood))
    expect_match(page_text(page, "//*[@id='methods']"), paste0("Under the .?", likelihood, ".? likelihood"))
  }
})

test_that("a failed write leaves an earlier report whole", {
  skip_if_not_installed("withr")
  folder <- withr::local_tempdir()
  path <- file.path(folder, "report.html")
  writeLines("earlier", path)
  fit <- quick_fit(cases ~ 1, ~1)
  expect_refusal(write_report(fit, path, by = "Year"), "column")
  expect_refusal(write_report(fit, path, polygons = small_polygons()[-3, ], id = "code", area = "area"), "area")
  # A full disk takes only the start of a file.
  partial <- replace_file
  environment(partial) <- rlang::env(environment(partial), writeBin = function(x, to) base::writeBin(x[1:2], to))
  expect_refusal(partial(path, charToRaw("later")), "file", "part of it")
  expect_equal(readLines(path), "earlier")
  expect_refusal(write_report(fit, file.path(folder, "absent", "report.html")), "file", "folder does not exist")
  expect_refusal(write_report(fit, folder), "file")
  devices <- grDevices::dev.list()
  write_report(fit, path, by = "year", stress = FALSE)
  expect_equal(readLines(path, 1), "<!DOCTYPE html>")
  expect_equal(list.files(folder, all.files = TRUE, no.. = TRUE), "report.html")
  expect_equal(grDevices::dev.list(), devices)
})

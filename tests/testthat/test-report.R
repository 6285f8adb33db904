falling_table <- function() transform(small_table(), cases = round(4 * cases * 0.8^(year - 2011)))

test_that("a report opens with the latest period, holds the fit's own numbers, and needs nothing from elsewhere", {
  table <- falling_table()
  fit <- quick_fit(cases ~ offset(log(population)) + x + year + icar(area, small_graph()), data = table, draws = 300)
  page <- read_report(fit, by = "kind", level = 0.9, polygons = small_polygons(), id = "code")
  sections <- c("total", "time", "groups", "maps", "curves", "checks", "stress", "methods")
  expect_equal(setdiff(page_text(page, "//section/@id"), "warnings"), sections)
  true <- predict(fit, summary = FALSE)
  latest <- rowSums(true[, table$year == 2014])
  reported <- sum(table$cases[table$year == 2014])
  limits <- stats::quantile(latest, c(0.5, 0.05, 0.95), names = FALSE)
  cards <- page_text(page, "//dd")
  expect_lt(max(abs(numbers_in(cards[1])[-2] - limits)), diff(limits[2:3]) / 20)
  expect_equal(numbers_in(cards[2]), reported)
  expect_lt(abs(numbers_in(cards[4])[1] - 100 * reported / limits[1]), 0.6)
  expect_match(
    section_text(page, "total"), "for 2014.*it is falling.*2011 to 2014.*by \u2212\\d+.*73% \\(95% interval 60% to 83%"
  )
  missed <- true_counts(fit, c("year", "area"))
  missed <- missed[missed$year == 2014, ]
  worst <- page_text(page, "(//*[@id='total']//table)[1]//td[1]")
  expect_equal(as.numeric(worst), missed$area[order(-missed$unreported_median)][1:5])
  expect_equal(saved_table(page, "areas")$observed, missed$observed)
  yearly <- saved_table(page, "times")
  expect_equal(yearly$upper, column_quantiles(sum_columns(true, table$year), 0.95))
  expect_equal(yearly$rate_median, true_rates(fit, "year")$median)
  expect_equal(numbers_in(shown_column(page, "times", 3)[4]), numbers_in(cards[1])[-2])
  expect_equal(order(as.numeric(page_text(page, "(//*[@id='time']//td[3])/@data-rank"))), order(yearly$median))
  expect_match(section_text(page, "groups"), "By kind. All periods together, 2011 to 2014.*By area. For 2014 alone")
  expect_length(page_text(page, "//*[@id='maps']//img"), 4)
  expect_match(page_text(page, "//*[@id='curves']//figcaption"), "^Relative risk.*by x|^Chance that.*by w")
  expect_match(section_text(page, "methods"), "Poisson.*autoregressive spatial effect of area.*effects of w")
  expect_match(page_text(page, "//@src | //@href"), "^data:")
  earlier <- read_report(fit, focus = 2012)
  expect_equal(numbers_in(page_text(earlier, "//dd")[2]), sum(table$cases[table$year == 2012]))
  expect_refusal(read_report(fit, focus = 2020), "argument", "focus")
})

test_that("a trend is not claimed where the model assumes it, or a period is incomplete", {
  table <- falling_table()
  expect_match(section_text(read_report(quick_fit(data = table)), "total"), "This analysis cannot say.*reported rate")
  page <- read_report(quick_fit(cases ~ year, data = table[table$year < 2014 | table$area < 9, ]))
  expect_match(section_text(page, "warnings"), "fewer rows for 2014")
  expect_match(section_text(page, "total"), "No trend is given")
})

test_that("the rates of a monthly table by age are yearly, and standardised", {
  table <- expand.grid(month = 1:12, year = 2019:2020, age = c("young", "old"), stringsAsFactors = FALSE)
  table <- transform(table, people = ifelse(age == "old", 1e4, 9e4), cases = ifelse(age == "old", 20, 9) + month %% 2)
  fit <- quick_fit(cases ~ offset(log(people)) + age + year, ~1, table)
  standard <- data.frame(age = c("young", "old"), weight = 1)
  page <- read_report(fit, by = "age", standard = standard)
  expect_equal(saved_table(page, "times")$rate_observed, rep(1e5 * (114 / 9e4 + 246 / 1e4) / 2, 2))
  expect_equal(
    saved_table(page, "times")$rate_upper, true_rates(fit, "year", standard = standard, over = "month")$upper
  )
  expect_equal(saved_table(page, "totals")$rate_observed, 1e5 * c(246 / 1e4, 114 / 9e4))
  expect_match(section_text(page, "time"), "per 100,000 a year, standardised by age")
  expect_no_match(section_text(page, "groups"), "standardised")
})

test_that("every warning and failed check is at the top, once", {
  table <- transform(small_table(), cases = cases * c(1, 9))
  fit <- suppressWarnings(quick_fit(cases ~ x, ~x, table, draws = 20))
  fit <- add_fit_problems(fit, list(list(kind = "new", problem = "A stored problem.", remedy = "Its remedy.")))
  page <- unconverged(read_report(fit, stress = TRUE, labels = c(x = "Poverty")))
  expect_equal(page_text(page, "//section/@id")[1:2], c("warnings", "total"))
  items <- page_text(page, "//li")
  for (text in c("did not settle,", "its reporting.*Poverty", "stored problem", "understates the spread", "too sure")) {
    expect_match(section_text(page, "warnings"), text)
    expect_equal(sum(grepl(text, items)), 1)
  }
  expect_match(section_text(page, "total"), "No alternative could be computed")
})

test_that("the stress test is told in the report's own words", {
  fit <- quick_fit(cases ~ x, ~ w + iid())
  stress <- unconverged(stress_test(fit))
  stress$converged <- TRUE
  page <- read_report(fit, stress = stress, labels = c(w = "Clinics"), language = "es")
  expect_equal(saved_table(page, "stress-test", utils::read.csv2)$ratio, stress$ratio)
  expect_match(section_text(page, "stress"), "Sin efecto de Clinics.*Efecto de Clinics en la enfermedad")
  expect_false(any(startsWith(shown_column(page, "stress-test", 1)[-1], stress$assumption)))
  expect_refusal(write_report(negbin_fit(), tempfile(), stress = stress), "argument", "another fit")
})

test_that("columns and evidence go by their labels, and conditions by their values", {
  table <- transform(small_table(), dths = round(cases / 5), frac = 0.1)
  names(table)[match(c("area", "w"), names(table))] <- c("sg_uf", "fhs_sc")
  attr(table$fhs_sc, "label") <- "Primary care"
  wanted <- data.frame(kind = c("city", "rural"))
  evidence <- lapply(1:2, function(i) benchmark_share(prior_rate(0.7, 0.5, 0.85), where = kind == wanted$kind[i]))
  evidence <- c(evidence, list(
    Census = benchmark_total(1500, 1000, 2250, where = year > 2011 & kind == "town"),
    linked_counts(dths, 1, prior_beta(9, 1), ~fhs_sc, prior_beta(9, 1), exposure = frac)
  ))
  fit <- suppressMessages(suppressWarnings(
    quick_fit(cases ~ iid(sg_uf), ~fhs_sc, table, NULL, evidence = evidence, subset = sg_uf < 16, draws = 20)
  ))
  text <- page_text(read_report(fit, labels = c(sg_uf = "State", dths = "Deaths", frac = "Sampled fraction")), "//main")
  for (words in c(
    "Outside estimate 2. The share of cases reported where kind is rural", "Census. The number of true cases where",
    "year is from 2012 to 2014 and kind is town", "multiplied by 0.1 (from Sampled fraction)",
    "effects of Primary care",
    "only the cases where State is from 1 to 15"
  )) {
    expect_match(text, words, fixed = TRUE)
  }
  expect_no_match(text, "sg_uf|fhs_sc|dths|wanted|Intercept|==|[_`~$]")
  expect_refusal(read_report(fit, labels = c(sg_fu = "State")), "column", "sg_uf")
})

test_that("a report says what each kind of fit rests on", {
  sample <- validation_sample(data.frame(reported = 43, total = 50))
  table <- small_table()
  table$cases[64] <- NA
  fit <- suppressMessages(quick_fit(cases ~ 1, ~1, table, NULL, validation = sample, complete = area == 2))
  expect_match(section_text(read_report(fit), "total"), "no count for 1 row.*reported where area is 2.*Of 50 .* 43 had")
  for (likelihood in c("bound", "uniform")) {
    page <- read_report(quick_censored(cases ~ 1, censored = censoring_forms$known, likelihood = likelihood))
    words <- c(bound = "at least as large", uniform = "from zero to")[[likelihood]]
    expect_match(section_text(page, "total"), paste0("too low where w is from.*", words))
  }
  expect_setequal(names(evidence_wordings()), names(evidence_kinds()))
})

test_that("other registers, false reports and extra zeros are stated, in each language", {
  table <- transform(small_table(), lab = round(0.7 * cases), lab_both = round(0.5 * cases))
  evidence <- list(second_register(lab, lab_both), false_reports(prior_beta(3, 97), where = year > 2011))
  fit <- suppressWarnings(quick_fit(cases ~ 1, ~1, table, NULL, evidence = evidence, zeros = silent_rows(~w)))
  page <- read_report(fit, labels = c(lab = "Laboratory"))
  text <- page_text(page, "//main")
  expect_match(
    text, "with Laboratory in 64 rows.*odds ratio is taken to be 1.0 \\(95% interval 0.4 to 2.7.*2012 to 2014"
  )
  expect_match(text, "for the log\\) ?1.0 \\(0.4 to 2.7")
  expect_match(text, "may report nothing.*varying with w")
  expect_no_match(text, "Every reported case is real|another parameter|[_`~]")
  real <- count_draws(fit, "year") - count_draws(fit, "year", "unreported")
  expect_equal(saved_table(page, "times")$share_lower, unname(column_quantiles(real / count_draws(fit, "year"), 0.025)))
  expect_equal(saved_table(page, "times")$false_upper, true_counts(fit, "year")$false_upper)
  expect_match(section_text(read_report(fit, language = "pt"), "methods"), "pareados sem erro")
})

test_that("a report says whether the level was held, and where the counts would pull it", {
  # Reporting that is log-linear in its covariate looks like the foot of the logistic curve.
  table <- data.frame(w = seq(-2, 2, length.out = 40))
  table$cases <- round(400 * exp(0.4 * table$w))
  fit <- function(...) suppressWarnings(quick_fit(cases ~ 1, ~w, table, prior_normal(0, 0.3), ...))
  held <- fit()
  page <- read_report(held)
  expect_match(section_text(page, "total"), "was held where")
  shown <- numbers_in(grep("counts alone would pull", page_text(page, "//li"), value = TRUE))
  expect_equal(shown, 100 * c(counts_pull(held)$held, counts_pull(held)$favoured), tolerance = 0.005)
  expect_lt(shown[2], shown[1])
  page <- read_report(fit(feedback = TRUE))
  expect_match(page_text(page, "//main"), "also allowed to move it.*joint posterior")
  expect_no_match(section_text(page, "checks"), "pull")
})

test_that("a published table is one source, whose figures go by their groups", {
  published <- data.frame(kind = c("city", "rural", "town"), estimate = 0.7, lower = 0.6, upper = 0.8)
  evidence <- list(survey = benchmark_table(published, "kind", "share", correlation = 0.5))
  fit <- suppressWarnings(quick_fit(cases ~ kind, ~ 0 + kind, reporting_prior = NULL, evidence = evidence))
  text <- page_text(read_report(fit, labels = c(kind = "Setting", survey = "Survey of 2013")), "//main")
  expect_match(
    text, "Survey of 2013. Published shares.*by Setting \\(figures: 3; .*: 0.5.*Survey of 2013 \\(rural\\) ?70%"
  )
  expect_no_match(text, "kind")
  exact <- suppressWarnings(quick_fit(cases ~ 1, ~1, reporting_prior = NULL, evidence = benchmark_total(3001)))
  expect_match(section_text(read_report(exact), "total"), "is exactly 3,001")
})

test_that("small counts are hidden in the page and its files, and cannot be had by subtraction", {
  table <- data.frame(place = letters[1:5], cases = c(3, 171, 12, 233, 540), people = 1e4)
  page <- read_report(quick_fit(cases ~ offset(log(people)) + place, ~1, table), area = "place", hide_below = 5)
  saved <- saved_table(page, "areas")
  expect_equal(saved$observed, c(NA, 171, NA, 233, 540))
  expect_true(all(is.na(saved[c(1, 3), -1])))
  expect_equal(page_text(page, "//tr[td[1] = 'a' or td[1] = 'c']/td[position() > 1]"), rep("hidden", 10))
  expect_equal(unique(page_text(page, "//td[. = 'hidden']/@data-rank")), "")
})

test_that("no small count follows from what the other tables show", {
  cells <- transform(expand.grid(area = 1:4, month = 1:4), year = (month + 1) %/% 2)
  groupings <- list(character(), "year", "month", c("area", "year"))
  indicators <- lapply(groupings, function(by) {
    index <- group_rows(cells, by)$index
    outer(seq_len(max(index)), index, "==")
  })
  sums <- do.call(rbind, indicators)
  for (seed in 1:30) {
    count <- with_seed(seed, stats::rpois(16, stats::rexp(16, 1 / 8)))
    hidden <- unlist(hidden_groups(list(data = cells, rows = list(lower = count)), groupings, 7))
    small <- which(sums %*% count < 7)
    expect_true(all(hidden[small]))
    shown <- sums[!hidden, , drop = FALSE]
    for (cell in small) expect_gt(qr(rbind(shown, sums[cell, ]) + 0)$rank, qr(shown + 0)$rank)
  }
})

test_that("the user's text stays text, in the page, the CSV and the Word file", {
  names <- c(
    "<script>document.title = 1</script>", "</td><b>x</b>", "`r 1 + 1`", "a \"b\", &amp; c", "S\u00e3o \\1 {level} %s",
    "=1+1", "+1", "-1+2", "@SUM(1)", "\uff1d1", "a;=1"
  )
  table <- data.frame(cases = 11:21, name = names, stringsAsFactors = FALSE)
  label <- "=<i>\"name\" & {unit}"
  title <- "</title><i>x</i>"
  fit <- quick_fit(cases ~ 1, ~1, table)
  page <- read_report(fit, by = "name", title = title, labels = c(name = label))
  sorted <- true_counts(fit, "name")$name
  expect_equal(shown_column(page, "totals", 1), sorted)
  expect_equal(page_text(page, "//title | //h1"), rep(title, 2))
  expect_length(page_text(page, "//script | //i | //td/b"), 1)
  saved <- saved_table(page, "totals")
  expect_equal(saved[[1]], c(names[1:5], paste0("'", names[6:10]), "a;'=1")[match(sorted, names)])
  expect_equal(names(saved)[1], paste0("'", label))
  skip_if_not_installed("officer")
  path <- withr::local_tempfile(fileext = ".DOCX")
  write_report(fit, path, "name", title = paste0(title, "\001"), labels = c(name = label), stress = FALSE)
  word <- xml2::read_xml(unz(path, "word/document.xml"))
  text <- page_text(word, "//w:p")
  expect_equal(text[1], paste0(title, "\ufffd"))
  expect_equal(setdiff(c(names, label, page_text(page, "//h2 | //h3 | //section/p | //figcaption")), text), character())
  expect_equal(page_text(word, "//wp:docPr/@descr"), page_text(page, "//img/@alt"))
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
  expect_refusal(write_report(fit, file.path(folder, "report.pdf")), "file", "docx")
  devices <- grDevices::dev.list()
  expect_identical(expect_invisible(write_report(fit, path, stress = FALSE)), path)
  expect_equal(readLines(path, 1), "<!DOCTYPE html>")
  expect_equal(list.files(folder, all.files = TRUE, no.. = TRUE), "report.html")
  expect_equal(grDevices::dev.list(), devices)
})

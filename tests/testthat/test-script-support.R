skip_if_not_installed("data.table")
support <- script_support()

read_bytes <- function(text, encoding = "UTF-8") {
  path <- withr::local_tempfile()
  writeBin(iconv(paste(text, collapse = "\r\n"), "UTF-8", encoding, toRaw = TRUE)[[1]], path)
  table <- support$read_numbers(support$read_cells(path, c("area", "n", "x")), c("n", "x"), "n", path)
  as.list(table)
}

test_that("a table is the same however a spreadsheet saved it", {
  expected <- list(area = c("007", "S\u00e3o Jos\u00e9"), n = c(1204, NA), x = c(0.71, 1.234))
  commas <- c("area,n,x", "007,1204,0.71", "S\u00e3o Jos\u00e9,,1.234")
  semicolons <- chartr(",.", ";,", commas)
  marked <- function(lines) c(paste0("\ufeff", lines[1]), lines[-1])
  expect_identical(read_bytes(commas), expected)
  expect_identical(read_bytes(marked(semicolons)), expected)
  expect_identical(read_bytes(chartr(",", "\t", commas)), expected)
  expect_identical(read_bytes(c("sep=;", "", paste0(semicolons, ";;"), ";;;;", " ")), expected)
  expect_identical(read_bytes(c("X, n, Area", "\"0,71\",1204,007 ", "\"1,234\",NA,S\u00e3o Jos\u00e9")), expected)
  expect_identical(read_bytes(c("area  n  x", "007  1204  0.71", "\"S\u00e3o Jos\u00e9\" NA 1.234")), expected)
  expect_identical(read_bytes(paste0(commas, c(",a note of many words", ",\"two\r\nlines\r\n\"", ","))), expected)
  for (title in list("Cases, by area, 2012", c("Cases by area;;", ";;"), c("# Source: a 5\" disk", "Place;Values;"))) {
    expect_message(expect_identical(read_bytes(c(title, semicolons)), expected), "above the header is left out")
  }
  expect_identical(read_bytes(c("area,n,x,regi\u00e3o", "a,1,2,Par\u00e1"), "latin1"), list(area = "a", n = 1, x = 2))
  expect_identical(withr::with_locale(c(LC_CTYPE = "C"), read_bytes(marked(commas))), expected)
})

test_that("what cannot be read safely is an error that names the line and the cause", {
  refused <- function(lines, cause, ...) expect_error(read_bytes(lines, ...), cause, class = "undercount_error")
  refused(c("area;n;x", "", "a;1.204;0.5"), "line 3: n is \"1.204\", .*thousands")
  refused(c("area;n;x", "a;1 204;0,5"), "thousands")
  refused(c("area;n;x", "a;1;0,5", "b;2;0,6", "c;3;1.234"), "line 4: x is \"1.234\", .*decimal mark")
  refused(c("area,n,x", "a,1,12%"), "line 2: x is \"12%\"")
  refused(c("area,n,x", "a,<5,1"), "line 2: n is \"<5\"")
  refused(c("area,n,x", "a,1,0,5"), "line 2: it has more cells")
  many <- rep("a,1,5", 500)
  refused(c("area,n,x", many, "b,1,0,5", many), "line 502: it has more cells")
  refused(c("area,n,x,note", "b,1,5,\"open", many), "line 2: a quote")
  refused(c("area,n,x", "Par\u00e1,1,5"), "line 2: this is not in UTF-8", "latin1")
  refused(c("area,n,x", "a,1,5"), "UTF-16.*save it as CSV in UTF-8", "UTF-16LE")
  refused(c("area,n,x", "\"a,1,5"), "line 2: a quote")
  refused(c("area,n,x", "\"a,1,5", "\"b,2,6"), "line 2: a quote")
  refused(c("Cases by area", "area,n,y", "a,1,5"), "line 2: the header lacks x.*rename")
  refused(c("a,1,5", "b,2,6"), "no header")
  refused(c("a,1,5", "area,n,x", "b,2,6"), "line 1: this looks like data")
  refused(c("\"area,n,x\"", "\"a,1,5\""), "a cell of its own")
  refused(c("area,n,x", "a,1,5", "area,n,x"), "line 3: the header is repeated")
  refused(c("area,n,x", ",cases,%", "a,1,5"), "line 2: this line has no numbers")
  refused(c("area,n,x", "a,1,5", "Source: the register,,"), "line 3: .*like a note")
  refused(c("area,n,x", "a,1,5", "Total,1,5"), "line 3: this is a total")
  refused(c("area,n,x", "a,1"), "a cell for every column")
  causes <- c(
    "n/a" = "missing value", "#DIV/0!" = "failed formula", "-" = "Write 0 for zero", "<5" = "suppressed",
    "12%" = "per cent sign", "1,204.5" = "thousands", "3 km" = "without units"
  )
  for (cell in names(causes)) refused(c("area;n;x", "a;1;0.5", paste0("b;2;", cell)), causes[[cell]])
  refused(c("area,n,x,n", "a,1,5,2"), "more than one column is named n")
  refused("area,n,x", "no rows")
  refused("", "no rows")
})

test_that("written text stays text, and numbers stay numbers", {
  folder <- withr::local_tempdir()
  text <- c("007", "a \"b\", c", "S\u00e3o", "=1+1", "+1", "-1", "@a", " =1")
  numbers <- c(-1.5, 1e5, 123456789012, NA, 0, 1, 2, 3)
  withr::with_locale(c(LC_CTYPE = "C"), support$save_table(data.frame(area = factor(text), numbers), folder, "table"))
  path <- file.path(folder, "table.csv")
  expect_identical(readLines(path)[2:3], c("\"007\",-1.5", "\"a \"\"b\"\", c\",100000"))
  written <- support$read_cells(path, c("area", "numbers"))
  expect_identical(written$area, c(text[1:3], paste0("'", text[-(1:3)])))
  expect_identical(as.numeric(written$numbers), numbers)
})

test_that("options come in any order, and mistakes are refused", {
  read <- function(...) support$read_arguments("Usage", 1, list(replicates = 1), c(character(), ...))
  expect_equal(read("out"), list(paths = "out", quick = FALSE, replicates = 1))
  expect_equal(read("--replicates", "3", "a=b", "--quick"), list(paths = "a=b", quick = TRUE, replicates = 3))
  expect_equal(read("out", "--replicates=2")$replicates, 2)
  for (value in list(NULL, "0", "1.5", "many")) expect_error(read("out", "--replicates", value), "whole number")
  expect_error(read("out", "--quik"), "option: --quik")
  expect_error(read(), "Expected 1 path")
  expect_error(read("a", "b"), "Expected 1 path")
})

test_that("a failed job loses no other, and is the only one run again", {
  skip_if_not_installed("future")
  folder <- withr::local_tempdir()
  run <- function(task) {
    withr::local_message_sink(withr::local_tempfile())
    suppressMessages(support$run_jobs(list(a = 1, b = 2, c = 3), task, folder))
  }
  connections <- getAllConnections()
  first <- run(function(job) {
    if (job == 2) stop("broken")
    if (job == 3) warning("doubtful")
    job
  })
  expect_length(setdiff(getAllConnections(), connections), 0)
  expect_equal(lapply(first, `[[`, "problem"), list(a = "", b = "broken", c = "doubtful"))
  expect_equal(lapply(run(function(job) -job), `[[`, "value"), list(a = 1, b = -2, c = 3))
})

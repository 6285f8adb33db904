# How often the installed package warns of a clean table, and how often it finds a fault. Nothing is sampled. Prints
# Markdown tables, and fails if any kind of clean table gives a warning in 1% or more. From the top of the checkout:
#
#   Rscript studies/clean-tables.R [tables of each kind = 300] [cores = 2] [kind ...]
#
# The kinds are named in tests/testthat/helper-clean-tables.R. Each faulty kind gets a fifth as many tables.

source(file.path("studies", "support.R"))
helpers <- new.env(parent = asNamespace("undercount"))
sys.source(file.path("tests", "testthat", "helper-clean-tables.R"), helpers)

clean <- helpers$clean_tables()
faulty <- helpers$faulty_tables()
settings <- study_settings("clean-tables.R [tables] [cores] [kind ...]", 300, c(names(clean), names(faulty)))

percentages <- function(kinds, tables, judge) {
  do.call(rbind, lapply(intersect(settings$chosen, names(kinds)), function(name) {
    results <- settings$map(1e6 * match(name, names(kinds)) + seq_len(tables), function(seed) {
      set.seed(seed)
      as.list(judge(kinds[[name]]()))
    })
    data.frame(kind = name, as.list(round(100 * colMeans(do.call(rbind, lapply(results, unlist))), 1)))
  }))
}

alarms <- percentages(clean, settings$replicates, function(table) c(warned = length(helpers$table_warnings(table)) > 0))
found <- percentages(faulty, ceiling(settings$replicates / 5), helpers$fault_found)
for (table in list(alarms, found)) if (!is.null(table)) writeLines(markdown_table(table))
stopifnot(alarms$warned < 1)

figures <- paste0(
  c("effect-curves", "interval-check", "predictive-checks", "timeliness", "traces", "yearly-totals"), ".png"
)
maps <- c("incidence-map.png", "spatial-effect-map.png")

# Sixty connected areas of the simulated study, whose identifiers have leading zeros.
small_study <- function(study = undercount::simulated_study, pairs = undercount::simulated_neighbours) {
  areas <- pairs$from[1]
  while (length(areas) < 60) {
    touching <- pairs[pairs$from %in% areas | pairs$to %in% areas, ]
    areas <- utils::head(union(areas, unlist(touching)), 60)
  }
  table <- study[study$Identifier %in% areas, ]
  table$Identifier <- paste0("00", table$Identifier)
  edges <- pairs[pairs$from %in% areas & pairs$to %in% areas, ]
  list(table = table, edges = data.frame(from = paste0("00", edges$from), to = paste0("00", edges$to)))
}

read_output <- function(out, name) utils::read.csv(file.path(out, name), colClasses = "character")

test_that("a workspace and a spreadsheet's CSV files give the same corrected counts", {
  skip_if_not_installed("sf")
  skip_if_not_installed("sp")
  skip_if_not_installed("spdep")
  withr::local_dir(withr::local_tempdir())
  study <- small_study()
  # The polygons are in another order than the table.
  codes <- rev(unique(study$table$Identifier))
  shapes <- sf::st_geometry(simulated_regions)[match(codes, paste0("00", simulated_regions$Identifier))]
  polygons <- sf::st_sf(COD_MICRO = factor(codes), geometry = shapes)
  objects <- list(TBdata = study$table, brasil_micro = sf::as_Spatial(polygons), neighbourhood = spdep::poly2nb(shapes))
  save(list = names(objects), envir = list2env(objects), file = "Data.RData")
  dir.create("my data")
  utils::write.csv2(study$table, "my data/tb.csv", row.names = FALSE)
  cat(strrep(";", ncol(study$table) - 1), "\n", file = "my data/tb.csv", append = TRUE)
  utils::write.csv2(study$edges, "my data/edges.csv", row.names = FALSE)

  workspace <- run_script("tuberculosis.R", "Data.RData", "first", "--quick")
  expect_equal(workspace$status, 0, info = workspace$output)
  expect_setequal(list.files("first", "png$"), c(figures, maps))
  counts <- read_output("first", "corrected-counts.csv")
  joined <- merge(counts, study$table)
  expect_equal(nrow(joined), nrow(study$table))
  expect_equal(as.numeric(joined$observed), joined$TB)
  expect_true(all(as.numeric(joined$lower) >= joined$TB))

  folder <- run_script("tuberculosis.R", "my data", "100% done", "--quick")
  expect_match(folder$output, "maps are left out")
  expect_setequal(list.files("100% done", "png$"), figures)
  expect_identical(read_output("100% done", "corrected-counts.csv"), counts)
  expect_identical(read_output("100% done", "statements.csv")$ours, read_output("first", "statements.csv")$ours)
})

test_that("with no data the simulated study is fitted, and called simulated", {
  out <- withr::local_tempdir()
  run <- run_script("tuberculosis.R", out, "--quick")
  expect_equal(run$status, 0, info = run$output)
  expect_match(run$output, "runs on the bundled simulated study")
  expect_match(read_output(out, "statements.csv")$data, "^Simulated data")
  observed <- tapply(simulated_study$TB, simulated_study$Year, sum)
  expect_equal(as.numeric(read_output(out, "yearly-totals.csv")$observed), as.vector(observed))
})

test_that("data that are not a study are refused", {
  skip_if_not_installed("data.table")
  withr::local_dir(withr::local_tempdir())
  read_study <- script_support()$read_study
  study <- small_study()
  expect_error(read_study("absent"), "no file or folder absent")
  expect_error(read_study("."), "no file .*tb.csv")
  utils::write.csv(study$table[c(1, 2, 1), ], "tb.csv", row.names = FALSE)
  utils::write.csv(study$edges, "edges.csv", row.names = FALSE)
  expect_error(read_study("."), "more than one row for 2012")
  expect_error(read_study("tb.csv"), "not an R workspace")
  save(study, file = "other.RData")
  expect_error(read_study("other.RData"), "lacks TBdata, brasil_micro, neighbourhood")
  expect_match(run_script("tuberculosis.R", ".")$output, "looks like DATA")
})

test_that("on the reconstructed table, the effects' ranges are those of an independent fit", {
  out <- withr::local_tempdir()
  run <- run_script("tuberculosis.R", shared_data("tb"), out)
  expect_equal(run$status, 0, info = run$output)
  statements <- read_output(out, "statements.csv")
  expect_match(statements$data, "reconstruction")
  tb <- utils::read.csv(shared_data("tb", "tb.csv"))
  reference <- utils::read.csv(shared_data("tb", "reference.csv"))
  for (name in c("Unemployment", "Urbanisation")) {
    slopes <- reference[grep(name, reference$quantity), ]
    basis <- stats::poly(tb[[name]], 2)
    curve <- basis %*% slopes$mean
    contrast <- basis[which.max(curve), ] - basis[which.min(curve), ]
    # The script samples to 2,000 effective draws, and rounds to two places.
    error <- sum(abs(contrast) * sqrt(slopes$mcse^2 + slopes$sd^2 / 2000))
    ours <- as.numeric(statements$ours[grep(tolower(name), statements$statement)])
    expect_lt(abs(ours - diff(range(curve))), 4 * error + 0.005)
  }
})

test_that("an interrupted run resumes, and ends as an uninterrupted one does on other workers", {
  skip_if_not_installed("future")
  withr::local_dir(withr::local_tempdir())
  saved <- function() list.files("resumed", "rds$", recursive = TRUE, full.names = TRUE)
  process <- start_script("simulations.R", c("resumed", "--quick", "--workers", "1"), "log")
  while (length(saved()) < 3 && process$is_alive()) Sys.sleep(0.02)
  process$kill()
  kept <- saved()
  writeBin(readBin(kept[1], "raw", 20), kept[1])
  times <- file.mtime(kept[-1])

  resumed <- run_script("simulations.R", "resumed", "--quick", "--workers", "1")
  expect_equal(resumed$status, 0, info = resumed$output)
  expect_match(resumed$output, paste(length(kept) - 1, "of 19 fits are already in"))
  expect_identical(file.mtime(kept[-1]), times)
  expect_length(list.files("resumed", "png$"), 7)

  whole <- run_script("simulations.R", "whole", "--quick", "--workers", "2", "--replicates", "2")
  expect_match(whole$output, "held in [0-2] of 2 data sets")
  fits <- utils::read.csv("whole/fits.csv")
  expect_identical(fits[fits$replicate == 1, ], utils::read.csv("resumed/fits.csv"))
  expect_true(all(fits$rmse[fits$replicate == 1] != fits$rmse[fits$replicate == 2]))
})

test_that("conclusions hold for results that follow the paper, and not for their opposite", {
  grid <- function(experiment, prior_mean = 0, prior_sd = 0.6, complete = 0, correlation = 1, placement = "right") {
    expand.grid(mget(names(formals())), stringsAsFactors = FALSE)
  }
  runs <- rbind(
    grid("information", prior_sd = c(0.2, 1.2), complete = c(0, 0.3)),
    grid("proxy", c(-1.8, 0.6, 1.8), c(0.2, 0.6), correlation = c(0.6, 1)),
    grid("placement", placement = c("right", "none", "swapped"))
  )
  close <- abs(runs$prior_mean) < 1
  rank <- match(runs$placement, c("right", "none", "swapped"))
  following <- data.frame(runs,
    replicate = 1, coverage = ifelse(close, 0.95, 0.3), bias = 0.2, rmse = 2 - runs$correlation,
    log_mse = runs$prior_sd - 5 * runs$complete, median_rmse = rank,
    reporting_intercept = 0.3, spatial_correlation = 0.9
  )
  opposite <- data.frame(runs,
    replicate = 2, coverage = ifelse(close, runs$correlation / 2, 0.95), bias = runs$correlation,
    rmse = runs$correlation, log_mse = 5 * runs$complete - runs$prior_sd, median_rmse = 1 / rank,
    reporting_intercept = 0.7, spatial_correlation = 0.1
  )
  judged <- script_support()$judge_conclusions(rbind(following, opposite))
  expect_equal(judged$held, rep(c(TRUE, FALSE), each = 11))
})

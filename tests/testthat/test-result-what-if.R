gain_columns <- paste0("gain_", c("mean", "median", "lower", "upper"))

test_that("no change gains exactly nothing", {
  fit <- quick_fit(reporting = ~ poly(w, 2) + kind + iid())
  for (result in list(what_if(fit, by = "year"), what_if(fit, w = w, kind = factor(kind), by = "year"))) {
    expect_named(result, c("year", "observed", "mean", "median", "lower", "upper", gain_columns))
    expect_identical(unique(unlist(result[gain_columns])), 0)
    expect_identical(result$upper, result$observed)
  }
  rows <- what_if(fit, w = pmax(w, 0.5), by = NULL)
  expect_identical(unique(unlist(rows[small_table()$w >= 0.5, gain_columns])), 0)
})

test_that("gains are binomial in the missed or the reported cases, with each row's own effect kept", {
  table <- small_table()
  fit <- shared_fit()
  old <- predict(fit, type = "reporting_rate", summary = FALSE)
  new <- stats::plogis(stats::qlogis(old) + outer(as.matrix(fit)[, "reporting_w"], 0.5 - table$w))
  cases <- ifelse(new > old, predict(fit, type = "unreported", summary = FALSE), rep(table$cases, each = nrow(old)))
  chance <- ifelse(new > old, (new - old) / (1 - old), 1 - new / old)
  means <- sum_columns(sign(new - old) * cases * chance, table$area)
  # The missed cases are drawn afresh, and their Poisson variance adds at most this much.
  variances <- sum_columns(cases * chance * (1 - chance + 2 * chance * (new > old)), table$area)
  result <- what_if(fit, w = 0.5, by = "area", level = 0.8)
  expect_lt(max(abs(result$gain_mean - colMeans(means)) / sqrt(colMeans(variances) / nrow(old))), 4)
  gains <- with_seed(2, sign(new - old) * stats::rbinom(length(cases), cases, chance))
  gains <- sum_columns(gains, table$area)
  # The limits are whole numbers, so the share of independent draws beyond each is bracketed.
  error <- 4 * sqrt(2 * 0.1 * 0.9 / nrow(old))
  expect_lt(max(rowMeans(t(gains) > result$gain_upper), rowMeans(t(gains) < result$gain_lower)), 0.1 + error)
  expect_gt(min(rowMeans(t(gains) >= result$gain_upper), rowMeans(t(gains) <= result$gain_lower)), 0.1 - error)
  expect_equal(result$median, result$observed + result$gain_median)
  expect_equal(what_if(fit, w = 0.5)$gain_mean, sum(result$gain_mean))
  expect_output(print(result), "cause is an assumption")
  expect_draws(plot(result))
})

test_that("perfect reporting finds every missed case, and none loses every reported one", {
  table <- transform(small_table(), boost = rep_len(c(0, 0.1), 64), sure = area == 1)
  table$cases[2] <- NA
  fit <- suppressMessages(quick_fit(reporting = ~ w + offset(boost), data = table, family = "negbin", complete = sure))
  expect_warning(all <- what_if(fit, boost = 30, by = "year"), "0 to 0.1", class = "undercount_warning_extrapolation")
  true <- true_counts(fit, "year")
  expect_equal(all[c("mean", "median", "lower", "upper", "missing")], true[c(3:6, 11)])
  expect_equal(all[gain_columns], true[7:10], ignore_attr = TRUE)
  none <- suppressWarnings(what_if(fit, boost = -60))
  expect_equal(none$upper, sum(table$cases[table$sure]))
})

test_that("a factor, a random term's group and a column named like an argument can be changed", {
  table <- transform(small_table(), level = w, lab = paste("lab", area %% 3))
  fit <- quick_fit(reporting = ~ level + kind + iid(lab), data = table)
  for (change in list(list(kind = "city"), list(lab = "lab 1"), list(level = 0.9))) {
    result <- what_if(fit, change, by = NULL)
    # A small change can leave both limits at zero, but not the mean too.
    expect_equal(unname(rowSums(result[gain_columns] != 0)) == 0, table[[names(change)]] == change[[1]])
  }
  expect_refusal(what_if(fit, lab = "new"), "level", "iid\\(lab\\)")
  expect_refusal(what_if(fit, level = 0.9), "argument", "list\\(level")
})

test_that("the result depends on the seed, and not on the order of the rows or on R's stream", {
  set.seed(1)
  state <- .Random.seed
  result <- what_if(quick_fit(), w = 0.9, by = "area")
  expect_identical(.Random.seed, state)
  expect_equal(what_if(quick_fit(data = small_table()[64:1, ]), w = 0.9, by = "area"), result)
  expect_false(identical(what_if(quick_fit(), w = 0.9, by = "area", seed = 2), result))
})

test_that("a fit saved in format 2 gains what it gained then", {
  fit <- readRDS(test_path("fixtures", "format-2", "suppressed.rds"))$fit
  expect_equal(suppressWarnings(what_if(fit, w = 0.5, by = "year"))$gain_mean, c(-0.32, -0.5, 2.54, -0.34))
})

test_that("only covariates of reporting can be changed", {
  fit <- shared_fit()
  expect_refusal(what_if(fit, x = 0), "process_covariate", "What can be changed: `w`")
  expect_refusal(what_if(fit, population = 1), "process_covariate")
  expect_refusal(what_if(fit, list(year = 2011)), "process_covariate")
  expect_refusal(what_if(suppressWarnings(quick_fit(reporting = ~ x + w)), x = 0), "process_covariate")
  expect_refusal(what_if(negbin_fit(), year = 2011), "column", "not in the reporting formula")
  expect_refusal(what_if(fit, W = 1), "column", "Did you mean `w`")
  expect_refusal(what_if(fit, w = 1:2), "argument", "64 rows")
  expect_refusal(what_if(fit, w = replace(w, 3, NA)), "missing", "row 3")
  expect_refusal(what_if(fit, w = "high"), "type")
  expect_refusal(what_if(fit, w = 1, w = 0), "argument", "twice")
  expect_refusal(what_if(fit, w = absent), "argument", "absent")
  expect_refusal(what_if(fit, "year"), "argument", "named")
  expect_refusal(what_if(quick_censored(), w = 1), "no_reporting_rate")
})

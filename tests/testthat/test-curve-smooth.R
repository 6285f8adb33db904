test_that("a smooth has mgcv's functions and penalty, in the fitted rows and beyond them", {
  table <- curved_table(120)
  # A surface is built from standardised covariates, and mgcv's basis depends a little on their unit.
  table[c("x", "z")] <- table[c("x", "z")] / sqrt(mean(scale(table[c("x", "z")], scale = FALSE)^2))
  new <- transform(table[1:6, ], x = c(-0.4, 0.1, 0.5, 0.9, 4, 7), week = c(-3, 0, 7.5, 30, 53, 110))
  formulas <- c(
    cases ~ s(x), cases ~ s(x, k = 3), cases ~ s(x, bs = "cr", k = 7), cases ~ s(x, bs = "ps", k = 12),
    cases ~ s(week, bs = "cc"), cases ~ s(x, z), cases ~ group + s(x, by = group), cases ~ s(x, by = group),
    cases ~ s(x, by = z), cases ~ s(x) + s(x, by = quality, k = 5)
  )
  for (formula in formulas) {
    model <- curve_model(formula, data = table)
    part <- model$parts$process
    ours <- rbind(model$rows$process$design, part_rows(part, model, new)$design)
    fit <- mgcv::gam(formula, data = table)
    theirs <- stats::predict(fit, rbind(table, new), type = "lpmatrix")
    expect_equal(ncol(ours), ncol(theirs))
    # Our coefficients, mapped to mgcv's, give the same functions. Each of its penalties is then a sum of squares.
    map <- qr.coef(qr(theirs), ours)
    expect_equal(theirs %*% map, ours, tolerance = 1e-6, ignore_attr = TRUE, label = deparse1(formula))
    columns <- penalised_columns(part)
    for (i in seq_along(fit$smooth)) {
      own <- map[fit$smooth[[i]]$first.para:fit$smooth[[i]]$last.para, ]
      penalty <- t(own) %*% fit$smooth[[i]]$S[[1]] %*% own
      expected <- diag(as.numeric(seq_len(ncol(ours)) %in% columns$position[columns$scale == unique(columns$scale)[i]]))
      expect_equal(penalty / max(penalty), expected, tolerance = 1e-5, ignore_attr = TRUE)
    }
  }
})

test_that("with all rows complete, smooths agree with mgcv's REML fit", {
  table <- curved_table(300)
  truths <- with(table, list(
    0.5 * sin(7 * x) + 0.3 * cos(2 * pi * week / 52), 0.4 * sin(5 * x + 2 * (group == "b")),
    0.5 * sin(4 * x) * cos(3 * z), 0.4 * sin(18 * x), z * sin(6 * x)
  ))
  formulas <- c(
    cases ~ s(x) + s(week, bs = "cc"), cases ~ group + s(x, bs = "cr", by = group), cases ~ s(x, z),
    cases ~ s(x, bs = "ps", k = 20), cases ~ s(x, by = z)
  )
  for (i in seq_along(formulas)) {
    table$cases <- with_seed(i, stats::rpois(300, exp(3 + truths[[i]])))
    fit <- undercount(formulas[[i]], ~1, table, complete = all, cores = 1, seed = 1)
    peer <- mgcv::gam(formulas[[i]], stats::poisson(), table, method = "REML")
    peer <- stats::predict(peer, se.fit = TRUE, unconditional = TRUE)
    draws <- fixed_draws(fit)
    # We average over the smoothness, which mgcv only approximates, so the two are close and not equal.
    expect_lt(max(abs(colMeans(draws) - peer$fit) / peer$se.fit), 0.35)
    expect_equal(mean(apply(draws, 2, stats::sd) / peer$se.fit), 1, tolerance = 0.06)
  }
})

test_that("penalised columns are orthogonal, and the scale is the curve's sd", {
  model <- curve_model(cases ~ s(x))
  design <- model$rows$process$design
  expect_equal(stats::cor(design[, -1]), diag(9), ignore_attr = TRUE, tolerance = 1e-7)
  expect_equal(sum(design[, -(1:2)]^2) / nrow(design), 1)
  expect_equal(model$parameters$class, c(
    "process_intercept", "slopes", rep("basis", 8), "reporting_intercept", "sd"
  ))
})

test_that("neither the order of the rows nor a covariate's unit changes a smooth", {
  table <- curved_table()
  formula <- cases ~ s(x, z, k = 12) + s(week, bs = "cr", by = group)
  expect_same_model(curve_model(formula, data = table[200:1, ]), curve_model(formula))
  penalised <- function(data) curve_model(cases ~ s(x), data = data)$rows$process$design[, -(1:2)]
  expect_equal(penalised(transform(table, x = 2e9 + 1e7 * x)), penalised(table), tolerance = 1e-6)
  expect_equal(penalised(transform(table, x = .Date(week))), penalised(transform(table, x = week)))
})

test_that("`knots` sets the length of a cycle, and a short cycle without them gets a message", {
  table <- transform(curved_table(), month = 1 + week %% 12)
  expect_message(
    curve_model(cases ~ s(month, bs = "cc"), data = table), "0.5, 12.5",
    class = "undercount_message_cycle"
  )
  expect_silent(model <- curve_model(cases ~ s(month, bs = "cc", knots = c(0.5, 12.5)), data = table))
  design <- part_rows(model$parts$process, model, data.frame(month = c(1, 13, 12)))$design
  expect_equal(design[1, ], design[2, ])
  expect_gt(max(abs(design[1, ] - design[3, ])), 0.1)
})

test_that("a trend that the formula already has is left out quietly, and few values make a small basis", {
  expect_silent(model <- curve_model(cases ~ s(x) + x + s(as.numeric(quality))))
  expect_equal(
    grep("x$|trend|quality", names(model$parts$process$columns), value = TRUE),
    c("x", paste0("s(as.numeric(quality))", c(":trend", ".1", ".2")))
  )
})

test_that("forms of a smooth that are not supported are refused, with the reason", {
  refused <- list(
    "`fx`" = cases ~ s(x, fx = TRUE), "`m`" = cases ~ s(x, m = 1), "iid\\(group\\)" = cases ~ s(group, bs = "re"),
    "at most 2" = cases ~ s(x, z, week), "thin plate" = cases ~ s(x, z, bs = "cr"), "no covariate" = cases ~ s(k = 4),
    "from 3 to 52" = cases ~ s(week, k = 60), "whole number" = cases ~ s(x, k = 4.5), "at least 3" = cases ~ s(x > 0.5),
    "only `bs" = cases ~ s(x, knots = 0:1), "enclose" = cases ~ s(week, bs = "cc", knots = c(2, 50)),
    "linear function" = cases ~ s(x, I(2 * x)), "can only be added" = cases ~ s(x):group,
    "can only be added" = cases ~ I(s(x)), "can only be added" = cases ~ iid(group, slope = s(x)),
    "twice" = cases ~ s(x) + s(x, k = 5), "several columns" = cases ~ s(poly(x, 2)), "s\\(x, z\\)" = cases ~ te(x, z),
    "interaction\\(" = cases ~ s(x, by = group:quality), "zero in every row" = cases ~ s(x, by = I(0 * z))
  )
  for (i in seq_along(refused)) expect_refusal(curve_model(refused[[i]]), "formula", names(refused)[i])
  expect_refusal(curve_model(cases ~ s(group)), "type", "categories")
  expect_refusal(curve_model(cases ~ s(time)), "column")
  expect_input_warning(curve_model(cases ~ s(x, week)), "formula", "scale\\(\\)")
  expect_silent(curve_model(cases ~ s(scale(x), scale(week))))
})

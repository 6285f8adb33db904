small_description <- function(mechanism = "thinning") {
  n <- 6
  term <- function(scale, precision, share = "whole") {
    list(
      levels = 3, level = rep(1:3, 2), weight = rep(1, n), scale = scale, share = share, proportion = 2,
      precision = precision
    )
  }
  part <- function(...) {
    priors <- list(list(kind = "normal", mean = 1, sd = 1))
    list(offset = numeric(n), design = matrix(1, n), priors = priors, intercept = 1, terms = list(...))
  }
  walk <- list(
    kind = "sparse", row = c(1, 2, 3, 2, 3), column = c(1, 2, 3, 1, 2), value = c(1, 2, 1, -1, -1),
    constraints = list(list(levels = 1:3, trend = numeric()))
  )
  series <- list(kind = "autoregressive", correlation = 4, gap = c(0, 1, 2))
  reports <- mechanism %in% c("thinning", "random_censoring")
  count <- c(3, 0, 7, NA, 2, 5)
  list(
    process = part(term(1, walk, "proportion"), term(1, list(kind = "identity"), "remainder"), term(3, series)),
    reporting = if (reports) part(),
    hyperparameters = list(
      list(kind = "half_normal", sd = 1, power = 1),
      list(kind = "table", knots = c(0, 0.5, 1), probability = c(0, 0.7, 1), lower = 0, upper = 1),
      list(kind = "half_t", df = 4, scale = 1, power = 1),
      list(kind = "beta", shape1 = 2, shape2 = 2, lower = -1, upper = 1),
      list(kind = "gamma", shape = 4, rate = 1, power = 1)
    ),
    size = 5,
    observations = list(
      lower = count, upper = count,
      mechanism = list(kind = mechanism, complete = logical(n), rank = rep(1:3, 2), log_prior = log(rep(1 / 3, 3)))
    )
  )
}

mechanisms <- c("thinning", "direct", "threshold", "random_censoring")

# Spoils one part of a nested list, chosen at random.
spoil <- function(x) {
  odd <- list(NA, NaN, Inf, -Inf, -1, 0, 0.5, 2, 7, 1e-300, 1e300, 2^31 - 1, 2^53)
  any_of <- function(values) values[[sample.int(length(values), 1)]]
  if (is.list(x) && length(x) > 0 && stats::runif(1) < 0.93) {
    i <- sample.int(length(x), 1, prob = lengths(lapply(x, leaves)) + 0.5)
    x[i] <- list(spoil(x[[i]]))
  } else if (is.numeric(x) && length(x) > 0 && stats::runif(1) < 0.7) {
    x[sample.int(length(x), 1)] <- any_of(odd)
  } else {
    other_types <- list(NULL, "%s%n", NA_character_, character(), list(), sum, 1i, raw(3), diag(2))
    x <- any_of(c(other_types, list(list(x), x[-1], c(x, x))))
  }
  x
}

leaves <- function(x) rapply(list(x), length)

# "value", or the kind of the error. Any other error fails the test.
outcome <- function(call, arguments) {
  # Backtraces would take most of the time.
  rlang::local_options(`rlang:::disable_trace_capture` = TRUE)
  tryCatch(
    {
      do.call(call, arguments)
      "value"
    },
    undercount_error = function(condition) sub("undercount_error_", "", class(condition)[1])
  )
}

test_that("no malformed description or setting crashes, hangs or panics", {
  set.seed(1)
  outcomes <- vapply(seq_len(600), function(i) {
    arguments <- list(small_description(sample(mechanisms, 1)), list(seed = i, chains = 1, warmup = 10, draws = 4))
    if (i %% 10 == 0) {
      arguments[2] <- list(spoil(c(arguments[[2]], cores = 1, target_acceptance = 0.8, simd = TRUE)))
      # A long warm-up is a fair request.
      if (identical(as.list(arguments[[2]])$warmup, 2^31 - 1)) arguments[[2]]$warmup <- -1
    } else {
      arguments[1] <- list(spoil(arguments[[1]]))
    }
    outcome(core_sample, arguments)
  }, character(1))
  expect_setequal(setdiff(outcomes, c("numerical", "resources")), c("value", "invalid"))
})

test_that("no malformed argument to a prediction crashes, hangs or panics", {
  set.seed(2)
  model <- made_up_model(areas = 4, times = 1, draws = 9)
  model$draws$extra <- matrix(0, 18, 1)
  series <- list(kind = "autoregressive", correlation = 5, gap = c(0, 1, 1, 2))
  walk <- list(kind = "sparse", row = c(1:4, 2), column = c(1:4, 1), value = c(2, 2, 1, 1, -1))
  own <- function(first, precision) {
    list(list(term = 1, first = first, scale = 4, share = "remainder", proportion = 5, precision = precision))
  }
  types <- c("true", "reported", "reporting_rate", "expected", "censored", "cut")
  outcomes <- vapply(seq_len(1500), function(i) {
    rows <- model$rows
    rows$mechanism <- list(kind = sample(mechanisms, 1), complete = logical(4), rank = 1:4, log_prior = numeric(4))
    rows$upper <- rows$upper + c(0, 3, 100, Inf)
    rows$size <- if (i %% 2 == 0) 3
    shared <- list(rows = rows, draws = model$draws, cores = 1, keep = 1:17)
    arguments <- switch(i %% 3 + 1,
      c(shared, list(type = sample(types, 1), group = c(1, 2, 2, 1), probs = c(0.1, 0.5), seed = i)),
      c(shared, list(integrate = list(process = own(1, series), reporting = own(5, walk)))),
      list(draws = model$draws, columns = c(1, 9))
    )
    part <- sample(names(arguments), 1, prob = lengths(lapply(arguments, leaves)))
    arguments[part] <- list(spoil(arguments[[part]]))
    outcome(list(core_predict, core_log_lik, core_effects)[[i %% 3 + 1]], arguments)
  }, character(1))
  expect_setequal(setdiff(outcomes, "resources"), c("value", "invalid"))
})

test_that("an error names the wrong part, and its text is never a template", {
  description <- small_description()
  description$process$terms[[2]]$level[1] <- 0
  expect_error(core_sample(description, list()), "description$process$terms[[2]]$level", fixed = TRUE)
  expect_error(core_sample(small_description(), list(`%s{x}%n` = 1)), "%s{x}%n", fixed = TRUE)
})

test_that("draws come back in the stated shapes, the same on any cores", {
  settings <- list(seed = -5, chains = 3L, warmup = 40, draws = 10, thin = NULL)
  fit <- core_sample(small_description(), settings)
  expect_identical(lapply(fit$parameters, dim), rep(list(c(10L, 7L)), 3))
  expect_identical(lengths(fit$effects), rep(4L * 9L * 10L, 3))
  expect_lt(max(abs(rowSums(core_effects(fit, 1:3)))), 1e-5)
  expect_identical(core_sample(small_description(), c(settings, cores = 2), progress = TRUE), fit)
})

# Work that would take hours.
endless_sampling <- function(show) {
  settings <- list(chains = 2, cores = 2, warmup = 20, draws = 1000, thin = 1e6)
  call_core("sample", list(description = small_description(), settings = settings), show)
}

endless_prediction <- function(show) {
  n <- 2e5
  rows <- offset_rows(rep(1e6, n), 2e6, Inf)
  arguments <- list(rows = rows, draws = constant_draws(5e4), type = "true", group = rep(1, n), seed = 1, cores = 2)
  call_core("predict", arguments, show)
}

test_that("an interrupt stops the work and reaches the caller", {
  skip_on_os("windows")
  press <- function(...) tools::pskill(Sys.getpid(), tools::SIGINT)
  for (work in list(endless_sampling, endless_prediction)) {
    expect_identical(tryCatch(work(press), interrupt = function(condition) "stopped"), "stopped")
  }
  expect_equal(core_effects(c(constant_draws(2), list(extra = diag(2))), 2), cbind(0:1))
})

test_that("an error met while waiting stops the work and is raised as it was", {
  fail <- function(...) rlang::abort("Out of time.", class = "out_of_time")
  expect_error(endless_prediction(fail), class = "out_of_time")
})

test_that("the caller's handlers hear what is said while waiting, and may jump out", {
  heard <- 0
  speak <- function(...) message("Still here.")
  count <- function(condition) {
    heard <<- heard + 1
    if (heard < 3) invokeRestart("muffleMessage")
  }
  for (work in list(endless_sampling, endless_prediction)) {
    heard <- 0
    said <- tryCatch(withCallingHandlers(work(speak), message = count), message = conditionMessage)
    expect_identical(said, "Still here.\n")
    expect_identical(heard, 3)
  }
  expect_equal(core_effects(c(constant_draws(2), list(extra = diag(2))), 2), cbind(0:1))
})

test_that("the progress bar names the stage", {
  shown <- rlang::with_options(
    cli.progress_show_after = 0, cli.dynamic = FALSE,
    capture_messages({
      bar <- sampling_bar()
      bar$update(10, 10, TRUE)
      bar$close()
    })
  )
  expect_match(paste(shown, collapse = ""), "Sampling.*100%")
})

test_that("a result too large to hold is a classed error", {
  skip_on_cran()
  expect_error(
    core_predict(offset_rows(rep(1, 1e6), 0), constant_draws(1e6), "true", seed = 1, cores = 1),
    class = "undercount_error_resources"
  )
})

test_that("suppressMessages() silences the progress bar", {
  skip_on_cran()
  printed <- in_new_session(function(table) {
    options(cli.progress_show_after = 0, cli.dynamic = FALSE)
    fit <- function() {
      suppressWarnings(undercount::undercount(
        cases ~ iid(), ~1, table, undercount::prior_normal(1, 1),
        chains = 1, warmup = 20000, draws = 10, cores = 1, progress = TRUE
      ))
    }
    output <- function(code) utils::capture.output(invisible(code), type = "message")
    list(plain = output(fit()), suppressed = output(suppressMessages(fit())))
  }, list(small_table()))
  expect_match(printed$plain, "Warming up|Sampling", all = FALSE)
  expect_identical(printed$suppressed, character())
})

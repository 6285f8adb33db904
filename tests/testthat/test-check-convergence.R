test_that("R-hat is posterior's and the PSRF is coda's, and the traces are the draws", {
  fit <- awkward_fit()
  check <- convergence_check(fit)
  table <- as.data.frame(check)
  expect_equal(table$rhat, as.numeric(posterior::summarise_draws(fit, rhat = posterior::rhat)$rhat))
  expect_equal(cbind(table$psrf, table$psrf_upper), unname(coda::gelman.diag(fit, autoburnin = FALSE)$psrf))
  traces <- drawn_layer(plot(check, parameters = c("size", "process_x")))
  expect_equal(traces$y[traces$PANEL == 1 & traces$group == 2], as.vector(fit[[2]][, "size"]))
  expect_length(unique(drawn_layer(plot(convergence_check(shared_fit())))$PANEL), 8)
  expect_refusal(plot(check, parameters = "sise"), "argument", "size")
})

test_that("one short chain has no PSRF, and is said not to have converged", {
  check <- convergence_check(quick_fit(chains = 1, draws = 20))
  expect_true(all(is.na(check$table$psrf)))
  expect_output(print(check), "have not converged")
  expect_refusal(convergence_check(list()), "argument")
})

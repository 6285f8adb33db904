# docs/ holds pages of its own, so the site is built elsewhere.
destination: site

template:
  bootstrap: 5

reference:
  - title: Fit
    contents:
      - undercount-package
      - undercount_glossary
      - undercount_inputs
      - undercount
      - random_terms
      - unexplained
      - curve_terms
      - adjacency
      - count_between
      - undercount_control
      - update.undercount_fit
      - pool_fits
      - thin_fit
  - title: Give evidence about the level
    contents:
      - benchmark_share
      - benchmark_table
      - linked_counts
      - validation_sample
      - second_register
      - other_registers
  - title: Allow for false reports and excess zeros
    contents:
      - false_reports
      - silent_rows
  - title: Choose priors
    contents:
      - prior_rate
      - priors
      - plot.undercount_prior
      - prior_predictive
      - prior_summary
  - title: Read the results
    contents:
      - summary.undercount_fit
      - true_counts
      - true_rates
      - reporting_rates
      - predict.undercount_fit
      - count_draws
      - format_intervals
      - effect_curves
      - spatial_effects
  - title: Answer questions
    contents:
      - stress_test
      - compare_rates
      - rate_trend
      - rank_areas
      - compare_fits
      - what_if
      - plan_audit
      - write_report
      - report_text
  - title: Plot
    contents:
      - plot.undercount_fit
      - plot_map
      - plot_totals
      - plot_prior_posterior
  - title: Check and compare
    contents:
      - convergence_check
      - pp_check.undercount_fit
      - loo.undercount_fit
      - log_lik.undercount_fit
  - title: Test the assumptions
    contents:
      - prior_sensitivity
      - average_placement
      - placement_weights
  - title: Nowcast
    contents:
      - reporting_triangle
      - undercount_delayed
      - nowcast
  - title: Censored models
    contents:
      - undercount_censored
      - threshold
      - censoring_summary
  - title: Simulate
    contents:
      - simulate_undercount
      - simulated_study
  - title: Work with other packages
    contents:
      - undercount_generics
      - coef.undercount_fit
      - formula.undercount_fit
      - fitted.undercount_fit
      - fixef.undercount_fit
      - tidy.undercount_fit
      - posterior_predict.undercount_fit
      - as.mcmc.list.undercount_fit
      - as.data.frame.undercount_fit
      - as_draws.undercount_fit
      - undercount_emmeans
      - AIC.undercount_fit
      - reexports

articles:
  - title: Manual
    navbar: ~
    contents:
      - undercount
      - preparing-data
      - reporting-prior
      - fitting
      - checking
      - results
      - time
  - title: Examples
    contents:
      - tuberculosis
      - measles
  - title: Appendices
    contents:
      - holding-the-level
      - censored
      - alternatives
      - reproduction
      - model

#' Glossary
#'
#' The terms that this package's output, help and manual use, in the order in which an
#' analysis meets them.
#'
#' @section Counts and rates:
#' * **Reported or observed count.** This is the number of cases in the register.
#' * **True count.** This is the number of cases that occurred, whether or not they were reported.
#' * **Missed or unreported cases.** These are the true count less the reported count.
#' * **Expected count.** This is the model's mean for the true count, without chance variation.
#'   Divided by the population, it gives the *smoothed rate*.
#' * **Reporting rate.** This is the chance that a case is reported. It is also called
#'   completeness, or the case detection rate. The *share missed* is one minus that chance.
#' * **Level of reporting.** This is how high the reporting rate is overall, as opposed to how
#'   it differs between rows. The reported counts alone cannot determine it.
#' * **Feedback.** This is the pull that the counts have on the level, through the form of the
#'   model. By default there is none, and the level is said to be *held*. See [undercount()].
#' * **Exposure and offset.** The exposure is what a count is proportional to, usually the
#'   population. Its logarithm enters the model as an offset, which is a term with no coefficient.
#' * **Suppressed count.** This is a count that was published only as a range. See [count_between()].
#' * **Censored count.** This is a count that is known only to be no more than the true count.
#'   See [undercount_censored()].
#'
#' @section What is known about the level:
#' * **Evidence.** This is any information from outside the register about how much it misses.
#' * **Benchmark.** This is a published estimate of the share reported, or of the true total.
#'   See [benchmark_share()].
#' * **Linked counts.** These come from a second source that also sees missed cases, such as
#'   deaths or a prevalence survey. They are matched to rows, and not to people. See [linked_counts()].
#' * **Validation sample or audit.** This is a set of cases, known by other means, that were
#'   looked up in the register. See [validation_sample()].
#' * **Complete rows.** These are rows in which every case is known to have been reported.
#' * **Reporting prior.** This states your belief about the reporting rate at the centre.
#'   See [prior_rate()].
#' * **Centre.** This is the set of covariate values at which the intercepts apply. By default
#'   it is their averages over the rows.
#'
#' @section The model:
#' * **Process and reporting.** These are the model's two formulas, or *parts*. The process
#'   describes how many cases occur, and reporting describes the chance that one is reported.
#' * **Placement.** This is the choice of the formula that a covariate goes in. See [average_placement()].
#' * **Logit.** This is the logarithm of the odds. A logit of 0 is a rate of 50%, and one of 2 is 88%.
#' * **Slope.** This is the coefficient of a covariate. Its exponential is a rate ratio in the
#'   process, and an odds ratio in reporting.
#' * **Random effect.** This is the departure of one area, time or group from the rest. It is
#'   pulled towards the others where data are few. A *row effect* belongs to a single row.
#'   See [random_terms].
#' * **Scale (`sd`).** This says how much the effects of a term vary.
#' * **Graph.** This is the list of which areas are neighbours. An *island* has no neighbours,
#'   and a *component* is a connected piece of the map. See [adjacency()].
#' * **ICAR and BYM2.** These are spatial effects. ICAR makes neighbours alike, and BYM2 mixes
#'   that with independent variation. Its `proportion` is the spatial share of the variance.
#' * **Random walk.** This is an effect of time in which each value is close to the one before.
#' * **Smooth and monotone effects.** A smooth is a curve whose shape is learnt from the data.
#'   A monotone effect can only rise, or only fall. See [curve_terms].
#' * **Overdispersion.** This is more variation than the Poisson distribution allows. The negative
#'   binomial family allows for it, and a smaller `size` means more of it.
#' * **Relative prior.** This is a prior on a reporting scale times the share missed. Unlike a
#'   *fixed* prior, it does not move the level of reporting. See [undercount()].
#'
#' @section Fitting:
#' * **Prior and posterior.** The prior says what values are plausible before the counts are seen.
#'   The posterior says what is plausible afterwards.
#' * **Draw.** This is one plausible set of values of all the unknowns. Results are summaries of
#'   many draws, which are made by Markov chain Monte Carlo (MCMC).
#' * **Interval.** A 95% interval, or credible interval, holds the true value with probability 95%,
#'   provided that the model and its priors are right.
#' * **Chain and warm-up.** A chain is one run of the sampler. It first tunes itself in a warm-up,
#'   whose draws are discarded.
#' * **R-hat (`rhat`).** This compares the chains, and is near 1 when they agree.
#' * **Effective sample size (`ess_bulk`, `ess_tail`).** This is how many independent draws the
#'   chains are worth, for the middle of the posterior and for the ends of an interval.
#' * **Converged.** A fit has converged if it meets the targets for those two in
#'   [undercount_control()]. That says that the computation can be trusted, and not that the model is right.
#' * **Monte Carlo error.** This is how much a result would change with another seed.
#' * **Divergence.** This is a move that the sampler could not compute accurately. It may mean
#'   that part of the posterior was missed.
#' * **Mode.** This is a peak of the posterior. Two modes are two different explanations of the same counts.
#'
#' @section Checking:
#' * **Replicate.** This is a set of reported counts simulated from the model. A *predictive
#'   check* compares replicates with the real counts. See [pp_check()][pp_check.undercount_fit].
#' * **Coverage.** This is the share of intervals that hold the value they are meant to hold.
#' * **Cross-validation (LOO).** This scores how well a model predicts each row from the other rows.
#'   *Pareto k* says whether a row's score can be trusted. See [loo()][loo.undercount_fit].
#' * **Marginal likelihood and Bayes factor.** The first is the probability of the counts under a
#'   model, averaged over its priors. The second is the ratio of that for two models.
#' * **Stress test.** This refits the model with one assumption changed at a time. See [stress_test()].
#'
#' @name undercount_glossary
#' @aliases undercount-glossary
NULL

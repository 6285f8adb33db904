//! Each count is censored with the probability that the reporting predictor gives.

use super::censored;
use super::interface::{Cases, Integrals, Logit, Observation, Point, RowDraws, Slopes};
use crate::model::censoring::Censoring;
use crate::model::family::random::Stream;
use crate::model::family::{Family, log_add, log_logistic, logistic};

#[derive(Debug)]
pub(super) struct RandomCensoring;

impl Observation for RandomCensoring {
    fn logit(&self) -> Logit {
        Logit::Censors
    }

    fn needs_exact_counts(&self) -> bool {
        true
    }

    fn is_plain(&self, _: f64, _: f64) -> bool {
        false
    }

    fn is_mixture(&self) -> bool {
        true
    }

    fn log_likelihood(&self, at: &Point) -> Slopes {
        let (value, by_log_mean, by_logit) =
            random_censoring(at.family, at.censoring, at.lower, at.log_mean, at.logit);
        Slopes {
            value,
            by_log_mean,
            by_logit,
        }
    }

    fn integrated(&self, at: &Point, over: &dyn Integrals) -> f64 {
        censored::integrated(at, over.log_chances(), over)
    }

    fn replicate(&self, row: &RowDraws, stream: &mut Stream, result: &mut [f64]) {
        censored::replicate(row, |draw| logistic(row.logit[draw]), stream, result);
    }

    fn cases(&self, row: &RowDraws, _: &mut Stream, cases: &mut Cases) {
        censored::cases(self, row, cases);
    }

    fn chance_censored(&self, row: &RowDraws, draw: usize) -> f64 {
        let (family, log_mean) = (row.family(draw), row.log_expected[draw]);
        logistic(row.logit[draw] + row.censoring.log_ratio(family, row.lower, log_mean))
    }
}

/// The log likelihood of a count that is censored with the probability that has this `logit`,
/// and its derivatives in the log mean and the logit.
pub fn random_censoring(
    family: Family,
    censoring: Censoring,
    count: f64,
    log_mean: f64,
    logit: f64,
) -> (f64, f64, f64) {
    let exact = family.log_mass(count, log_mean);
    let bound = censoring.log_censored(family, count, log_mean);
    let log_prior = log_logistic(logit);
    let value = log_add(log_logistic(-logit) + exact.0, log_prior + bound.0);
    if !value.is_finite() {
        return (f64::NEG_INFINITY, 0.0, 0.0);
    }
    let censored = (log_prior + bound.0 - value).exp();
    let uncensored = (log_logistic(-logit) + exact.0 - value).exp();
    let derivative = uncensored * exact.1 + censored * bound.1;
    (value, derivative, censored - log_prior.exp())
}

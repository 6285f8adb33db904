//! What a censored count says of the true one.

use super::family::Family;

/// The likelihood of a censored count.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Censoring {
    /// The probability that the true count is at least the recorded one.
    #[default]
    Bound,
    /// The recorded count is equally likely to be anything from zero to the true count.
    Uniform,
}

impl Censoring {
    /// The log likelihood of a censored `count`, and its derivative in the log mean.
    pub fn log_censored(self, family: Family, count: f64, log_mean: f64) -> (f64, f64) {
        self.log_between(family, count, f64::INFINITY, log_mean)
    }

    /// The log likelihood of a row's bounds, and its derivative. A row with no upper bound is censored.
    pub fn log_between(self, family: Family, lower: f64, upper: f64, log_mean: f64) -> (f64, f64) {
        match self {
            Self::Uniform if upper == f64::INFINITY => family.log_uniform(lower, log_mean),
            _ => family.log_between(lower, upper, log_mean),
        }
    }

    /// The log of how much likelier `count` is if it is censored than if it is the true count;
    /// zero where it could be neither.
    pub(crate) fn log_ratio(self, family: Family, count: f64, log_mean: f64) -> f64 {
        let ratio =
            self.log_censored(family, count, log_mean).0 - family.log_mass(count, log_mean).0;
        if ratio.is_nan() { 0.0 } else { ratio }
    }
}

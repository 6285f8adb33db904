//! The count distributions: their probabilities, and draws from them.
//!
//! Every log probability comes with its derivative in the log mean. Where the probability is zero or
//! the input has no meaning, the pair is minus infinity and zero.

mod logs;
mod mass;
pub(crate) mod random;
mod tails;
pub(crate) mod truncated;
mod uniform;

pub(crate) use logs::{log_add, log_logistic, logistic, normalise, thin};
pub(crate) use mass::Count;

/// How a count varies about its mean.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Family {
    Poisson,
    /// The variance is `mean + mean^2 / size`.
    NegativeBinomial {
        size: f64,
    },
}

impl Family {
    /// The log probability of `count`, and its derivative.
    pub fn log_mass(self, count: f64, log_mean: f64) -> (f64, f64) {
        self.at(log_mean).log_mass(count)
    }

    /// The log probability of `lower..=upper`, and its derivative. `upper` may be infinite.
    pub fn log_between(self, lower: f64, upper: f64, log_mean: f64) -> (f64, f64) {
        self.at(log_mean).log_between(lower, upper)
    }

    /// The log probability of `0..=upper` alone, which is quick for a zero.
    pub(crate) fn log_at_most(self, upper: f64, log_mean: f64) -> f64 {
        match self {
            _ if upper > 0.0 => self.log_between(0.0, upper, log_mean).0,
            Self::Poisson => -log_mean.exp(),
            Self::NegativeBinomial { size } => -size * (log_mean.exp() / size).ln_1p(),
        }
    }

    /// The family whose size, if it has one, is the hyperparameter at this index.
    pub(crate) fn of(size: Option<usize>, hyperparameters: &[f64]) -> Self {
        size.map_or(Self::Poisson, |k| Self::NegativeBinomial {
            size: hyperparameters[k],
        })
    }

    /// The Poisson is the limit of infinite size.
    pub(crate) fn size(self) -> f64 {
        match self {
            Self::Poisson => f64::INFINITY,
            Self::NegativeBinomial { size } => size,
        }
    }

    pub(crate) fn at(self, log_mean: f64) -> Count {
        Count::new(self.size(), log_mean)
    }
}

/// Beyond this, doubles no longer hold every whole number.
const MAX_COUNT: f64 = 9_007_199_254_740_992.0;

pub(crate) fn is_count(value: f64) -> bool {
    (0.0..=MAX_COUNT).contains(&value) && value.fract() == 0.0
}

//! How the counts arise from the true ones. Each way of observing has a file that implements
//! [`Observation`], and a line in [`Mechanism`].

mod censored;
mod direct;
mod interface;
mod random_censoring;
mod thinning;
mod threshold;

pub(crate) use interface::{Cases, Counts, Integrals, Logit, Observation, Point, RowDraws, fill};
pub use interface::{Listed, Zero};
pub use random_censoring::random_censoring;
pub(crate) use thinning::lists_constant;
pub use thinning::{FalseReports, Thinning, Zeros};
pub(crate) use threshold::CutLikelihoods;
pub use threshold::{Threshold, threshold};

use super::censoring::Censoring;

/// Each row's count lies in `lower..=upper`: equal where it is known, with `upper` infinite where
/// it is a lower bound, and both NaN where the row adds nothing to the likelihood.
#[derive(Debug, Clone)]
pub struct Observations {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub mechanism: Mechanism,
    /// The likelihood of a censored row. Thinning has none, and must leave this at its default.
    pub censoring: Censoring,
}

impl Observations {
    /// The bounds of some rows. A missing count could be anything from zero up, which has a
    /// likelihood of one.
    pub(crate) fn bounds_of(&self, rows: &[usize]) -> (Vec<f64>, Vec<f64>) {
        let bounds = |&i: &usize| match self.lower[i].is_nan() {
            true => (0.0, f64::INFINITY),
            false => (self.lower[i], self.upper[i]),
        };
        rows.iter().map(bounds).unzip()
    }
}

/// The ways of observing.
#[derive(Debug, Clone)]
pub enum Mechanism {
    Thinning(Thinning),
    /// The bounds apply to the true count itself.
    Direct,
    Threshold(Threshold),
    /// Each count is censored with the probability that the reporting predictor gives.
    RandomCensoring,
}

impl Mechanism {
    pub(crate) fn model(&self) -> &dyn Observation {
        match self {
            Self::Thinning(model) => model,
            Self::Direct => &direct::Direct,
            Self::Threshold(model) => model,
            Self::RandomCensoring => &random_censoring::RandomCensoring,
        }
    }

    pub(crate) fn thins(&self) -> bool {
        self.model().logit() == Logit::Thins
    }

    /// The one mechanism that evidence can join.
    pub(crate) fn thinning(&self) -> Option<&Thinning> {
        match self {
            Self::Thinning(model) => Some(model),
            _ => None,
        }
    }

    /// The one mechanism whose rows share an unknown, which prediction must draw first.
    pub(crate) fn threshold(&self) -> Option<&Threshold> {
        match self {
            Self::Threshold(model) => Some(model),
            _ => None,
        }
    }
}

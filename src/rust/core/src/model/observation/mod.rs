//! How the counts arise from the true ones. Each way of observing has a file that implements
//! [`Observation`], and a line in [`Mechanism`].

mod censored;
mod direct;
mod interface;
mod random_censoring;
mod thinning;
mod threshold;

pub(crate) use interface::{Cases, Counts, Integrals, Logit, Observation, Point, RowDraws, fill};
pub use random_censoring::random_censoring;
pub use thinning::Thinning;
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

    /// The one mechanism whose rows share an unknown, which prediction must draw first.
    pub(crate) fn threshold(&self) -> Option<&Threshold> {
        match self {
            Self::Threshold(model) => Some(model),
            _ => None,
        }
    }
}

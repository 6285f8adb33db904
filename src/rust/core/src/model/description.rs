//! The one description of a model that callers hand over. All indices count from zero.

use super::evidence::Evidence;
use super::level::Held;
use super::observation::Observations;
use super::prior::{CoefficientPrior, Hyperparameter};

/// Two linear predictors, their hyperparameters and the data.
#[derive(Debug, Clone)]
pub struct Description {
    /// The log of the expected true count, for each row of the observations.
    pub process: Predictor,
    /// A logit for each row of the observations, then for any rows that only evidence uses. It is
    /// present if, and only if, the way of observing uses it.
    pub reporting: Option<Predictor>,
    /// Each is used by one part only.
    pub hyperparameters: Vec<Hyperparameter>,
    /// The hyperparameter that is the negative binomial's size; `None` for the Poisson.
    pub size: Option<usize>,
    pub observations: Observations,
    /// Sources of data other than the counts. They need counts that are thinned.
    pub evidence: Vec<Evidence>,
    /// A guess at the mean logit of reporting, if its prior is no guide. It affects only where chains start.
    pub first_level: Option<f64>,
    /// The levels of reporting that the counts may not move. With none, the posterior is the joint one.
    pub held: Option<Held>,
}

impl Description {
    /// How many effects a draw has: one for each level of each term.
    pub fn effects(&self) -> usize {
        self.parts()
            .flat_map(|part| &part.terms)
            .map(|term| term.levels)
            .sum()
    }

    /// How many parameters a draw has: the coefficients of both parts, and the hyperparameters.
    pub fn parameters(&self) -> usize {
        self.hyperparameters.len() + self.parts().map(|part| part.priors.len()).sum::<usize>()
    }

    /// The process, then the reporting part if there is one.
    pub(crate) fn parts(&self) -> impl Iterator<Item = &Predictor> {
        std::iter::once(&self.process).chain(&self.reporting)
    }
}

/// `offset + design * coefficients + terms`, with a prior for each coefficient.
#[derive(Debug, Clone, Default)]
pub struct Predictor {
    /// One value a row. Finite, but for minus infinity in a process row with no count.
    pub offset: Vec<f64>,
    /// Rows by coefficients, column after column. It may have no columns.
    pub design: Vec<f64>,
    pub priors: Vec<CoefficientPrior>,
    /// The column of ones, if there is one.
    pub intercept: Option<usize>,
    pub terms: Vec<Term>,
}

impl Predictor {
    /// The hyperparameters that scale its coefficients and terms.
    pub(crate) fn scales(&self) -> impl Iterator<Item = usize> {
        let of_coefficients = self.priors.iter().filter_map(|prior| prior.scale());
        of_coefficients.chain(self.terms.iter().map(|term| term.scale))
    }
}

/// A Gaussian vector of effects with covariance `sd^2 * precision^-1`.
#[derive(Debug, Clone)]
pub struct Term {
    /// How many effects there are. A level need not have a row.
    pub levels: usize,
    /// The level of each row; `None` where the term does not apply.
    pub level: Vec<Option<usize>>,
    /// What each row's effect is multiplied by.
    pub weight: Vec<f64>,
    /// The hyperparameter that is the term's scale.
    pub scale: usize,
    pub share: Share,
    pub precision: Precision,
}

/// How a term's `sd` follows from its scale. Two terms can divide one variance between them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Share {
    /// `sd = scale`
    Whole,
    /// `sd = scale * sqrt(p)`, for the proportion that is this hyperparameter.
    Proportion(usize),
    /// `sd = scale * sqrt(1 - p)`
    Remainder(usize),
}

/// A term's precision matrix at unit scale.
#[derive(Debug, Clone)]
pub enum Precision {
    Identity,
    /// A sparse matrix whose null space is exactly what the constraints remove.
    Sparse {
        /// The lower triangle as (row, column, value), diagonal included; repeats add up.
        entries: Vec<(usize, usize, f64)>,
        constraints: Vec<Constraint>,
    },
    /// Stationary first-order autoregressions of unit variance, laid end to end.
    Autoregressive {
        /// The hyperparameter that is the correlation across one step.
        correlation: usize,
        /// For each level, the steps since the level before; zero starts a new series.
        gap: Vec<u32>,
    },
}

/// The effects of `levels` sum to zero. No level is in two constraints.
#[derive(Debug, Clone)]
pub struct Constraint {
    pub levels: Vec<usize>,
    /// Empty, or an increasing value for each level: the effects times these also sum to zero.
    pub trend: Vec<f64>,
}

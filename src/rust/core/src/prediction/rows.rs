//! The rows to predict, and how they draw on the stored parameters and effects.

use std::borrow::Cow;

use super::Draws;
use crate::Result;
use crate::error::require;
use crate::model::observation::Logit;
use crate::model::{Evidence, Observations};

/// Rows of data, fitted or new.
#[derive(Debug, Clone)]
pub struct Rows<'a> {
    pub process: RowPredictor<'a>,
    /// Needed for thinning and for random censoring.
    pub reporting: Option<RowPredictor<'a>>,
    /// What would be added to the reporting predictor, were its covariates others.
    pub change: Option<RowPredictor<'a>>,
    /// The parameter that is the negative binomial's size; `None` for the Poisson.
    pub size: Option<usize>,
    /// The parameter that each hyperparameter is, if the way of observing or a source has any.
    pub hyperparameters: Vec<usize>,
    pub observations: Observations,
    /// Whether each row is known to be censored, which the bounds of a missing count cannot say.
    /// It may be empty.
    pub censored: Vec<bool>,
    /// The evidence that saw the fitted rows' own cases, and which of those rows each of these is.
    /// The latter may be empty.
    pub sources: Vec<Evidence>,
    pub fitted: Vec<Option<usize>>,
    /// For a threshold, the rows whose counts tell of the cut, if they are not these.
    pub evidence: Option<Box<Rows<'a>>>,
}

/// `offset + design * coefficients + terms`
#[derive(Debug, Clone)]
pub struct RowPredictor<'a> {
    pub offset: Vec<f64>,
    /// Rows by coefficients, column after column.
    pub design: Cow<'a, [f64]>,
    /// The parameter that each column of the design multiplies.
    pub coefficients: Vec<usize>,
    pub terms: Vec<RowTerm>,
}

/// The effect that each row takes from one term, and what it is multiplied by.
#[derive(Debug, Clone)]
pub struct RowTerm {
    pub effect: Vec<Option<usize>>,
    pub weight: Vec<f64>,
}

impl Rows<'_> {
    pub fn len(&self) -> usize {
        self.process.offset.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(super) fn bounds(&self, row: usize) -> (f64, f64) {
        (self.observations.lower[row], self.observations.upper[row])
    }

    pub(super) fn is_known_censored(&self, row: usize) -> bool {
        self.bounds(row).1 == f64::INFINITY || self.censored.get(row) == Some(&true)
    }

    pub(super) fn validate(&self, draws: &Draws) -> Result<()> {
        self.process.validate(self.len(), draws)?;
        for predictor in self.reporting.iter().chain(&self.change) {
            predictor.validate(self.len(), draws)?;
        }
        let mut columns = self.size.iter().chain(&self.hyperparameters);
        let known = columns.all(|&column| column < draws.parameters());
        require(
            known,
            "the size or a hyperparameter is beyond the parameters",
        )?;
        self.validate_bounds()?;
        self.validate_mechanism()?;
        let Some(evidence) = &self.evidence else {
            return Ok(());
        };
        require(
            self.cuts().is_some() && self.cuts() == evidence.cuts(),
            "the evidence must be for the same threshold",
        )?;
        evidence.validate(draws)
    }

    /// The log prior probability of each cut, for a threshold.
    pub(super) fn cuts(&self) -> Option<&[f64]> {
        Some(&self.observations.mechanism.threshold()?.log_prior)
    }

    fn validate_bounds(&self) -> Result<()> {
        let Observations { lower, upper, .. } = &self.observations;
        let complete = lower.len() == self.len() && upper.len() == self.len();
        require(complete, "each row needs two bounds")?;
        let sound = |(&lower, &upper): (&f64, &f64)| {
            let whole = lower.fract() == 0.0 && upper == upper.floor();
            (lower.is_nan() && upper.is_nan()) || (whole && 0.0 <= lower && lower <= upper)
        };
        require(
            lower.iter().zip(upper).all(sound),
            "bounds must be counts in order, or both missing",
        )
    }

    fn validate_mechanism(&self) -> Result<()> {
        let model = self.observations.mechanism.model();
        require(
            (self.reporting.is_some() || model.logit() == Logit::Absent)
                && [0, self.len()].contains(&self.censored.len()),
            "the mechanism does not match the rows",
        )?;
        let mut lists = self.sources.iter().map(|x| x.source().list());
        require(
            lists.all(|list| list.is_some_and(|x| x.fits(self.hyperparameters.len())))
                && [0, self.len()].contains(&self.fitted.len()),
            "sources must be lists, with their hyperparameters and a fitted row or none for each row",
        )?;
        model.validate(self.len(), self.hyperparameters.len())
    }
}

impl RowPredictor<'_> {
    fn validate(&self, rows: usize, draws: &Draws) -> Result<()> {
        require(
            self.offset.len() == rows && self.offset.iter().all(|&x| x < f64::INFINITY),
            "each row needs an offset that is finite or minus infinity",
        )?;
        require(
            self.design.len() == rows * self.coefficients.len()
                && self.design.iter().all(|x| x.is_finite()),
            "the design must be finite, with a column for each coefficient",
        )?;
        let known = self.coefficients.iter().all(|&i| i < draws.parameters());
        require(known, "a coefficient is beyond the parameters")?;
        for RowTerm { effect, weight } in &self.terms {
            let complete = effect.len() == rows && weight.len() == rows;
            require(complete, "a term needs an effect and a weight for each row")?;
            let sound = |(effect, weight): (&Option<usize>, &f64)| {
                effect.is_none_or(|effect| effect < draws.effects() && weight.is_finite())
            };
            require(
                effect.iter().zip(weight).all(sound),
                "a term's effects must be stored, and its weights finite",
            )?;
        }
        Ok(())
    }
}

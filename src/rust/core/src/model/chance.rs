//! Probabilities that evidence and ways of observing have for each of their rows. Their unknowns
//! are hyperparameters.

use super::distinct::distinct;
use super::family::logistic;
use crate::Result;
use crate::error::require;
use crate::linear::sum;

/// `offset + design * coefficients`. Rows that are alike are of one *kind*, which is worked out once.
#[derive(Debug, Clone)]
pub struct Regression {
    kind: Vec<u32>,
    /// For each kind, its offset, and the hyperparameter and value of each column that is not zero.
    kinds: Vec<(f64, Vec<(usize, f64)>)>,
}

impl Regression {
    /// `design` is rows by `coefficients`, column after column.
    pub fn new(offset: &[f64], design: &[f64], coefficients: &[usize]) -> Result<Self> {
        let rows = offset.len();
        require(
            Some(design.len()) == rows.checked_mul(coefficients.len())
                && offset.iter().chain(design).all(|x| x.is_finite()),
            "a regression needs a finite offset, and a finite column for each coefficient",
        )?;
        let values = |row: usize| design.iter().skip(row).step_by(rows).copied();
        let entries = |row| {
            coefficients
                .iter()
                .copied()
                .zip(values(row))
                .filter(|x| x.1 != 0.0)
        };
        let (first, kind) = distinct(0..rows, |row| {
            let entries = entries(row).map(|(k, x)| (k, x.to_bits()));
            (offset[row].to_bits(), entries.collect::<Vec<_>>())
        });
        let kinds = first
            .iter()
            .map(|&row| (offset[row], entries(row).collect()));
        Ok(Self {
            kind,
            kinds: kinds.collect(),
        })
    }

    pub(crate) fn fits(&self, rows: usize, hyperparameters: usize) -> bool {
        let mut entries = self.kinds.iter().flat_map(|kind| &kind.1);
        self.kind.len() == rows && entries.all(|entry| entry.0 < hyperparameters)
    }

    pub(crate) fn kind(&self, row: usize) -> usize {
        self.kind[row] as usize
    }

    fn of_kind(&self, kind: usize, hyperparameters: &[f64]) -> f64 {
        let (offset, entries) = &self.kinds[kind];
        (entries.iter()).fold(*offset, |sum, &(k, x)| sum + x * hyperparameters[k])
    }

    pub(crate) fn at(&self, row: usize, hyperparameters: &[f64]) -> f64 {
        self.of_kind(self.kind(row), hyperparameters)
    }

    /// The value of each kind.
    pub(crate) fn by_kind(&self, hyperparameters: &[f64]) -> impl Iterator<Item = f64> {
        (0..self.kinds.len()).map(|kind| self.of_kind(kind, hyperparameters))
    }

    /// Passes the gradient in one kind's value on to the hyperparameters.
    pub(crate) fn backward(&self, kind: usize, by_value: f64, by_hyperparameters: &mut [f64]) {
        for &(k, x) in &self.kinds[kind].1 {
            by_hyperparameters[k] += x * by_value;
        }
    }
}

/// A probability for each row.
#[derive(Debug, Clone)]
pub enum Chance {
    Known(Vec<f64>),
    /// One value for all rows, which is this hyperparameter.
    Unknown(usize),
    /// For the logit.
    Regression(Regression),
}

impl Chance {
    pub(crate) fn fits(&self, rows: usize, hyperparameters: usize) -> bool {
        match self {
            Self::Known(values) => {
                values.len() == rows && values.iter().all(|x| (0.0..=1.0).contains(x))
            }
            Self::Unknown(index) => *index < hyperparameters,
            Self::Regression(logit) => logit.fits(rows, hyperparameters),
        }
    }

    pub(crate) fn at(&self, row: usize, hyperparameters: &[f64]) -> f64 {
        match self {
            Self::Known(values) => values[row],
            Self::Unknown(index) => hyperparameters[*index],
            Self::Regression(logit) => logistic(logit.at(row, hyperparameters)),
        }
    }

    pub(crate) fn values(&self, rows: usize, hyperparameters: &[f64]) -> Vec<f64> {
        match self {
            Self::Known(values) => values.clone(),
            Self::Unknown(index) => vec![hyperparameters[*index]; rows],
            Self::Regression(logit) => {
                let by_kind: Vec<f64> = logit.by_kind(hyperparameters).map(logistic).collect();
                (0..rows).map(|row| by_kind[logit.kind(row)]).collect()
            }
        }
    }

    /// Passes the gradient in the `values` on to the hyperparameters.
    pub(crate) fn backward(
        &self,
        values: &[f64],
        gradient: &[f64],
        by_hyperparameters: &mut [f64],
    ) {
        match self {
            Self::Known(_) => {}
            Self::Unknown(index) => by_hyperparameters[*index] += sum(gradient),
            Self::Regression(logit) => {
                for (row, (by_value, value)) in gradient.iter().zip(values).enumerate() {
                    let by_logit = by_value * value * (1.0 - value);
                    logit.backward(logit.kind(row), by_logit, by_hyperparameters);
                }
            }
        }
    }
}

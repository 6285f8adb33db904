//! What a caller asks for, and the form of the result.

use super::adjustments::Adjustments;
use super::draws::Draws;
use super::rows::Rows;
use super::summary::{self, Parts};
use crate::error::require;
use crate::model::observation::Listed;
use crate::{Monitor, Result};

/// What to predict.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    /// The observed count, less the false reports, plus the unreported count.
    True,
    False,
    Unreported,
    /// A fresh replicate of the reported count; of the true count, if censored counts are bounds.
    Reported,
    /// The mean of that replicate, before any censoring.
    Mean,
    /// The count itself: drawn within its bounds if it is suppressed or missing.
    Observed,
    ReportingRate,
    /// The reporting rate of a group of rows, each weighted by the mean of its true count.
    ReportedShare,
    /// The mean of the true count.
    Expected,
    /// That mean, times one less the reporting rate.
    ExpectedUnreported,
    /// The observed count, plus what it would gain from the rows' change in reporting.
    Changed,
    /// The probability that the row is silent, or empty. The rate and the mean above allow for it.
    StructuralZero,
    /// Of the list that has this place among the rows' sources.
    Listed(usize, Listed),
    /// The probability that the row is censored.
    Censored,
    /// The probability of each cut of a threshold, in place of a value for each row.
    Cut,
}

impl Quantity {
    /// Whether it is what was observed plus a part that has a summary of its own.
    pub fn has_part(self) -> bool {
        matches!(self, Self::True | Self::Changed)
    }
}

/// A prediction and the form of its result.
#[derive(Debug, Clone)]
pub struct Request {
    pub quantity: Quantity,
    /// The group of each row, to sum over within each draw.
    pub group: Option<Vec<usize>>,
    /// What to multiply each row by.
    pub weight: Option<Vec<f64>>,
    /// The quantiles to summarise by; `None` for the draws themselves.
    pub probabilities: Option<Vec<f64>>,
    /// For each row, a number that names its random streams.
    pub stream: Vec<u64>,
    pub seed: u64,
    pub adjustments: Adjustments,
}

/// What running work needs besides its inputs.
#[derive(Clone, Copy)]
pub struct Workers<'a> {
    pub cores: usize,
    pub monitor: &'a Monitor,
}

impl Request {
    /// The values in each column of the result, and the columns: one a row, group or cut.
    ///
    /// A column holds the draws, or else the mean, the sd and the quantiles. The summary of true
    /// counts is followed by that of their unreported part, and that of changed ones by the gain's.
    pub fn shape(&self, rows: &Rows, draws: &Draws) -> Result<(usize, usize)> {
        self.validate(rows, draws)?;
        let height = match &self.probabilities {
            None => draws.len(),
            Some(all) if self.quantity.has_part() => 2 * (2 + all.len()),
            Some(all) => 2 + all.len(),
        };
        let columns = match (rows.cuts(), &self.group) {
            (Some(cuts), _) if self.quantity == Quantity::Cut => cuts.len(),
            (_, Some(group)) => group.iter().max().map_or(0, |last| last + 1),
            (_, None) => rows.len(),
        };
        Ok((height, columns))
    }

    fn validate(&self, rows: &Rows, draws: &Draws) -> Result<()> {
        rows.validate(draws)?;
        let thinned = rows.observations.mechanism.thins();
        let defined = match self.quantity {
            Quantity::ReportingRate | Quantity::ReportedShare | Quantity::ExpectedUnreported => {
                thinned
            }
            Quantity::Changed => thinned && rows.change.is_some(),
            Quantity::Censored => !thinned,
            Quantity::Cut => rows.cuts().is_some() && self.group.is_none(),
            _ => true,
        };
        require(defined, "this model has no such type of prediction")?;
        require(self.stream.len() == rows.len(), "each row needs a stream")?;
        let weighted = self.weight.as_ref().is_none_or(|x| x.len() == rows.len());
        require(weighted, "each row needs a weight")?;
        if let Some(group) = &self.group {
            require(group.len() == rows.len(), "each row needs a group")?;
            // Groups may be empty, but a stray index must not size the result.
            let plausible = group.iter().all(|&index| index < rows.len() + (1 << 16));
            require(plausible, "there are far more groups than rows")?;
        }
        let mut probabilities = self.probabilities.iter().flatten();
        require(
            probabilities.all(|p| (0.0..=1.0).contains(p)),
            "probabilities must lie from 0 to 1",
        )
    }

    pub(super) fn write(&self, parts: &mut Parts, column: &mut [f64]) {
        if self.quantity == Quantity::ReportedShare {
            for (reported, all) in parts.value.iter_mut().zip(&parts.observed) {
                *reported /= all;
            }
        }
        match (&self.probabilities, self.quantity.has_part()) {
            (None, true) => {
                parts.add_observed();
                column.copy_from_slice(&parts.value);
            }
            (None, _) => column.copy_from_slice(&parts.value),
            (Some(probabilities), true) => {
                summary::summarise_true(parts, probabilities, column);
            }
            (Some(probabilities), _) => summary::summarise(&mut parts.value, probabilities, column),
        }
    }
}

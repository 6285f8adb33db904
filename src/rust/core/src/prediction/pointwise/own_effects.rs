//! The distribution of a row's own effects, given all the others.

use super::quadrature::Normal;
use crate::error::require;
use crate::model::{Precision, Share};
use crate::prediction::linear::Evaluator;
use crate::prediction::{Draws, RowPredictor, RowTerm};
use crate::{Error, Result};

/// A term in which rows have a level each. Its hyperparameters are indices of parameters.
#[derive(Debug, Clone)]
pub struct OwnEffects {
    /// The term's position in its predictor.
    pub term: usize,
    /// The effect that is the term's first level.
    pub first: usize,
    pub scale: usize,
    pub share: Share,
    /// Its constraints are not imposed.
    pub precision: Precision,
    /// Whether to integrate each row's effect; `None` for all.
    pub rows: Option<Vec<bool>>,
}

/// The integrated terms of one predictor.
pub(super) struct Conditionals<'a> {
    terms: Vec<Conditional<'a>>,
    draws: &'a Draws<'a>,
}

struct Conditional<'a> {
    own: &'a OwnEffects,
    term: &'a RowTerm,
    /// The square of the term's sd, in each draw.
    variance: Vec<f64>,
    /// A sparse precision's entries from both triangles, in order of row.
    entries: Vec<(usize, usize, f64)>,
}

impl<'a> Conditionals<'a> {
    /// Terms in which no two rows have the same level.
    pub fn new(
        all: &'a [OwnEffects],
        predictor: Option<&'a RowPredictor>,
        evaluator: &Evaluator<'a>,
    ) -> Result<Self> {
        let found = Self::find(all, predictor, evaluator)?;
        for term in &found.terms {
            term.validate_alone(evaluator)?;
        }
        Ok(found)
    }

    /// Terms of the process in which all rows have the same level and weight.
    pub fn shared(all: &'a [OwnEffects], evaluator: &Evaluator<'a>) -> Result<Self> {
        let found = Self::find(all, Some(&evaluator.rows.process), evaluator)?;
        for term in &found.terms {
            let place = |row: usize| (term.effect(row), term.term.weight[row]);
            let alike = (0..evaluator.rows.len()).all(|row| place(row) == place(0));
            require(alike, "a shared effect must be the same in every row")?;
        }
        Ok(found)
    }

    fn find(
        all: &'a [OwnEffects],
        predictor: Option<&'a RowPredictor>,
        evaluator: &Evaluator<'a>,
    ) -> Result<Self> {
        let mut terms: Vec<Conditional> = Vec::new();
        for own in all {
            let term = predictor.and_then(|predictor| predictor.terms.get(own.term));
            let repeated = terms.iter().any(|other| other.own.term == own.term);
            let Some(term) = term.filter(|_| !repeated) else {
                let rule = "each term to integrate must exist, and be named once";
                return Err(Error::Invalid(rule.to_owned()));
            };
            let conditional = Conditional::new(own, term, evaluator.draws)?;
            conditional.validate_rows(evaluator)?;
            terms.push(conditional);
        }
        let draws = evaluator.draws;
        Ok(Self { terms, draws })
    }

    /// The distribution of a row's predictor in each draw, from its `drawn` values.
    pub fn given_others(&self, row: usize, drawn: &[f64]) -> Vec<Normal> {
        let (mut mean, mut variance) = (drawn.to_vec(), vec![0.0; drawn.len()]);
        for term in &self.terms {
            term.replace(row, self.draws, &mut mean, &mut variance);
        }
        let normal = |(mean, variance)| Normal { mean, variance };
        mean.into_iter().zip(variance).map(normal).collect()
    }
}

impl<'a> Conditional<'a> {
    fn new(own: &'a OwnEffects, term: &'a RowTerm, draws: &Draws) -> Result<Self> {
        let parameter = |column: usize| {
            let known = column < draws.parameters();
            require(known, "a hyperparameter is beyond the parameters")?;
            Ok(draws.parameter(column))
        };
        let share = match own.share {
            Share::Whole => vec![1.0; draws.len()],
            Share::Proportion(column) => parameter(column)?.to_vec(),
            Share::Remainder(column) => parameter(column)?.iter().map(|p| 1.0 - p).collect(),
        };
        let scales = parameter(own.scale)?.iter().zip(share);
        let mut both = Vec::new();
        let levels = match &own.precision {
            Precision::Identity => 0,
            Precision::Sparse { entries, .. } => {
                let mirrored = entries.iter().filter(|entry| entry.0 != entry.1);
                both.extend(entries);
                both.extend(mirrored.map(|&(row, column, value)| (column, row, value)));
                both.sort_by_key(|entry| entry.0);
                both.last().map_or(0, |entry| entry.0 + 1)
            }
            Precision::Autoregressive { correlation, gap } => {
                parameter(*correlation)?;
                gap.len()
            }
        };
        let stored = own.first + levels <= draws.effects();
        require(stored, "a term to integrate is beyond the effects")?;
        Ok(Self {
            own,
            term,
            variance: scales.map(|(scale, share)| scale * scale * share).collect(),
            entries: both,
        })
    }

    fn validate_rows(&self, evaluator: &Evaluator) -> Result<()> {
        let rows = evaluator.rows;
        let flagged = self.own.rows.as_ref().is_none_or(|x| x.len() == rows.len());
        require(flagged, "the rows to integrate need a flag each")?;
        let counted = (0..rows.len()).filter(|&row| !rows.bounds(row).0.is_nan());
        for effect in counted.filter_map(|row| self.effect(row)) {
            let level = effect.checked_sub(self.own.first);
            let proper = level.is_some_and(|level| match &self.own.precision {
                Precision::Identity => true,
                Precision::Sparse { .. } => self.diagonal(level) > 0.0,
                Precision::Autoregressive { gap, .. } => level < gap.len(),
            });
            require(proper, "an effect to integrate is not in its precision")?;
        }
        Ok(())
    }

    fn validate_alone(&self, evaluator: &Evaluator) -> Result<()> {
        let rows = evaluator.rows;
        let counted = || (0..rows.len()).filter(|&row| !rows.bounds(row).0.is_nan());
        let informs = |&row: &usize| self.term.weight[row] != 0.0;
        let mut used: Vec<_> = counted()
            .filter(informs)
            .map(|row| self.term.effect[row])
            .collect();
        used.sort_unstable();
        for effect in counted().filter_map(|row| self.effect(row)) {
            let next = used.partition_point(|&other| other < Some(effect)) + 1;
            let alone = used.get(next) != Some(&Some(effect));
            require(alone, "an effect to integrate is shared by several rows")?;
        }
        Ok(())
    }

    /// The effect to integrate for this row, if there is one.
    fn effect(&self, row: usize) -> Option<usize> {
        let wanted = self.own.rows.as_ref().is_none_or(|rows| rows[row]);
        self.term.effect[row].filter(|_| wanted && self.term.weight[row] != 0.0)
    }

    fn entries_of(&self, level: usize) -> impl Iterator<Item = (usize, f64)> {
        let start = self.entries.partition_point(|entry| entry.0 < level);
        let row = self.entries[start..].iter();
        row.map_while(move |entry| (entry.0 == level).then_some((entry.1, entry.2)))
    }

    fn diagonal(&self, level: usize) -> f64 {
        let repeats = self.entries_of(level).filter(|entry| entry.0 == level);
        repeats.map(|entry| entry.1).sum()
    }

    /// Swaps the row's drawn effect for its conditional mean, and adds its conditional variance.
    fn replace(&self, row: usize, draws: &Draws, mean: &mut [f64], variance: &mut [f64]) {
        let Some(effect) = self.effect(row) else {
            return;
        };
        let weight = self.term.weight[row];
        let (pull, precision) = self.neighbours(effect - self.own.first, draws);
        draws.add_effect(effect, -weight, 0, mean);
        for draw in 0..draws.len() {
            mean[draw] += weight * pull[draw] / precision[draw];
            variance[draw] += weight * weight * self.variance[draw] / precision[draw];
        }
    }

    /// In each draw, a level's conditional mean times its precision, and that precision.
    fn neighbours(&self, level: usize, draws: &Draws) -> (Vec<f64>, Vec<f64>) {
        let (mut pull, mut precision) = (vec![0.0; draws.len()], vec![1.0; draws.len()]);
        match &self.own.precision {
            Precision::Identity => {}
            Precision::Sparse { .. } => {
                precision.fill(self.diagonal(level));
                for (other, value) in self.entries_of(level).filter(|entry| entry.0 != level) {
                    draws.add_effect(self.own.first + other, -value, 0, &mut pull);
                }
            }
            Precision::Autoregressive { correlation, gap } => {
                let before = level.checked_sub(1).map(|other| (other, gap[level]));
                let after = gap.get(level + 1).map(|&steps| (level + 1, steps));
                for (other, steps) in before.into_iter().chain(after).filter(|link| link.1 > 0) {
                    let mut values = vec![0.0; draws.len()];
                    draws.add_effect(self.own.first + other, 1.0, 0, &mut values);
                    for (draw, correlation) in draws.parameter(*correlation).iter().enumerate() {
                        let link = correlation.powf(steps.into());
                        let innovation = 1.0 - link * link;
                        pull[draw] += link * values[draw] / innovation;
                        precision[draw] += link * link / innovation;
                    }
                }
            }
        }
        (pull, precision)
    }
}

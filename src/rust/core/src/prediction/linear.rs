//! The two linear predictors, for blocks of rows that fit in the processor's cache.

use std::ops::Range;

use super::{Draws, RowPredictor, Rows};
use crate::linear::{Processor, add_scaled};
use crate::model::family::Family;
use crate::model::observation::{Logit, Point};
use crate::{Monitor, Result};

/// Neighbouring rows tend to share cache lines of effects, and a line holds this many.
const BLOCK: usize = 16;

/// Validated rows, with the draws to evaluate them at.
pub(super) struct Evaluator<'a> {
    pub rows: &'a Rows<'a>,
    pub draws: &'a Draws<'a>,
    pub monitor: &'a Monitor,
    /// The family and the hyperparameters of each draw.
    pub families: Vec<Family>,
    pub hyperparameters: Vec<Vec<f64>>,
}

/// One row's predictors over a run of draws.
pub(super) struct Linear<'a> {
    pub row: usize,
    pub log_expected: &'a mut [f64],
    /// Infinite for a completely reported row, and where the model has no reporting part.
    pub logit: &'a mut [f64],
    /// Empty unless the rows have a change.
    pub change: &'a [f64],
}

impl<'a> Evaluator<'a> {
    pub fn new(rows: &'a Rows<'a>, draws: &'a Draws<'a>, monitor: &'a Monitor) -> Self {
        let family = |draw: usize| match rows.size.map(|column| draws.parameter(column)[draw]) {
            None => Family::Poisson,
            // A draw from a vague prior can underflow.
            Some(0.0) => Family::NegativeBinomial { size: 1e-300 },
            Some(size) => Family::NegativeBinomial { size },
        };
        let hyperparameters = |draw: usize| {
            let columns = rows.hyperparameters.iter();
            columns
                .map(|&column| draws.parameter(column)[draw])
                .collect()
        };
        Self {
            rows,
            draws,
            monitor,
            families: (0..draws.len()).map(family).collect(),
            hyperparameters: (0..draws.len()).map(hyperparameters).collect(),
        }
    }

    /// A row in one draw, at these values of its predictors.
    pub fn point(&self, row: usize, draw: usize, log_mean: f64, logit: f64) -> Point<'_> {
        let (lower, upper) = self.rows.bounds(row);
        Point {
            row,
            lower,
            upper,
            censoring: self.rows.observations.censoring,
            family: self.families[draw],
            log_mean,
            logit,
            hyperparameters: &self.hyperparameters[draw],
        }
    }

    /// Calls `visit` on each of `rows` in order.
    pub fn for_each(
        &self,
        rows: &[usize],
        draws: Range<usize>,
        mut visit: impl FnMut(Linear) -> Result<()>,
    ) -> Result<()> {
        let length = draws.len();
        let mut process = vec![0.0; BLOCK.min(rows.len()) * length];
        let mut reporting = process.clone();
        let mut changes = (self.rows.change.as_ref()).map_or(Vec::new(), |_| process.clone());
        for block in rows.chunks(BLOCK) {
            self.fill(&self.rows.process, block, &draws, &mut process);
            if let Some(predictor) = &self.rows.reporting {
                self.fill(predictor, block, &draws, &mut reporting);
            }
            if let Some(predictor) = &self.rows.change {
                self.fill(predictor, block, &draws, &mut changes);
            }
            let mut changes = changes.chunks(length);
            let values = process.chunks_mut(length).zip(reporting.chunks_mut(length));
            for (&row, (log_expected, logit)) in block.iter().zip(values) {
                self.monitor.check()?;
                if !self.has_logit(row) {
                    logit.fill(f64::INFINITY);
                }
                visit(Linear {
                    row,
                    log_expected,
                    logit,
                    change: changes.next().unwrap_or_default(),
                })?;
            }
        }
        Ok(())
    }

    fn has_logit(&self, row: usize) -> bool {
        let model = self.rows.observations.mechanism.model();
        model.logit() != Logit::Absent && !model.is_complete(row)
    }

    fn fill(&self, part: &RowPredictor, block: &[usize], draws: &Range<usize>, sums: &mut [f64]) {
        for (&row, sums) in block.iter().zip(sums.chunks_mut(draws.len())) {
            sums.fill(part.offset[row]);
            for (column, &parameter) in part.coefficients.iter().enumerate() {
                let x = part.design[column * self.rows.len() + row];
                add_multiple(sums, x, &self.draws.parameter(parameter)[draws.clone()]);
            }
        }
        for start in (0..draws.len()).step_by(Draws::TILE) {
            let tile = start..draws.len().min(start + Draws::TILE);
            for (&row, sums) in block.iter().zip(sums.chunks_mut(draws.len())) {
                for term in &part.terms {
                    if let Some(effect) = term.effect[row] {
                        let (first, sums) = (draws.start + start, &mut sums[tile.clone()]);
                        self.draws.add_effect(effect, term.weight[row], first, sums);
                    }
                }
            }
        }
        // No exposure means no cases, however wild the draw.
        for (&row, sums) in block.iter().zip(sums.chunks_mut(draws.len())) {
            if part.offset[row] == f64::NEG_INFINITY {
                sums.fill(f64::NEG_INFINITY);
            }
        }
    }
}

/// A zero factor adds nothing, even to an infinite draw.
pub(super) fn add_multiple(sums: &mut [f64], factor: f64, values: &[f64]) {
    if factor != 0.0 {
        Processor::new(true).run(|| add_scaled(sums, factor, values));
    }
}

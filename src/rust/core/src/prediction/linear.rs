//! The two linear predictors, for blocks of rows that fit in the processor's cache.

use std::ops::Range;

use super::{Draws, RowPredictor, Rows};
use crate::Result;
use crate::linear::{Processor, add_scaled};
use crate::model::Mechanism;
use crate::model::family::Family;
use crate::sampler::Monitor;

/// Neighbouring rows tend to share cache lines of effects, and a line holds this many.
const BLOCK: usize = 16;

/// Validated rows, with the draws to evaluate them at.
#[derive(Clone, Copy)]
pub(super) struct Evaluator<'a> {
    pub rows: &'a Rows<'a>,
    pub draws: &'a Draws<'a>,
    pub monitor: &'a Monitor,
}

/// One row's predictors over a run of draws.
pub(super) struct Linear<'a> {
    pub row: usize,
    pub log_expected: &'a mut [f64],
    /// Infinite for a completely reported row, and where the model has no reporting part.
    pub logit: &'a mut [f64],
}

impl<'a> Evaluator<'a> {
    pub fn new(rows: &'a Rows<'a>, draws: &'a Draws<'a>, monitor: &'a Monitor) -> Self {
        Self {
            rows,
            draws,
            monitor,
        }
    }

    pub fn family(&self, draw: usize) -> Family {
        match self.rows.size {
            None => Family::Poisson,
            Some(column) => {
                // A draw from a vague prior can underflow.
                let drawn = self.draws.parameter(column)[draw];
                let size = if drawn == 0.0 { 1e-300 } else { drawn };
                Family::NegativeBinomial { size }
            }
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
        for block in rows.chunks(BLOCK) {
            self.fill(&self.rows.process, block, &draws, &mut process);
            if let Some(predictor) = &self.rows.reporting {
                self.fill(predictor, block, &draws, &mut reporting);
            }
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
                })?;
            }
        }
        Ok(())
    }

    fn has_logit(&self, row: usize) -> bool {
        match &self.rows.observations.mechanism {
            Mechanism::Thinning { complete, .. } => !complete[row],
            Mechanism::RandomCensoring => true,
            Mechanism::Direct | Mechanism::Threshold { .. } => false,
        }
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

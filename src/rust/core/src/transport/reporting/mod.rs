//! The reporting part: its fixed columns, then each term's effects given the logits so far.

mod effect;

use std::ops::Range;

use effect::Effect;
pub(super) use effect::{EffectFrame, EffectWork};

use super::audits::Audits;
use super::globals::Values;
use super::noncentring::{EffectSums, Noncentring, RowWeights};
use crate::linear::Processor;
use crate::model::{Columns, Description, Likelihood, Predictor, Rows};
use crate::{Devices, Result};

#[derive(Debug, Clone)]
pub(super) struct Reporting {
    columns: Columns,
    offset: Vec<f64>,
    pub effects: Vec<Effect>,
    /// Each term's place among the noise of all reporting effects.
    ranges: Vec<Range<usize>>,
    processor: Processor,
}

impl Reporting {
    /// The term that is `left_out` has a stage of its own.
    pub fn new(
        description: &Description,
        likelihood: &Likelihood,
        left_out: Option<usize>,
        devices: Devices,
    ) -> Result<Self> {
        let (count, rows) = (description.observations.lower.len(), &likelihood.logit_rows);
        let empty = Predictor {
            offset: vec![0.0; count],
            ..Predictor::default()
        };
        let part = description.reporting.as_ref().unwrap_or(&empty);
        let processor = likelihood.processor;
        let (mut effects, mut ranges, mut size) = (Vec::new(), Vec::new(), 0);
        for index in (0..part.terms.len()).filter(|&index| left_out != Some(index)) {
            let effect = Effect::new(description, likelihood, part, index, devices)?;
            ranges.push(size..size + effect.size());
            size += effect.size();
            effects.push(effect);
        }
        Ok(Self {
            columns: Columns::new(part, rows, |_| true, processor),
            offset: rows.iter().map(|&row| part.offset[row]).collect(),
            effects,
            ranges,
            processor,
        })
    }

    pub fn size(&self) -> usize {
        self.ranges.last().map_or(0, |range| range.end)
    }

    pub fn new_frame(&self) -> Vec<EffectFrame> {
        let frame = |effect: &Effect| effect.new_frame(self.processor);
        self.effects.iter().map(frame).collect()
    }

    pub fn new_work(&self) -> Vec<EffectWork> {
        self.effects.iter().map(Effect::new_work).collect()
    }

    /// Updates what depends on a hyperparameter, or everything if the frames are `stale`.
    pub fn prepare(&self, hyperparameters: &[f64], stale: bool, frames: &mut [EffectFrame]) {
        self.processor.run(
            #[inline(always)]
            || {
                for (effect, frame) in self.effects.iter().zip(frames) {
                    effect.prepare(hyperparameters, stale, frame);
                }
            },
        );
    }

    #[inline(always)]
    fn start_logits(&self, values: &Values, rows: &mut Rows) {
        rows.logit.copy_from_slice(&self.offset);
        self.columns
            .add_to_rows(&values.parameters.reporting, &mut rows.logit);
    }

    /// The part of each term's variables that its constraints remove.
    #[cfg(test)]
    pub fn idle(&self, frames: &[EffectFrame], work: &[EffectWork]) -> Vec<f64> {
        frames
            .iter()
            .zip(work)
            .flat_map(|(frame, work)| frame.idle(work))
            .collect()
    }

    pub fn noncentrings(&self) -> impl Iterator<Item = &Noncentring> {
        self.effects.iter().map(|effect| &effect.noncentring)
    }

    /// Finds the logits. Returns the effects' log prior and Jacobian, and leaves what
    /// [`Self::backward`] needs in `work` and `gradient`.
    pub fn forward(
        &self,
        frames: &[EffectFrame],
        values: &Values,
        noise: &[f64],
        rows: &mut Rows,
        work: &mut [EffectWork],
        gradient: &mut [f64],
    ) -> f64 {
        self.processor.run(
            #[inline(always)]
            || {
                self.start_logits(values, rows);
                let mut total = 0.0;
                for (k, range) in self.ranges.iter().enumerate() {
                    let (noise, gradient) = (&noise[range.clone()], &mut gradient[range.clone()]);
                    let (effect, work) = (&self.effects[k], &mut work[k]);
                    total += effect.forward(&frames[k], values, noise, rows, work, gradient);
                }
                total
            },
        )
    }

    /// Completes the gradient in the noise, and adds to that in the global values.
    pub fn backward(
        &self,
        frames: &[EffectFrame],
        values: &Values,
        rows: &mut Rows,
        work: &mut [EffectWork],
        gradient: &mut [f64],
        by_values: &mut Values,
    ) {
        self.processor.run(
            #[inline(always)]
            || {
                for (k, range) in self.ranges.iter().enumerate().rev() {
                    let (effect, gradient) = (&self.effects[k], &mut gradient[range.clone()]);
                    effect.backward(&frames[k], values, rows, &mut work[k], gradient, by_values);
                }
                let by_coefficients = &mut by_values.parameters.reporting;
                self.columns
                    .add_to_coefficients(&rows.by_logit, by_coefficients);
            },
        );
    }

    /// Changes `noise` so that it gives the effects in `work`.
    pub fn invert(
        &self,
        frames: &[EffectFrame],
        values: &Values,
        rows: &mut Rows,
        work: &mut [EffectWork],
        noise: &mut [f64],
    ) {
        self.start_logits(values, rows);
        for (k, range) in self.ranges.iter().enumerate() {
            let noise = &mut noise[range.clone()];
            self.effects[k].invert(&frames[k], values, rows, &mut work[k], noise);
        }
    }

    pub fn observe(
        &self,
        frames: &[EffectFrame],
        values: &Values,
        [noise, gradient]: [&[f64]; 2],
        work: &[EffectWork],
        sums: &mut [EffectSums],
    ) {
        for (k, range) in self.ranges.iter().enumerate() {
            sums[k].add_noise(&noise[range.clone()], &gradient[range.clone()]);
            self.effects[k].observe(&frames[k], values, &work[k], &mut sums[k]);
        }
    }

    pub fn adapt(&mut self, sums: &[EffectSums], settled: bool) {
        for (effect, sums) in self.effects.iter_mut().zip(sums) {
            effect.noncentring.adapt(sums, settled);
        }
    }

    /// See [`Noncentring::weigh`]. `last_sd` is that of a row effect that is placed last.
    pub fn weigh(
        &mut self,
        typical: &Values,
        audits: &Audits,
        last_sd: f64,
        of_row: impl Fn(usize) -> RowWeights,
    ) {
        let mut later = vec![last_sd * last_sd; self.offset.len()];
        for effect in self.effects.iter_mut().rev() {
            let (sd, noncentring) = (effect.sd(typical), &mut effect.noncentring);
            noncentring.weigh(typical, sd, &of_row, (audits, &later));
            for &(row, _, weight) in &noncentring.audited {
                later[row] += (sd * weight).powi(2);
            }
        }
    }

    /// The effects of each term's levels.
    pub fn effects(&self, values: &Values, work: &[EffectWork]) -> Vec<Vec<f64>> {
        let all = self.effects.iter().zip(work);
        all.map(|(effect, work)| effect.effects(values, work))
            .collect()
    }
}

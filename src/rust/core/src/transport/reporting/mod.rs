//! The reporting part: its fixed columns, then each term's effects given the logits so far.

mod effect;

use std::ops::Range;

use effect::Effect;
pub(super) use effect::{EffectFrame, EffectWork};

use super::globals::Values;
use super::noncentring::RowWeights;
use super::noncentring::{Noncentring, Parts};
use super::stage::{Pass, Stage};
use super::{Window, Work};
use crate::Result;
use crate::linear::Processor;
use crate::model::{Columns, Description, Likelihood, Predictor, Rows};

#[derive(Debug)]
pub(super) struct Reporting {
    columns: Columns,
    offset: Vec<f64>,
    effects: Vec<Effect>,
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
        processor: Processor,
    ) -> Result<Self> {
        let (count, rows) = (description.observations.lower.len(), &likelihood.logit_rows);
        let empty = Predictor {
            offset: vec![0.0; count],
            ..Predictor::default()
        };
        let part = description.reporting.as_ref().unwrap_or(&empty);
        let direct = likelihood.logit_precisions();
        let (mut effects, mut ranges, mut size) = (Vec::new(), Vec::new(), 0);
        for index in (0..part.terms.len()).filter(|&index| left_out != Some(index)) {
            let effect = Effect::new(description, part, index, rows, &direct, processor)?;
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

    /// [`Effect::decompose`] for every term.
    pub fn decompose(
        &self,
        frames: &[EffectFrame],
        values: &Values,
        work: &[EffectWork],
    ) -> impl Iterator<Item = Parts> {
        let all = self.effects.iter().zip(frames).zip(work);
        all.flat_map(|((effect, frame), work)| effect.decompose(frame, values, work))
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

    /// An effect's thinned rows, sd and number of variables.
    pub fn thinned_rows(
        &self,
        effect: usize,
        values: &Values,
    ) -> (&[(usize, usize, f64)], f64, usize) {
        let effect = &self.effects[effect];
        (&effect.noncentring.rows, effect.sd(values), effect.size())
    }

    pub fn add_to_logits(&self, effect: usize, sd: f64, v: &[f64], rows: &mut Rows) {
        self.effects[effect].add_to_logits(sd, v, rows);
    }

    /// See [`Noncentring::weigh`].
    pub fn weigh(&mut self, typical: &Values, of_row: impl Fn(usize) -> RowWeights) {
        for effect in &mut self.effects {
            let reach = effect.reach(typical);
            effect.noncentring.weigh(typical, reach, &of_row);
        }
    }

    pub fn push_effects(
        &self,
        k: usize,
        values: &Values,
        work: &EffectWork,
        effects: &mut Vec<f64>,
    ) {
        self.effects[k].push_effects(values, work, effects);
    }
}

impl Stage for Reporting {
    /// Finds the logits, and from them the rates.
    fn forward(&self, pass: Pass, noise: &[f64], gradient: &mut [f64]) -> f64 {
        let Work {
            globals,
            rows,
            reporting: work,
            ..
        } = pass.work;
        self.processor.run(
            #[inline(always)]
            || {
                self.start_logits(&globals.values, rows);
                let mut total = 0.0;
                for (k, range) in self.ranges.iter().enumerate() {
                    let (noise, gradient) = (&noise[range.clone()], &mut gradient[range.clone()]);
                    let (frame, work) = (&pass.frame.reporting[k], &mut work[k]);
                    total += self.effects[k].forward(
                        frame,
                        &globals.values,
                        noise,
                        rows,
                        work,
                        gradient,
                    );
                }
                pass.likelihood.thin(rows);
                total
            },
        )
    }

    fn backward(&self, pass: Pass, gradient: &mut [f64]) {
        let Work {
            globals,
            rows,
            reporting: work,
            ..
        } = pass.work;
        let (values, by_values) = (&globals.values, &mut globals.gradient);
        self.processor.run(
            #[inline(always)]
            || {
                for (k, range) in self.ranges.iter().enumerate().rev() {
                    let (frame, gradient) =
                        (&pass.frame.reporting[k], &mut gradient[range.clone()]);
                    self.effects[k].backward(
                        frame,
                        values,
                        rows,
                        &mut work[k],
                        gradient,
                        by_values,
                    );
                }
                self.columns
                    .add_to_coefficients(&rows.by_logit, &mut by_values.parameters.reporting);
            },
        );
    }

    fn invert(&self, pass: Pass, noise: &mut [f64]) {
        let Work {
            globals,
            rows,
            reporting: work,
            ..
        } = pass.work;
        self.start_logits(&globals.values, rows);
        for (k, range) in self.ranges.iter().enumerate() {
            let (frame, noise) = (&pass.frame.reporting[k], &mut noise[range.clone()]);
            self.effects[k].invert(frame, &globals.values, rows, &mut work[k], noise);
        }
    }

    fn adapt(&mut self, window: &Window, settled: bool) {
        for (effect, range) in self.effects.iter_mut().zip(&self.ranges) {
            effect
                .noncentring
                .adapt(|j| window.seen(range.start + j, settled));
        }
    }
}

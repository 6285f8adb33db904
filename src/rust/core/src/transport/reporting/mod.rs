//! The reporting part: its fixed columns, then each term's effects given the logits so far.

mod effect;

use std::ops::Range;

use effect::Effect;
pub(super) use effect::{EffectFrame, EffectWork};

use super::centring::{Centring, Parts, Seen};
use super::globals::Values;
use crate::Result;
use crate::linear::Processor;
use crate::model::{Columns, Description, Likelihood, Predictor, Rows};

#[derive(Debug)]
pub(super) struct Reporting {
    pub columns: Columns,
    pub offset: Vec<f64>,
    effects: Vec<Effect>,
    /// Each term's place among the noise of all reporting effects.
    ranges: Vec<Range<usize>>,
    processor: Processor,
}

impl Reporting {
    pub fn new(
        description: &Description,
        likelihood: &Likelihood,
        processor: Processor,
    ) -> Result<Self> {
        let count = description.observations.lower.len();
        let validation = count..count + likelihood.validation().len();
        let rows: Vec<usize> = likelihood.rows.iter().copied().chain(validation).collect();
        let empty = Predictor {
            offset: vec![0.0; count],
            ..Predictor::default()
        };
        let part = description.reporting.as_ref().unwrap_or(&empty);
        let direct = likelihood.logit_precisions();
        let (mut effects, mut ranges, mut size) = (Vec::new(), Vec::new(), 0);
        for index in 0..part.terms.len() {
            let effect = Effect::new(description, part, index, &rows, &direct)?;
            ranges.push(size..size + effect.size());
            size += effect.size();
            effects.push(effect);
        }
        Ok(Self {
            columns: Columns::new(part, &rows),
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
            .add_to_rows(&values.coefficients, &mut rows.logit);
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
        slopes: &mut Values,
    ) {
        self.processor.run(
            #[inline(always)]
            || {
                for (k, range) in self.ranges.iter().enumerate().rev() {
                    let (work, gradient) = (&mut work[k], &mut gradient[range.clone()]);
                    self.effects[k].backward(&frames[k], values, rows, work, gradient, slopes);
                }
                self.columns
                    .add_to_coefficients(&rows.logit_slope, &mut slopes.coefficients);
            },
        );
    }

    /// Changes `noise` so that it gives the effects in `work` under these frames.
    pub fn whiten(
        &self,
        frames: &[EffectFrame],
        values: &Values,
        rows: &mut Rows,
        work: &mut [EffectWork],
        noise: &mut [f64],
    ) {
        self.processor.run(
            #[inline(always)]
            || {
                self.start_logits(values, rows);
                for (k, range) in self.ranges.iter().enumerate() {
                    let noise = &mut noise[range.clone()];
                    self.effects[k].whiten(&frames[k], values, rows, &mut work[k], noise);
                }
            },
        );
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

    pub fn centrings(&self) -> impl Iterator<Item = &Centring> {
        self.effects.iter().map(|effect| &effect.centring)
    }

    /// An effect's thinned rows, sd and number of variables.
    pub fn thinned_rows(
        &self,
        effect: usize,
        values: &Values,
    ) -> (&[(usize, usize, f64)], f64, usize) {
        let effect = &self.effects[effect];
        (&effect.centring.rows, effect.sd(values), effect.size())
    }

    pub fn add_to_logits(&self, effect: usize, sd: f64, v: &[f64], rows: &mut Rows) {
        self.effects[effect].add_to_logits(sd, v, rows);
    }

    /// See [`Centring::weigh`].
    pub fn weigh(&mut self, typical: &Values, of_row: impl Fn(usize) -> (f64, f64)) {
        for effect in &mut self.effects {
            let reach = effect.reach(typical);
            effect.centring.weigh(typical, reach, &of_row);
        }
    }

    pub fn retune(&mut self, seen: impl Fn(usize) -> Seen) {
        for (effect, range) in self.effects.iter_mut().zip(&self.ranges) {
            effect.centring.retune(|j| seen(range.start + j));
        }
    }

    pub fn push_effects(&self, values: &Values, work: &[EffectWork], effects: &mut Vec<f32>) {
        for (effect, work) in self.effects.iter().zip(work) {
            effect.push_effects(values, work, effects);
        }
    }
}

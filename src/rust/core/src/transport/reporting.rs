//! The reporting part's effects, each partly centred as far as the data determine it.
//!
//! An effect is `sd * v`, where `v = L^-T P z` whitens its prior. The data act on `z` through
//! `reach = sd * (1 - rate)`, and are approximated by `pull * reach * z - (reach * z)^2 * grip / 2`.
//! Each `z` is the mean of the resulting Gaussian plus its sd times the noise.

use super::field::{Field, FieldFrame};
use super::globals::Values;
use crate::Result;
use crate::linear::{Processor, add_scaled, dot, sum, sum_of_logs};
use crate::model::{Block, Columns, Predictor, Rows, Slot};

#[derive(Debug)]
struct Effect {
    /// A field of one block.
    field: Field,
    slots: Vec<Slot>,
    /// Its place among the noise of all reporting effects.
    range: std::ops::Range<usize>,
}

#[derive(Debug)]
pub(super) struct Reporting {
    pub columns: Columns,
    pub offset: Vec<f64>,
    effects: Vec<Effect>,
    pull: Vec<f64>,
    grip: Vec<f64>,
    processor: Processor,
}

/// The factor of each effect's prior; `None` where that is the identity.
pub(super) type ReportingFrame = Vec<Option<FieldFrame>>;

#[derive(Debug, Clone)]
pub(super) struct ReportingWork {
    z: Vec<f64>,
    v: Vec<f64>,
    spread: Vec<f64>,
    slope: Vec<f64>,
    terms: Vec<f64>,
}

impl Effect {
    fn block(&self) -> &Block {
        &self.field.blocks[0]
    }

    fn reach(&self, values: &Values) -> f64 {
        self.block().sd(&values.hyperparameters) * values.log_miss.exp()
    }
}

impl Reporting {
    pub fn new(part: &Predictor, rows: &[usize], processor: Processor) -> Result<Self> {
        let (mut effects, mut size) = (Vec::new(), 0);
        for (index, term) in part.terms.iter().enumerate() {
            let block = Block::new(term);
            let mut slots = Slot::of_term(part, index, &block, rows);
            let range = size..size + block.size;
            size = range.end;
            let field = Field::new(vec![block], Vec::new())?;
            let position = &field.pattern.position;
            slots = slots
                .into_iter()
                .map(|slot| slot.renumbered(|j| position[j]))
                .collect();
            effects.push(Effect {
                field,
                slots,
                range,
            });
        }
        Ok(Self {
            columns: Columns::new(part, rows),
            offset: rows.iter().map(|&row| part.offset[row]).collect(),
            effects,
            pull: vec![0.0; size],
            grip: vec![0.0; size],
            processor,
        })
    }

    pub fn size(&self) -> usize {
        self.pull.len()
    }

    pub fn new_frame(&self) -> ReportingFrame {
        let frame = |effect: &Effect| {
            (!effect.block().is_identity).then(|| effect.field.new_frame(0, self.processor))
        };
        self.effects.iter().map(frame).collect()
    }

    pub fn new_work(&self) -> ReportingWork {
        let z = vec![0.0; self.size()];
        ReportingWork {
            v: z.clone(),
            spread: z.clone(),
            slope: z.clone(),
            terms: z.clone(),
            z,
        }
    }

    /// Factorises the priors that depend on a hyperparameter, or `all` of them.
    pub fn factorise(&self, hyperparameters: &[f64], all: bool, frames: &mut ReportingFrame) {
        for (effect, frame) in self.effects.iter().zip(frames) {
            if let Some(frame) = frame.as_mut().filter(|_| all || effect.block().varies()) {
                frame.factor.matrix.sparse.fill(0.0);
                effect.field.factorise(hyperparameters, |_| 1.0, frame);
            }
        }
    }

    /// Finds the logits. Returns the effects' log prior and Jacobian, and leaves the prior's
    /// gradient in `z` in `gradient`.
    pub fn forward(
        &self,
        frames: &ReportingFrame,
        values: &Values,
        noise: &[f64],
        rows: &mut Rows,
        work: &mut ReportingWork,
        gradient: &mut [f64],
    ) -> f64 {
        self.processor.run(
            #[inline(always)]
            || {
                rows.logit.copy_from_slice(&self.offset);
                self.columns
                    .add_to_rows(&values.coefficients, &mut rows.logit);
                let mut total = 0.0;
                for (effect, frame) in self.effects.iter().zip(frames) {
                    total += self.centre(effect, values, noise, work);
                    total += colour(
                        effect,
                        frame.as_ref(),
                        work,
                        &mut gradient[effect.range.clone()],
                    );
                    let sd = effect.block().sd(&values.hyperparameters);
                    for slot in &effect.slots {
                        slot.add_to_rows(sd, &work.v[effect.range.clone()], &mut rows.logit);
                    }
                }
                total
            },
        )
    }

    /// Finds an effect's `z` from its noise, and returns the log Jacobian.
    #[inline(always)]
    fn centre(
        &self,
        effect: &Effect,
        values: &Values,
        noise: &[f64],
        work: &mut ReportingWork,
    ) -> f64 {
        let (range, reach) = (effect.range.clone(), effect.reach(values));
        let (pull, grip, noise) = (
            &self.pull[range.clone()],
            &self.grip[range.clone()],
            &noise[range.clone()],
        );
        let (z, spread) = (&mut work.z[range.clone()], &mut work.spread[range]);
        for j in 0..z.len() {
            spread[j] = 1.0 / (1.0 + reach * reach * grip[j]).sqrt();
            z[j] = spread[j] * (reach * pull[j] * spread[j] + noise[j]);
        }
        sum_of_logs(spread)
    }

    /// Completes the gradient in the noise, and adds to that in the global values.
    pub fn backward(
        &self,
        frames: &ReportingFrame,
        values: &Values,
        rows: &Rows,
        work: &mut ReportingWork,
        gradient: &mut [f64],
        slopes: &mut Values,
    ) {
        self.processor.run(
            #[inline(always)]
            || {
                self.columns
                    .add_to_coefficients(&rows.logit_slope, &mut slopes.coefficients);
                for (effect, frame) in self.effects.iter().zip(frames) {
                    let (range, block) = (effect.range.clone(), effect.block());
                    let (sd, reach) = (block.sd(&values.hyperparameters), effect.reach(values));
                    let (slope, gradient) =
                        (&mut work.slope[range.clone()], &mut gradient[range.clone()]);
                    slope.fill(0.0);
                    for slot in &effect.slots {
                        slot.add_to_variables(&rows.logit_slope, slope);
                    }
                    let by_log_sd = sd * dot(slope, &work.v[range.clone()]);
                    if let Some(FieldFrame { factor, .. }) = frame {
                        let prior_slope = &mut work.terms[range.clone()];
                        add_scaled(prior_slope, sd, slope);
                        factor.solve(&effect.field.pattern, prior_slope);
                        factor.project(prior_slope);
                        add_scaled(gradient, 1.0, prior_slope);
                    } else {
                        add_scaled(gradient, sd, slope);
                    }
                    let (pull, z) = (&self.pull[range.clone()], &work.z[range.clone()]);
                    let (spread, terms) = (&work.spread[range.clone()], &mut work.terms[range]);
                    for j in 0..terms.len() {
                        let variance = spread[j] * spread[j];
                        let mean = reach * pull[j] * variance;
                        let shrink = variance - 1.0;
                        terms[j] = gradient[j] * (mean * variance + z[j] * shrink) + shrink;
                        gradient[j] *= spread[j];
                    }
                    let by_log_reach = sum(terms);
                    slopes.log_miss += by_log_reach;
                    slopes.hyperparameters[block.scale] +=
                        (by_log_sd + by_log_reach) / values.hyperparameters[block.scale];
                }
            },
        );
    }

    /// Changes `noise` so that it gives `work.z` under the present pulls and grips.
    pub fn whiten(&self, values: &Values, work: &ReportingWork, noise: &mut [f64]) {
        for effect in &self.effects {
            let reach = effect.reach(values);
            for j in effect.range.clone() {
                let (mean, spread) = self.gaussian(j, reach);
                noise[j] = (work.z[j] - mean) / spread;
            }
        }
    }

    fn gaussian(&self, j: usize, reach: f64) -> (f64, f64) {
        let variance = 1.0 / (1.0 + reach * reach * self.grip[j]);
        (reach * self.pull[j] * variance, variance.sqrt())
    }

    /// Refits pulls and grips, given the mean and sd that each noise was found to have over `draws`.
    pub fn retune(&mut self, draws: &[Values], moments: impl Fn(usize) -> (f64, f64)) {
        for effect in &self.effects {
            let squares = draws.iter().map(|values| effect.reach(values).powi(2));
            let reach = (squares.sum::<f64>() / draws.len() as f64).sqrt();
            for j in effect.range.clone() {
                let ((mean, spread), (shift, stretch)) = (self.gaussian(j, reach), moments(j));
                let variance = (spread * stretch).powi(2).min(1.0);
                let pull = (mean + spread * shift) / (reach * variance);
                let grip = (1.0 / variance - 1.0) / (reach * reach);
                if pull.is_finite() && grip.is_finite() {
                    (self.pull[j], self.grip[j]) = (pull, grip);
                }
            }
        }
    }

    pub fn push_effects(&self, values: &Values, work: &ReportingWork, effects: &mut Vec<f32>) {
        for effect in &self.effects {
            let sd = effect.block().sd(&values.hyperparameters);
            effect
                .field
                .push_effects(&work.v[effect.range.clone()], sd, effects);
        }
    }
}

/// Finds an effect's `v` from its `z`, and returns the log prior. The prior's gradient is left in
/// two parts: that in `z` in `gradient`, and that in `v` in `work.terms`.
#[inline(always)]
fn colour(
    effect: &Effect,
    frame: Option<&FieldFrame>,
    work: &mut ReportingWork,
    gradient: &mut [f64],
) -> f64 {
    let (z, v) = (
        &work.z[effect.range.clone()],
        &mut work.v[effect.range.clone()],
    );
    v.copy_from_slice(z);
    gradient.fill(0.0);
    let Some(frame) = frame else {
        add_scaled(gradient, -1.0, z);
        return -0.5 * dot(z, z);
    };
    frame.factor.project(v);
    frame.factor.solve_transposed(&effect.field.pattern, v);
    frame.factor.idle_density(z, gradient)
        + frame.log_density(v, &mut work.terms[effect.range.clone()])
}

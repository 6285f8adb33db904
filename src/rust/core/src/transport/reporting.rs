//! The reporting part's effects, each centred as far as the data determine it.
//!
//! An effect is `sd * v`, where `v = L^-T P z` whitens its prior. Then `z` is its approximate
//! posterior, from [`Centring`], driven by the noise.

use std::ops::Range;

use super::centring::{Centring, Gaussian, GaussianWork, Seen};
use super::field::{Field, FieldFrame};
use super::globals::Values;
use crate::Result;
use crate::linear::{Processor, add_scaled, dot};
use crate::model::{Block, Columns, Description, Likelihood, Predictor, Rows, Slot};

#[derive(Debug)]
struct Effect {
    /// A field of one block.
    field: Field,
    slots: Vec<Slot>,
    centring: Centring,
    /// Its place among the noise of all reporting effects.
    range: Range<usize>,
}

#[derive(Debug, Clone)]
pub(super) struct EffectFrame {
    /// The factor of the prior; `None` where that is the identity.
    prior: Option<FieldFrame>,
    gaussian: Gaussian,
}

#[derive(Debug, Clone)]
pub(super) struct EffectWork {
    pub gaussian: GaussianWork,
    v: Vec<f64>,
    /// The gradient of the likelihood in the effect.
    slope: Vec<f64>,
    /// The gradient of the prior in `v`; then that of everything in `z`.
    by_z: Vec<f64>,
}

#[derive(Debug)]
pub(super) struct Reporting {
    pub columns: Columns,
    pub offset: Vec<f64>,
    effects: Vec<Effect>,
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
        let (mut effects, mut size) = (Vec::new(), 0);
        for (index, term) in part.terms.iter().enumerate() {
            let block =
                Block::new(term).in_order_of(rows.iter().filter_map(|&row| term.level[row]));
            let variables: Vec<usize> = if block.is_identity {
                block.basis.iter().map(|terms| terms[0].0).collect()
            } else {
                (0..block.size).collect()
            };
            let slots = Slot::of_term(part, index, &block, &rows).into_iter();
            let range = size..size + block.size;
            size = range.end;
            let field = Field::new(vec![block], Vec::new())?;
            effects.push(Effect {
                slots: slots
                    .map(|slot| slot.renumbered(|j| field.pattern.position[j]))
                    .collect(),
                centring: Centring::new(description, term, &variables, &rows, &direct),
                field,
                range,
            });
        }
        Ok(Self {
            columns: Columns::new(part, &rows),
            offset: rows.iter().map(|&row| part.offset[row]).collect(),
            effects,
            processor,
        })
    }

    pub fn size(&self) -> usize {
        self.effects.last().map_or(0, |effect| effect.range.end)
    }

    pub fn new_frame(&self) -> Vec<EffectFrame> {
        let frame = |effect: &Effect| EffectFrame {
            prior: (!effect.block().is_identity).then(|| effect.field.new_frame(0, self.processor)),
            gaussian: Gaussian::default(),
        };
        self.effects.iter().map(frame).collect()
    }

    pub fn new_work(&self) -> Vec<EffectWork> {
        let work = |effect: &Effect| {
            let [v, slope, by_z] = [(); 3].map(|()| vec![0.0; effect.range.len()]);
            EffectWork {
                gaussian: effect.centring.new_work(),
                v,
                slope,
                by_z,
            }
        };
        self.effects.iter().map(work).collect()
    }

    /// Updates what depends on a hyperparameter, or everything if the frame is `stale`.
    pub fn prepare(&self, hyperparameters: &[f64], stale: bool, frames: &mut [EffectFrame]) {
        for (effect, EffectFrame { prior, gaussian }) in self.effects.iter().zip(frames) {
            if let Some(prior) = prior.as_mut().filter(|_| stale || effect.block().varies()) {
                prior.factor.matrix.sparse.fill(0.0);
                effect.field.factorise(hyperparameters, |_| 1.0, prior);
            }
            if stale || effect.centring.varies() {
                self.processor.run(
                    #[inline(always)]
                    || effect.centring.prepare(hyperparameters, gaussian),
                );
            }
        }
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
                rows.logit.copy_from_slice(&self.offset);
                self.columns
                    .add_to_rows(&values.coefficients, &mut rows.logit);
                let mut total = 0.0;
                for (k, ((effect, frame), work)) in
                    self.effects.iter().zip(frames).zip(work).enumerate()
                {
                    let range = effect.range.clone();
                    total += frame.gaussian.forward(
                        &effect.centring.groups,
                        effect.reach(values),
                        &noise[range.clone()],
                        &mut work.gaussian,
                    );
                    total += effect.colour(frame, work, &mut gradient[range]);
                    self.add_to_logits(k, effect.sd(values), &work.v, rows);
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
        rows: &Rows,
        work: &mut [EffectWork],
        gradient: &mut [f64],
        slopes: &mut Values,
    ) {
        self.processor.run(
            #[inline(always)]
            || {
                self.columns
                    .add_to_coefficients(&rows.logit_slope, &mut slopes.coefficients);
                for ((effect, frame), work) in self.effects.iter().zip(frames).zip(work) {
                    let gradient = &mut gradient[effect.range.clone()];
                    let by_log_sd =
                        effect.colour_backward(frame, effect.sd(values), rows, work, gradient);
                    let by_log_reach = frame.gaussian.backward(
                        &effect.centring.groups,
                        effect.reach(values),
                        &work.by_z,
                        &mut work.gaussian,
                        gradient,
                    );
                    let scale = effect.block().spread.scale;
                    slopes.log_miss += by_log_reach;
                    slopes.hyperparameters[scale] +=
                        (by_log_sd + by_log_reach) / values.hyperparameters[scale];
                }
            },
        );
    }

    /// Changes `noise` so that it gives the `z` in `work` under these frames.
    pub fn whiten(
        &self,
        frames: &[EffectFrame],
        values: &Values,
        work: &[EffectWork],
        noise: &mut [f64],
    ) {
        for ((effect, frame), work) in self.effects.iter().zip(frames).zip(work) {
            let (groups, noise) = (&effect.centring.groups, &mut noise[effect.range.clone()]);
            frame
                .gaussian
                .invert(groups, effect.reach(values), &work.gaussian.z, noise);
        }
    }

    /// [`Gaussian::decompose`] for every effect, after [`Self::backward`].
    pub fn decompose(
        &self,
        frames: &[EffectFrame],
        values: &Values,
        work: &[EffectWork],
    ) -> impl Iterator<Item = [f64; 3]> {
        self.effects
            .iter()
            .zip(frames)
            .zip(work)
            .flat_map(|((effect, frame), work)| {
                frame.gaussian.decompose(
                    &effect.centring.groups,
                    effect.reach(values),
                    &work.by_z,
                    &work.gaussian,
                )
            })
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
        (&effect.centring.rows, effect.sd(values), effect.range.len())
    }

    #[inline(always)]
    pub fn add_to_logits(&self, effect: usize, sd: f64, v: &[f64], rows: &mut Rows) {
        for slot in &self.effects[effect].slots {
            slot.add_to_rows(sd, v, &mut rows.logit);
        }
    }

    /// See [`Centring::weigh`].
    pub fn weigh(&mut self, typical: &[f64], of_row: impl Fn(usize) -> (f64, f64)) {
        self.effects
            .iter_mut()
            .for_each(|effect| effect.centring.weigh(typical, &of_row));
    }

    pub fn retune(&mut self, seen: impl Fn(usize) -> Seen) {
        for effect in &mut self.effects {
            effect.centring.retune(|j| seen(effect.range.start + j));
        }
    }

    pub fn push_effects(&self, values: &Values, work: &[EffectWork], effects: &mut Vec<f32>) {
        for (effect, work) in self.effects.iter().zip(work) {
            effect
                .field
                .push_effects(&work.v, effect.sd(values), effects);
        }
    }
}

impl Effect {
    fn block(&self) -> &Block {
        &self.field.blocks[0]
    }

    fn sd(&self, values: &Values) -> f64 {
        self.block().spread.sd(&values.hyperparameters)
    }

    fn reach(&self, values: &Values) -> f64 {
        self.sd(values) * values.log_miss.exp()
    }

    /// Finds `v` from `z`, and returns the log prior.
    #[inline(always)]
    fn colour(&self, frame: &EffectFrame, work: &mut EffectWork, gradient: &mut [f64]) -> f64 {
        let EffectWork {
            gaussian: GaussianWork { z, .. },
            v,
            by_z,
            ..
        } = work;
        v.copy_from_slice(z);
        let Some(prior) = &frame.prior else {
            return -0.5 * dot(z, z);
        };
        prior.factor.project(v);
        prior.factor.solve_transposed(&self.field.pattern, v);
        gradient.fill(0.0);
        prior.factor.idle_density(z, gradient) + prior.log_density(v, by_z)
    }

    /// Completes the gradient in `z`, and returns that in the log of the sd at fixed `z`.
    #[inline(always)]
    fn colour_backward(
        &self,
        frame: &EffectFrame,
        sd: f64,
        rows: &Rows,
        work: &mut EffectWork,
        idle_slope: &[f64],
    ) -> f64 {
        let EffectWork {
            gaussian: GaussianWork { z, .. },
            v,
            slope,
            by_z,
        } = work;
        slope.fill(0.0);
        for slot in &self.slots {
            slot.add_to_variables(&rows.logit_slope, slope);
        }
        if let Some(FieldFrame { factor, .. }) = &frame.prior {
            add_scaled(by_z, sd, slope);
            factor.solve(&self.field.pattern, by_z);
            factor.project(by_z);
            add_scaled(by_z, 1.0, idle_slope);
        } else {
            for ((by_z, slope), z) in by_z.iter_mut().zip(&*slope).zip(&*z) {
                *by_z = sd * slope - z;
            }
        }
        sd * dot(slope, v)
    }
}

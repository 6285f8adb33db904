//! One reporting term, centred as far as the data determine it.
//!
//! An effect is `sd * v`. [`Noncentring`] turns the noise into `z`, an approximate posterior draw
//! under a white prior. For correlated effects, `v = L^-T P z` gives that their prior; for
//! independent ones, `v` is `z`, or what a skew and then [`Logits`](crate::transport::logits) make of it.

use std::sync::Arc;

use crate::linear::{Processor, add_scaled, dot};
use crate::model::{Block, Description, Likelihood, Predictor, Rows, Slot};
use crate::transport::field::{Field, FieldFrame};
use crate::transport::globals::Values;
use crate::transport::logits::LogitsWork;
use crate::transport::noncentring::{
    EffectSums, Gaussian, GaussianWork, Noncentring, Place, SkewWork,
};
use crate::{Devices, Result};

#[derive(Debug, Clone)]
pub(in crate::transport) struct Effect {
    /// A field of one block.
    field: Arc<Field>,
    slots: Vec<Slot>,
    pub noncentring: Noncentring,
    /// Takes the mean of the logits at each variable, if there is a skew.
    average: Option<Slot>,
}

#[derive(Debug, Clone)]
pub(in crate::transport) struct EffectFrame {
    /// The factor of the prior; `None` where that is the identity.
    prior: Option<FieldFrame>,
    gaussian: Gaussian,
}

#[derive(Debug, Clone)]
pub(in crate::transport) struct EffectWork {
    gaussian: GaussianWork,
    skew: SkewWork,
    logits: LogitsWork,
    pub v: Vec<f64>,
    /// The gradient of the likelihood in the effect.
    by_effect: Vec<f64>,
    /// The gradient of the prior in `v`; then that of everything in `z`.
    by_z: Vec<f64>,
}

#[cfg(test)]
impl EffectFrame {
    pub fn idle(&self, work: &EffectWork) -> Vec<f64> {
        let idle = self
            .prior
            .as_ref()
            .map(|prior| prior.idle(&work.gaussian.z));
        idle.unwrap_or_default()
    }
}

/// A slot whose weights sum to one at each of its variables.
fn averaging(slot: &Slot, variables: usize, processor: Processor) -> Slot {
    let mut totals = vec![0.0; variables];
    slot.add_to_variables(&vec![1.0; slot.weight.len()], &mut totals);
    let entries = slot.weight.iter().zip(&slot.variable);
    let weights = entries.map(|(weight, &j)| weight / totals[j as usize].max(1.0));
    Slot::new(slot.variable.clone(), weights.collect(), processor)
}

impl Effect {
    /// The term `index` of the reporting `part`.
    pub fn new(
        description: &Description,
        likelihood: &Likelihood,
        part: &Predictor,
        index: usize,
        devices: Devices,
    ) -> Result<Self> {
        let (rows, processor) = (&likelihood.logit_rows, likelihood.processor);
        let term = &part.terms[index];
        let block = Block::new(term).in_order_of(rows.iter().filter_map(|&row| term.level[row]));
        let variables: Vec<usize> = if block.is_identity {
            block.basis.iter().map(|terms| terms[0].0).collect()
        } else {
            (0..block.size).collect()
        };
        let slots = Slot::of_term(part, index, &block, rows, processor).into_iter();
        let field = Arc::new(Field::new(vec![block], Vec::new())?);
        let slots: Vec<Slot> = slots
            .map(|slot| slot.renumbered(|j| field.pattern.position[j]))
            .collect();
        let noncentring = Noncentring::new(description, likelihood, term, &variables, devices);
        let is_skewed = noncentring.skew.is_some();
        Ok(Self {
            average: is_skewed.then(|| averaging(&slots[0], variables.len(), processor)),
            field,
            slots,
            noncentring,
        })
    }

    fn block(&self) -> &Block {
        &self.field.blocks[0]
    }

    pub fn size(&self) -> usize {
        self.block().size
    }

    pub fn sd(&self, values: &Values) -> f64 {
        self.block().spread.sd(&values.parameters.hyperparameters)
    }

    pub fn reach(&self, values: &Values) -> f64 {
        self.sd(values) * values.log_miss.exp()
    }

    fn place<'a>(&'a self, values: &Values, spread: &'a [f64]) -> Place<'a> {
        Place {
            groups: &self.noncentring.groups,
            spread,
            curvature: -self.sd(values) * values.log_miss.exp_m1(),
            level: values.level,
        }
    }

    pub fn new_frame(&self, processor: Processor) -> EffectFrame {
        EffectFrame {
            prior: (!self.block().is_identity).then(|| self.field.new_frame(0, processor)),
            gaussian: Gaussian::default(),
        }
    }

    pub fn new_work(&self) -> EffectWork {
        let [v, by_effect, by_z] = [(); 3].map(|()| vec![0.0; self.size()]);
        EffectWork {
            gaussian: self.noncentring.new_work(),
            skew: self.noncentring.new_skew_work(),
            logits: LogitsWork::default(),
            v,
            by_effect,
            by_z,
        }
    }

    /// Updates what depends on a hyperparameter, or everything if the frame is `stale`.
    #[inline(always)]
    pub fn prepare(&self, hyperparameters: &[f64], stale: bool, frame: &mut EffectFrame) {
        let EffectFrame { prior, gaussian } = frame;
        if let Some(prior) = prior.as_mut().filter(|_| stale || self.block().varies()) {
            prior.factor.matrix.sparse.fill(0.0);
            self.field.factorise(hyperparameters, |_| 1.0, prior);
        }
        if stale || self.noncentring.varies() {
            self.noncentring.prepare(hyperparameters, gaussian);
        }
    }

    #[inline(always)]
    pub fn add_to_logits(&self, sd: f64, v: &[f64], rows: &mut Rows) {
        for slot in &self.slots {
            slot.add_to_rows(sd, v, &mut rows.logit);
        }
    }

    #[inline(always)]
    fn find_offsets(&self, rows: &Rows, work: &mut SkewWork) {
        if let Some(average) = &self.average {
            average.total(&rows.logit, &mut work.offset);
        }
    }

    /// Finds the effects and adds them to the logits. Returns their log prior and Jacobian, and
    /// leaves what [`Self::backward`] needs in `work` and `gradient`.
    #[inline(always)]
    pub fn forward(
        &self,
        frame: &EffectFrame,
        values: &Values,
        noise: &[f64],
        rows: &mut Rows,
        work: &mut EffectWork,
        gradient: &mut [f64],
    ) -> f64 {
        let (groups, reach) = (&self.noncentring.groups, self.reach(values));
        let log_jacobian = frame
            .gaussian
            .forward(groups, reach, noise, &mut work.gaussian);
        self.find_offsets(rows, &mut work.skew);
        let log_prior = self.colour(frame, values, rows, work, gradient);
        self.add_to_logits(self.sd(values), &work.v, rows);
        log_prior + log_jacobian
    }

    /// Finds `v` from `z`, and returns the log prior as a density of `z`.
    #[inline(always)]
    fn colour(
        &self,
        frame: &EffectFrame,
        values: &Values,
        rows: &Rows,
        work: &mut EffectWork,
        gradient: &mut [f64],
    ) -> f64 {
        let (GaussianWork { z, spread, .. }, v) = (&work.gaussian, &mut work.v);
        let mut log_jacobian = 0.0;
        match &self.noncentring.skew {
            Some(skew) => {
                log_jacobian += skew.forward(self.place(values, spread), z, &mut work.skew, v)
            }
            None => v.copy_from_slice(z),
        }
        if let Some(logits) = &self.noncentring.logits {
            log_jacobian += logits.forward(self.sd(values), &rows.logit, &mut work.logits, v);
        }
        let Some(prior) = &frame.prior else {
            return log_jacobian - 0.5 * dot(v, v);
        };
        prior.factor.project(v);
        prior.factor.solve_transposed(&self.field.pattern, v);
        gradient.fill(0.0);
        prior.factor.idle_density(z, gradient) + prior.log_density(v, &mut work.by_z)
    }

    /// Completes the gradient in the noise. Adds to that in the global values, and to that in the
    /// logits as they stood before this term.
    #[inline(always)]
    pub fn backward(
        &self,
        frame: &EffectFrame,
        values: &Values,
        rows: &mut Rows,
        work: &mut EffectWork,
        gradient: &mut [f64],
        by_values: &mut Values,
    ) {
        let (groups, reach) = (&self.noncentring.groups, self.reach(values));
        let mut by_log_sd = self.colour_backward(frame, self.sd(values), rows, work, gradient);
        if let Some(logits) = &self.noncentring.logits {
            let (sd, by_z) = (self.sd(values), &mut work.by_z);
            by_log_sd += logits.backward(sd, &work.v, &mut work.logits, by_z, &mut rows.by_logit);
        }
        let mut by_log_reach = 0.0;
        if let (Some(skew), Some(average)) = (&self.noncentring.skew, &self.average) {
            let place = self.place(values, &work.gaussian.spread);
            let by = skew.backward(place, &work.gaussian.z, &mut work.skew, &mut work.by_z);
            average.add_to_rows(1.0, &work.skew.by_offset, &mut rows.by_logit);
            by_values.level += by.level;
            by_values.log_miss -= by.curvature * reach;
            by_log_sd += by.curvature * place.curvature;
            by_log_reach += by.log_reach;
        }
        by_log_reach +=
            frame
                .gaussian
                .backward(groups, reach, &work.by_z, &mut work.gaussian, gradient);
        let scale = self.block().spread.scale;
        by_values.log_miss += by_log_reach;
        by_values.parameters.hyperparameters[scale] +=
            (by_log_sd + by_log_reach) / values.parameters.hyperparameters[scale];
    }

    /// Finds the gradient in `z`, but for any skew, and returns that in the log of the sd.
    #[inline(always)]
    fn colour_backward(
        &self,
        frame: &EffectFrame,
        sd: f64,
        rows: &Rows,
        work: &mut EffectWork,
        by_idle: &[f64],
    ) -> f64 {
        let EffectWork {
            v, by_effect, by_z, ..
        } = work;
        for (k, slot) in self.slots.iter().enumerate() {
            match k {
                0 => slot.total(&rows.by_logit, by_effect),
                _ => slot.add_to_variables(&rows.by_logit, by_effect),
            }
        }
        if let Some(FieldFrame { factor, .. }) = &frame.prior {
            add_scaled(by_z, sd, by_effect);
            factor.solve(&self.field.pattern, by_z);
            factor.project(by_z);
            add_scaled(by_z, 1.0, by_idle);
        } else {
            for ((by_z, by_effect), v) in by_z.iter_mut().zip(&*by_effect).zip(&*v) {
                *by_z = sd * by_effect - v;
            }
        }
        sd * dot(by_effect, v)
    }

    /// Changes `noise` so that it gives the effects in `work`, and adds them to the logits.
    pub fn invert(
        &self,
        frame: &EffectFrame,
        values: &Values,
        rows: &mut Rows,
        work: &mut EffectWork,
        noise: &mut [f64],
    ) {
        let (groups, reach) = (&self.noncentring.groups, self.reach(values));
        self.find_offsets(rows, &mut work.skew);
        let mut skewed = work.v.clone();
        if let Some(logits) = &self.noncentring.logits {
            logits.invert(self.sd(values), &rows.logit, &mut work.logits, &mut skewed);
        }
        if let Some(skew) = &self.noncentring.skew {
            // Only the spread is wanted, which is the same for any noise.
            frame.gaussian.centre(groups, reach, &mut work.gaussian);
            let GaussianWork { z, spread, .. } = &mut work.gaussian;
            skew.invert(self.place(values, spread), &skewed, &mut work.skew, z);
        } else if frame.prior.is_none() {
            work.gaussian.z = skewed;
        }
        frame
            .gaussian
            .invert(groups, reach, &work.gaussian.z, noise);
        self.add_to_logits(self.sd(values), &work.v, rows);
    }

    /// Adds what the present point shows of the noncentring, after [`Self::backward`].
    pub fn observe(
        &self,
        frame: &EffectFrame,
        values: &Values,
        work: &EffectWork,
        sums: &mut EffectSums,
    ) {
        let (groups, reach) = (&self.noncentring.groups, self.reach(values));
        let parts = frame
            .gaussian
            .decompose(groups, reach, &work.by_z, &work.gaussian);
        sums.parts.add(parts.into_iter());
        sums.skew.add(work.skew.decompose(values.level));
    }

    pub fn effects(&self, values: &Values, work: &EffectWork) -> Vec<f64> {
        self.field.levels[0].effects(&work.v, self.sd(values))
    }
}

//! One reporting term, centred as far as the data determine it.
//!
//! An effect is `sd * v`. [`Centring`] turns the noise into `z`, an approximate posterior draw
//! under a white prior. For correlated effects, `v = L^-T P z` gives that their prior; for
//! independent ones, `v` is `z` or its warp.

use crate::Result;
use crate::linear::{Processor, add_scaled, dot};
use crate::model::{Block, Description, Predictor, Rows, Slot};
use crate::transport::centring::{Centring, Gaussian, GaussianWork, Parts, Place, WarpWork};
use crate::transport::field::{Field, FieldFrame};
use crate::transport::globals::Values;

#[derive(Debug)]
pub(super) struct Effect {
    /// A field of one block.
    field: Field,
    slots: Vec<Slot>,
    pub centring: Centring,
    /// Takes the mean of the logits at each variable, if there is a warp.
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
    warp: WarpWork,
    pub v: Vec<f64>,
    /// The gradient of the likelihood in the effect.
    slope: Vec<f64>,
    /// The gradient of the prior in `v`; then that of everything in `z`.
    by_z: Vec<f64>,
}

/// A slot whose weights sum to one at each of its variables.
fn averaging(slot: &Slot, variables: usize) -> Slot {
    let (mut totals, mut average) = (vec![0.0; variables], slot.clone());
    slot.add_to_variables(&vec![1.0; slot.weight.len()], &mut totals);
    for (weight, &j) in average.weight.iter_mut().zip(&slot.variable) {
        *weight /= totals[j as usize].max(1.0);
    }
    average
}

impl Effect {
    /// The term `index` of the reporting `part`. `rows` and `direct` are as for [`Centring::new`].
    pub fn new(
        description: &Description,
        part: &Predictor,
        index: usize,
        rows: &[usize],
        direct: &[Option<f64>],
    ) -> Result<Self> {
        let term = &part.terms[index];
        let block = Block::new(term).in_order_of(rows.iter().filter_map(|&row| term.level[row]));
        let variables: Vec<usize> = if block.is_identity {
            block.basis.iter().map(|terms| terms[0].0).collect()
        } else {
            (0..block.size).collect()
        };
        let slots = Slot::of_term(part, index, &block, rows).into_iter();
        let field = Field::new(vec![block], Vec::new())?;
        let slots: Vec<Slot> = slots
            .map(|slot| slot.renumbered(|j| field.pattern.position[j]))
            .collect();
        let centring = Centring::new(description, term, &variables, rows, direct);
        let is_warped = centring.warp.is_some();
        Ok(Self {
            average: is_warped.then(|| averaging(&slots[0], variables.len())),
            field,
            slots,
            centring,
        })
    }

    fn block(&self) -> &Block {
        &self.field.blocks[0]
    }

    pub fn size(&self) -> usize {
        self.block().size
    }

    pub fn sd(&self, values: &Values) -> f64 {
        self.block().spread.sd(&values.hyperparameters)
    }

    pub fn reach(&self, values: &Values) -> f64 {
        self.sd(values) * values.log_miss.exp()
    }

    fn place<'a>(&'a self, values: &Values, spread: &'a [f64]) -> Place<'a> {
        Place {
            groups: &self.centring.groups,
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
        let [v, slope, by_z] = [(); 3].map(|()| vec![0.0; self.size()]);
        EffectWork {
            gaussian: self.centring.new_work(),
            warp: self.centring.new_warp_work(),
            v,
            slope,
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
        if stale || self.centring.varies() {
            self.centring.prepare(hyperparameters, gaussian);
        }
    }

    #[inline(always)]
    pub fn add_to_logits(&self, sd: f64, v: &[f64], rows: &mut Rows) {
        for slot in &self.slots {
            slot.add_to_rows(sd, v, &mut rows.logit);
        }
    }

    #[inline(always)]
    fn find_offsets(&self, rows: &Rows, work: &mut WarpWork) {
        if let Some(average) = &self.average {
            work.offset.fill(0.0);
            average.add_to_variables(&rows.logit, &mut work.offset);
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
        let (groups, reach) = (&self.centring.groups, self.reach(values));
        let log_jacobian = frame
            .gaussian
            .forward(groups, reach, noise, &mut work.gaussian);
        self.find_offsets(rows, &mut work.warp);
        let log_prior = self.colour(frame, values, work, gradient);
        self.add_to_logits(self.sd(values), &work.v, rows);
        log_prior + log_jacobian
    }

    /// Finds `v` from `z`, and returns the log prior as a density of `z`.
    #[inline(always)]
    fn colour(
        &self,
        frame: &EffectFrame,
        values: &Values,
        work: &mut EffectWork,
        gradient: &mut [f64],
    ) -> f64 {
        let (GaussianWork { z, spread, .. }, v) = (&work.gaussian, &mut work.v);
        if let Some(warp) = &self.centring.warp {
            return warp.forward(self.place(values, spread), z, &mut work.warp, v)
                - 0.5 * dot(v, v);
        }
        v.copy_from_slice(z);
        let Some(prior) = &frame.prior else {
            return -0.5 * dot(z, z);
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
        slopes: &mut Values,
    ) {
        let (groups, reach) = (&self.centring.groups, self.reach(values));
        let mut by_log_sd = self.colour_backward(frame, self.sd(values), rows, work, gradient);
        let mut by_log_reach = 0.0;
        if let (Some(warp), Some(average)) = (&self.centring.warp, &self.average) {
            let place = self.place(values, &work.gaussian.spread);
            let by = warp.backward(place, &work.gaussian.z, &mut work.warp, &mut work.by_z);
            average.add_to_rows(1.0, &work.warp.by_offset, &mut rows.logit_slope);
            slopes.level += by.level;
            slopes.log_miss -= by.curvature * reach;
            by_log_sd += by.curvature * place.curvature;
            by_log_reach += by.log_reach;
        }
        by_log_reach +=
            frame
                .gaussian
                .backward(groups, reach, &work.by_z, &mut work.gaussian, gradient);
        let scale = self.block().spread.scale;
        slopes.log_miss += by_log_reach;
        slopes.hyperparameters[scale] += (by_log_sd + by_log_reach) / values.hyperparameters[scale];
    }

    /// Finds the gradient in `z`, but for any warp, and returns that in the log of the sd.
    #[inline(always)]
    fn colour_backward(
        &self,
        frame: &EffectFrame,
        sd: f64,
        rows: &Rows,
        work: &mut EffectWork,
        idle_slope: &[f64],
    ) -> f64 {
        let EffectWork { v, slope, by_z, .. } = work;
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
            for ((by_z, slope), v) in by_z.iter_mut().zip(&*slope).zip(&*v) {
                *by_z = sd * slope - v;
            }
        }
        sd * dot(slope, v)
    }

    /// Changes `noise` so that it gives the effects in `work`, and adds them to the logits.
    #[inline(always)]
    pub fn whiten(
        &self,
        frame: &EffectFrame,
        values: &Values,
        rows: &mut Rows,
        work: &mut EffectWork,
        noise: &mut [f64],
    ) {
        let (groups, reach) = (&self.centring.groups, self.reach(values));
        self.find_offsets(rows, &mut work.warp);
        if let Some(warp) = &self.centring.warp {
            // Only the spread is wanted, which is the same for any noise.
            frame
                .gaussian
                .forward(groups, reach, noise, &mut work.gaussian);
            let GaussianWork { z, spread, .. } = &mut work.gaussian;
            warp.invert(self.place(values, spread), &work.v, &mut work.warp, z);
        } else if frame.prior.is_none() {
            work.gaussian.z.copy_from_slice(&work.v);
        }
        frame
            .gaussian
            .invert(groups, reach, &work.gaussian.z, noise);
        self.add_to_logits(self.sd(values), &work.v, rows);
    }

    /// What each variable shows of its centring, after [`Self::backward`].
    pub fn decompose(
        &self,
        frame: &EffectFrame,
        values: &Values,
        work: &EffectWork,
    ) -> impl Iterator<Item = Parts> {
        let (groups, reach) = (&self.centring.groups, self.reach(values));
        let observed = frame
            .gaussian
            .decompose(groups, reach, &work.by_z, &work.gaussian);
        let warped = work
            .warp
            .decompose(values.level)
            .chain(std::iter::repeat([0.0, 1.0]));
        let pairs = observed.into_iter().zip(warped);
        pairs.map(|([a, b, c, d], [e, f])| [a, b, c, d, e, f])
    }

    pub fn push_effects(&self, values: &Values, work: &EffectWork, effects: &mut Vec<f32>) {
        self.field.push_effects(&work.v, self.sd(values), effects);
    }
}

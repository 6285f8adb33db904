//! The change of variables under which the posterior is close to a standard normal.
//!
//! Large counts pin the product of the expected count and the reporting rate, and say little about
//! either, so the posterior lies along thin curved ridges. The transport maps white noise to the
//! unknowns in stages, each given those before it. Its Jacobian is known, so the density of the noise
//! is exact however rough the approximations that shape the map.
//!
//! The stages are the [globals], the [reporting] effects and the [process], which absorbs what the
//! others did to each row's mean. A [row effect](row_effect) in reporting may be held back and placed
//! last, or last but for [one in the process](overdispersion). Each stage has three methods:
//!
//! - `forward` finds its unknowns, and returns their log prior plus the log Jacobian;
//! - `backward` completes the gradient in its noise, and passes the rest to the earlier stages;
//! - `invert` finds the noise that gives its unknowns.
//!
//! A few words are this module's own. The *level* is the mean logit of the reporting part's fixed
//! effects, and the *miss* is a share of cases missed. A reporting term's *reach* is its sd times the miss
//! at the level: about the sd that it gives to a count's log mean. Its *competitors* are the other
//! sources of variance that could explain the same rows.

mod adaptation;
mod audits;
mod build;
mod field;
mod globals;
mod level;
mod link;
mod linked;
mod logits;
mod noncentring;
mod overdispersion;
mod process;
mod quadratics;
mod recording;
mod regression;
mod reporting;
mod root;
mod row_effect;
mod sums;
#[cfg(test)]
mod tests;
mod variance_swap;
mod window;

use std::ops::Range;
use std::sync::Arc;

use audits::Audits;
use globals::{Globals, GlobalsWork, Values};
use level::Hold;
use linked::Linked;
use overdispersion::{Overdispersion, OverdispersionFrame, OverdispersionWork};
use process::{Process, ProcessFrame, ProcessWork};
use quadratics::Quadratics;
use regression::Regression;
use reporting::{EffectFrame, EffectWork, Reporting};
use row_effect::{RowEffect, RowEffectFrame, RowEffectWork};
pub(crate) use window::Window;

use crate::Devices;
use crate::linear::Processor;
use crate::model::family::Family;
use crate::model::{Likelihood, Parameters, Rows, Spread, Unknowns};

/// How an untuned transport is centred and ordered.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    /// At the level of reporting that the prior expects.
    Prior,
    /// The same, with any reporting row effect placed last, whatever its counts suggest.
    RowEffectLast,
    /// The same, with that effect placed before the process.
    RowEffectFirst,
    /// At a low level. An effect in reporting can raise a count only as far as the true count, so
    /// where counts scatter widely around the process, the posterior may lie far below the prior.
    LowLevel,
    /// With that effect last, and its scale among the fast globals. A wide effect leaves most rows far up
    /// or down the logistic curve, so a change of scale must carry the rows between along with it.
    Wide,
}

/// A model and its present change of variables. All chains share one.
#[derive(Debug, Clone)]
pub(crate) struct Transport {
    pub processor: Processor,
    pub layout: Layout,
    /// Whether [`Origin::LowLevel`] is worth a try if the chains cannot find the posterior.
    pub could_start_lower: bool,
    /// The other order of the stages, if that could serve and neither has been asked for.
    pub other_order: Option<Origin>,
    /// The sd of any row effect in the process, and the scale of any in reporting.
    row_spread: Option<Spread>,
    row_scale: Option<usize>,
    devices: Devices,
    globals: Globals,
    reporting: Reporting,
    process: Process,
    row_effect: Option<RowEffect>,
    overdispersion: Option<Overdispersion>,
    regression: Regression,
    likelihood: Arc<Likelihood>,
    hold: Option<Hold>,
    size_index: Option<usize>,
    quadratics: Quadratics,
    /// Each row's share missed over the typical share.
    relative_miss: Vec<f64>,
    /// Each row's usual logit, before any row effect that is placed last.
    logit: Vec<f64>,
    linked: Option<Linked>,
    audits: Audits,
    /// Counts the changes to the quadratics, so that a frame knows when it is stale.
    revision: u64,
    /// Whether the rows' quadratics depend on the slow noise.
    is_reweighed: bool,
}

/// The noise has two parts. The *slow* part gives the hyperparameters that a factorisation reads,
/// and belongs to a [`Frame`]. The *fast* part gives everything else, in these ranges.
#[derive(Debug, Clone)]
pub(crate) struct Layout {
    pub slow: usize,
    /// How many globals, slow and then fast, are hyperparameters. They come before the coefficients.
    pub hyperparameters: usize,
    pub process: Range<usize>,
    row_effect: Range<usize>,
    overdispersion: Range<usize>,
    reporting: Range<usize>,
    pub globals: Range<usize>,
    /// Roughly how many gradients cost as much as a new frame and its density.
    pub frame_cost: f64,
}

impl Layout {
    pub fn fast(&self) -> usize {
        self.globals.end
    }
}

/// All that depends on the slow noise alone: above all, the factorisations.
#[derive(Debug, Clone)]
pub(crate) struct Frame {
    pub slow: Vec<f64>,
    /// The global parameters where the fast noise is zero.
    centre: GlobalsWork,
    process: ProcessFrame,
    reporting: Vec<EffectFrame>,
    row_effect: RowEffectFrame,
    overdispersion: OverdispersionFrame,
    constant: f64,
    revision: Option<u64>,
}

/// The model's unknowns at the point last evaluated, and room for the arithmetic.
#[derive(Debug, Clone)]
pub(crate) struct Work {
    globals: GlobalsWork,
    reporting: Vec<EffectWork>,
    process: ProcessWork,
    /// The rows as they stand before any row effect that is placed last.
    rows: Rows,
    row_effect: Option<RowEffectWork>,
    overdispersion: Option<OverdispersionWork>,
    /// The noise with its regression on the globals added.
    shifted: Vec<f64>,
    /// The offsets of any [linked] evidence, and the gradient in them.
    offsets: Vec<f64>,
    by_offsets: Vec<f64>,
}

impl Work {
    pub fn reporting_coefficients(&self) -> &[f64] {
        &self.globals.values.parameters.reporting
    }

    /// The rows that the likelihood sees.
    fn final_rows(&self) -> &Rows {
        match (&self.overdispersion, &self.row_effect) {
            (Some(last), _) => &last.rows,
            (None, Some(last)) => &last.rows,
            (None, None) => &self.rows,
        }
    }

    /// The parameters and those rows, with the gradient in the parameters.
    fn ends(&mut self) -> (&Parameters, &mut Rows, &mut Parameters) {
        let rows = match (&mut self.overdispersion, &mut self.row_effect) {
            (Some(last), _) => &mut last.rows,
            (None, Some(last)) => &mut last.rows,
            (None, None) => &mut self.rows,
        };
        let globals = &mut self.globals;
        (
            &globals.values.parameters,
            rows,
            &mut globals.gradient.parameters,
        )
    }
}

impl Transport {
    /// Whether the slow noise moves this hyperparameter.
    pub fn is_slow(&self, hyperparameter: usize) -> bool {
        self.globals.is_slow(hyperparameter)
    }

    /// See [`Globals::ridge`].
    pub fn ridge(&self) -> Option<usize> {
        let ridge = self.globals.ridge();
        ridge.filter(|_| self.devices.has(crate::Device::Ridge))
    }

    /// See [`Globals::slow_values`].
    pub fn slow_values(&self, noise: &[f64]) -> (Vec<f64>, f64) {
        self.globals.slow_values(noise)
    }

    /// See [`Globals::slow_noise`].
    pub fn slow_noise(&self, values: &[f64]) -> (Vec<f64>, f64) {
        self.globals.slow_noise(values)
    }

    /// See [`Globals::mirror_images`]. A model whose counts are not thinned has no such modes.
    pub fn mirror_images(&self, globals: &[f64]) -> Option<Vec<Vec<f64>>> {
        let has_modes = self.likelihood.thins() && !self.layout.globals.is_empty();
        has_modes.then(|| self.globals.mirror_images(globals))
    }

    pub fn new_frame(&self) -> Frame {
        Frame {
            slow: vec![0.0; self.layout.slow],
            centre: self.globals.new_work(),
            process: self.process.new_frame(),
            reporting: self.reporting.new_frame(),
            row_effect: RowEffectFrame::default(),
            overdispersion: OverdispersionFrame::default(),
            constant: 0.0,
            revision: None,
        }
    }

    pub fn new_work(&self) -> Work {
        let rows = self.likelihood.new_rows();
        let offsets = vec![0.0; self.linked.as_ref().map_or(0, |x| x.weight.len())];
        Work {
            by_offsets: offsets.clone(),
            offsets,
            globals: self.globals.new_work(),
            reporting: self.reporting.new_work(),
            process: self.process.new_work(),
            row_effect: self.row_effect.as_ref().map(|x| x.new_work(&rows)),
            overdispersion: self.overdispersion.as_ref().map(|x| x.new_work(&rows)),
            shifted: vec![0.0; self.layout.fast()],
            rows,
        }
    }

    fn dispersion(&self, hyperparameters: &[f64]) -> f64 {
        self.size_index.map_or(0.0, |k| 1.0 / hyperparameters[k])
    }

    /// Writes each count's quadratic, with any [`Overdispersion`] integrated out into its `frame`.
    #[inline(always)]
    fn quadratics_at(
        &self,
        hyperparameters: &[f64],
        weight: &mut [f64],
        linear: &mut [f64],
        frame: &mut OverdispersionFrame,
    ) {
        let dispersion = self.dispersion(hyperparameters);
        self.quadratics.carry(dispersion, weight, linear);
        if let Some(effect) = &self.overdispersion {
            effect.integrate(hyperparameters, weight, linear, frame);
        }
    }

    /// Each count's weight and linear coefficient.
    fn count_quadratics(&self, hyperparameters: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let [mut weight, mut linear] = [(); 2].map(|()| vec![0.0; self.relative_miss.len()]);
        self.quadratics_at(
            hyperparameters,
            &mut weight,
            &mut linear,
            &mut Default::default(),
        );
        (weight, linear)
    }

    /// Brings a frame up to date with its slow noise.
    pub fn prepare(&self, frame: &mut Frame) {
        self.globals.place(&frame.slow, &[], &mut frame.centre);
        let values = &frame.centre.values;
        let hyperparameters = &values.parameters.hyperparameters;
        let stale = frame.revision != Some(self.revision);
        if stale || self.size_index.is_some() {
            let family = Family::of(self.size_index, hyperparameters);
            frame.constant = self.likelihood.constant(family);
        }
        if stale || self.is_reweighed {
            self.process.weigh(
                &mut frame.process,
                #[inline(always)]
                |weight, linear, cross| {
                    self.quadratics_at(hyperparameters, weight, linear, &mut frame.overdispersion);
                    let (rows, frame) = ((weight, linear, cross), &mut frame.row_effect);
                    match (&self.row_effect, &self.linked) {
                        (Some(effect), linked) => effect.integrate(
                            values,
                            &self.relative_miss,
                            linked.as_ref(),
                            rows,
                            frame,
                        ),
                        (None, Some(linked)) => linked.add_to(rows.0, rows.1, rows.2),
                        (None, None) => {}
                    }
                },
            );
        }
        self.process.factorise(hyperparameters, &mut frame.process);
        self.reporting
            .prepare(hyperparameters, stale, &mut frame.reporting);
        frame.revision = Some(self.revision);
    }

    /// The log joint density of the data and the noise, but for `2 pi` to the power of half the
    /// noise's length. [`Self::finish_gradient`] completes what it leaves in `gradient`.
    pub fn log_density(
        &self,
        frame: &Frame,
        noise: &[f64],
        work: &mut Work,
        gradient: &mut [f64],
    ) -> f64 {
        let (layout, moved) = (&self.layout, self.regressed());
        let fast = &noise[layout.globals.clone()];
        work.shifted[moved.clone()].copy_from_slice(&noise[moved.clone()]);
        self.regression.apply(
            1.0,
            &[&frame.slow, fast].concat(),
            &mut work.shifted[moved.clone()],
        );
        let noise = |range: &Range<usize>| match moved.contains(&range.start) {
            true => &work.shifted[range.clone()],
            false => &noise[range.clone()],
        };

        let mut total = frame.constant + self.globals.forward(&frame.slow, fast, &mut work.globals);
        let (values, rows) = (&work.globals.values, &mut work.rows);
        let (x, by_x) = (
            noise(&layout.reporting),
            &mut gradient[layout.reporting.clone()],
        );
        total +=
            self.reporting
                .forward(&frame.reporting, values, x, rows, &mut work.reporting, by_x);
        self.likelihood.thin(rows);
        if let Some(linked) = &self.linked {
            linked.find_offsets(&self.likelihood.lists, values, rows, &mut work.offsets);
        }
        let (x, by_x) = (
            noise(&layout.process),
            &mut gradient[layout.process.clone()],
        );
        let inflations = self
            .likelihood
            .inflations(&values.parameters.hyperparameters);
        let known = [&values.parameters.process[..], &inflations, &work.offsets];
        total += self
            .process
            .forward(&frame.process, known, x, rows, &mut work.process, by_x);
        if let (Some(effect), Some(own)) = (&self.row_effect, &mut work.row_effect) {
            let (x, before) = (noise(&layout.row_effect), (&*rows, &work.offsets[..]));
            total += effect.forward(&frame.row_effect, &self.likelihood, values, before, x, own);
            if let (Some(effect), Some(last)) = (&self.overdispersion, &mut work.overdispersion) {
                let x = noise(&layout.overdispersion);
                total += effect.forward(&frame.overdispersion, &own.rows, x, last);
            }
        }
        let (parameters, rows, by_parameters) = work.ends();
        total += self.log_likelihood(parameters, rows, by_parameters);
        if total.is_finite() {
            total
        } else {
            f64::NEG_INFINITY
        }
    }

    /// The part of the noise that may follow the globals. With a row effect placed last, that
    /// includes the process, which then no longer absorbs all that the globals do to the rows.
    fn regressed(&self) -> Range<usize> {
        match self.row_effect {
            Some(_) => 0..self.layout.reporting.end,
            None => self.layout.reporting.clone(),
        }
    }

    /// The log likelihood, with any tilt. Its gradient is left in the rows and added to `gradient`.
    fn log_likelihood(&self, at: &Parameters, rows: &mut Rows, gradient: &mut Parameters) -> f64 {
        let (hyperparameters, by) = (&at.hyperparameters, &mut gradient.hyperparameters);
        let family = Family::of(self.size_index, hyperparameters);
        let total = self.likelihood.evaluate(family, hyperparameters, rows, by);
        total
            + self
                .hold
                .as_ref()
                .map_or(0.0, |x| x.log_density(&self.likelihood, at, rows, gradient))
    }

    /// The same at some other rows. Only the gradient in those rows is kept.
    fn evaluate_rows(&self, values: &Values, rows: &mut Rows) -> f64 {
        self.log_likelihood(&values.parameters, rows, &mut values.parameters.clone())
    }

    /// Completes the gradient in the fast noise, straight after [`Self::log_density`].
    pub fn finish_gradient(&self, frame: &Frame, work: &mut Work, gradient: &mut [f64]) {
        // The likelihood's gradient in false reports held the true means fixed, and the stages' holds the log means.
        let of_rows = work.final_rows().by_log_mean.iter().map(|x| -x);
        let mut by_inflations: Vec<f64> = match self.likelihood.has_false_reports() {
            true => of_rows.collect(),
            false => Vec::new(),
        };
        let (layout, rows) = (&self.layout, &mut work.rows);
        let (values, by_values) = (&work.globals.values, &mut work.globals.gradient);
        if let (Some(effect), Some(own)) = (&self.row_effect, &mut work.row_effect) {
            if let (Some(effect), Some(last)) = (&self.overdispersion, &work.overdispersion) {
                let by_x = &mut gradient[layout.overdispersion.clone()];
                effect.backward(&frame.overdispersion, &mut own.rows, last, by_x);
            }
            let by_x = &mut gradient[layout.row_effect.clone()];
            let before = (&mut *rows, &mut work.by_offsets[..]);
            effect.backward(&frame.row_effect, values, before, own, by_x, by_values);
        }
        let (by_x, thins) = (
            &mut gradient[layout.process.clone()],
            self.likelihood.thins(),
        );
        let by_known = [
            &mut by_values.parameters.process[..],
            &mut by_inflations,
            &mut work.by_offsets,
        ];
        self.process.backward(
            &frame.process,
            thins,
            rows,
            &mut work.process,
            by_x,
            by_known,
        );
        self.likelihood.inflation_backward(
            &by_inflations,
            &values.parameters.hyperparameters,
            &mut by_values.parameters.hyperparameters,
        );
        if let Some(linked) = &self.linked {
            linked.backward(
                &self.likelihood.lists,
                values,
                &mut work.by_offsets,
                rows,
                by_values,
            );
        }
        let by_x = &mut gradient[layout.reporting.clone()];
        self.reporting.backward(
            &frame.reporting,
            values,
            rows,
            &mut work.reporting,
            by_x,
            by_values,
        );
        self.globals
            .backward(&mut work.globals, &mut gradient[layout.globals.clone()]);
        let (effects, globals) = gradient.split_at_mut(self.layout.globals.start);
        self.regression
            .backward(&effects[self.regressed()], self.layout.slow, globals);
    }

    /// After a change to the transport, finds the noise that gives the unknowns in `work`. Noise
    /// that a constraint removes is left as it is.
    pub fn invert(&self, frame: &mut Frame, noise: &mut [f64], work: &mut Work) {
        let (layout, values, rows) = (&self.layout, &work.globals.values, &mut work.rows);
        let all = self.globals.noise_of(values);
        let (slow, fast) = all.as_slice().split_at(layout.slow);
        frame.slow.copy_from_slice(slow);
        noise[layout.globals.clone()].copy_from_slice(fast);
        self.prepare(frame);
        let x = &mut noise[layout.reporting.clone()];
        self.reporting
            .invert(&frame.reporting, values, rows, &mut work.reporting, x);
        if let Some(linked) = &self.linked {
            linked.find_offsets(&self.likelihood.lists, values, rows, &mut work.offsets);
        }
        let x = &mut noise[layout.process.clone()];
        self.process
            .invert(&frame.process, &work.offsets, rows, &mut work.process, x);
        if let (Some(effect), Some(own)) = (&self.row_effect, &mut work.row_effect) {
            let x = &mut noise[layout.row_effect.clone()];
            effect.invert(&frame.row_effect, values, (rows, &work.offsets), own, x);
            if let Some(last) = &work.overdispersion {
                let x = &mut noise[layout.overdispersion.clone()];
                Overdispersion::invert(&frame.overdispersion, &own.rows, last, x);
            }
        }
        let effects = &mut noise[self.regressed()];
        self.regression.apply(-1.0, all.as_slice(), effects);
    }

    /// Writes the unknowns that `work` holds.
    pub fn read(&self, work: &Work, unknowns: &mut Unknowns) {
        let Unknowns {
            parameters,
            effects,
        } = unknowns;
        let values = &work.globals.values;
        parameters
            .reporting
            .clone_from(&values.parameters.reporting);
        parameters
            .hyperparameters
            .clone_from(&values.parameters.hyperparameters);
        parameters.process = self
            .process
            .coefficients(&work.process, &values.parameters.process);
        let mut process = self.process.effects(&work.process);
        if let (Some(effect), Some(own)) = (&self.overdispersion, &work.overdispersion) {
            process.insert(
                effect.term,
                effect.effects(&parameters.hyperparameters, own),
            );
        }
        let mut reporting = self.reporting.effects(values, &work.reporting);
        if let (Some(effect), Some(own)) = (&self.row_effect, &work.row_effect) {
            reporting.insert(effect.term, effect.effects(values, own));
        }
        process.append(&mut reporting);
        *effects = process.concat();
    }
}

//! The change of variables under which the posterior is close to a standard normal.
//!
//! Large counts pin the product of the expected count and the reporting rate, and say little about
//! either, so the posterior lies along thin curved ridges. The transport maps white noise to the
//! unknowns in [stages](stage), each given those before it. Its Jacobian is known, so the density
//! of the noise is exact however rough the approximations that shape the map.
//!
//! The sampler sees only the methods that are public in this file, [`window`] and [`adaptation`], and the
//! one special move in [`variance_swap`].

mod adaptation;
mod field;
mod globals;
mod level;
mod link;
mod linked;
mod noncentring;
mod overdispersion;
mod process;
mod quadratics;
mod regression;
mod reporting;
mod row_effect;
mod stage;
#[cfg(test)]
mod tests;
mod variance_swap;
mod window;

use std::borrow::Cow;
use std::ops::Range;

use globals::{Globals, GlobalsWork, Values};
use level::Hold;
use linked::Linked;
use overdispersion::{Overdispersion, OverdispersionFrame, OverdispersionWork};
use process::{Process, ProcessFrame, ProcessWork};
use quadratics::Quadratics;
use regression::Regression;
use reporting::{EffectFrame, EffectWork, Reporting};
use row_effect::{RowEffect, RowEffectFrame, RowEffectWork};
use stage::{Pass, Step};
pub(crate) use window::Window;

use crate::Result;
use crate::linear::Processor;
use crate::model::family::Family;
use crate::model::{Description, Likelihood, Parameters, Rows, Spread, Unknowns};

/// The mean logit of reporting at [`Origin::LowLevel`].
const LOW_LEVEL: f64 = -2.0;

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
}

/// A model and its present change of variables. All chains share one.
#[derive(Debug)]
pub(crate) struct Transport {
    pub processor: Processor,
    pub layout: Layout,
    /// Whether [`Origin::LowLevel`] is worth a try if the chains cannot find the posterior.
    pub could_start_lower: bool,
    /// The other order of the stages, if that could serve and neither has been asked for.
    pub other_order: Option<Origin>,
    /// If each formula has a row effect: the process one's sd, and the reporting one's scale.
    rivals: Option<(Spread, usize)>,
    order: Vec<Step>,
    globals: Globals,
    reporting: Reporting,
    process: Process,
    row_effect: Option<RowEffect>,
    overdispersion: Option<Overdispersion>,
    regression: Regression,
    likelihood: Likelihood,
    hold: Option<Hold>,
    size_index: Option<usize>,
    quadratics: Quadratics,
    /// The power to which each row's likelihood is raised.
    power: Vec<f64>,
    /// Each row's share missed over the typical share.
    gain: Vec<f64>,
    /// Each row's usual logit, before any row effect that is placed last.
    logit: Vec<f64>,
    linked: Option<Linked>,
    /// Counts the changes to the quadratics and powers, so that a frame knows when it is stale.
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
    pub fn new(description: &Description, processor: Processor, origin: Origin) -> Result<Self> {
        let is_last = match origin {
            Origin::Prior => RowEffect::is_better_last,
            Origin::RowEffectFirst => |_: &RowEffect, _: &Description, _: &Likelihood| false,
            Origin::RowEffectLast | Origin::LowLevel => RowEffect::may_be_last,
        };
        Self::with_order(description, processor, origin, is_last)
    }

    fn with_order(
        description: &Description,
        processor: Processor,
        origin: Origin,
        is_last: fn(&RowEffect, &Description, &Likelihood) -> bool,
    ) -> Result<Self> {
        description.validate()?;
        let likelihood = Likelihood::new(description, processor);
        let row_effect = RowEffect::find(description, &likelihood, processor);
        let row_scale = row_effect.as_ref().map(|effect| effect.scale);
        let may_be_last = row_effect
            .as_ref()
            .is_some_and(|effect| effect.may_be_last(description, &likelihood));
        let row_effect = row_effect.filter(|effect| is_last(effect, description, &likelihood));
        let other_order = match row_effect {
            Some(_) => RowEffect::has_competitor(description, &likelihood)
                .then_some(Origin::RowEffectFirst),
            None => may_be_last.then_some(Origin::RowEffectLast),
        };
        let left_out = row_effect.as_ref().map(|effect| effect.term);
        let reporting = Reporting::new(description, &likelihood, left_out, processor)?;
        let globals = Globals::new(
            description,
            &likelihood,
            row_effect.as_ref().map(|x| x.scale),
            (origin == Origin::LowLevel)
                .then_some(LOW_LEVEL)
                .or(description.first_level),
        );

        let typical = globals.typical();
        let quadratics = Quadratics::new(&likelihood, description.size.is_some(), processor);
        let linked = Linked::new(&likelihood, &typical, &quadratics.count);
        // Linked evidence sees a process effect too, so that stays with the rest of the process.
        let overdispersion =
            Overdispersion::find(&description.process, &likelihood.rows, processor)
                .filter(|_| linked.is_none());
        let rivals = overdispersion.as_ref().map(|x| x.spread).zip(row_scale);
        let overdispersion = overdispersion.filter(|_| row_effect.is_some());
        let mut part = Cow::Borrowed(&description.process);
        if let Some(effect) = &overdispersion {
            part.to_mut().terms.remove(effect.term);
        }
        let mut process = Process::new(&part, &likelihood.rows, processor)?;
        if row_effect.is_some() {
            process.add_floor(&part, &likelihood.rows);
        }

        let mut end = 0;
        let mut next = |size: usize| {
            end += size;
            end - size..end
        };
        let mut layout = Layout {
            frame_cost: 0.0,
            slow: globals.slow,
            hyperparameters: description.hyperparameters.len(),
            process: next(process.size()),
            row_effect: next(row_effect.as_ref().map_or(0, RowEffect::size)),
            overdispersion: next(overdispersion.as_ref().map_or(0, Overdispersion::size)),
            reporting: next(reporting.size()),
            globals: next(globals.size() - globals.slow),
        };
        let mut order = vec![Step::Globals, Step::Reporting, Step::Process];
        order.extend(left_out.map(|_| Step::RowEffect));
        order.extend(overdispersion.as_ref().map(|_| Step::Overdispersion));
        let is_reweighed = description.size.is_some() || row_effect.is_some();
        let (gradient, frame) = process.costs(is_reweighed);
        let effects = layout.reporting.end - layout.process.end;
        layout.frame_cost = 0.6 + frame / (gradient + 3000.0 + 20.0 * effects as f64);
        Ok(Self {
            is_reweighed,
            processor,
            layout,
            could_start_lower: may_be_last && typical.level > LOW_LEVEL + 1.0,
            other_order: other_order.filter(|_| origin == Origin::Prior),
            rivals,
            order,
            globals,
            reporting,
            process,
            row_effect,
            overdispersion,
            regression: Regression::default(),
            size_index: description.size,
            quadratics,
            power: vec![1.0; likelihood.rows.len()],
            gain: vec![1.0; likelihood.rows.len()],
            logit: vec![0.0; likelihood.rows.len()],
            linked,
            revision: 0,
            hold: Hold::new(description, &likelihood),
            likelihood,
        })
    }

    /// Whether the slow noise moves this hyperparameter.
    pub fn is_slow(&self, hyperparameter: usize) -> bool {
        self.globals.is_slow(hyperparameter)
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
        Work {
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
        self.quadratics
            .carry(dispersion, &self.power, weight, linear);
        if let Some(effect) = &self.overdispersion {
            effect.integrate(hyperparameters, weight, linear, frame);
        }
    }

    /// Brings a frame up to date with its slow noise.
    pub fn prepare(&self, frame: &mut Frame) {
        self.globals.place(&frame.slow, &[], &mut frame.centre);
        let values = &frame.centre.values;
        let hyperparameters = &values.parameters.hyperparameters;
        let stale = frame.revision != Some(self.revision);
        if stale || self.size_index.is_some() {
            let family = Family::of(self.size_index, hyperparameters);
            frame.constant = self.likelihood.constant(family, &self.power);
        }
        if stale || self.is_reweighed {
            self.process.weigh(
                &mut frame.process,
                #[inline(always)]
                |weight, linear, cross| {
                    self.quadratics_at(hyperparameters, weight, linear, &mut frame.overdispersion);
                    let (rows, frame) = ((weight, linear, cross), &mut frame.row_effect);
                    match (&self.row_effect, &self.linked) {
                        (Some(effect), linked) => {
                            effect.integrate(values, &self.gain, linked.as_ref(), rows, frame)
                        }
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
        let mut shifted = std::mem::take(&mut work.shifted);
        let moved = self.regressed();
        shifted[moved.clone()].copy_from_slice(&noise[moved.clone()]);
        let globals = [&frame.slow, &noise[self.layout.globals.clone()]].concat();
        self.regression
            .apply(1.0, &globals, &mut shifted[moved.clone()]);
        let mut total = frame.constant;
        for &step in &self.order {
            let (stage, range) = self.stage(step);
            let noise = if moved.contains(&range.start) {
                &shifted
            } else {
                noise
            };
            let pass = Pass::new(&self.likelihood, frame, work);
            total += stage.forward(pass, &noise[range.clone()], &mut gradient[range]);
        }
        work.shifted = shifted;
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
        let total = self
            .likelihood
            .evaluate(family, &self.power, hyperparameters, rows, by);
        total
            + self
                .hold
                .as_ref()
                .map_or(0.0, |x| x.log_density(at, rows, gradient))
    }

    /// The same at some other rows. Only the gradient in those rows is kept.
    fn evaluate_rows(&self, values: &Values, rows: &mut Rows) -> f64 {
        self.log_likelihood(&values.parameters, rows, &mut values.parameters.clone())
    }

    /// Completes the gradient in the fast noise, straight after [`Self::log_density`].
    pub fn finish_gradient(&self, frame: &Frame, work: &mut Work, gradient: &mut [f64]) {
        for &step in self.order.iter().rev() {
            let (stage, range) = self.stage(step);
            stage.backward(
                Pass::new(&self.likelihood, frame, work),
                &mut gradient[range],
            );
        }
        let (effects, globals) = gradient.split_at_mut(self.layout.globals.start);
        self.regression
            .backward(&effects[self.regressed()], self.layout.slow, globals);
    }

    /// After a change to the transport, finds the noise that gives the unknowns in `work`. Noise
    /// that a constraint removes is left as it is.
    pub fn invert(&self, frame: &mut Frame, noise: &mut [f64], work: &mut Work) {
        let all = self.globals.noise_of(&work.globals.values);
        frame
            .slow
            .copy_from_slice(&all.as_slice()[..self.layout.slow]);
        self.prepare(frame);
        for &step in &self.order {
            let (stage, range) = self.stage(step);
            stage.invert(Pass::new(&self.likelihood, frame, work), &mut noise[range]);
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
        effects.clear();
        self.process.push_effects(&work.process, effects);
        if let (Some(effect), Some(work)) = (&self.overdispersion, &work.overdispersion) {
            effect.insert(&values.parameters.hyperparameters, work, effects);
        }
        let last = self.row_effect.as_ref().zip(work.row_effect.as_ref());
        let mut others = 0..work.reporting.len();
        for term in 0..others.len() + usize::from(last.is_some()) {
            match last {
                Some((effect, work)) if effect.term == term => effect.push(values, work, effects),
                _ => others.next().into_iter().for_each(|k| {
                    self.reporting
                        .push_effects(k, values, &work.reporting[k], effects)
                }),
            }
        }
    }
}

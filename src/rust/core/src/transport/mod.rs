//! The change of variables under which the posterior is close to a standard normal.
//!
//! Large counts pin the product of the expected count and the reporting rate, and say little about
//! either, so the posterior lies along thin curved ridges. The transport maps white noise to the
//! global parameters, then the reporting effects, then the process part, each given those before.
//! Its Jacobian is known, so the density of the noise is exact however rough the approximations.

mod centring;
mod exchange;
mod field;
mod globals;
mod link;
mod process;
mod reporting;
mod shear;
mod sites;
#[cfg(test)]
pub(crate) mod tests;
mod tuning;

use globals::{Globals, GlobalsWork};
use process::{Process, ProcessFrame, ProcessWork};
use reporting::{EffectFrame, EffectWork, Reporting};
use shear::Shear;
use sites::Sites;
pub(crate) use tuning::Window;

use crate::Result;
use crate::linear::Processor;
use crate::model::family::Family;
use crate::model::{Description, Likelihood, Rows};

/// A model and its present change of variables. All chains share one.
#[derive(Debug)]
pub(crate) struct Transport {
    pub processor: Processor,
    likelihood: Likelihood,
    process: Process,
    reporting: Reporting,
    globals: Globals,
    shear: Shear,
    size_index: Option<usize>,
    sites: Sites,
    /// The power of each row's likelihood.
    power: Vec<f64>,
    /// Each row's share missed over the typical share.
    gain: Vec<f64>,
    /// Counts the changes to the sites and powers, so that a frame knows when it is stale.
    revision: u64,
}

/// All that depends on the slow hyperparameters alone: above all, the factorisations.
#[derive(Debug, Clone)]
pub(crate) struct Frame {
    /// The noise of the slow hyperparameters.
    pub slow: Vec<f64>,
    process: ProcessFrame,
    reporting: Vec<EffectFrame>,
    constant: f64,
    revision: Option<u64>,
}

/// The model's unknowns at the point last evaluated, and room for the arithmetic.
#[derive(Debug, Clone)]
pub(crate) struct Work {
    globals: GlobalsWork,
    /// The reporting effects' noise, with its drift.
    sheared: Vec<f64>,
    reporting: Vec<EffectWork>,
    process: ProcessWork,
    rows: Rows,
}

impl Transport {
    pub fn new(description: &Description, processor: Processor) -> Result<Self> {
        description.validate()?;
        let likelihood = Likelihood::new(description, processor);
        let reporting = Reporting::new(description, &likelihood, processor)?;
        Ok(Self {
            processor,
            process: Process::new(&description.process, &likelihood.rows, processor)?,
            globals: Globals::new(description, &reporting, likelihood.thins()),
            shear: Shear::default(),
            size_index: description.size,
            sites: Sites::new(&likelihood, description.size.is_some()),
            power: vec![1.0; likelihood.rows.len()],
            gain: vec![1.0; likelihood.rows.len()],
            revision: 0,
            reporting,
            likelihood,
        })
    }

    /// The length of the fast noise: the process part, the reporting effects, then fast globals.
    pub fn fast_size(&self) -> usize {
        self.first_global() + self.globals.size() - self.globals.slow
    }

    pub fn slow_size(&self) -> usize {
        self.globals.slow
    }

    /// See [`Globals::slow_axis`].
    pub fn slow_axis(&self, k: usize) -> Vec<f64> {
        self.globals.slow_axis(k)
    }

    /// The length of the process part's noise, which comes first.
    pub fn process_size(&self) -> usize {
        self.process.size()
    }

    /// Where the fast globals begin in the fast noise.
    pub fn first_global(&self) -> usize {
        self.process.size() + self.reporting.size()
    }

    /// Roughly how many gradients cost as much as a new frame and its density.
    pub fn frame_cost(&self) -> f64 {
        let (gradient, frame) = self.process.costs();
        let fixed = 2000.0 + 6.0 * self.reporting.size() as f64;
        0.5 + frame / (gradient + fixed) + if self.size_index.is_some() { 2.0 } else { 0.0 }
    }

    pub fn new_frame(&self) -> Frame {
        Frame {
            slow: vec![0.0; self.slow_size()],
            process: self.process.new_frame(),
            reporting: self.reporting.new_frame(),
            constant: 0.0,
            revision: None,
        }
    }

    pub fn new_work(&self) -> Work {
        Work {
            globals: self.globals.new_work(),
            sheared: vec![0.0; self.reporting.size()],
            reporting: self.reporting.new_work(),
            process: self.process.new_work(),
            rows: self.likelihood.new_rows(),
        }
    }

    fn family(&self, hyperparameters: &[f64]) -> Family {
        self.size_index
            .map_or(Family::Poisson, |k| Family::NegativeBinomial {
                size: hyperparameters[k],
            })
    }

    fn dispersion(&self, hyperparameters: &[f64]) -> f64 {
        self.size_index.map_or(0.0, |k| 1.0 / hyperparameters[k])
    }

    /// Brings a frame up to date with its slow noise.
    pub fn prepare(&self, frame: &mut Frame, work: &mut Work) {
        self.globals.forward(&frame.slow, &[], &mut work.globals);
        let hyperparameters = &work.globals.values.hyperparameters;
        let stale = frame.revision != Some(self.revision);
        if stale || self.size_index.is_some() {
            self.process.weigh(
                &self.sites,
                &self.power,
                self.dispersion(hyperparameters),
                &mut frame.process,
            );
            frame.constant = self
                .likelihood
                .constant(self.family(hyperparameters), &self.power);
        }
        self.process.factorise(hyperparameters, &mut frame.process);
        self.reporting
            .prepare(hyperparameters, stale, &mut frame.reporting);
        frame.revision = Some(self.revision);
    }

    /// The globals and the reporting part, as far as the rows' log rates.
    fn forward_to_rates(
        &self,
        frame: &Frame,
        noise: &[f64],
        work: &mut Work,
        gradient: &mut [f64],
    ) -> f64 {
        let effects = self.process.size()..self.first_global();
        let mut total = self
            .globals
            .forward(&frame.slow, &noise[effects.end..], &mut work.globals);
        let GlobalsWork { values, slopes, .. } = &mut work.globals;
        total += self
            .reporting
            .columns
            .log_prior(&values.coefficients, &mut slopes.coefficients);
        work.sheared.copy_from_slice(&noise[effects.clone()]);
        self.shear.apply(
            self.processor,
            1.0,
            &noise[effects.end..],
            &mut work.sheared,
        );
        total += self.reporting.forward(
            &frame.reporting,
            values,
            &work.sheared,
            &mut work.rows,
            &mut work.reporting,
            &mut gradient[effects],
        );
        self.likelihood.thin(&mut work.rows);
        total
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
        let n = self.process.size();
        let mut total = frame.constant + self.forward_to_rates(frame, noise, work, gradient);
        total += self.process.forward(
            &frame.process,
            &noise[..n],
            &mut work.rows,
            &mut work.process,
            &mut gradient[..n],
        );
        let family = self.family(&work.globals.values.hyperparameters);
        total += self
            .likelihood
            .evaluate(family, &self.power, &mut work.rows);
        if total.is_finite() {
            total
        } else {
            f64::NEG_INFINITY
        }
    }

    /// The gradient in the fast noise, straight after [`Self::log_density`].
    pub fn finish_gradient(&self, frame: &Frame, work: &mut Work, gradient: &mut [f64]) {
        let (process, rest) = gradient.split_at_mut(self.process.size());
        let (effects, globals) = rest.split_at_mut(self.reporting.size());
        self.process.backward(
            &frame.process,
            self.likelihood.thins(),
            &mut work.rows,
            &mut work.process,
            process,
        );
        let GlobalsWork { values, slopes, .. } = &mut work.globals;
        self.reporting.backward(
            &frame.reporting,
            values,
            &mut work.rows,
            &mut work.reporting,
            effects,
            slopes,
        );
        self.globals.backward(&mut work.globals, globals);
        self.shear.backward(self.processor, effects, globals);
    }

    /// After a change to the transport, finds the noise that gives the unknowns in `work`.
    pub fn whiten(&self, frame: &mut Frame, noise: &mut [f64], work: &mut Work) {
        let (n, first_global) = (self.process.size(), self.first_global());
        let values = work.globals.values.clone();
        let globals = self.globals.whiten(&values);
        let (slow, fast) = globals.as_slice().split_at(self.slow_size());
        frame.slow.copy_from_slice(slow);
        noise[first_global..].copy_from_slice(fast);
        self.prepare(frame, work);
        self.reporting.whiten(
            &frame.reporting,
            &values,
            &mut work.rows,
            &mut work.reporting,
            &mut noise[n..first_global],
        );
        self.shear
            .apply(self.processor, -1.0, fast, &mut noise[n..first_global]);
        self.process.whiten(
            &frame.process,
            &work.rows,
            &mut work.process,
            &mut noise[..n],
        );
    }

    /// Appends the coefficients and hyperparameters in `work`.
    pub fn push_parameters(&self, work: &Work, parameters: &mut Vec<f64>) {
        parameters.extend(self.process.coefficients(&work.process));
        parameters.extend(&work.globals.values.coefficients);
        parameters.extend(&work.globals.values.hyperparameters);
    }

    /// Appends the effects in `work`.
    pub fn push_effects(&self, work: &Work, effects: &mut Vec<f32>) {
        self.process.push_effects(&work.process, effects);
        self.reporting
            .push_effects(&work.globals.values, &work.reporting, effects);
    }
}

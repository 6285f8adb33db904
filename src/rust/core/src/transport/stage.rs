//! The one shape that every stage of the transport has.
//!
//! A stage turns its part of the noise into some of the unknowns, given those of the stages before
//! it. The usual order is the global parameters, the reporting effects, and then the process, which
//! absorbs what the others did to each row's mean. A row effect in reporting may be held back and
//! placed last, or last but for a row effect in the process.

use std::ops::Range;

use super::{Frame, Transport, Window, Work};
use crate::model::Likelihood;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    Globals,
    Reporting,
    Process,
    RowEffect,
    Overdispersion,
}

/// What a stage reads and writes, besides its own noise and gradient.
pub(super) struct Pass<'a> {
    pub likelihood: &'a Likelihood,
    pub frame: &'a Frame,
    pub work: &'a mut Work,
}

impl<'a> Pass<'a> {
    pub fn new(likelihood: &'a Likelihood, frame: &'a Frame, work: &'a mut Work) -> Self {
        Self {
            likelihood,
            frame,
            work,
        }
    }
}

pub(super) trait Stage {
    /// Finds the stage's unknowns, and returns their log prior plus the log Jacobian. It may leave
    /// part of the gradient in `gradient`.
    fn forward(&self, pass: Pass, noise: &[f64], gradient: &mut [f64]) -> f64;

    /// Completes the gradient in the stage's noise, and adds to that in the earlier stages' results.
    fn backward(&self, pass: Pass, gradient: &mut [f64]);

    /// Changes `noise` so that it gives the unknowns that the pass holds.
    fn invert(&self, pass: Pass, noise: &mut [f64]);

    /// Fits the map to a window of warm-up draws. Draws that are `settled` span the posterior.
    fn adapt(&mut self, _window: &Window, _settled: bool) {}
}

impl Transport {
    /// A stage, with its place in the fast noise.
    pub(super) fn stage(&self, step: Step) -> (&dyn Stage, Range<usize>) {
        let layout = &self.layout;
        match (step, &self.row_effect, &self.overdispersion) {
            (Step::Globals, ..) => (&self.globals, layout.globals.clone()),
            (Step::Reporting, ..) => (&self.reporting, layout.reporting.clone()),
            (Step::Process, ..) => (&self.process, layout.process.clone()),
            (Step::RowEffect, Some(effect), _) => (effect, layout.row_effect.clone()),
            (Step::Overdispersion, _, Some(effect)) => (effect, layout.overdispersion.clone()),
            _ => unreachable!("only an effect puts its step in the order"),
        }
    }

    pub(super) fn stages_mut(&mut self) -> impl Iterator<Item = &mut dyn Stage> {
        let always: [&mut dyn Stage; 3] =
            [&mut self.globals, &mut self.reporting, &mut self.process];
        let last = self.row_effect.iter_mut();
        let last = last.map(|x| x as &mut dyn Stage);
        let after = self.overdispersion.iter_mut().map(|x| x as &mut dyn Stage);
        always.into_iter().chain(last).chain(after)
    }
}

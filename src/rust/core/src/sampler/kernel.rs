//! The one shape that every move has.

use super::state::StateOf;
use super::target::Target;
use crate::linear::median;
use crate::{Devices, Monitor, Result};

/// The parts of a run, in order. All but the last are the warm-up.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Phase {
    /// The chains may be far from the posterior. Moves may seek it, and need not preserve it.
    Searching,
    /// The chains have reached the posterior, but its shape is not yet known.
    Arrived,
    Settled,
    /// The chains are tuned, but the posterior has since moved a little.
    Tracking,
    /// The transport is final, and only the kernels are tuned.
    Closing,
    Sampling,
}

/// What a kernel is told, besides the state.
#[derive(Debug)]
pub(super) struct Context<'a, T> {
    pub target: &'a T,
    pub monitor: &'a Monitor,
    pub devices: Devices,
    pub phase: Phase,
    /// How many iterations of a warm-up window have been made.
    pub iteration: usize,
    /// One for the posterior, zero for the reference distribution that approximates it.
    pub temperature: f64,
    /// How many times the usual work the slow noise should get, from one to [`MOST_EFFORT`].
    pub effort: f64,
    /// The usual number of steps in a trajectory, against which other moves set their costs.
    pub steps: f64,
}

pub(super) const MOST_EFFORT: f64 = 3.0;

impl<'a, T> Context<'a, T> {
    /// That of sampling from the posterior.
    pub fn new(target: &'a T, monitor: &'a Monitor, devices: Devices) -> Self {
        Self {
            target,
            monitor,
            devices,
            phase: Phase::Sampling,
            iteration: 0,
            temperature: 1.0,
            effort: 1.0,
            steps: 1.0,
        }
    }
}

/// A Markov kernel with its own tuning. Each chain has a copy.
pub(super) trait Kernel<T: Target>: Sized {
    /// What happened in a step.
    type Record;

    /// Whether it is used in this iteration. That must not depend on the state.
    fn applies(&self, context: &Context<T>) -> bool;

    /// Moves the state, and leaves the tempered target invariant.
    fn step(&mut self, state: &mut StateOf<T>, context: &Context<T>) -> Result<Self::Record>;

    /// Learns from a step of the warm-up.
    fn adapt(&mut self, _record: &Self::Record, _context: &Context<T>) {}

    /// Shares what the chains have learnt, once a window has `ended` and the target has been refitted.
    fn pool(_all: &mut [&mut Self], _ended: &Context<T>) {}

    fn advance(
        &mut self,
        state: &mut StateOf<T>,
        context: &Context<T>,
    ) -> Result<Option<Self::Record>> {
        if !self.applies(context) {
            return Ok(None);
        }
        let record = self.step(state, context)?;
        if context.phase < Phase::Sampling {
            self.adapt(&record, context);
        }
        Ok(Some(record))
    }
}

/// The median of positive values, on the scale of their logs.
pub(super) fn middle(values: impl Iterator<Item = f64> + Clone) -> f64 {
    (median(values.clone()) * -median(values.map(|x| -x))).sqrt()
}

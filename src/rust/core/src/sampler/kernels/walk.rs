//! A random walk in one slow value at a time, so that one which is held tight does not hold the others.
//!
//! It does most of the work until the posterior's shape is known, and returns if a run proves slow.

use rand::RngExt;
use rand_distr::StandardNormal;

use crate::sampler::kernel::{Context, Kernel, MOST_EFFORT, Phase};
use crate::sampler::state::StateOf;
use crate::sampler::target::Target;
use crate::{Device, Result};

const ACCEPTANCE: f64 = 0.4;
const LONGEST_STEP: f64 = 5.0;

#[derive(Debug, Clone)]
pub(in crate::sampler) struct Walk {
    /// The sd of each value's steps in the early warm-up. Later ones are drawn from a wide range.
    steps: Vec<f64>,
}

impl Walk {
    pub fn new(size: usize) -> Self {
        Self {
            steps: vec![1.0; size],
        }
    }
}

impl<T: Target> Kernel<T> for Walk {
    /// The acceptance probability of each value's step.
    type Record = Vec<f64>;

    fn applies(&self, context: &Context<T>) -> bool {
        context.devices.has(Device::Walk)
            && (context.phase < Phase::Settled || context.effort == MOST_EFFORT)
    }

    fn step(&mut self, state: &mut StateOf<T>, context: &Context<T>) -> Result<Vec<f64>> {
        let walk = |(k, &tuned): (usize, &f64)| {
            context.monitor.check()?;
            let sd = if context.phase < Phase::Settled {
                tuned
            } else {
                state.random.random_range(-2.5..1.0f64).exp()
            };
            let mut slow = state.slow.clone();
            slow[k] += sd * state.random.sample::<f64, _>(StandardNormal);
            let verdict = state.consider(context.target, &slow, context.temperature, 0.0);
            Ok(verdict.acceptance)
        };
        self.steps.iter().enumerate().map(walk).collect()
    }

    fn adapt(&mut self, record: &Vec<f64>, _: &Context<T>) {
        for (step, acceptance) in self.steps.iter_mut().zip(record) {
            *step = (*step * (acceptance - ACCEPTANCE).exp()).min(LONGEST_STEP);
        }
    }
}

//! A walk along the ridge between two scales of the rows' noise.
//!
//! The effects allow only short steps there, which would shorten those of all the slow noise. So this one
//! value has a walk of its own. It is guided (Gustafson, 1998): it keeps its heading until a step is refused.

use rand::RngExt;

use crate::Result;
use crate::sampler::kernel::{Context, Kernel, Phase, middle};
use crate::sampler::state::StateOf;
use crate::transport::Transport;

const ACCEPTANCE: f64 = 0.5;

/// The steps in an iteration. One in so many is longer by this factor, because a ridge can have a long
/// tail that the warm-up never saw.
const STEPS: f64 = 2.0;
const LEAP: u32 = 4;

#[derive(Debug, Clone)]
pub(in crate::sampler) struct Ridge {
    /// Its sign is the heading.
    step: f64,
}

impl Default for Ridge {
    fn default() -> Self {
        Self { step: 0.6 }
    }
}

impl Kernel<Transport> for Ridge {
    /// The mean acceptance probability.
    type Record = f64;

    fn applies(&self, context: &Context<Transport>) -> bool {
        context.target.ridge().is_some()
    }

    fn step(
        &mut self,
        state: &mut StateOf<Transport>,
        context: &Context<Transport>,
    ) -> Result<f64> {
        let k = context.target.ridge().expect("the kernel applies");
        let (steps, mut total) = ((STEPS * context.effort).round(), 0.0);
        for _ in 0..steps as usize {
            context.monitor.check()?;
            let leap = if state.random.random_ratio(1, LEAP) {
                LEAP
            } else {
                1
            };
            let mut slow = state.slow.clone();
            slow[k] += self.step * f64::from(leap) * state.random.random_range(0.6..1.4);
            let verdict = state.consider(context.target, &slow, context.temperature, 0.0);
            if state.slow != slow {
                self.step = -self.step;
            }
            total += verdict.acceptance;
        }
        Ok(total / steps)
    }

    fn adapt(&mut self, acceptance: &f64, context: &Context<Transport>) {
        let age = 1 + usize::from(context.phase > Phase::Searching) * (1 + context.iteration);
        self.step *= ((age as f64).powf(-0.7) * (acceptance - ACCEPTANCE)).exp();
    }

    fn pool(all: &mut [&mut Self], _: &Context<Transport>) {
        let step = middle(all.iter().map(|x| x.step.abs()));
        all.iter_mut().for_each(|x| x.step = step);
    }
}

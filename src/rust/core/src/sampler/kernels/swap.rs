//! Swaps of variance between competing scales, with steps of any size from tiny to the whole scale.

use std::mem::swap;

use rand::RngExt;
use rand_distr::StandardNormal;

use crate::sampler::kernel::{Context, Kernel};
use crate::sampler::reference::fill_normal;
use crate::sampler::state::StateOf;
use crate::transport::Transport;
use crate::{Device, Result};

/// With fewer steps than this in a trajectory, the chains are seldom in a neck.
const NECK_STEPS: f64 = 6.3;

#[derive(Debug, Clone, Default)]
pub(in crate::sampler) struct Swap {
    /// The part of a round of swaps that earlier iterations have earned.
    owed: f64,
}

impl Kernel<Transport> for Swap {
    type Record = ();

    /// A swap knows only the posterior, not the distributions on the way to it.
    fn applies(&self, context: &Context<Transport>) -> bool {
        context.devices.has(Device::Swap) && context.temperature == 1.0
    }

    fn step(&mut self, state: &mut StateOf<Transport>, context: &Context<Transport>) -> Result<()> {
        let (transport, mut moved) = (context.target, false);
        let in_neck = context.effort > 1.0 || context.steps > NECK_STEPS;
        self.owed = self.owed.fract() + if in_neck { context.effort } else { 0.25 };
        for pair in transport.variance_swaps(in_neck).repeat(self.owed as usize) {
            context.monitor.check()?;
            state.complete_gradient(transport);
            let step = state.random.random_range(-3.5..0.0f64).exp()
                * state.random.sample::<f64, _>(StandardNormal);
            state.proposed_work.clone_from(&state.work);
            let log_ratio = transport.swap_variance(pair, step, &mut state.proposed_work);
            state.gradients += 1;
            if log_ratio.is_finite() && state.random.random::<f64>().ln() < log_ratio {
                swap(&mut state.work, &mut state.proposed_work);
                moved = true;
            }
        }
        if !moved {
            return Ok(());
        }
        let (point, frame) = (&mut state.proposed_point, &mut state.proposed_frame);
        // Whitening leaves the noise's idle directions alone, and they have changed with the frame.
        let process = &mut point.noise[transport.layout.process.clone()];
        fill_normal(&mut state.random, 1.0, process);
        transport.invert(frame, &mut point.noise, &mut state.work);
        point.evaluate(transport, frame, &mut state.work);
        state.gradients += 1;
        if point.log_density.is_finite() {
            state.slow.clone_from(&frame.slow);
            swap(&mut state.point, point);
            swap(&mut state.frame, frame);
        } else {
            // A state that overflows under the transport is one that the other moves reject too.
            state.evaluate(transport);
        }
        Ok(())
    }
}

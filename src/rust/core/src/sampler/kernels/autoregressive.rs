//! Metropolis moves of all the slow noise at once, but for that of any [ridge](super::ridge).
//!
//! A proposal is autoregressive and reversible under the [reference](crate::sampler::reference), so
//! at full length it ignores the present value. It may first take several steps on a [`Surrogate`].

use std::sync::Arc;

use rand::RngExt;

use super::surrogate::{Surrogate, Trial};
use crate::linear::add_scaled;
use crate::sampler::kernel::{Context, Kernel, Phase, middle};
use crate::sampler::reference::{draw_spread, fill_normal, log_reference};
use crate::sampler::state::StateOf;
use crate::transport::Transport;
use crate::{Device, Result};

const ACCEPTANCE: f64 = 0.35;

/// From this step, a proposal keeps less than a fifth of the present value.
const INDEPENDENT: f64 = 0.98;

/// The most steps that one proposal takes on the surrogate.
const SURROGATE_STEPS: f64 = 12.0;

/// Proposals may cost this share of what trajectories do. They get more if they would otherwise
/// leave the chain unmoved in more than the second share of its iterations.
const COST_SHARE: f64 = 0.4;
const UNMOVED: f64 = 0.3;

/// The early warm-up makes few proposals if each costs more than this many gradients.
const COSTLY_FRAME: f64 = 2.5;

/// Only so many of the latest trials are kept, over all chains.
const MOST_TRIALS: usize = 2000;

#[derive(Debug, Clone)]
pub(in crate::sampler) struct Autoregressive {
    /// Up to one, the sd of the fresh noise in a single step. From there to two, there are more and
    /// more steps on the surrogate.
    step: f64,
    /// The averages of the step and of the acceptance probability in the latest window.
    mean_step: f64,
    acceptance: f64,
    surrogate: Option<Arc<Surrogate>>,
    /// They are held in the hyperparameters' values, so that they outlast a change to the transport.
    trials: Vec<Trial>,
    /// The part of a proposal that earlier iterations have earned.
    owed: f64,
}

impl Default for Autoregressive {
    fn default() -> Self {
        Self {
            step: 0.5,
            mean_step: 0.5,
            acceptance: ACCEPTANCE,
            surrogate: None,
            trials: Vec::new(),
            owed: 0.0,
        }
    }
}

impl Autoregressive {
    /// How many proposals an iteration makes, on average. Costs are counted, not timed, so that the
    /// draws depend on the seed alone.
    fn proposals(&self, context: &Context<Transport>) -> f64 {
        let layout = &context.target.layout;
        let size = layout.slow as f64;
        let needed = if self.step > INDEPENDENT {
            UNMOVED.ln() / (1.0 - self.acceptance.clamp(0.25, 0.9)).ln()
        } else {
            // Short proposals walk, and it takes several to get anywhere.
            (size / 2.0).ceil() / self.step.max(0.25)
        };
        let affordable = COST_SHARE * context.steps / layout.frame_cost;
        let usual = affordable.max(needed).min(6.0 * size);
        match context.phase {
            Phase::Searching | Phase::Arrived if layout.frame_cost > COSTLY_FRAME => 0.25,
            Phase::Searching => 1.0,
            Phase::Arrived => usual.min(2.0),
            Phase::Settled | Phase::Tracking | Phase::Closing => usual + 0.5,
            Phase::Sampling => usual * context.effort,
        }
    }

    /// Each step is tested against the surrogate. Unless all fail, returns the end, and the log of how
    /// much likelier the whole was than its reverse.
    fn propose(
        &self,
        state: &mut StateOf<Transport>,
        context: &Context<Transport>,
    ) -> Option<(Vec<f64>, f64)> {
        let (random, mut free) = (&mut state.random, state.slow.clone());
        let ridge = context.target.ridge().map(|k| (k, free.remove(k)));
        let whole = |free: &[f64]| match ridge {
            Some((k, value)) => [&free[..k], &[value], &free[k..]].concat(),
            None => free.to_vec(),
        };
        // A few short steps find the way out of corners that the usual ones overshoot.
        let is_short = self.step <= INDEPENDENT && random.random_bool(0.1);
        let step = self.step * if is_short { 0.3 } else { 1.0 };
        let (fresh, kept) = (step.min(1.0), (1.0 - step * step).max(0.0).sqrt());
        // The surrogate's log density, over that under which the steps are reversible.
        let weigh = |free: &[f64]| {
            let slow = whole(free);
            let correction = self.surrogate.as_ref().map_or(0.0, |x| x.correction(&slow));
            let of_ridge = ridge.map_or(0.0, |_| log_reference(&slow) - log_reference(free));
            context.temperature * correction + of_ridge
        };
        let (mut next, mut weight) = (free.clone(), weigh(&free));
        let start = log_reference(&free) + weight;
        for _ in 0..=((step - fresh) * SURROGATE_STEPS) as usize {
            let sd = fresh * draw_spread(&free, random);
            fill_normal(random, sd, &mut next);
            add_scaled(&mut next, kept, &free);
            let found = weigh(&next);
            if random.random::<f64>() < (found - weight).exp() {
                std::mem::swap(&mut free, &mut next);
                weight = found;
            }
        }
        let (slow, bias) = (whole(&free), log_reference(&free) + weight - start);
        (slow != state.slow).then_some((slow, bias))
    }
}

impl Kernel<Transport> for Autoregressive {
    /// Each proposal that was put to the true density, with its acceptance probability.
    type Record = Vec<(Trial, f64)>;

    fn applies(&self, context: &Context<Transport>) -> bool {
        context.target.layout.slow > 0
    }

    fn step(
        &mut self,
        state: &mut StateOf<Transport>,
        context: &Context<Transport>,
    ) -> Result<Self::Record> {
        let mut record = Vec::new();
        self.owed = self.owed.fract() + self.proposals(context);
        for _ in 0..self.owed as usize {
            context.monitor.check()?;
            if let Some((slow, bias)) = self.propose(state, context) {
                let from = state.slow.clone();
                let verdict = state.consider(context.target, &slow, context.temperature, bias);
                let (ends, rise) = ([from, slow], verdict.rise);
                record.push((Trial { ends, rise }, verdict.acceptance));
            }
        }
        Ok(record)
    }

    /// Tunes the step by stochastic approximation.
    fn adapt(&mut self, record: &Self::Record, context: &Context<Transport>) {
        if record.is_empty() {
            return;
        }
        let mut age = 1.0;
        if context.phase > Phase::Searching {
            age += 1.0 + context.iteration as f64;
            let in_values = |x: &(Trial, f64)| x.0.mapped(|slow| context.target.slow_values(slow));
            self.trials.extend(record.iter().map(in_values));
        }
        let acceptance = record.iter().map(|x| x.1).sum::<f64>() / record.len() as f64;
        self.step *= (1.5 * age.powf(-0.7) * (acceptance - ACCEPTANCE)).exp();
        self.step = self
            .step
            .clamp(1e-6, 1.0 + f64::from(self.surrogate.is_some()));
        // The later steps are averaged, as any one of them is mostly chance.
        self.mean_step *= (self.step / self.mean_step).powf((3.0 / age).min(1.0));
        self.acceptance += (acceptance - self.acceptance) * (1.5 / age).min(1.0);
    }

    fn pool(all: &mut [&mut Self], ended: &Context<Transport>) {
        let (each, mut trials) = (MOST_TRIALS / all.len(), Vec::new());
        for kernel in all.iter_mut() {
            if ended.phase == Phase::Searching {
                kernel.trials.clear();
            }
            kernel
                .trials
                .drain(..kernel.trials.len().saturating_sub(each));
            let in_noise = |x: &Trial| x.mapped(|values| ended.target.slow_noise(values));
            trials.extend(
                kernel
                    .trials
                    .iter()
                    .map(in_noise)
                    .filter(|x| x.rise.is_finite()),
            );
        }
        let is_wanted = ended.devices.has(Device::Surrogate);
        let surrogate = is_wanted
            .then(|| Surrogate::fit(&trials))
            .flatten()
            .map(Arc::new);
        let acceptance = middle(all.iter().map(|x| x.acceptance));
        let step = match ended.phase {
            // The slow noise has only now been given the posterior's scale.
            Phase::Arrived => 1.0,
            _ => middle(all.iter().map(|x| x.mean_step)),
        };
        for kernel in all {
            (kernel.step, kernel.mean_step, kernel.acceptance) = (step, step, acceptance);
            kernel.surrogate.clone_from(&surrogate);
        }
    }
}

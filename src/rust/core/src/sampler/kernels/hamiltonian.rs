//! Hamiltonian Monte Carlo on the fast noise, with delayed rejection.
//!
//! A trajectory whose energy ranges widely is run again with smaller steps. The finer one counts only
//! if every coarser one also fails on the way back, which keeps the move reversible.

use std::mem::swap;

use rand::RngExt;

use super::integrator::Integrator;
use super::momentum::Momentum;
use crate::linear::Processor;
use crate::sampler::interface::Settings;
use crate::sampler::kernel::{Context, Kernel, Phase, middle};
use crate::sampler::state::StateOf;
use crate::sampler::target::Target;
use crate::{Device, Result};

/// The mean length of a trajectory. A quarter turn makes a standard normal forget its start, and this
/// is a little more, as the effects hold the global parameters back.
const DURATION: f64 = 1.9;

/// Longer steps save less than their rejections lose, as the rest of an iteration costs the same.
const LONGEST_STEP: f64 = 0.9;

/// The steps are halved at most so many times, and to at most so many times the usual limit.
const REFINEMENTS: u32 = 8;
const MOST_REFINED: usize = 16;

/// The most that is asked of trajectories while they seek the posterior, and their most steps.
const SEARCHING_ACCEPTANCE: f64 = 0.8;
const SEARCHING_STEPS: usize = 64;

/// The most that one chain's rejections can count for, beside those of the middle chain.
const MOST_WEIGHT: f64 = 4.0;

#[derive(Debug, Clone)]
pub(in crate::sampler) struct Hamiltonian {
    pub step_size: f64,
    max_steps: usize,
    target_acceptance: f64,
    processor: Processor,
    momentum: Momentum,
}

/// The trajectory that counted in a move, or the finest if all failed.
#[derive(Debug, Clone, Copy)]
pub(in crate::sampler) struct Trajectory {
    pub refinements: u32,
    /// The rise in energy. It is infinite for a failure.
    pub rise: f64,
}

impl Trajectory {
    pub fn acceptance(&self) -> f64 {
        (-self.rise).exp().min(1.0)
    }

    pub fn has_diverged(&self) -> bool {
        self.rise == f64::INFINITY
    }
}

impl Hamiltonian {
    pub fn new(settings: &Settings, processor: Processor) -> Self {
        Self {
            step_size: 0.2,
            max_steps: settings.max_steps,
            target_acceptance: settings.target_acceptance,
            processor,
            momentum: Momentum::default(),
        }
    }

    pub fn usual_steps(&self) -> f64 {
        (DURATION / self.step_size).min(self.max_steps as f64)
    }

    /// Rejections are pooled, as they come in bursts. They go as the cube of the step.
    pub fn pooled_step(steps: impl ExactSizeIterator<Item = f64> + Clone) -> f64 {
        let (usual, chains) = (middle(steps.clone()), steps.len() as f64);
        let rejections = steps.map(|step| (usual / step).powi(3).min(MOST_WEIGHT));
        (usual / (rejections.sum::<f64>() / chains).cbrt()).min(LONGEST_STEP)
    }
}

impl<T: Target> Kernel<T> for Hamiltonian {
    type Record = Trajectory;

    fn applies(&self, _: &Context<T>) -> bool {
        true
    }

    fn step(&mut self, state: &mut StateOf<T>, context: &Context<T>) -> Result<Trajectory> {
        state.complete_gradient(context.target);
        let wanted = DURATION * state.random.random_range(0.7..1.3);
        let steps = (wanted / self.step_size + state.random.random::<f64>()) as usize;
        let steps = steps.clamp(1, self.max_steps);
        let affordable = (MOST_REFINED * self.max_steps / steps).ilog2();
        let (steps, finest) = match context.phase {
            Phase::Searching => (steps.min(SEARCHING_STEPS), 0),
            _ => (steps, affordable.min(REFINEMENTS)),
        };
        let mut first_momentum = vec![0.0; state.point.noise.len()];
        let globals = context.target.layout().globals.clone();
        if context.phase == Phase::Closing {
            self.momentum
                .observe(&state.point.gradient[globals.clone()]);
        }
        let persists = context.temperature == 1.0 && context.devices.has(Device::Persistence);
        self.momentum.draw(
            &mut first_momentum,
            globals.len(),
            persists,
            &mut state.random,
        );
        let mut integrator = Integrator {
            context,
            frame: &state.frame,
            processor: self.processor,
            duration: wanted.min(1.3 * self.step_size * steps as f64),
            steps,
            finest,
            gradients: &mut state.gradients,
        };
        let (end, work) = (&mut state.proposed_point, &mut state.proposed_work);
        for refinements in 0..=finest {
            let mut momentum = first_momentum.clone();
            end.copy_from(&state.point);
            let Some(rise) = integrator.run(refinements, end, &mut momentum, work)? else {
                continue;
            };
            let trajectory = Trajectory { refinements, rise };
            if state.random.random::<f64>() < trajectory.acceptance()
                && integrator.coarser_fail(refinements, end, &momentum, work)?
            {
                self.momentum.keep(&momentum);
                swap(&mut state.point, end);
                swap(&mut state.work, work);
            }
            return Ok(trajectory);
        }
        Ok(Trajectory {
            refinements: finest,
            rise: f64::INFINITY,
        })
    }

    fn adapt(&mut self, trajectory: &Trajectory, context: &Context<T>) {
        let (acceptance, target) = (trajectory.acceptance(), self.target_acceptance);
        let change = if context.phase == Phase::Searching {
            let too_easy = if acceptance > 0.98 { 1.3 } else { 1.0 };
            too_easy * (acceptance - target.min(SEARCHING_ACCEPTANCE)).exp()
        } else {
            let rejection = match trajectory.refinements {
                // In equilibrium a fall in energy is as telling as a rise, and this has the right mean.
                0 => (0.5 * trajectory.rise.abs()).tanh(),
                1 | 2 => 1.0,
                // A chain in a narrow neck is left to refinement, unless it is mostly there.
                _ => 1.5 * (1.0 - target),
            };
            // This keeps a running mean of the rejections at its target.
            let weight = 1.4 / (context.iteration + 4) as f64;
            (1.0 + weight * (rejection / (1.0 - target) - 1.0))
                .cbrt()
                .recip()
        };
        self.step_size = (self.step_size * change).clamp(1e-12, DURATION);
    }

    fn pool(all: &mut [&mut Self], _: &Context<T>) {
        let step_size = Self::pooled_step(all.iter().map(|x| x.step_size));
        all.iter_mut().for_each(|x| x.step_size = step_size);
        Momentum::pool(&mut all.iter_mut().map(|x| &mut x.momentum).collect::<Vec<_>>());
    }
}

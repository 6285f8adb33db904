//! One chain's state, and an iteration of it.

use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::Monitor;
use super::local_step::LocalStep;
use super::surrogate::{Surrogate, Trial};
use super::trajectory::Trajectory;
use crate::transport::{Frame, Transport, Work};
use crate::{Error, Result};

/// From this step, a slow proposal keeps less than a fifth of the present value.
const INDEPENDENT: f64 = 0.98;

/// With longer steps than this, the chains are seldom in a neck, and swaps are tried less often.
pub(super) const NECK_STEP: f64 = 0.3;

/// How an iteration moves.
#[derive(Debug, Clone)]
pub(super) struct Moves {
    pub step_size: f64,
    pub local_step: Arc<LocalStep>,
    /// The mean length of a trajectory. A quarter turn makes a standard normal forget its start.
    pub duration: f64,
    pub max_steps: usize,
    /// The share of its momentum that each fast global keeps. It is empty if none does.
    pub persistence: Vec<f64>,
    /// How many times a trajectory that fails is tried again with smaller steps. Zero is for
    /// the early warm-up only: trajectories then seek the posterior, and do not preserve it.
    pub refinements: u32,
    /// How far a slow proposal goes. Up to one, it is the sd of the fresh noise in a single step.
    /// Beyond that, there are more and more steps on the surrogate.
    pub slow_step: f64,
    /// The mean acceptance probability of those proposals in the last window of the warm-up.
    pub slow_acceptance: f64,
    /// How many there are in an iteration, on average.
    pub slow_proposals: f64,
    pub surrogate: Arc<Surrogate>,
    /// The typical length of a step along a ridge between two scales.
    pub ridge_step: f64,
    /// Whether to spend more on the slow hyperparameters, once they have been seen to mix badly.
    pub thorough: bool,
    /// One for the posterior, zero for the reference distribution that approximates it.
    pub temperature: f64,
}

impl Moves {
    /// Whether a slow proposal all but ignores the present value.
    pub fn is_independent(&self) -> bool {
        self.slow_step > INDEPENDENT
    }

    pub fn may_be_in_neck(&self) -> bool {
        self.thorough || self.step_size < NECK_STEP
    }

    /// How many times an iteration tries each swap of variance, after so many `iterations`.
    pub fn swaps(&self, iterations: usize) -> usize {
        match self.thorough {
            // A swap knows only the posterior, not the distributions on the way to it.
            _ if self.temperature < 1.0 => 0,
            true => 4,
            false => usize::from(self.may_be_in_neck() || iterations % 4 == 0),
        }
    }

    /// How many times an iteration walks each slow hyperparameter. A second walk is made only if it
    /// costs less than the trajectory.
    fn walks(&self, transport: &Transport) -> usize {
        let cost = transport.layout.slow as f64 * transport.frame_cost;
        match self.thorough {
            true => 1 + usize::from(cost < self.duration / self.step_size),
            false => 0,
        }
    }
}

/// What happened in an iteration.
#[derive(Debug, Clone, Copy)]
pub(super) struct Outcome {
    pub trajectory: Trajectory,
    /// The mean acceptance probabilities of any such moves.
    pub slow_acceptance: Option<f64>,
    pub ridge_acceptance: Option<f64>,
}

/// A value of the fast noise, with the log density and its gradient there.
#[derive(Debug, Clone)]
pub(super) struct Point {
    pub noise: Vec<f64>,
    pub gradient: Vec<f64>,
    pub log_density: f64,
}

impl Point {
    pub fn copy_from(&mut self, other: &Self) {
        self.noise.copy_from_slice(&other.noise);
        self.gradient.copy_from_slice(&other.gradient);
        self.log_density = other.log_density;
    }

    pub fn evaluate(&mut self, transport: &Transport, frame: &Frame, work: &mut Work) {
        self.log_density = transport.log_density(frame, &self.noise, work, &mut self.gradient);
        transport.finish_gradient(frame, work, &mut self.gradient);
    }
}

/// Between iterations, `work` holds the unknowns at `point` and `frame`.
#[derive(Debug, Clone)]
pub(super) struct Chain {
    pub random: Xoshiro256PlusPlus,
    pub point: Point,
    pub frame: Frame,
    pub work: Work,
    /// That of the fast globals.
    pub momentum: Vec<f64>,
    pub gradients: u64,
    pub iterations: usize,
    /// Where slow proposals are recorded, while they are wanted.
    pub trials: Option<Vec<Trial>>,
    /// Whether a slow move has left the point's gradient to be completed.
    pub is_pending: bool,
    pub walk_steps: Vec<f64>,
    /// Which way the walk along a ridge is going: 1 or -1.
    pub heading: f64,
    pub proposed_point: Point,
    pub proposed_frame: Frame,
    pub proposed_work: Work,
}

pub(super) fn fill_normal(random: &mut Xoshiro256PlusPlus, values: &mut [f64]) {
    // Through the iterator the ziggurat is inlined, and a copy of the generator stays in registers.
    let mut copy = random.clone();
    for (value, normal) in values
        .iter_mut()
        .zip((&mut copy).sample_iter(StandardNormal))
    {
        *value = normal;
    }
    *random = copy;
}

impl Chain {
    /// A chain with a random stream of its own, at no valid point yet.
    pub fn new(transport: &Transport, seeds: &mut Xoshiro256PlusPlus) -> Self {
        let zeros = vec![0.0; transport.layout.fast()];
        let point = Point {
            noise: zeros.clone(),
            gradient: zeros,
            log_density: f64::NEG_INFINITY,
        };
        Self {
            random: Xoshiro256PlusPlus::seed_from_u64(seeds.random()),
            proposed_point: point.clone(),
            point,
            frame: transport.new_frame(),
            proposed_frame: transport.new_frame(),
            work: transport.new_work(),
            proposed_work: transport.new_work(),
            momentum: vec![0.0; transport.layout.globals.len()],
            gradients: 0,
            iterations: 0,
            trials: None,
            is_pending: false,
            walk_steps: vec![1.0; transport.layout.slow],
            heading: 1.0,
        }
    }

    /// Evaluates the present point, and says whether the chain can stand there.
    pub fn evaluate(&mut self, transport: &Transport) -> bool {
        self.point.evaluate(transport, &self.frame, &mut self.work);
        self.gradients += 1;
        self.point.log_density.is_finite() && self.point.gradient.iter().all(|x| x.is_finite())
    }

    pub fn complete_gradient(&mut self, transport: &Transport) {
        if std::mem::take(&mut self.is_pending) {
            transport.finish_gradient(&self.frame, &mut self.work, &mut self.point.gradient);
        }
    }

    /// Moves to a random point, nearer the transport's centre each time that one is invalid.
    pub fn scatter(&mut self, transport: &Transport) -> Result<()> {
        for attempt in 0..12 {
            for noise in [&mut self.point.noise, &mut self.frame.slow] {
                fill_normal(&mut self.random, noise);
                noise.iter_mut().for_each(|x| *x *= 0.5f64.powi(attempt));
            }
            transport.prepare(&mut self.frame);
            if self.evaluate(transport) {
                return Ok(());
            }
        }
        Err(Error::Numerical(
            "no starting point has a finite posterior density".to_owned(),
        ))
    }

    /// Keeps the chain's unknowns as they are, after a change to the transport.
    pub fn follow(&mut self, transport: &Transport) -> Result<()> {
        transport.invert(&mut self.frame, &mut self.point.noise, &mut self.work);
        if self.evaluate(transport) {
            Ok(())
        } else {
            self.scatter(transport)
        }
    }

    pub fn iterate(
        &mut self,
        transport: &Transport,
        moves: &Moves,
        monitor: &Monitor,
    ) -> Result<Outcome> {
        self.swap_variance(transport, moves, monitor)?;
        for _ in 0..moves.walks(transport) {
            self.walk_slow(transport, moves.temperature, false, monitor)?;
        }
        let slow_acceptance = self.move_slow(transport, moves, monitor)?;
        let ridge_acceptance = self.walk_ridge(transport, moves, monitor)?;
        if moves.refinements > 0 && moves.temperature == 1.0 {
            self.walk_in_tails(transport, monitor)?;
        }
        self.complete_gradient(transport);
        let trajectory = self.move_fast(transport, moves, monitor)?;
        self.iterations += 1;
        monitor.advance();
        Ok(Outcome {
            trajectory,
            slow_acceptance,
            ridge_acceptance,
        })
    }
}

//! Where a chain is, with room for a proposal.

use std::mem::{swap, take};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::reference::{fill_normal, log_reference};
use super::target::Target;
use crate::transport::Transport;
use crate::{Error, Result};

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

    pub fn evaluate<T: Target>(&mut self, target: &T, frame: &T::Frame, work: &mut T::Work) {
        self.log_density = target.log_density(frame, &self.noise, work, &mut self.gradient);
        target.finish_gradient(frame, work, &mut self.gradient);
    }
}

/// Between steps, `frame` is that of `slow`, and `work` holds the unknowns at `point`.
#[derive(Debug, Clone)]
pub(super) struct State<Frame, Work> {
    pub random: Xoshiro256PlusPlus,
    pub slow: Vec<f64>,
    pub frame: Frame,
    pub point: Point,
    pub work: Work,
    /// Evaluations of the density so far, with or without its gradient.
    pub gradients: u64,
    /// Whether a slow move has left the point's gradient to be completed.
    is_pending: bool,
    pub proposed_frame: Frame,
    pub proposed_point: Point,
    pub proposed_work: Work,
}

pub(super) type StateOf<T> = State<<T as Target>::Frame, <T as Target>::Work>;

/// What came of a proposal for the slow noise.
#[derive(Debug, Clone, Copy)]
pub(super) struct Verdict {
    /// The rise in the log density.
    pub rise: f64,
    pub acceptance: f64,
}

impl<F: Clone, W: Clone> State<F, W> {
    /// A state with a random stream of its own, at no valid point yet.
    pub fn new(target: &impl Target<Frame = F, Work = W>, seeds: &mut Xoshiro256PlusPlus) -> Self {
        let (zeros, (frame, work)) = (vec![0.0; target.layout().fast()], target.allocate());
        let point = Point {
            noise: zeros.clone(),
            gradient: zeros,
            log_density: f64::NEG_INFINITY,
        };
        Self {
            random: Xoshiro256PlusPlus::seed_from_u64(seeds.random()),
            slow: vec![0.0; target.layout().slow],
            proposed_frame: frame.clone(),
            proposed_point: point.clone(),
            proposed_work: work.clone(),
            frame,
            point,
            work,
            gradients: 0,
            is_pending: false,
        }
    }

    /// Evaluates the present point, and says whether a chain can stand there.
    pub fn evaluate(&mut self, target: &impl Target<Frame = F, Work = W>) -> bool {
        self.point.evaluate(target, &self.frame, &mut self.work);
        self.gradients += 1;
        self.point.log_density.is_finite() && self.point.gradient.iter().all(|x| x.is_finite())
    }

    pub fn complete_gradient(&mut self, target: &impl Target<Frame = F, Work = W>) {
        if take(&mut self.is_pending) {
            target.finish_gradient(&self.frame, &mut self.work, &mut self.point.gradient);
        }
    }

    /// Moves to a random point, with these sds for the slow and the fast noise.
    pub fn draw(&mut self, target: &impl Target<Frame = F, Work = W>, sds: [f64; 2]) -> bool {
        fill_normal(&mut self.random, sds[0], &mut self.slow);
        fill_normal(&mut self.random, sds[1], &mut self.point.noise);
        target.prepare(&self.slow, &mut self.frame);
        self.evaluate(target)
    }

    /// Moves to a random point, nearer the centre each time that one is invalid.
    pub fn scatter(&mut self, target: &impl Target<Frame = F, Work = W>) -> Result<()> {
        let is_placed = (0..12).any(|attempt| self.draw(target, [0.5f64.powi(attempt); 2]));
        let failure = "no starting point has a finite posterior density";
        is_placed
            .then_some(())
            .ok_or_else(|| Error::Numerical(failure.to_owned()))
    }

    /// The Metropolis test of a move to other `slow` noise. `bias` is the log of how much likelier
    /// the proposal was than its reverse.
    ///
    /// The fast noise is held fixed, so every effect moves with its scale, as its conditional
    /// distribution does. That is almost as if the effects were integrated out.
    pub fn consider(
        &mut self,
        target: &impl Target<Frame = F, Work = W>,
        slow: &[f64],
        temperature: f64,
        bias: f64,
    ) -> Verdict {
        let (frame, work) = (&mut self.proposed_frame, &mut self.proposed_work);
        let gradient = &mut self.proposed_point.gradient;
        target.prepare(slow, frame);
        let log_density = target.log_density(frame, &self.point.noise, work, gradient);
        self.gradients += 1;
        let rise = log_density - self.point.log_density;
        let of_reference = log_reference(slow) - log_reference(&self.slow);
        let log_ratio = temperature * rise + (1.0 - temperature) * of_reference - bias;
        let acceptance = if log_ratio.is_finite() {
            log_ratio.min(0.0).exp()
        } else {
            0.0
        };
        if self.random.random::<f64>() < acceptance {
            self.slow.copy_from_slice(slow);
            swap(&mut self.frame, frame);
            swap(&mut self.work, work);
            swap(&mut self.point.gradient, gradient);
            (self.point.log_density, self.is_pending) = (log_density, true);
        }
        Verdict { rise, acceptance }
    }
}

impl StateOf<Transport> {
    /// Keeps the unknowns as they are, after a change to the transport.
    pub fn follow(&mut self, transport: &Transport) -> Result<()> {
        transport.invert(&mut self.frame, &mut self.point.noise, &mut self.work);
        self.slow.clone_from(&self.frame.slow);
        if self.evaluate(transport) {
            Ok(())
        } else {
            self.scatter(transport)
        }
    }

    /// The noise of the global parameters, slow then fast.
    pub fn globals(&self, transport: &Transport) -> Vec<f64> {
        [
            &self.slow,
            &self.point.noise[transport.layout.globals.clone()],
        ]
        .concat()
    }
}

//! Metropolis moves of the slow hyperparameters.
//!
//! The fast noise is held fixed, so every effect moves with its scale, as its conditional
//! distribution does. That is as if the effects were integrated out, whether the data determine
//! them well or barely at all, and it needs no gradient of a factorisation.

use std::f64::consts::LN_2;

use rand::RngExt;
use rand_distr::StandardNormal;
use statrs::function::gamma::ln_gamma;

use super::Monitor;
use super::chain::{Chain, Moves, fill_normal};
use crate::Result;
use crate::linear::{add_scaled, dot};
use crate::transport::Transport;

/// The degrees of freedom of the multivariate t that is the slow noise's reference distribution.
const FREEDOM: usize = 8;

/// The most random-walk steps that an iteration adds in the tails.
const TAIL_STEPS: usize = 6;

/// The reference's log density, with `2 pi` left out as in the transport's.
pub(super) fn log_reference(slow: &[f64]) -> f64 {
    let (freedom, size) = (FREEDOM as f64, slow.len() as f64);
    ln_gamma(0.5 * (freedom + size)) - ln_gamma(0.5 * freedom) + 0.5 * size * (LN_2 - freedom.ln())
        - 0.5 * (freedom + size) * (dot(slow, slow) / freedom).ln_1p()
}

/// Near zero where white noise usually lies, and near one far beyond that.
fn remoteness(slow: &[f64]) -> f64 {
    let size = slow.len() as f64;
    let ratio = (0.5 + dot(slow, slow)) / (size + 6.0 * size.sqrt() + 3.0);
    1.0 / (1.0 + ratio.powi(-5))
}

impl Chain {
    fn chi_squared(&mut self, freedom: usize) -> f64 {
        (0..freedom)
            .map(|_| self.random.sample::<f64, _>(StandardNormal).powi(2))
            .sum()
    }

    /// Draws the slow noise from the reference.
    pub fn draw_slow(&mut self) {
        let spread = (FREEDOM as f64 / self.chi_squared(FREEDOM)).sqrt();
        for slow in &mut self.frame.slow {
            *slow = spread * self.random.sample::<f64, _>(StandardNormal);
        }
    }

    /// An autoregressive step that leaves the reference invariant, and is reversible under it.
    fn propose_slow(&mut self, step: f64) {
        let distance = FREEDOM as f64 + dot(&self.frame.slow, &self.frame.slow);
        let spread = step * (distance / self.chi_squared(FREEDOM + self.frame.slow.len())).sqrt();
        let kept = (1.0 - step * step).sqrt();
        for (proposed, slow) in self.proposed_frame.slow.iter_mut().zip(&self.frame.slow) {
            *proposed = kept * slow + spread * self.random.sample::<f64, _>(StandardNormal);
        }
    }

    /// Evaluates the proposed frame, and moves there or not. `bias` is the log of how much likelier
    /// the proposal was than its reverse. Returns the acceptance probability, and whether it moved.
    fn consider(&mut self, transport: &Transport, temperature: f64, bias: f64) -> (f64, bool) {
        let (frame, work) = (&mut self.proposed_frame, &mut self.proposed_work);
        let gradient = &mut self.proposed_point.gradient;
        transport.prepare(frame);
        let log_density = transport.log_density(frame, &self.point.noise, work, gradient);
        self.gradients += 1;
        let gain = log_density - self.point.log_density - bias;
        let acceptance = if gain.is_finite() {
            (temperature * gain).min(0.0).exp()
        } else {
            0.0
        };
        let moved = self.random.random::<f64>() < acceptance;
        if moved {
            std::mem::swap(&mut self.frame, frame);
            std::mem::swap(&mut self.work, work);
            std::mem::swap(&mut self.point.gradient, gradient);
            self.point.log_density = log_density;
        }
        (acceptance, moved)
    }

    /// Returns the mean acceptance probability.
    pub fn move_slow(
        &mut self,
        transport: &Transport,
        moves: &Moves,
        monitor: &Monitor,
    ) -> Result<f64> {
        if self.frame.slow.is_empty() {
            return Ok(1.0);
        }
        let (mut total, mut any_moved) = (0.0, false);
        for _ in 0..moves.slow_proposals {
            monitor.check()?;
            // A few short steps find the way out of corners that the usual ones overshoot. Where
            // the reference fits well enough to ignore the present value, there are none.
            let shortened = if self.random.random::<f64>() < 0.1 && !moves.is_independent() {
                0.3
            } else {
                1.0
            };
            self.propose_slow(shortened * moves.slow_step);
            let bias = log_reference(&self.proposed_frame.slow) - log_reference(&self.frame.slow);
            let (acceptance, moved) = self.consider(transport, moves.temperature, bias);
            total += acceptance;
            any_moved |= moved;
        }
        if moves.refinements > 0 && moves.temperature == 1.0 {
            any_moved |= self.walk_in_tails(transport, monitor)?;
        }
        if any_moved {
            transport.finish_gradient(&self.frame, &mut self.work, &mut self.point.gradient);
        }
        Ok(total / moves.slow_proposals as f64)
    }

    /// Far from the centre, the reference is a poor guide and its proposals fail. So random-walk
    /// steps are added, each with a chance that grows with the distance. Says whether any moved.
    fn walk_in_tails(&mut self, transport: &Transport, monitor: &Monitor) -> Result<bool> {
        let mut any_moved = false;
        for _ in 0..TAIL_STEPS {
            let chance = remoteness(&self.frame.slow);
            if self.random.random::<f64>() >= chance {
                continue;
            }
            monitor.check()?;
            let size = self.random.random_range(-1.5..0.3f64).exp();
            for (proposed, slow) in self.proposed_frame.slow.iter_mut().zip(&self.frame.slow) {
                *proposed = slow + size * self.random.sample::<f64, _>(StandardNormal);
            }
            let bias = (chance / remoteness(&self.proposed_frame.slow)).ln();
            any_moved |= self.consider(transport, 1.0, bias).1;
        }
        Ok(any_moved)
    }

    /// Tries each swap of variance, with steps of any size from tiny to the whole scale.
    pub fn swap_variance(
        &mut self,
        transport: &Transport,
        tries: usize,
        monitor: &Monitor,
    ) -> Result<()> {
        let mut moved = false;
        for swap in transport.variance_swaps().repeat(tries) {
            monitor.check()?;
            let step = self.random.random_range(-3.5..0.0f64).exp()
                * self.random.sample::<f64, _>(StandardNormal);
            self.proposed_work.clone_from(&self.work);
            let gain = transport.swap_variance(swap, step, &mut self.proposed_work);
            self.gradients += 1;
            if gain.is_finite() && self.random.random::<f64>().ln() < gain {
                std::mem::swap(&mut self.work, &mut self.proposed_work);
                moved = true;
            }
        }
        if !moved {
            return Ok(());
        }
        let (point, frame) = (&mut self.proposed_point, &mut self.proposed_frame);
        // Whitening leaves the noise's idle directions alone, and they have changed with the frame.
        fill_normal(
            &mut self.random,
            &mut point.noise[transport.layout.process.clone()],
        );
        transport.invert(frame, &mut point.noise, &mut self.work);
        point.evaluate(transport, frame, &mut self.work);
        self.gradients += 1;
        if point.log_density.is_finite() {
            std::mem::swap(&mut self.point, point);
            std::mem::swap(&mut self.frame, frame);
        } else {
            // A state that overflows under the transport is one that the other moves reject too.
            self.evaluate(transport);
        }
        Ok(())
    }

    /// A random walk in one slow hyperparameter at a time, so that one which is held tight does
    /// not hold the others. Steps `adapt` in early warm-up, when nothing is known of the
    /// posterior's place or shape; later they are drawn from a wide range.
    pub fn walk_slow(
        &mut self,
        transport: &Transport,
        temperature: f64,
        adapt: bool,
        monitor: &Monitor,
    ) -> Result<()> {
        let mut any_moved = false;
        for k in 0..self.frame.slow.len() {
            monitor.check()?;
            let size = if adapt {
                self.walk_steps[k]
            } else {
                self.random.random_range(-2.5..1.0f64).exp()
            };
            let step = size * self.random.sample::<f64, _>(StandardNormal);
            self.proposed_frame.slow.copy_from_slice(&self.frame.slow);
            add_scaled(&mut self.proposed_frame.slow, step, &transport.slow_axis(k));
            let (acceptance, moved) = self.consider(transport, temperature, 0.0);
            if adapt {
                self.walk_steps[k] = (size * (acceptance - 0.4).exp()).min(5.0);
            }
            any_moved |= moved;
        }
        if any_moved {
            transport.finish_gradient(&self.frame, &mut self.work, &mut self.point.gradient);
        }
        Ok(())
    }
}

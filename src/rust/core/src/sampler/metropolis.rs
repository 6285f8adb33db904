//! Metropolis moves of the slow hyperparameters.
//!
//! The fast noise is held fixed, so every effect moves with its scale, as its conditional
//! distribution does. That is as if the effects were integrated out, whether the data determine
//! them well or barely at all, and it needs no gradient of a factorisation.

use std::f64::consts::LN_2;

use rand::RngExt;
use rand_distr::{ChiSquared, StandardNormal};
use statrs::function::gamma::ln_gamma;

use super::Monitor;
use super::chain::{Chain, Moves, fill_normal};
use super::surrogate::Trial;
use crate::Result;
use crate::linear::dot;
use crate::transport::Transport;

/// The degrees of freedom of the multivariate t that is the slow noise's reference distribution.
const FREEDOM: usize = 8;

/// The most steps that one proposal takes on the surrogate.
const SURROGATE_STEPS: f64 = 12.0;

/// The largest [`Moves::slow_step`], which takes that many.
pub(super) const LONGEST_SLOW_STEP: f64 = 2.0;

/// The reference's log density, less its [normaliser](log_normaliser).
pub(super) fn log_reference(slow: &[f64]) -> f64 {
    let (freedom, size) = (FREEDOM as f64, slow.len() as f64);
    -0.5 * (freedom + size) * (dot(slow, slow) / freedom).ln_1p()
}

/// It leaves out `2 pi`, as the transport does.
pub(super) fn log_normaliser(size: usize) -> f64 {
    let (freedom, size) = (FREEDOM as f64, size as f64);
    ln_gamma(0.5 * (freedom + size)) - ln_gamma(0.5 * freedom) + 0.5 * size * (LN_2 - freedom.ln())
}

impl Chain {
    fn chi_squared(&mut self, freedom: usize) -> f64 {
        let distribution = ChiSquared::new(freedom as f64).expect("the freedom is positive");
        self.random.sample(distribution)
    }

    /// Draws the slow noise from the reference.
    pub fn draw_slow(&mut self) {
        let spread = (FREEDOM as f64 / self.chi_squared(FREEDOM)).sqrt();
        for slow in &mut self.frame.slow {
            *slow = spread * self.random.sample::<f64, _>(StandardNormal);
        }
    }

    /// Takes autoregressive steps in all the slow noise but that of any ridge. Each is reversible under
    /// the reference, and is tested against the surrogate. Unless all fail, returns the log of how
    /// much likelier the whole was than its reverse.
    fn propose_slow(&mut self, step: f64, ridge: Option<usize>, moves: &Moves) -> Option<f64> {
        let without_ridge = |slow: &[f64]| {
            let mut free = slow.to_vec();
            ridge.map(|k| free.remove(k));
            free
        };
        let mut free = without_ridge(&self.frame.slow);
        let first_reference = log_reference(&free);
        // The surrogate's log density, over that for which the steps are reversible.
        let weigh = |slow: &[f64], free: &[f64]| {
            let of_ridge = ridge.map_or(0.0, |_| log_reference(slow) - log_reference(free));
            moves.temperature * moves.surrogate.correction(slow) + of_ridge
        };
        let first_weight = weigh(&self.frame.slow, &free);
        let (mut weight, mut moved) = (first_weight, false);
        let (mut slow, mut next) = (self.frame.slow.clone(), free.clone());
        let further = f64::from(moves.surrogate.is_fitted()) * (step - 1.0).max(0.0);
        let (fresh, kept) = (step.min(1.0), (1.0 - step * step).max(0.0).sqrt());
        for _ in 0..=(further * SURROGATE_STEPS) as usize {
            let distance = FREEDOM as f64 + dot(&free, &free);
            let spread = fresh * (distance / self.chi_squared(FREEDOM + free.len())).sqrt();
            for (j, next) in next.iter_mut().enumerate() {
                *next = kept * free[j] + spread * self.random.sample::<f64, _>(StandardNormal);
                slow[j + usize::from(ridge.is_some_and(|k| j >= k))] = *next;
            }
            let found = weigh(&slow, &next);
            if self.random.random::<f64>() < (found - weight).exp() {
                std::mem::swap(&mut free, &mut next);
                self.proposed_frame.slow.copy_from_slice(&slow);
                (weight, moved) = (found, true);
            }
        }
        moved.then(|| log_reference(&free) - first_reference + weight - first_weight)
    }

    /// Evaluates the proposed frame, and moves there or not. `bias` is the log of how much likelier
    /// the proposal was than its reverse. Returns the acceptance probability, and whether it moved.
    pub fn consider(&mut self, transport: &Transport, temperature: f64, bias: f64) -> (f64, bool) {
        let (frame, work) = (&mut self.proposed_frame, &mut self.proposed_work);
        let gradient = &mut self.proposed_point.gradient;
        transport.prepare(frame);
        let log_density = transport.log_density(frame, &self.point.noise, work, gradient);
        self.gradients += 1;
        let rise = log_density - self.point.log_density;
        if let Some(trials) = &mut self.trials {
            let ends = [self.frame.slow.clone(), frame.slow.clone()];
            trials.push(Trial { ends, rise });
        }
        let mut gain = temperature * rise - bias;
        if temperature < 1.0 {
            gain += (1.0 - temperature)
                * (log_reference(&frame.slow) - log_reference(&self.frame.slow));
        }
        let acceptance = if gain.is_finite() {
            gain.min(0.0).exp()
        } else {
            0.0
        };
        let moved = self.random.random::<f64>() < acceptance;
        if moved {
            std::mem::swap(&mut self.frame, frame);
            std::mem::swap(&mut self.work, work);
            std::mem::swap(&mut self.point.gradient, gradient);
            (self.point.log_density, self.is_pending) = (log_density, true);
        }
        (acceptance, moved)
    }

    /// Returns the mean acceptance probability, if any proposal was put to the true density.
    pub fn move_slow(
        &mut self,
        transport: &Transport,
        moves: &Moves,
        monitor: &Monitor,
    ) -> Result<Option<f64>> {
        if self.frame.slow.is_empty() {
            return Ok(None);
        }
        let (mut total, mut made) = (0.0, 0.0);
        let due = |iterations: usize| (iterations as f64 * moves.slow_proposals) as usize;
        for _ in due(self.iterations)..due(self.iterations + 1) {
            monitor.check()?;
            // A few short steps find the way out of corners that the usual ones overshoot. Where
            // the reference fits well enough to ignore the present value, there are none.
            let shortened = if self.random.random::<f64>() < 0.1 && !moves.is_independent() {
                0.3
            } else {
                1.0
            };
            if let Some(bias) =
                self.propose_slow(shortened * moves.slow_step, transport.ridge(), moves)
            {
                total += self.consider(transport, moves.temperature, bias).0;
                made += 1.0;
            }
        }
        Ok((made > 0.0).then_some(total / made))
    }

    /// Tries each swap of variance, with steps of any size from tiny to the whole scale.
    pub fn swap_variance(
        &mut self,
        transport: &Transport,
        moves: &Moves,
        monitor: &Monitor,
    ) -> Result<()> {
        let mut moved = false;
        let swaps = transport.variance_swaps(moves.may_be_in_neck());
        for swap in swaps.repeat(moves.swaps(self.iterations)) {
            monitor.check()?;
            self.complete_gradient(transport);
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
}

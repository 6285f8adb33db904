//! Random walks in the slow noise, for the places where the [usual proposals](super::metropolis) fail.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::Monitor;
use super::chain::{Chain, Moves};
use crate::Result;
use crate::linear::{add_scaled, dot};
use crate::transport::Transport;

/// The most random-walk steps that an iteration adds in the tails.
const TAIL_STEPS: usize = 6;

/// The steps along a ridge in each iteration. One in so many is longer by this factor, because a
/// ridge can have a long tail that the warm-up never saw.
const RIDGE_STEPS: usize = 2;
const LEAP: u32 = 4;

/// Near zero where white noise usually lies, and near one far beyond that.
fn remoteness(slow: &[f64]) -> f64 {
    let size = slow.len() as f64;
    let ratio = (0.5 + dot(slow, slow)) / (size + 6.0 * size.sqrt() + 3.0);
    1.0 / (1.0 + ratio.powi(-5))
}

impl Chain {
    /// Walks along the ridge between two scales of the rows' noise, if there is one, and returns the
    /// mean acceptance probability. The effects allow only short steps there, so the walk is
    /// guided (Gustafson, 1998): it keeps its heading until a step is refused.
    pub fn walk_ridge(
        &mut self,
        transport: &Transport,
        moves: &Moves,
        monitor: &Monitor,
    ) -> Result<Option<f64>> {
        let Some(k) = transport.ridge() else {
            return Ok(None);
        };
        let (steps, mut total) = (RIDGE_STEPS * (1 + usize::from(moves.thorough)), 0.0);
        for _ in 0..steps {
            monitor.check()?;
            let mut step = moves.ridge_step * self.random.random_range(0.6..1.4);
            if self.random.random_ratio(1, LEAP) {
                step *= f64::from(LEAP);
            }
            self.proposed_frame.slow.copy_from_slice(&self.frame.slow);
            self.proposed_frame.slow[k] += self.heading * step;
            let (acceptance, moved) = self.consider(transport, moves.temperature, 0.0);
            if !moved {
                self.heading = -self.heading;
            }
            total += acceptance;
        }
        Ok(Some(total / steps as f64))
    }

    /// Far from the centre, the reference is a poor guide and its proposals fail. So random-walk
    /// steps are added, each with a chance that grows with the distance.
    pub fn walk_in_tails(&mut self, transport: &Transport, monitor: &Monitor) -> Result<()> {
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
            self.consider(transport, 1.0, bias);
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
            let acceptance = self.consider(transport, temperature, 0.0).0;
            if adapt {
                self.walk_steps[k] = (size * (acceptance - 0.4).exp()).min(5.0);
            }
        }
        Ok(())
    }
}

//! Climbing the density in the few global parameters, with the effects' noise held fixed.

use nalgebra::{DMatrix, DVector};

use super::chain::Chain;
use crate::linear::dot;
use crate::transport::Transport;
use crate::{Monitor, Result};

const MOST_STEPS: usize = 60;

/// The step of finite differences, in units of the noise.
const NUDGE: f64 = 1e-3;

/// A chain is on a steep slope if its coefficients' gradients have a root mean square above this.
const STEEP: f64 = 100.0;

/// A point in the globals' noise, slow then fast, with the log density there.
#[derive(Debug, Clone)]
pub(super) struct Peak {
    pub noise: DVector<f64>,
    pub height: f64,
}

/// The log density over the globals' noise, with that of the effects as it is in `chain`.
pub(super) struct Surface<'a> {
    pub transport: &'a Transport,
    pub monitor: &'a Monitor,
    pub chain: &'a mut Chain,
}

impl Chain {
    /// The noise of the global parameters, slow then fast.
    pub fn globals(&self, transport: &Transport) -> DVector<f64> {
        let fast = &self.point.noise[transport.layout.globals.clone()];
        [&self.frame.slow, fast].concat().into()
    }

    fn set_globals(&mut self, transport: &Transport, noise: &DVector<f64>) {
        let (slow, fast) = noise.as_slice().split_at(transport.layout.slow);
        if self.frame.slow != slow {
            self.frame.slow.copy_from_slice(slow);
            transport.prepare(&mut self.frame);
        }
        self.point.noise[transport.layout.globals.clone()].copy_from_slice(fast);
    }
}

impl Surface<'_> {
    pub fn height(&mut self, noise: &DVector<f64>) -> f64 {
        self.chain.set_globals(self.transport, noise);
        if self.chain.evaluate(self.transport) {
            self.chain.point.log_density
        } else {
            f64::NEG_INFINITY
        }
    }

    /// The gradient at the point last evaluated, which is `noise`. It is left at zero in so many
    /// globals as are `held`, and comes from differences in any other slow ones.
    fn gradient(&mut self, noise: &DVector<f64>, held: usize) -> DVector<f64> {
        let layout = &self.transport.layout;
        let fast = &self.chain.point.gradient[layout.globals.clone()];
        let mut gradient = DVector::from([&vec![0.0; layout.slow], fast].concat());
        gradient.as_mut_slice()[..held].fill(0.0);
        for k in held..layout.slow {
            let [above, below] = [NUDGE, -NUDGE].map(|by| self.height(&nudged(noise, k, by)));
            gradient[k] = (above - below) / (2.0 * NUDGE);
        }
        gradient
    }

    /// Climbs by the BFGS method, with the first few globals `held`. It stops early, with no peak, at a point that `is_known`.
    pub fn climb(
        &mut self,
        mut noise: DVector<f64>,
        held: usize,
        is_known: impl Fn(&DVector<f64>) -> bool,
    ) -> Result<Option<Peak>> {
        let mut height = self.height(&noise);
        let mut gradient = self.gradient(&noise, held);
        let mut inverse = DMatrix::identity(noise.len(), noise.len());
        for _ in 0..MOST_STEPS {
            self.monitor.check()?;
            if !height.is_finite() || is_known(&noise) {
                return Ok(None);
            }
            let mut step = &inverse * &gradient;
            if step.dot(&gradient) < 1e-3 {
                break;
            }
            // A long first step could leap from one mode into the other.
            step *= ((1.0 + 0.1 * noise.norm()) / step.norm()).min(1.0);
            let shorter = (0..15).map(|halvings| &step * 0.4f64.powi(halvings));
            let mut tried = shorter.map(|step| (self.height(&(&noise + &step)), step));
            let Some((higher, step)) = tried.find(|(found, _)| *found > height) else {
                break;
            };
            noise += &step;
            let next = self.gradient(&noise, held);
            let change = &gradient - &next;
            let curvature = step.dot(&change);
            if curvature > 0.0 {
                let identity = DMatrix::identity(noise.len(), noise.len());
                let keep = identity - &step * change.transpose() / curvature;
                inverse = &keep * inverse * keep.transpose() + &step * step.transpose() / curvature;
            }
            (height, gradient) = (higher, next);
        }
        Ok(Some(Peak { noise, height }))
    }
}

fn nudged(noise: &DVector<f64>, k: usize, by: f64) -> DVector<f64> {
    let mut moved = noise.clone();
    moved[k] += by;
    moved
}

impl Chain {
    /// Takes a chain on a steep slope to the top, in its coefficients. Large counts can leave a start
    /// hundreds of sds from the posterior, and trajectories would cover only a few at a time.
    pub fn leave_slope(&mut self, transport: &Transport, monitor: &Monitor) -> Result<()> {
        // Effects that fit nothing yet would drive their scales to zero.
        let (layout, held) = (&transport.layout, transport.layout.hyperparameters);
        let gradient = &self.point.gradient[layout.globals.start + held - layout.slow..];
        if dot(gradient, gradient) <= STEEP.powi(2) * gradient.len() as f64 {
            return Ok(());
        }
        let start = self.globals(transport);
        let mut surface = Surface {
            transport,
            monitor,
            chain: self,
        };
        let peak = surface.climb(start.clone(), held, |_| false)?;
        surface.height(&peak.map_or(start, |peak| peak.noise));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::Xoshiro256PlusPlus;

    use super::*;
    use crate::linear::Processor;
    use crate::model::samples::descriptions;
    use crate::transport::Origin;

    #[test]
    fn only_a_steep_slope_is_climbed_and_only_in_the_coefficients() {
        for (factor, is_steep) in [(1.0, false), (1e4, true)] {
            let mut description = descriptions().remove(0);
            let counts = &mut description.observations;
            let all = counts.lower.iter_mut().chain(&mut counts.upper);
            all.for_each(|count| *count *= factor);
            description.reporting.as_mut().unwrap().terms.pop();
            let transport =
                Transport::new(&description, Processor::new(true), Origin::Prior).unwrap();
            let mut chain = Chain::new(&transport, &mut Xoshiro256PlusPlus::seed_from_u64(1));
            chain.scatter(&transport).unwrap();
            let before = chain.point.clone();
            chain.leave_slope(&transport, &Monitor::default()).unwrap();
            let first = transport.layout.fast() - 3;
            assert_eq!(chain.point.noise[..first], before.noise[..first]);
            let steepness = |gradient: &[f64]| dot(&gradient[first..], &gradient[first..]).sqrt();
            if is_steep {
                assert!(chain.point.log_density > before.log_density);
                assert!(steepness(&chain.point.gradient) < 0.01 * steepness(&before.gradient));
            } else {
                assert_eq!(chain.point.noise, before.noise);
            }
        }
    }
}

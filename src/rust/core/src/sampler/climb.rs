//! Climbing the density in the few global parameters, with the effects' noise held fixed.

use nalgebra::{DMatrix, DVector};

use super::state::StateOf;
use super::target::Target;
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

/// The log density over the globals' noise, with that of the effects as it is in `state`.
pub(super) struct Surface<'a> {
    pub transport: &'a Transport,
    pub monitor: &'a Monitor,
    pub state: &'a mut StateOf<Transport>,
}

impl Surface<'_> {
    pub fn height(&mut self, noise: &DVector<f64>) -> f64 {
        let (layout, state) = (&self.transport.layout, &mut *self.state);
        let (slow, fast) = noise.as_slice().split_at(layout.slow);
        if state.slow != slow {
            state.slow.copy_from_slice(slow);
            Target::prepare(self.transport, slow, &mut state.frame);
        }
        state.point.noise[layout.globals.clone()].copy_from_slice(fast);
        if self.state.evaluate(self.transport) {
            self.state.point.log_density
        } else {
            f64::NEG_INFINITY
        }
    }

    /// The gradient at the point last evaluated, which is `noise`. It is left at zero in so many
    /// globals as are `held`, and comes from differences in any other slow ones.
    fn gradient(&mut self, noise: &DVector<f64>, held: usize) -> DVector<f64> {
        let layout = &self.transport.layout;
        let fast = &self.state.point.gradient[layout.globals.clone()];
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

/// Takes a chain on a steep slope to the top, in its coefficients. Large counts can leave a start
/// hundreds of sds from the posterior, and trajectories would cover only a few at a time.
pub(super) fn leave_slope(
    state: &mut StateOf<Transport>,
    transport: &Transport,
    monitor: &Monitor,
) -> Result<()> {
    // Effects that fit nothing yet would drive their scales to zero.
    let (layout, held) = (&transport.layout, transport.layout.hyperparameters);
    let gradient = &state.point.gradient[layout.globals.start + held - layout.slow..];
    if dot(gradient, gradient) <= STEEP.powi(2) * gradient.len() as f64 {
        return Ok(());
    }
    let start = DVector::from(state.globals(transport));
    let mut surface = Surface {
        transport,
        monitor,
        state,
    };
    let peak = surface.climb(start.clone(), held, |_| false)?;
    surface.height(&peak.map_or(start, |peak| peak.noise));
    Ok(())
}

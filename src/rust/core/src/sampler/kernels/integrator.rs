//! The integrator of Hamiltonian trajectories.
//!
//! It follows a standard normal exactly, by rotation, and feels only what is left of the posterior
//! as kicks. Where the transport is good, steps are long in any dimension.
//!
//! The kicks are then a quadrature of a small force along the rotation. Equal steps would give the
//! trapezoidal rule, whose error comes from its two ends. Shortening the first and last step
//! cancels that error at no cost.

use crate::Result;
use crate::linear::{Processor, dot};
use crate::sampler::kernel::{Context, Phase};
use crate::sampler::state::Point;
use crate::sampler::target::Target;

/// A trajectory is refined if its energy ranges over more than this.
const TOLERANCE: f64 = 6.0;

/// A trajectory that cannot be refined has diverged if its energy ranges over more than this.
const DIVERGENCE: f64 = 1000.0;

const TOP_SPEED: f64 = 4.0;

/// The length of the first and the last step, over that of the others. It is the root of the
/// second Bernoulli polynomial, which is the trapezoidal rule's leading error.
const END_STEP: f64 = 0.788_675_134_594_812_9;

/// The angle of one of so many steps, with the kicks before and after it.
pub(super) fn schedule(step: usize, steps: usize, duration: f64) -> (f64, [f64; 2]) {
    if steps == 1 {
        return (duration, [0.5 * duration; 2]);
    }
    let unit = duration / (steps as f64 - 2.0 * (1.0 - END_STEP));
    let kick = |is_end: bool| unit * if is_end { END_STEP - 0.5 } else { 0.5 };
    let kicks = [step == 0, step + 1 == steps].map(kick);
    (kicks[0] + kicks[1], kicks)
}

/// One trajectory, whose steps can be halved up to `finest` times.
pub(super) struct Integrator<'a, T: Target> {
    pub context: &'a Context<'a, T>,
    pub frame: &'a T::Frame,
    pub processor: Processor,
    pub duration: f64,
    pub steps: usize,
    pub finest: u32,
    pub gradients: &'a mut u64,
}

impl<T: Target> Integrator<'_, T> {
    #[inline(always)]
    fn energy(&self, point: &Point, momentum: &[f64]) -> f64 {
        let temperature = self.context.temperature;
        let reference = if temperature < 1.0 {
            0.5 * dot(&point.noise, &point.noise)
        } else {
            0.0
        };
        0.5 * dot(momentum, momentum) + (1.0 - temperature) * reference
            - temperature * point.log_density
    }

    /// Limits the speed that the coming kick gives each global. Early in the warm-up, thousands of
    /// rows can push one the same way, and would fling it far past the posterior.
    fn clip_momentum(&self, kick: f64, point: &Point, momentum: &mut [f64]) {
        let all = momentum.iter_mut().zip(&point.gradient).zip(&point.noise);
        for ((p, g), x) in all.skip(self.context.target.layout().globals.start) {
            let push = kick * (g + x);
            *p = (*p + push).clamp(-TOP_SPEED, TOP_SPEED) - push;
        }
    }

    /// Runs to the end and returns the rise in energy, unless the energy ranges too widely.
    pub fn run(
        &mut self,
        refinement: u32,
        point: &mut Point,
        momentum: &mut [f64],
        work: &mut T::Work,
    ) -> Result<Option<f64>> {
        let steps = self.steps << refinement;
        let is_searching = self.context.phase == Phase::Searching;
        let limit = match refinement {
            // Far from the posterior, a steep fall in energy is welcome.
            _ if is_searching => f64::MAX,
            last if last == self.finest => DIVERGENCE,
            _ => TOLERANCE,
        };
        let start = self.energy(point, momentum);
        let (mut energy, mut least, mut most) = (start, start, start);
        for step in 0..steps {
            self.context.monitor.check()?;
            let (angle, kicks) = schedule(step, steps, self.duration);
            let (sin, cos) = angle.sin_cos();
            let [kick, closing] = kicks.map(|kick| kick * self.context.temperature);
            if is_searching {
                self.clip_momentum(kick, point, momentum);
            }
            self.processor.run(
                #[inline(always)]
                || {
                    for ((x, p), g) in point
                        .noise
                        .iter_mut()
                        .zip(&mut *momentum)
                        .zip(&point.gradient)
                    {
                        let kicked = *p + kick * (g + *x);
                        (*x, *p) = (cos * *x + sin * kicked, cos * kicked - sin * *x);
                    }
                },
            );
            point.evaluate(self.context.target, self.frame, work);
            *self.gradients += 1;
            energy = self.processor.run(
                #[inline(always)]
                || {
                    for ((x, p), g) in point.noise.iter().zip(&mut *momentum).zip(&point.gradient) {
                        *p += closing * (g + x);
                    }
                    self.energy(point, momentum)
                },
            );
            (least, most) = (least.min(energy), most.max(energy));
            if !energy.is_finite() || most - least > limit || energy - start > DIVERGENCE {
                return Ok(None);
            }
        }
        Ok(Some(energy - start))
    }

    /// Whether every trajectory coarser than `refinement` fails on the way back from an end.
    pub fn coarser_fail(
        &mut self,
        refinement: u32,
        end: &Point,
        momentum: &[f64],
        work: &T::Work,
    ) -> Result<bool> {
        for coarser in 0..refinement {
            let mut back: Vec<f64> = momentum.iter().map(|p| -p).collect();
            if self
                .run(coarser, &mut end.clone(), &mut back, &mut work.clone())?
                .is_some()
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

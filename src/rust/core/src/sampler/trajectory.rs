//! Hamiltonian Monte Carlo on the fast noise.
//!
//! The integrator follows a standard normal exactly, by rotation, and feels only what is left of
//! the posterior as kicks. Where the transport is good, steps are long in any dimension.
//!
//! The kicks are then a quadrature of a small force along the rotation. Equal steps would give the
//! trapezoidal rule, whose error comes from its two ends. Shortening the first and last step
//! cancels that error at no cost.
//!
//! A global that the effects hold back covers only part of its range in one trajectory. It keeps some
//! of its momentum for the next, and turns back only at a rejection, as in generalised HMC.
//!
//! A trajectory whose energy strays is run again with smaller steps. The finer one counts only if
//! every coarser one also fails on the way back, which keeps the move reversible.

use rand::RngExt;

use super::Monitor;
use super::chain::{Chain, Moves, Point, fill_normal};
use crate::Result;
use crate::linear::dot;
use crate::transport::{Frame, Transport, Work};

/// A trajectory is refined if its energy ranges over more than this.
const STRAY: f64 = 6.0;

/// A trajectory that cannot be refined has diverged if its energy ranges over more than this.
const DIVERGENCE: f64 = 1000.0;

/// Longer steps save less than their rejections lose, as the rest of an iteration costs the same.
pub(super) const LONGEST_STEP: f64 = 0.9;

/// Where steps are short, a trajectory takes at most this many times the usual number, and ends early.
const MOST_LOCAL: f64 = 3.0;

const TOP_SPEED: f64 = 4.0;

/// No refined trajectory has more steps than this many times the most for an unrefined one.
const MOST_REFINED: usize = 16;

/// How many steps a refinement divides each step into.
const DIVISION: usize = 2;

/// The length of the first and the last step, over that of the others. It is the root of the
/// second Bernoulli polynomial, which is the trapezoidal rule's leading error.
const END_STEP: f64 = 0.788_675_134_594_812_9;

/// The angle of one of so many steps, with the kicks before and after it.
fn schedule(step: usize, steps: usize, duration: f64) -> (f64, [f64; 2]) {
    if steps == 1 {
        return (duration, [0.5 * duration; 2]);
    }
    let unit = duration / (steps as f64 - 2.0 * (1.0 - END_STEP));
    let kick = |is_end: bool| unit * if is_end { END_STEP - 0.5 } else { 0.5 };
    let kicks = [step == 0, step + 1 == steps].map(kick);
    (kicks[0] + kicks[1], kicks)
}

/// The trajectory that counted in a move, or the finest if all failed.
#[derive(Debug, Clone, Copy)]
pub(super) struct Trajectory {
    pub step: f64,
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

struct Integrator<'a> {
    transport: &'a Transport,
    frame: &'a Frame,
    monitor: &'a Monitor,
    temperature: f64,
    refinements: u32,
    duration: f64,
    steps: usize,
    gradients: u64,
}

impl Integrator<'_> {
    #[inline(always)]
    fn energy(&self, point: &Point, momentum: &[f64]) -> f64 {
        let temperature = self.temperature;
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
        for ((p, g), x) in all.skip(self.transport.layout.globals.start) {
            let push = kick * (g + x);
            *p = (*p + push).clamp(-TOP_SPEED, TOP_SPEED) - push;
        }
    }

    /// Runs to the end and returns the rise in energy, unless the energy strays too far.
    fn run(
        &mut self,
        refinement: u32,
        point: &mut Point,
        momentum: &mut [f64],
        work: &mut Work,
    ) -> Result<Option<f64>> {
        let steps = self.steps * DIVISION.pow(refinement);
        let limit = match self.refinements {
            // Far from the posterior, early in the warm-up, a steep fall in energy is welcome.
            0 => f64::MAX,
            last if last == refinement => DIVERGENCE,
            _ => STRAY,
        };
        let start = self.energy(point, momentum);
        let (mut energy, mut least, mut most) = (start, start, start);
        for step in 0..steps {
            self.monitor.check()?;
            let (angle, kicks) = schedule(step, steps, self.duration);
            let (sin, cos) = angle.sin_cos();
            let [kick, closing] = kicks.map(|kick| kick * self.temperature);
            if self.refinements == 0 {
                self.clip_momentum(kick, point, momentum);
            }
            self.transport.processor.run(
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
            point.evaluate(self.transport, self.frame, work);
            self.gradients += 1;
            energy = self.transport.processor.run(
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
    fn coarser_fail(
        &mut self,
        refinement: u32,
        end: &Point,
        momentum: &[f64],
        work: &Work,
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

impl Chain {
    /// Fresh momentum for the effects, and partly fresh for the globals. The chain is left with the
    /// reverse of theirs, as it must be if the trajectory is rejected.
    fn draw_momentum(&mut self, persistence: &[f64]) -> Vec<f64> {
        let mut momentum = vec![0.0; self.point.noise.len()];
        fill_normal(&mut self.random, &mut momentum);
        let of_globals = &mut momentum[self.point.noise.len() - self.momentum.len()..];
        for (k, (new, old)) in of_globals.iter_mut().zip(&mut self.momentum).enumerate() {
            let kept = persistence.get(k).unwrap_or(&0.0);
            *new = kept * *old + (1.0 - kept * kept).sqrt() * *new;
            *old = -*new;
        }
        momentum
    }

    pub fn move_fast(
        &mut self,
        transport: &Transport,
        moves: &Moves,
        monitor: &Monitor,
    ) -> Result<Trajectory> {
        let wanted = moves.duration * self.random.random_range(0.7..1.3);
        let factor = moves.local_step.factor(&self.frame.slow);
        let step = (factor * moves.step_size).min(moves.step_size.max(LONGEST_STEP));
        let steps = wanted / step.max(moves.step_size / MOST_LOCAL);
        let steps = ((steps + self.random.random::<f64>()) as usize).clamp(1, moves.max_steps);
        let duration = wanted.min(1.3 * step * steps as f64);
        let affordable = (MOST_REFINED * moves.max_steps / steps).ilog(DIVISION);
        let refinements = moves.refinements.min(affordable);
        let first_momentum = self.draw_momentum(&moves.persistence);
        let mut integrator = Integrator {
            transport,
            frame: &self.frame,
            monitor,
            temperature: moves.temperature,
            refinements,
            duration,
            steps,
            gradients: 0,
        };
        let (end, work) = (&mut self.proposed_point, &mut self.proposed_work);
        let trajectory = |refinements: u32, rise: f64| Trajectory {
            step: duration / (steps * DIVISION.pow(refinements)) as f64,
            refinements,
            rise,
        };
        let mut outcome = trajectory(refinements, f64::INFINITY);
        for refinement in 0..=refinements {
            let mut momentum = first_momentum.clone();
            end.copy_from(&self.point);
            let Some(rise) = integrator.run(refinement, end, &mut momentum, work)? else {
                continue;
            };
            outcome = trajectory(refinement, rise);
            if self.random.random::<f64>() < outcome.acceptance()
                && integrator.coarser_fail(refinement, end, &momentum, work)?
            {
                self.momentum
                    .copy_from_slice(&momentum[transport.layout.globals.clone()]);
                std::mem::swap(&mut self.point, end);
                std::mem::swap(&mut self.work, work);
            }
            break;
        }
        self.gradients += integrator.gradients;
        Ok(outcome)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The kicks' quadrature of `force` over a trajectory of unit length.
    fn quadrature(steps: usize, force: impl Fn(f64) -> f64) -> f64 {
        let (mut time, mut total) = (0.0, 0.0);
        for step in 0..steps {
            let (angle, [before, after]) = schedule(step, steps, 1.0);
            assert_eq!(schedule(steps - 1 - step, steps, 1.0).1, [after, before]);
            total += before * force(time) + after * force(time + angle);
            time += angle;
        }
        assert!((time - 1.0).abs() < 1e-12);
        total
    }

    #[test]
    fn the_schedule_is_reversible_and_beats_the_trapezoidal_rule() {
        assert_eq!(quadrature(1, |time| time), 0.5);
        for steps in 2..40 {
            let error = quadrature(steps, |time| 3.0 * time * time) - 1.0;
            let trapezoidal = 0.5 / (steps * steps) as f64;
            assert!(error.abs() < 0.4 * trapezoidal / (steps - 1) as f64);
        }
    }
}

//! A monotone bend of independent reporting effects that undoes the logistic curve's.
//!
//! The counts see an effect `z` through the log rate, which is `z - k z^2 / 2` to second order;
//! `k` is the term's sd times the reporting rate. [`Gaussian`](super::Gaussian) takes that for a
//! straight line, and gives `t`. If `S` is the covariance of `t`, then `z = t + (I - S) k t^2 / 2`
//! cancels every cubic term that the curve adds to the log density: effects bend as far as the data
//! determine them, and what they share with a process effect stays as it is. With `a` the data's
//! share of an effect's precision and `m` its typical mean:
//!
//! ```text
//! y = t widen(a d - k (1 - a) m / 2)      d: how far the rest of the logit is from its usual place
//! q = bend(y, a k) - t                    bend(y, c) = y + c y^2 / 2 + ...
//! z = t + q - share sum(q)                summed over the group
//! ```
//!
//! The Jacobian is diagonal but for a term of rank one, and positive since shares sum to under one.

#[cfg(test)]
mod tests;

use super::gaussian::{Gaussian, GaussianWork};
use crate::linear::{Index, sum, sum_of_logs};
use crate::transport::root::find_roots;

/// The derivative of [`bend`] stays within the root of this of one.
const SATURATION: f64 = 0.8;

#[derive(Debug, Clone)]
pub(in crate::transport) struct Skew {
    /// Each level's own reporting rate over the typical one, which multiplies its `k` and `d`.
    rate: Vec<f64>,
    typical_rate: f64,
    /// `(1 - a) m / 2` at typical values, times `rate`.
    half_mean: Vec<f64>,
    share: Vec<f64>,
    /// The mean over past draws of [`SkewWork::offset`] less the level.
    usual_offset: Vec<f64>,
    /// The harmonic mean over past draws of the derivative of [`bend`].
    steepness: Vec<f64>,
}

/// What the skew depends on, other than the effects and their offsets.
#[derive(Debug, Clone, Copy)]
pub(in crate::transport) struct Place<'a> {
    pub groups: &'a Index,
    /// The root of `1 - a`.
    pub spread: &'a [f64],
    /// `k`
    pub curvature: f64,
    /// The mean logit of the fixed part.
    pub level: f64,
}

/// The derivatives of the log density in a [`Place`], whose spread is a function of the reach.
#[derive(Debug, Clone, Copy)]
pub(in crate::transport) struct Derivatives {
    pub log_reach: f64,
    pub curvature: f64,
    pub level: f64,
}

#[derive(Debug, Clone)]
pub(in crate::transport) struct SkewWork {
    /// Each variable's mean logit before this term is added.
    pub offset: Vec<f64>,
    /// The derivative of the log density in `offset`.
    pub by_offset: Vec<f64>,
    /// The argument of [`widen`].
    push: Vec<f64>,
    /// One over the root in [`bend`].
    inverse_root: Vec<f64>,
    /// One over the derivative of `t + q`.
    flatness: Vec<f64>,
    /// For each group: the rank-one term's factor on the Jacobian, and room for four more values.
    groups: [Vec<f64>; 5],
    spare: Vec<f64>,
}

impl SkewWork {
    pub fn new(size: usize, groups: usize) -> Self {
        let zeros = || vec![0.0; size];
        Self {
            offset: zeros(),
            by_offset: zeros(),
            push: zeros(),
            inverse_root: zeros(),
            flatness: zeros(),
            groups: [(); 5].map(|()| vec![0.0; groups]),
            spare: Vec::new(),
        }
    }

    /// For each variable: its offset less the level, and one over the derivative of its [`bend`].
    pub fn decompose(&self, level: f64) -> impl Iterator<Item = [f64; 2]> {
        let all = self.offset.iter().zip(&self.flatness).zip(&self.push);
        all.map(move |((offset, flatness), &push)| [offset - level, flatness * widen(push).0])
    }
}

/// Close to `exp(x)` near zero, and level beyond one either way. Returns its derivative too.
#[inline(always)]
fn widen(x: f64) -> (f64, f64) {
    let x = x.clamp(-1.0, 1.0);
    let value = 1.0 + x * (1.0 + x * (0.5 - x * (1.0 / 3.0 + 0.25 * x)));
    (value, (1.0 - x * x) * (1.0 + x))
}

/// The root in [`bend`], at `c y`.
#[inline(always)]
fn root(x: f64) -> f64 {
    (1.0 + x * x * (1.0 / SATURATION)).sqrt()
}

/// A hyperbola through zero with derivative one and second derivative `c` there. Returns it, one over
/// the root in it, and one over `factor` times its derivative. One division serves all three.
#[inline(always)]
fn bend(y: f64, c: f64, root: f64, factor: f64) -> (f64, f64, f64) {
    let x = c * y;
    let (above, steep) = (1.0 + root, factor * (root + x));
    let inverse = 1.0 / (root * above * steep);
    (
        y + x * y * root * steep * inverse,
        above * steep * inverse,
        root * root * above * inverse,
    )
}

/// The `y` that [`bend`] takes to `value`.
#[inline(always)]
fn unbend(value: f64, c: f64) -> f64 {
    let middle = c * value + SATURATION;
    let root = (SATURATION * (middle * middle + SATURATION * (1.0 - SATURATION))).sqrt();
    let (above, below) = if middle > 0.0 {
        (value * (middle + SATURATION), middle + root)
    } else {
        (middle - root, (1.0 - SATURATION) * c)
    };
    above / below
}

impl Skew {
    /// A skew that changes nothing.
    pub fn new(size: usize) -> Self {
        let zeros = || vec![0.0; size];
        Self {
            rate: zeros(),
            half_mean: zeros(),
            share: zeros(),
            usual_offset: zeros(),
            typical_rate: 0.0,
            steepness: vec![1.0; size],
        }
    }

    /// Takes the typical share missed, and the square of each variable's over that. Leaves the latter as
    /// it is for the unskewed variables.
    pub fn set_rates(&mut self, miss: f64, sensitivity: &mut [f64]) {
        self.typical_rate = 1.0 - miss;
        for (j, sensitivity) in sensitivity.iter_mut().enumerate() {
            let rate = (1.0 - miss * sensitivity.sqrt()).max(0.0);
            self.rate[j] = (rate / self.typical_rate).min(2.0);
            *sensitivity *= self.steepness[j].powi(2);
        }
    }

    /// Takes the Gaussian at typical values, with the term's reach there.
    pub fn fit(
        &mut self,
        gaussian: &Gaussian,
        groups: &Index,
        reach: f64,
        mut centre: GaussianWork,
    ) {
        gaussian.centre(groups, reach, &mut centre);
        let known: Vec<f64> = centre.spread.iter().map(|s| 1.0 - s * s).collect();
        let mut totals = gaussian.group_precision.clone();
        totals.iter_mut().for_each(|total| *total *= reach * reach);
        groups.collect(&known, &mut totals);
        for (j, &group) in groups.group.iter().enumerate() {
            self.half_mean[j] = self.rate[j] * 0.5 * (1.0 - known[j]) * centre.z[j];
            self.share[j] = known[j] / totals[group as usize];
        }
    }

    /// Takes the means of [`SkewWork::decompose`], and the data's share of the precision. Returns the
    /// factor by which the variable was widened for being away from its usual place, which from now on
    /// falls to its observation.
    pub fn adapt(&mut self, j: usize, [offset, flatness]: [f64; 2], known: f64) -> f64 {
        if !(offset.is_finite() && flatness.is_normal()) {
            return 1.0;
        }
        let moved = self.typical_rate * (offset - self.usual_offset[j]);
        (self.usual_offset[j], self.steepness[j]) = (offset, 1.0 / flatness);
        widen(self.rate[j] * known * moved).0
    }

    /// `a`, times [`Self::rate`].
    #[inline(always)]
    fn strength(rate: f64, spread: f64) -> f64 {
        rate * (1.0 - spread * spread)
    }

    /// Finds the argument of [`widen`].
    #[inline(always)]
    fn push(&self, place: Place, work: &mut SkewWork) {
        let (n, spread) = (place.spread.len(), place.spread);
        let (rate, half_mean) = (&self.rate[..n], &self.half_mean[..n]);
        let (offset, usual) = (&work.offset[..n], &self.usual_offset[..n]);
        for (j, push) in work.push[..n].iter_mut().enumerate() {
            let moved = self.typical_rate * (offset[j] - usual[j] - place.level);
            *push = Self::strength(rate[j], spread[j]) * moved - place.curvature * half_mean[j];
        }
    }

    /// Finds `z`, and returns the log Jacobian.
    #[inline(always)]
    pub fn forward(&self, place: Place, t: &[f64], work: &mut SkewWork, z: &mut [f64]) -> f64 {
        self.push(place, work);
        let [jacobian, total, ..] = &mut work.groups;
        jacobian.fill(1.0);
        total.fill(0.0);
        place.groups.visit(
            [],
            [jacobian, total],
            &mut work.spare,
            #[inline(always)]
            |range, [], [jacobian, total]| {
                let (rate, spread) = (&self.rate[range.clone()], &place.spread[range.clone()]);
                let (share, push) = (&self.share[range.clone()], &work.push[range.clone()]);
                let inverse_root = &mut work.inverse_root[range.clone()];
                let flatness = &mut work.flatness[range.clone()];
                let (t, z) = (&t[range.clone()], &mut z[range]);
                // These are two loops because the processor overlaps only short iterations.
                let curvature = |j: usize| place.curvature * Self::strength(rate[j], spread[j]);
                for j in 0..z.len() {
                    flatness[j] = widen(push[j]).0;
                    inverse_root[j] = root(flatness[j] * t[j] * curvature(j));
                }
                for j in 0..z.len() {
                    let (factor, t, share) = (flatness[j], t[j], share[j]);
                    let (bent, inverse, flat) =
                        bend(factor * t, curvature(j), inverse_root[j], factor);
                    (z[j], inverse_root[j], flatness[j]) = (bent, inverse, flat);
                    total[j] += bent - t;
                    jacobian[j] += share * (flat - 1.0);
                }
            },
        );
        place.groups.visit(
            [total],
            [],
            &mut work.spare,
            #[inline(always)]
            |range, [total], []| {
                let shares = self.share[range.clone()].iter().zip(total);
                for (z, (share, total)) in z[range].iter_mut().zip(shares) {
                    *z -= share * total;
                }
            },
        );
        sum_of_logs(jacobian) - sum_of_logs(&work.flatness)
    }

    /// Turns `derivative`, the gradient in `z`, into that in `t`. Writes that in the offsets, and returns
    /// that in the place. The log Jacobian's part is included.
    #[inline(always)]
    pub fn backward(
        &self,
        place: Place,
        t: &[f64],
        work: &mut SkewWork,
        derivative: &mut [f64],
    ) -> Derivatives {
        let [jacobian, shared, inverse, by_curvature, by_log_reach] = &mut work.groups;
        for vector in [&mut *shared, by_curvature, by_log_reach] {
            vector.fill(0.0);
        }
        place.groups.visit(
            [],
            [shared],
            &mut work.spare,
            #[inline(always)]
            |range, [], [shared]| {
                let products = self.share[range.clone()].iter().zip(&derivative[range]);
                for (shared, (share, derivative)) in shared.iter_mut().zip(products) {
                    *shared += share * derivative;
                }
            },
        );
        for (inverse, jacobian) in inverse.iter_mut().zip(&*jacobian) {
            *inverse = 1.0 / jacobian;
        }
        place.groups.visit(
            [shared, inverse],
            [by_curvature, by_log_reach],
            &mut work.spare,
            #[inline(always)]
            |range, [shared, inverse], [by_curvature, by_log_reach]| {
                let (rate, spread) = (&self.rate[range.clone()], &place.spread[range.clone()]);
                let (share, half_mean) =
                    (&self.share[range.clone()], &self.half_mean[range.clone()]);
                let (push, t) = (&work.push[range.clone()], &t[range.clone()]);
                let inverse_root = &work.inverse_root[range.clone()];
                let flatness = &work.flatness[range.clone()];
                let by_offset = &mut work.by_offset[range.clone()];
                let derivative = &mut derivative[range];
                for j in 0..derivative.len() {
                    let ((factor, widening), r) = (widen(push[j]), inverse_root[j]);
                    let strength = Self::strength(rate[j], spread[j]);
                    let (y, c) = (factor * t[j], place.curvature * strength);
                    let steepness = 1.0 + c * y * r;
                    let by_change = derivative[j] - shared[j];
                    let by_derivative = flatness[j] * (1.0 - share[j] * flatness[j] * inverse[j]);
                    let by_x = by_derivative * factor * r * r * r;
                    let by_y = by_change * steepness + by_x * c;
                    let by_c = y * (by_change * y * r * r / (1.0 + r) + by_x);
                    let by_push = (by_y * t[j] + by_derivative * steepness) * widening;
                    let by_log_strength =
                        by_push * (push[j] + place.curvature * half_mean[j]) + by_c * c;
                    // The log of the strength has this derivative in the log of the reach.
                    let through_reach = by_log_strength * (2.0 * spread[j] * spread[j]);
                    let through_curvature = by_c * strength - by_push * half_mean[j];
                    derivative[j] = by_y * factor + shared[j];
                    by_offset[j] = by_push * strength * self.typical_rate;
                    by_curvature[j] += through_curvature;
                    by_log_reach[j] += through_reach;
                }
            },
        );
        Derivatives {
            curvature: sum(by_curvature),
            level: -sum(&work.by_offset),
            log_reach: sum(by_log_reach),
        }
    }

    /// The `t` that gives `z`: Newton's method finds each group's `sum(q)`.
    pub fn invert(&self, place: Place, z: &[f64], work: &mut SkewWork, t: &mut [f64]) {
        self.push(place, work);
        let [jacobian, total, guess, ..] = &mut work.groups;
        guess.fill(0.0);
        find_roots(guess, 1e-11, |guess, steps| {
            jacobian.fill(1.0);
            total.fill(0.0);
            for (j, g) in place.groups.group.iter().map(|&g| g as usize).enumerate() {
                let factor = widen(work.push[j]).0;
                let c = place.curvature * Self::strength(self.rate[j], place.spread[j]);
                let bent = z[j] + self.share[j] * guess[g];
                let y = unbend(bent, c);
                t[j] = y / factor;
                total[g] += bent - t[j];
                jacobian[g] += self.share[j] * (bend(y, c, root(c * y), factor).2 - 1.0);
            }
            for (g, step) in steps.iter_mut().enumerate() {
                *step = (total[g] - guess[g]) / jacobian[g];
            }
        });
    }
}

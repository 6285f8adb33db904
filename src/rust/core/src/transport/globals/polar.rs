//! Polar coordinates for two slow scales that explain the same variance.
//!
//! The data then fix a weighted sum of their squares and say little else, so the posterior lies
//! along a thin arc. In radius and angle it is close to a product of normals.

use std::f64::consts::FRAC_PI_2;

use super::coordinate::Coordinate;
use super::moments::{covariance, mean};
use super::values::Values;
use crate::transport::link::Link;

/// Polar coordinates are used if they raise the mean log density of the draws by this much.
const WORTHWHILE: f64 = 0.1;

/// The angle's corners are rounded over this share of its mean distance from the nearer one.
const CORNER: f64 = 0.15;

/// How many draws' worth of weight is given to a ratio of one, between variances of the same rows.
const INERTIA: f64 = 40.0;

/// The scales are `radius cos(angle)` and `ratio radius sin(angle)`. The first working value gives
/// the radius, and the second the angle.
#[derive(Debug, Clone, Copy)]
pub(super) struct Polar {
    pub coordinates: [usize; 2],
    ratio: f64,
    radius: Link,
    /// Either scale may be zero, and a logit would then have tails too long to propose.
    angle: Link,
}

impl Polar {
    /// The two scales, and the log Jacobian.
    pub fn apply(&self, [first, second]: [f64; 2]) -> ([f64; 2], f64) {
        let (radius, angle) = (self.radius.apply(first), self.angle.apply(second));
        let (sin, cos) = angle.value.sin_cos();
        (
            [radius.value * cos, self.ratio * radius.value * sin],
            (self.ratio * radius.value * radius.derivative * angle.derivative).ln(),
        )
    }

    pub fn invert(&self, [first, second]: [f64; 2]) -> [f64; 2] {
        let second = second / self.ratio;
        [
            self.radius.invert(first.hypot(second)),
            self.angle.invert(second.atan2(first)),
        ]
    }

    pub fn around(coordinates: [usize; 2], ratio: f64, scales: &[[f64; 2]]) -> Self {
        let angle = mean(scales.iter().map(|x| x[1].atan2(ratio * x[0])));
        Self {
            coordinates,
            ratio,
            radius: Link::Softplus {
                width: mean(scales.iter().map(|x| x[0].hypot(x[1] / ratio))),
                growth: 0.0,
                power: 1.0,
            },
            angle: Link::Clipped {
                upper: FRAC_PI_2,
                width: CORNER * angle.min(FRAC_PI_2 - angle),
            },
        }
    }

    /// The best of a grid of ratios, with its score. If both scales are `by_row`, the data see
    /// the plain sum of their squares.
    fn fit(coordinates: [usize; 2], scales: &[[f64; 2]], by_row: bool) -> Option<(f64, Self)> {
        let largest = |k: usize| scales.iter().map(|x| x[k]).fold(0.0, f64::max);
        let (first, inertia) = match by_row {
            true => (1.0, INERTIA / scales.len() as f64),
            false => (largest(1) / largest(0), 0.0),
        };
        let (mut best, mut step): (Option<(f64, Self)>, f64) = (None, 0.3);
        for _ in 0..3 {
            let around = best.map_or(first, |x| x.1.ratio);
            let scored = (-4..=4).map(|k| {
                let ratio = around * (step * f64::from(k)).exp();
                let polar = Self::around(coordinates, ratio, scales);
                let working: Vec<[f64; 2]> = scales.iter().map(|&x| polar.invert(x)).collect();
                let log_jacobian = mean(working.iter().map(|&x| polar.apply(x).1));
                let penalty = inertia * ratio.ln().powi(2);
                (normality(&working) - log_jacobian - penalty, polar)
            });
            best = scored
                .filter(|x| x.0.is_finite())
                .max_by(|a, b| a.0.total_cmp(&b.0));
            step /= 4.0;
        }
        best
    }
}

/// The mean log density of some pairs under the normal that fits them, up to a constant.
fn normality(pairs: &[[f64; 2]]) -> f64 {
    let [a, b]: [Vec<f64>; 2] = [0, 1].map(|k| pairs.iter().map(|x| x[k]).collect());
    -0.5 * (covariance(&a, &a) * covariance(&b, &b) - covariance(&a, &b).powi(2)).ln()
}

/// The pairs of the slow `coordinates` that do better in polar ones. No scale is in two. Those that are
/// `by_row` are scales of the noise in single rows.
pub(super) fn find_pairs(
    coordinates: &[Coordinate],
    by_row: &[usize],
    draws: &[&Values],
) -> Vec<Polar> {
    let is_scale = |&k: &usize| matches!(coordinates[k].link, Link::Softplus { .. });
    let scales: Vec<usize> = (0..coordinates.len()).filter(is_scale).collect();
    let pairs = scales
        .iter()
        .flat_map(|&j| scales.iter().filter(move |&&i| i < j).map(move |&i| [i, j]));
    let benefit = |pair: [usize; 2]| {
        let links = pair.map(|k| coordinates[k].link);
        let working = |values: &&Values| pair.map(|k| coordinates[k].invert(values));
        let working: Vec<[f64; 2]> = draws.iter().map(working).collect();
        let linked = |x: &[f64; 2]| [0, 1].map(|k| links[k].of_scale().apply(x[k]));
        let log_jacobian = mean(
            working
                .iter()
                .map(linked)
                .map(|[a, b]| (a.derivative * b.derivative).ln()),
        );
        let scales: Vec<[f64; 2]> = working.iter().map(|x| linked(x).map(|x| x.value)).collect();
        let by_row = pair.iter().all(|k| by_row.contains(k));
        let (score, polar) = Polar::fit(pair, &scales, by_row)?;
        let benefit = score - normality(&working) + log_jacobian;
        Some((benefit + if by_row { 1.0 } else { 0.0 }, polar))
    };
    let mut found: Vec<(f64, Polar)> = pairs
        .filter_map(benefit)
        .filter(|x| x.0 > WORTHWHILE)
        .collect();
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut chosen: Vec<Polar> = Vec::new();
    for (_, polar) in found {
        if !chosen
            .iter()
            .flat_map(|x| x.coordinates)
            .any(|k| polar.coordinates.contains(&k))
        {
            chosen.push(polar);
        }
    }
    chosen
}

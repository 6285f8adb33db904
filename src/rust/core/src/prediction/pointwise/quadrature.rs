//! The mean of a likelihood over a normal distribution.
//!
//! The trapezoid rule converges as fast as Gauss's on such integrands, and can adapt: the nodes
//! start at the mode and run outwards until nothing is left, and their spacing is halved for as
//! long as the log integrand bends too sharply between them.

use std::f64::consts::{PI, TAU};

/// The first spacing, in sds at the mode. A normal integrand is then right to five digits.
const SPACING: f64 = 1.2;
/// Logs and logits bend over about this distance, so nodes are no further apart...
const WIDEST: f64 = 0.8;
/// ...unless that would put more than this many in each sd.
const DENSEST: f64 = 50.0;
/// The log of a share of the integral that can be ignored.
pub(super) const NEGLIGIBLE: f64 = -10.0;
/// Where the integrand is flat or convex, nodes are placed as if it kept this much of the normal's.
const LEAST_PRECISION: f64 = 0.01;
/// A log integrand beyond this size has too few decimals to steer by, and its peak stands for it.
const LARGEST: f64 = 1e12;
/// Bounds on the work, far above what a posterior draw needs.
const MOST_NEWTON_STEPS: usize = 100;
const MOST_NODES: usize = 4096;

#[derive(Debug, Clone, Copy)]
pub(super) struct Normal {
    pub mean: f64,
    pub variance: f64,
}

impl Normal {
    pub fn is_point(self) -> bool {
        !(self.variance > 1e-200 && self.mean.is_finite())
    }
}

/// A log likelihood with one peak, which may be at infinity.
pub(super) trait Curve {
    fn value(&self, x: f64) -> f64;

    /// The first two derivatives. They only place the nodes, so they may be rough.
    fn derivatives(&self, x: f64) -> (f64, f64);

    /// An upper bound on the curve, if its product with a normal density may have two modes.
    fn ceiling(&self) -> Option<f64> {
        None
    }
}

/// A point near the integrand's mode.
pub(super) struct Mode {
    /// Its distance from the normal's mean.
    pub shift: f64,
    /// The curve's derivatives there.
    pub slope: f64,
    pub bend: f64,
    /// The integrand's precision there.
    pub precision: f64,
}

impl Mode {
    pub fn at(curve: &impl Curve, normal: Normal, shift: f64) -> Self {
        let ((slope, bend), prior) = (
            curve.derivatives(normal.mean + shift),
            1.0 / normal.variance,
        );
        Self {
            shift,
            slope,
            bend,
            precision: (prior - bend).max(LEAST_PRECISION * prior),
        }
    }
}

/// Newton's method, kept within a bracket once there is one and to doubling steps until then.
pub(super) fn find_mode(curve: &impl Curve, normal: Normal) -> Mode {
    let prior = 1.0 / normal.variance;
    let at = |shift: f64| Mode::at(curve, normal, shift);
    let (mut low, mut high, mut reach) = (f64::NEG_INFINITY, f64::INFINITY, 1.0);
    let mut mode = at(0.0);
    for _ in 0..MOST_NEWTON_STEPS {
        let slope = mode.slope - prior * mode.shift;
        let step = slope / mode.precision;
        if slope * step < 0.25 {
            break;
        }
        *(if slope > 0.0 { &mut low } else { &mut high }) = mode.shift;
        let mut next = mode.shift + step;
        if low.is_finite() && high.is_finite() {
            if !(low < next && next < high && step.abs() < 0.5) {
                next = 0.5 * (low + high);
            }
        } else if step.is_nan() || step.abs() > 0.9 {
            next = mode.shift + f64::copysign(reach, slope);
            reach *= 2.0;
        }
        mode = at(next);
    }
    mode
}

/// The log of the mean of `exp(curve)`, or NaN if `MOST_NODES` are too few to find it.
pub(super) fn log_mean(curve: &impl Curve, normal: Normal) -> f64 {
    if normal.is_point() {
        return curve.value(normal.mean);
    }
    adapt(curve, normal).0
}

/// As [`log_mean`], for a normal that is not a point, with the nodes that it took.
pub(super) fn adapt(curve: &impl Curve, normal: Normal) -> (f64, Span) {
    adapt_from(curve, normal, &find_mode(curve, normal))
}

/// The same, from a point that is within a few sds of the mode.
pub(super) fn adapt_from(curve: &impl Curve, normal: Normal, mode: &Mode) -> (f64, Span) {
    let integrand = Integrand {
        curve,
        normal,
        ceiling: curve.ceiling(),
    };
    let sd = mode.precision.sqrt().recip();
    let mut grid = integrand.span(mode.shift, WIDEST.max(sd / DENSEST).min(SPACING * sd));
    while grid.top.abs() < LARGEST && grid.is_rough() && grid.values.len() < MOST_NODES {
        integrand.refine(&mut grid);
    }
    let first = normal.mean + grid.start;
    let span = Span {
        first,
        last: first + (grid.values.len() - 1) as f64 * grid.spacing,
        spacing: grid.spacing,
    };
    let unfinished = grid.values.len() >= MOST_NODES && grid.is_rough();
    if unfinished || grid.cut_short || grid.values.iter().any(|value| value.is_nan()) {
        return (f64::NAN, span);
    }
    let sum: f64 = grid.values.iter().map(|x| (x - grid.top).exp()).sum();
    let value = grid.top + log_trapezoid(sum, grid.spacing, normal);
    (value.max(f64::NEG_INFINITY), span)
}

pub(super) fn log_trapezoid(sum: f64, spacing: f64, normal: Normal) -> f64 {
    (sum * spacing / (TAU * normal.variance).sqrt()).ln()
}

/// Whether the log integrand, less its top, bends too sharply at the middle of three nodes, where it matters.
/// The rule's error on a normal whose log has second differences `d` is `exp(-2 pi^2 / d)`.
#[inline(always)]
pub(super) fn is_rough([below, at, above]: [f32; 3]) -> bool {
    let difference = (below - 2.0 * at + above).abs();
    // Beside a peak, the integrand may rise between the nodes.
    let peak = (at >= below) & (at >= above);
    let height = at + if peak { difference / 8.0 } else { 0.0 };
    (height - NEGLIGIBLE as f32) * difference > (2.0 * PI * PI) as f32
}

/// A bound on the log integrand further out, from the curve and the log kernel at the outermost
/// node and the one before. A part that has begun to fall goes on falling, and one that rises is bounded.
pub(super) fn bound_beyond(
    (curve, kernel): (f64, f64),
    before: (f64, f64),
    ceiling: Option<f64>,
) -> f64 {
    match ceiling {
        Some(ceiling) if curve > before.0 => ceiling + kernel,
        Some(_) if kernel > before.1 => curve,
        _ => curve + kernel,
    }
}

/// Equally spaced nodes.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub first: f64,
    pub last: f64,
    spacing: f64,
}

impl Span {
    pub fn steps(self) -> f64 {
        ((self.last - self.first) / self.spacing).ceil()
    }

    /// A little wider and finer, so as to serve for similar integrands.
    pub fn with_margin(self) -> Self {
        Self {
            first: self.first - 0.5 * self.spacing,
            last: self.last + 0.5 * self.spacing,
            spacing: 0.95 * self.spacing,
        }
    }

    pub fn join(self, other: Self) -> Self {
        Self {
            first: self.first.min(other.first),
            last: self.last.max(other.last),
            spacing: self.spacing.min(other.spacing),
        }
    }
}

/// The log integrand at equally spaced shifts from the normal's mean.
struct Grid {
    start: f64,
    spacing: f64,
    values: Vec<f64>,
    top: f64,
    /// Whether the nodes ran out before the integrand did.
    cut_short: bool,
}

impl Grid {
    fn is_rough(&self) -> bool {
        let mut threes = self.values.windows(3);
        threes.any(|three| is_rough([0, 1, 2].map(|k| (three[k] - self.top) as f32)))
    }
}

struct Integrand<'a, C> {
    curve: &'a C,
    normal: Normal,
    ceiling: Option<f64>,
}

impl<C: Curve> Integrand<'_, C> {
    /// The curve, and the log of the normal's kernel.
    fn parts(&self, shift: f64) -> (f64, f64) {
        let kernel = -0.5 * shift * shift / self.normal.variance;
        (self.curve.value(self.normal.mean + shift), kernel)
    }

    fn span(&self, centre: f64, spacing: f64) -> Grid {
        let middle = self.parts(centre);
        let mut grid = Grid {
            start: centre,
            spacing,
            values: Vec::with_capacity(32),
            top: middle.0 + middle.1,
            cut_short: false,
        };
        grid.values.push(grid.top);
        if grid.top.abs() < LARGEST {
            grid.start = self.extend(&mut grid, centre, -spacing, middle);
            grid.values.reverse();
            self.extend(&mut grid, centre, spacing, middle);
        }
        grid
    }

    /// Adds nodes in one direction until none beyond can matter, and returns the last.
    fn extend(&self, grid: &mut Grid, mut shift: f64, step: f64, mut last: (f64, f64)) -> f64 {
        for _ in 0..MOST_NODES / 2 {
            shift += step;
            let (curve, kernel) = self.parts(shift);
            grid.values.push(curve + kernel);
            grid.top = grid.top.max(curve + kernel);
            let beyond = bound_beyond((curve, kernel), last, self.ceiling);
            if beyond.is_nan() || beyond - grid.top < NEGLIGIBLE {
                return shift;
            }
            last = (curve, kernel);
        }
        grid.cut_short = true;
        shift
    }

    fn refine(&self, grid: &mut Grid) {
        grid.spacing *= 0.5;
        let mut finer = Vec::with_capacity(2 * grid.values.len());
        for &value in &grid.values {
            if !finer.is_empty() {
                let (curve, kernel) = self.parts(grid.start + finer.len() as f64 * grid.spacing);
                grid.top = grid.top.max(curve + kernel);
                finer.push(curve + kernel);
            }
            finer.push(value);
        }
        grid.values = finer;
    }
}

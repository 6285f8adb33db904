//! A quick way to integrate one Poisson count over one effect, in draw after draw.
//!
//! A row's integrand moves little between draws. So its draws share one set of nodes, at which the
//! link is tabulated, and a draw then needs one vector exponential and no search for the mode.
//! That is taken in single precision, whose error is below the rule's.
//! Each result passes the tests of the adaptive rule, which takes over where it does not.

use std::f32::consts::{LN_2, LOG2_E};

use super::likelihood::{Counted, Thinned};
use super::quadrature::{
    Curve, NEGLIGIBLE, Normal, Span, adapt, bound_beyond, is_rough, log_trapezoid,
};
use crate::linear::{AsArrays, Processor};
use crate::model::family::{Family, log_logistic};

const LANES: usize = 8;
/// With more nodes than this, the adaptive rule is about as quick.
const MOST_NODES: usize = 160;
/// The nodes are given up once they have failed this much more often than they have served.
const PATIENCE: u32 = 64;

/// A log integrand whose top is below this has too few decimals in single precision.
const LOWEST: f64 = -200.0;

/// The nodes for one row.
pub(super) struct Lattice {
    count: f64,
    counted: Counted,
    processor: Processor,
    over_logit: Nodes,
    over_log_mean: Nodes,
}

impl Lattice {
    /// `None` unless the bounds are those of one Poisson count, and there are vector instructions.
    pub fn new(family: Family, (lower, upper): (f64, f64)) -> Option<Self> {
        let processor = Processor::new(true);
        (family == Family::Poisson && lower == upper && !processor.is_scalar()).then(|| Self {
            count: lower,
            counted: Counted::new(family, lower, upper),
            processor,
            over_logit: Nodes::default(),
            over_log_mean: Nodes::default(),
        })
    }

    pub fn is_for(&self, lower: f64, upper: f64) -> bool {
        lower == self.count && upper == self.count
    }

    /// As [`Counted::integrate_thinned`].
    pub fn integrate(&mut self, process: Normal, reporting: Normal) -> f64 {
        let counted = &self.counted;
        let thinned = Thinned { counted, process };
        let (count, processor) = (self.count, self.processor);
        let poisson = |log_scale: f64| Poisson {
            count,
            log_scale,
            peak: counted.peak,
            processor,
        };
        match (process.is_point(), reporting.is_point()) {
            (true, false) => {
                let poisson = poisson(process.mean - counted.log_lower);
                (self.over_logit).integrate(&poisson, &thinned, reporting, log_logistic)
            }
            (false, true) if reporting.mean > f64::NEG_INFINITY => {
                let (normal, link) = (thinned.thin(reporting.mean).0, |x| x - counted.log_lower);
                (self.over_log_mean).integrate(&poisson(0.0), counted, normal, link)
            }
            _ => counted.integrate_thinned(process, reporting),
        }
    }
}

/// A count whose mean, over the count or over 1 for a zero, is a scale times a node's factor.
struct Poisson {
    count: f64,
    log_scale: f64,
    peak: f64,
    processor: Processor,
}

#[derive(Default)]
struct Nodes {
    span: Option<Span>,
    /// The nodes, which fill a whole number of vectors, and the link at each.
    at: Vec<f64>,
    log_factor: Vec<f64>,
    factor: Vec<f64>,
    /// Room for the log integrand, with a place before it and one after, and for the integrand.
    values: Vec<f32>,
    terms: Vec<f32>,
    /// How many more times they have lately failed than served.
    failures: u32,
}

impl Nodes {
    /// `curve` is the log likelihood of `poisson`, and `link` gives the log factor at a node.
    fn integrate(
        &mut self,
        poisson: &Poisson,
        curve: &impl Curve,
        normal: Normal,
        link: impl Fn(f64) -> f64,
    ) -> f64 {
        if self.failures >= PATIENCE {
            return adapt(curve, normal).0;
        }
        if let Some(value) = self.attempt(poisson, normal, curve.ceiling()) {
            self.failures = self.failures.saturating_sub(1);
            return value;
        }
        self.failures += 1;
        let (value, needed) = adapt(curve, normal);
        if value.is_finite() {
            self.cover(needed, link);
        }
        value
    }

    /// The integral, unless the nodes are too few for it. The loops are by index, and have no sums
    /// of floats, so that the compiler is sure to vectorise them.
    fn attempt(&mut self, poisson: &Poisson, normal: Normal, ceiling: Option<f64>) -> Option<f64> {
        let last = self.at.len().checked_sub(1)?;
        let (count, log_scale) = (poisson.count, poisson.log_scale);
        let mean = count.max(1.0) * log_scale.exp();
        let (constant, bend) = (count * (log_scale + 1.0), -0.5 / normal.variance);
        let (at, log_factor, factor) = (&self.at[..], &self.log_factor[..], &self.factor[..]);
        // The curve less its peak, and the log kernel. Neither is positive.
        let parts = move |x: f64, log_factor: f64, factor: f64| {
            let curve = constant + count * log_factor - mean * factor;
            (curve, bend * (x - normal.mean) * (x - normal.mean))
        };
        let (values, terms) = (&mut self.values[..], &mut self.terms[..]);
        let (top, sum) = poisson.processor.run(
            #[inline(always)]
            move || {
                let n = at.len();
                let (log_factor, factor, inner) =
                    (&log_factor[..n], &factor[..n], &mut values[1..][..n]);
                let mut least = u32::MAX;
                for i in 0..n {
                    let (curve, kernel) = parts(at[i], log_factor[i], factor[i]);
                    inner[i] = (curve + kernel) as f32;
                    least = least.min(inner[i].abs().to_bits());
                }
                let top = -f32::from_bits(least);
                (f64::from(top), f64::from(sum_if_smooth(values, top, terms)))
            },
        );
        let node = |i: usize| parts(at[i], log_factor[i], factor[i]);
        let ceiling = ceiling.map(|ceiling| ceiling - poisson.peak);
        let ends = |end, before| bound_beyond(node(end), node(before), ceiling) - top < NEGLIGIBLE;
        let is_enough = sum.is_finite() && top > LOWEST && ends(0, 1) && ends(last, last - 1);
        is_enough.then(|| poisson.peak + top + log_trapezoid(sum, at[1] - at[0], normal))
    }

    /// Widens and refines the nodes to take in those `needed`, unless that makes too many. Nodes
    /// that keep failing then start afresh, since it may be they that came from an unusual draw.
    fn cover(&mut self, needed: Span, link: impl Fn(f64) -> f64) {
        let needed = needed.with_margin();
        let joined = self.span.map(|span| span.join(needed));
        let afresh = (joined.is_none() || self.failures % 8 == 0).then_some(needed);
        let mut choices = joined.into_iter().chain(afresh);
        if let Some(span) = choices.find(|span| span.steps() < MOST_NODES as f64) {
            self.span = Some(span);
            let count = (span.steps() as usize + 1).next_multiple_of(LANES);
            let spacing = (span.last - span.first) / (count - 1) as f64;
            self.at = (0..count)
                .map(|i| span.first + i as f64 * spacing)
                .collect();
            (self.values, self.terms) = (vec![0.0; count + 2], vec![0.0; count]);
            self.log_factor = self.at.iter().map(|&x| link(x)).collect();
            self.factor = self.log_factor.iter().map(|x| x.exp()).collect();
        }
    }
}

/// The sum of the integrand over its `top`, or NaN if it bends too sharply. The places before and
/// after the values continue them in a straight line.
#[inline(always)]
fn sum_if_smooth(values: &mut [f32], top: f32, terms: &mut [f32]) -> f32 {
    let n = terms.len();
    values[0] = 2.0 * values[1] - values[2];
    values[n + 1] = 2.0 * values[n] - values[n - 1];
    let (below, at, above) = (&values[..n], &values[1..][..n], &values[2..][..n]);
    for i in 0..n {
        let is_rough = is_rough([below[i] - top, at[i] - top, above[i] - top]);
        terms[i] = exp(at[i] - top) + if is_rough { f32::NAN } else { 0.0 };
    }
    let add = |sums: [f32; LANES], x: &[f32; LANES]| std::array::from_fn(|k| sums[k] + x[k]);
    let sums = terms.as_arrays().0.iter().fold([0.0; LANES], add);
    sums.iter().sum()
}

/// The exponential of a value that is not positive, to about six decimals. It has no branch.
#[inline(always)]
fn exp(x: f32) -> f32 {
    // Adding this leaves the nearest whole number, plus the exponent's bias, in the low bits.
    const ROUNDER: f32 = 12_582_912.0 + 127.0;
    let x = if x < -40.0 { -40.0 } else { x };
    let rounded = x.mul_add(LOG2_E, ROUNDER);
    let r = (rounded - ROUNDER).mul_add(-LN_2, x);
    let terms = [1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0];
    let series = terms
        .iter()
        .fold(1.0f32 / 120.0, |sum, &x| sum.mul_add(r, x));
    series * f32::from_bits(rounded.to_bits() << 23)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::model::family::random::{Purpose, stream};

    #[test]
    fn shared_nodes_agree_with_the_adaptive_rule_and_serve_ordinary_draws() {
        let random = &mut stream(1, 1, Purpose::Effects);
        let mut normal = |mean: f64, spread: f64, sd: f64| Normal {
            mean: mean + spread * random.random_range(-1.0..1.0),
            variance: (sd * (spread * random.random_range(-1.0..1.0)).exp()).powi(2),
        };
        for count in [0.0, 1.0, 7.0, 300.0, 1e6] {
            for (process_sd, reporting_sd) in [(0.0, 0.5), (0.3, 0.0), (0.0, 4.0), (0.2, 0.5)] {
                for spread in [0.1, 3.0] {
                    let mut lattice = Lattice::new(Family::Poisson, (count, count)).unwrap();
                    for _ in 0..100 {
                        let process = normal((count + 0.5).ln() + 0.3, spread, process_sd);
                        let reporting = normal(1.0, spread, reporting_sd);
                        let wanted = lattice.counted.integrate_thinned(process, reporting);
                        let found = lattice.integrate(process, reporting);
                        let error = (found - wanted).abs() / (1.0 + 1e-6 * wanted.abs());
                        assert!(error < 3e-4, "{count} {process:?} {reporting:?}: {error}");
                    }
                    let failures = lattice.over_logit.failures + lattice.over_log_mean.failures;
                    let ordinary = spread < 1.0 && count < 1e3 && reporting_sd < 1.0;
                    assert!(!ordinary || failures < 4, "{count}: {failures}");
                }
            }
        }
    }
}

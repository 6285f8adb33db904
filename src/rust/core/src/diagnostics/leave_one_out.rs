//! Leave-one-out estimates by Pareto smoothed importance sampling (Vehtari and others, 2024), with
//! the constants of R's loo package.

use super::{Halves, normal_scores, rank_normalise};
use crate::linear::{Processor, dot, sum, sum_of_logs};

/// A shorter tail is left as it is.
const LEAST_TAIL: usize = 5;

/// Estimates for any number of rows, each with the same draws and chains.
pub(crate) struct LeaveOneOut {
    /// The length of half a chain.
    half: usize,
    /// Each draw's place among the half chains laid end to end, if it has one.
    places: Vec<Option<usize>>,
    scores: Vec<f64>,
    processor: Processor,
}

impl LeaveOneOut {
    pub const RESULTS: usize = 6;

    pub fn new(draws: usize, chains: usize) -> Self {
        let (length, half) = (draws / chains, draws / chains / 2);
        let halves = (0..chains).flat_map(|chain| [chain * length, (chain + 1) * length - half]);
        let mut places = vec![None; draws];
        for (place, draw) in halves.flat_map(|start| start..start + half).enumerate() {
            places[draw] = Some(place);
        }
        Self {
            half,
            places,
            scores: normal_scores(2 * chains * half),
            processor: Processor::new(true),
        }
    }

    /// From a row's log likelihood in each draw: its log predictive density when left out, the
    /// Monte Carlo error of that, its log predictive density when left in, Pareto k, the effective
    /// number of weighted draws, and the efficiency of the chains. NaN if any draw is not finite.
    pub fn estimate(&self, log_likelihood: &[f64]) -> [f64; Self::RESULTS] {
        if !log_likelihood.iter().all(|x| x.is_finite()) {
            return [f64::NAN; Self::RESULTS];
        }
        let draws = log_likelihood.len();
        let order = sorted(log_likelihood);
        let efficiency = self.efficiency(&order);
        let (least, most) = (order[0].0, order[draws - 1].0);
        let exp = |log: &dyn Fn(f64) -> f64| {
            let logs: Vec<f64> = order.iter().map(|pair| log(pair.0)).collect();
            let mut values = vec![0.0; draws];
            self.processor.exp(&logs, &mut values);
            values
        };
        // The weights run from the largest, which is 1.
        let mut weights = exp(&|x| least - x);
        let tail = (0.2 * draws as f64).min(3.0 * (draws as f64 / efficiency).sqrt());
        let tail = tail.ceil() as usize;
        let shape = smooth_tail(&mut weights, tail);
        // A weight times its likelihood, over the least likelihood, is 1 unless it was smoothed.
        let log_product = |draw: usize| match shape.is_finite() && draw < tail {
            true => weights[draw].ln() + order[draw].0 - least,
            false => 0.0,
        };
        let top = (0..tail).map(log_product).fold(0.0, f64::max);
        let mut products = vec![(-top).exp(); draws];
        for (draw, product) in products[..tail].iter_mut().enumerate() {
            *product = (log_product(draw) - top).exp();
        }
        let (total, weight) = (sum(&products), sum(&weights));
        let errors = products.iter().zip(&weights);
        let errors: Vec<f64> = errors.map(|(p, w)| p / total - w / weight).collect();
        [
            least + top + (total / weight).ln(),
            (dot(&errors, &errors) / efficiency).ln_1p().sqrt(),
            most + (sum(&exp(&|x| x - most)) / draws as f64).ln(),
            shape,
            efficiency * weight * weight / dot(&weights, &weights),
            efficiency,
        ]
    }

    /// The bulk effective sample size as a share of the draws, or 1 if there is none.
    fn efficiency(&self, order: &[(f64, usize)]) -> f64 {
        if self.half < 3 {
            return 1.0;
        }
        let placed = |&(value, draw): &(f64, usize)| Some((value, self.places[draw]?));
        let order: Vec<_> = order.iter().filter_map(placed).collect();
        let ess = Halves::new(rank_normalise(&order, &self.scores), self.half).ess();
        let share = ess / self.places.len() as f64;
        if share.is_nan() { 1.0 } else { share }
    }
}

/// Finite values in increasing order, with their positions. Whole numbers sort much faster than
/// pairs, so the positions replace the last bits, and a second sort mends what that disturbs.
fn sorted(values: &[f64]) -> Vec<(f64, usize)> {
    let mask = values.len().next_power_of_two() as i64 - 1;
    let key = |(value, position): (&f64, i64)| {
        let bits = value.to_bits() as i64;
        (if bits < 0 { bits ^ i64::MAX } else { bits }) & !mask | position
    };
    let mut keys: Vec<i64> = values.iter().zip(0..).map(key).collect();
    keys.sort_unstable();
    let positions = keys.iter().map(|key| (key & mask) as usize);
    let mut order: Vec<_> = positions.map(|i| (values[i], i)).collect();
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
    order
}

/// Replaces the first `tail` of some decreasing weights by the quantiles of a generalised Pareto
/// distribution, none above 1. Returns its shape, which is infinite if it could not be fitted.
fn smooth_tail(weights: &mut [f64], tail: usize) -> f64 {
    if tail < LEAST_TAIL {
        return f64::INFINITY;
    }
    let cutoff = weights[tail];
    let excess: Vec<f64> = weights[..tail].iter().rev().map(|w| w - cutoff).collect();
    let (shape, scale) = fit_pareto(&excess);
    if !(shape.is_finite() && scale > 0.0 && excess[0] < excess[tail - 1]) {
        return f64::INFINITY;
    }
    for (place, weight) in weights[..tail].iter_mut().enumerate() {
        let beyond = (place as f64 + 0.5) / tail as f64;
        *weight = (cutoff + scale * (-shape * beyond.ln()).exp_m1() / shape).min(1.0);
    }
    shape
}

/// The shape and scale of increasing values, by the posterior mean of Zhang and Stephens (2009).
/// The shape is then drawn towards a half, as if by ten more values.
fn fit_pareto(values: &[f64]) -> (f64, f64) {
    let n = values.len() as f64;
    let mut terms = values.to_vec();
    let mut shape_at = |theta: f64| {
        (terms.iter_mut().zip(values)).for_each(|(term, x)| *term = 1.0 - theta * x);
        sum_of_logs(&terms) / n
    };
    let (quartile, largest) = (values[(values.len() + 2) / 4 - 1], values[values.len() - 1]);
    let points = 30 + values.len().isqrt();
    let profile = |point: usize| {
        let spread = 1.0 - (points as f64 / (point as f64 + 0.5)).sqrt();
        let theta = 1.0 / largest + spread / (3.0 * quartile);
        let shape = shape_at(theta);
        (theta, n * ((-theta / shape).ln() - shape - 1.0))
    };
    let (thetas, logs): (Vec<f64>, Vec<f64>) = (0..points).map(profile).unzip();
    let top = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let weights: Vec<f64> = logs.iter().map(|log| (log - top).exp()).collect();
    let theta = dot(&thetas, &weights) / sum(&weights);
    let shape = shape_at(theta);
    ((n * shape + 5.0) / (n + 10.0), -shape / theta)
}

//! The distribution that one level is held to, as a table of quantiles.

use crate::model::{Levels, Sums};

const QUANTILES: usize = 200;

/// The grid on which a density is integrated, and the fall in its log at which that grid ends.
const CELLS: usize = 1000;
const NEGLIGIBLE: f64 = 14.0;

/// The probability beyond each bound.
const TAIL: f64 = 1e-3;

#[derive(Debug, Clone)]
pub(in crate::sampler) struct Distribution {
    /// Points of equal probability, in order.
    pub quantiles: Vec<f64>,
    pub median: f64,
    /// That of a normal with the same central two thirds.
    pub sd: f64,
    pub bounds: [f64; 2],
}

impl Distribution {
    /// `window` is as a [tilt](crate::model::Tilt) has it.
    pub fn of_each(levels: &Levels, typical: &[Sums], window: Option<[f64; 2]>) -> Vec<Self> {
        let of_window =
            |level: f64| window.map_or(0.0, |[mean, sd]| -0.5 * ((level - mean) / sd).powi(2));
        let of_level = |k: usize| {
            let (marginal, like) = (levels.marginal(k), typical.get(k..=k).unwrap_or_default());
            Self::new(|level| marginal.log_density(&[level], like) + of_window(level))
        };
        (0..levels.len()).map(of_level).collect()
    }

    /// A grid closes in on the density until that fills a good part of it.
    fn new(log_density: impl Fn(f64) -> f64) -> Self {
        let (mut lower, mut step) = (-30.0, 60.0 / CELLS as f64);
        let weights = loop {
            let at = |i: usize| log_density(lower + (i as f64 + 0.5) * step).max(f64::MIN);
            let logs: Vec<f64> = (0..CELLS).map(at).collect();
            let top = logs.iter().copied().fold(f64::MIN, f64::max);
            let matters = |log: &f64| *log >= top - NEGLIGIBLE;
            let first = logs.iter().position(matters).unwrap_or(0) as f64 - 1.0;
            let cells = logs.iter().rposition(matters).unwrap_or(CELLS) as f64 + 2.0 - first;
            if cells > CELLS as f64 / 10.0 || step < 1e-12 {
                break logs.into_iter().map(move |log| (log - top).exp());
            }
            (lower, step) = (lower + first * step, step * cells / CELLS as f64);
        };
        let mut total = 0.0;
        let accumulate = |weight: f64| {
            total += weight;
            total
        };
        let cumulative: Vec<f64> = std::iter::once(0.0)
            .chain(weights)
            .map(accumulate)
            .collect();
        let quantile = |p: f64| {
            let cell = cumulative.partition_point(|&x| x < p * total) - 1;
            let share = (p * total - cumulative[cell]) / (cumulative[cell + 1] - cumulative[cell]);
            lower + (cell as f64 + share) * step
        };
        let middles = (0..QUANTILES).map(|i| (i as f64 + 0.5) / QUANTILES as f64);
        Self {
            quantiles: middles.map(quantile).collect(),
            median: quantile(0.5),
            sd: 0.5 * (quantile(0.841_345) - quantile(0.158_655)),
            bounds: [TAIL, 1.0 - TAIL].map(quantile),
        }
    }

    /// The mean and sd of a function of the level.
    pub fn moments_of(&self, function: impl Fn(f64) -> f64) -> [f64; 2] {
        moments(self.quantiles.iter().map(|&level| function(level)))
    }
}

/// The mean and sd.
pub(in crate::sampler) fn moments(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let values: Vec<f64> = values.collect();
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let squares = values.iter().map(|x| (x - mean).powi(2));
    [mean, (squares.sum::<f64>() / values.len() as f64).sqrt()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_match_a_narrow_normal_and_a_logistic() {
        let narrow = Distribution::new(|x| -0.5 * ((x - 1.234) / 1e-5).powi(2));
        assert!((narrow.median - 1.234).abs() < 1e-8 && (narrow.sd / 1e-5 - 1.0).abs() < 1e-3);
        let logistic = Distribution::new(|x| x - 2.0 * x.exp().ln_1p());
        assert!((logistic.bounds[1] - ((1.0 - TAIL) / TAIL).ln()).abs() < 0.01);
        assert!((logistic.quantiles[0] + 399f64.ln()).abs() < 0.01);
    }
}

//! The log marginal likelihood of the counts, as a function of the levels.

use nalgebra::{DMatrix, DVector};

use crate::linear::dot;
use crate::model::family::log_logistic;

/// The highest degree of a series.
pub(crate) const TERMS: usize = 10;

/// A Chebyshev series in one level, with no constant. Beyond its interval it is a straight line.
#[derive(Debug, Clone)]
pub(crate) struct Series {
    pub interval: [f64; 2],
    pub coefficients: [f64; TERMS],
}

impl Series {
    pub fn zero(interval: [f64; 2]) -> Self {
        Self {
            interval,
            coefficients: [0.0; TERMS],
        }
    }

    /// Each term's value, and its derivative.
    pub fn terms(&self, level: f64) -> [[f64; TERMS]; 2] {
        let [lower, upper] = self.interval;
        let (inside, half) = (level.clamp(lower, upper), 0.5 * (upper - lower));
        let x = (inside - lower) / half - 1.0;
        let (mut last, mut this) = ([1.0, 0.0], [x, 1.0 / half]);
        let mut terms = [[0.0; TERMS]; 2];
        let [values, slopes] = &mut terms;
        for (value, slope) in values.iter_mut().zip(slopes) {
            (*value, *slope) = (this[0] + this[1] * (level - inside), this[1]);
            let next = [2.0 * x * this[0], 2.0 * (x * this[1] + this[0] / half)];
            (last, this) = (this, [next[0] - last[0], next[1] - last[1]]);
        }
        terms
    }

    /// The value and the derivative.
    pub fn at(&self, level: f64) -> [f64; 2] {
        self.terms(level).map(|x| dot(&x, &self.coefficients))
    }
}

/// The log of the reporting rate at a level, over that at a `centre`, and its derivative.
pub(crate) fn log_rate(level: f64, centre: f64) -> [f64; 2] {
    let log_rate = log_logistic(level);
    [log_rate - log_logistic(centre), -log_rate.exp_m1()]
}

/// A series in each level, plus products of two levels' log rates, in which the counts' log
/// likelihood is nearly quadratic. It is zero at its centre.
#[derive(Debug, Clone)]
pub(crate) struct Profile {
    pub series: Vec<Series>,
    /// Symmetric, with zeros on the diagonal.
    pub products: DMatrix<f64>,
    pub centre: Vec<f64>,
    height: f64,
}

impl Profile {
    pub fn new(series: Vec<Series>, products: DMatrix<f64>, centre: Vec<f64>) -> Self {
        let height = series.iter().zip(&centre).map(|(x, &at)| x.at(at)[0]).sum();
        Self {
            series,
            products,
            centre,
            height,
        }
    }

    pub fn flat(centre: Vec<f64>) -> Self {
        let series = centre.iter().map(|x| Series::zero([x - 1.0, x + 1.0]));
        let products = DMatrix::zeros(centre.len(), centre.len());
        Self::new(series.collect(), products, centre)
    }

    /// The value and the gradient.
    pub fn at(&self, levels: &[f64]) -> (f64, Vec<f64>) {
        let rates = levels
            .iter()
            .zip(&self.centre)
            .map(|(&x, &at)| log_rate(x, at));
        let rates: Vec<[f64; 2]> = rates.collect();
        let partners = &self.products * DVector::from_fn(rates.len(), |k, _| rates[k][0]);
        let mut total = -self.height;
        let slope = |k: usize| {
            let [value, slope] = self.series[k].at(levels[k]);
            total += value + 0.5 * partners[k] * rates[k][0];
            slope + partners[k] * rates[k][1]
        };
        let gradient = (0..levels.len()).map(slope).collect();
        (total, gradient)
    }

    /// The value where one level alone has left the centre.
    pub fn along(&self, k: usize, level: f64) -> f64 {
        self.series[k].at(level)[0] - self.series[k].at(self.centre[k])[0]
    }
}

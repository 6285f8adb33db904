//! Point probabilities, in the saddle-point form that loses no digits at large counts or sizes.

use std::f64::consts::TAU;

use statrs::function::gamma::ln_gamma;

use super::logs::{IMPOSSIBLE, or_impossible};

/// A negative binomial distribution, or a Poisson if its size is infinite.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Count {
    pub size: f64,
    pub log_mean: f64,
    /// `size / (size + mean)`
    pub p: f64,
    /// `1 - p`
    pub q: f64,
    /// `mean * p`, which is also `size * q`.
    pub rate: f64,
}

impl Count {
    pub(super) fn new(size: f64, log_mean: f64) -> Self {
        let mean = log_mean.exp();
        let odds = mean / size;
        let (p, q, rate) = if size == f64::INFINITY {
            (1.0, 0.0, mean)
        } else if odds == f64::INFINITY {
            (0.0, 1.0, size)
        } else {
            let p = 1.0 / (1.0 + odds);
            (p, odds * p, mean * p)
        };
        Self {
            size,
            log_mean,
            p,
            q,
            rate,
        }
    }

    /// The derivative of the log probability of `count`.
    pub fn score(&self, count: f64) -> f64 {
        self.p * count - self.rate
    }

    /// The probability of `count + 1` over that of `count`.
    pub fn ratio(&self, count: f64) -> f64 {
        (self.rate + count * self.q) / (count + 1.0)
    }

    pub fn log_mass(&self, count: f64) -> (f64, f64) {
        if !(count >= 0.0 && self.size > 0.0) {
            return IMPOSSIBLE;
        }
        let value = self.log_mass_at_own_mean(count) - self.half_deviance(count);
        or_impossible((value, self.score(count)))
    }

    /// The part of the log probability that does not depend on the mean.
    pub fn log_mass_at_own_mean(&self, count: f64) -> f64 {
        if count == 0.0 {
            return 0.0;
        }
        let dispersion = if self.size.is_finite() {
            stirling_error(count + self.size) - stirling_error(self.size)
        } else {
            0.0
        };
        let variance = count * (1.0 + count / self.size);
        dispersion - stirling_error(count) - 0.5 * (TAU * variance).ln()
    }

    /// How far the log probability of `count` is below its greatest value over all means.
    pub fn half_deviance(&self, count: f64) -> f64 {
        let score = self.score(count);
        if self.size == f64::INFINITY {
            return divergence(count, -score, || self.log_mean - count.ln());
        }
        let log_shrink = || (count / self.size).ln_1p() + self.log_p();
        divergence(count, -score, || log_shrink() + self.log_mean - count.ln())
            + divergence(self.size, score, log_shrink)
    }

    fn log_p(&self) -> f64 {
        if self.p > 0.0 {
            self.p.ln()
        } else {
            self.size.ln() - self.log_mean
        }
    }
}

/// `excess - x * ln(1 + excess / x)`. `log_ratio` gives that log where the sum would lose it.
fn divergence(x: f64, excess: f64, log_ratio: impl Fn() -> f64) -> f64 {
    if x == 0.0 {
        excess
    } else if excess > -0.5 * x {
        excess - x * (excess / x).ln_1p()
    } else {
        excess - x * log_ratio()
    }
}

/// `ln(x!)` less Stirling's approximation to it.
fn stirling_error(x: f64) -> f64 {
    if x < 12.0 {
        return ln_gamma(x + 1.0) - (x + 0.5) * x.ln() + x - 0.5 * TAU.ln();
    }
    const SERIES: [f64; 5] = [
        1.0 / 1188.0,
        -1.0 / 1680.0,
        1.0 / 1260.0,
        -1.0 / 360.0,
        1.0 / 12.0,
    ];
    let inverse = 1.0 / x;
    let square = inverse * inverse;
    inverse * SERIES.iter().fold(0.0, |sum, term| sum * square + term)
}

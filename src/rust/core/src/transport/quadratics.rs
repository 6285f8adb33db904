//! Quadratic approximations to each row's log likelihood, as a function of its log mean.

use crate::model::Likelihood;

/// The size at which a negative binomial's first quadratics are taken.
const FIRST_SIZE: f64 = 10.0;

/// Quadratics keep the dispersion, which is the inverse of the size and zero for the Poisson, at which
/// they were measured, so that they can be carried over to another.
#[derive(Debug, Clone)]
pub(super) struct Quadratics {
    /// The curvature.
    weight: Vec<f64>,
    /// The linear coefficient, which is the curvature times the log mean at which the quadratic peaks.
    linear: Vec<f64>,
    /// The mean around which each was measured.
    pub mean: Vec<f64>,
    /// A count that stands for each row, whatever its bounds, and its log.
    pub count: Vec<f64>,
    log_count: Vec<f64>,
    dispersion: f64,
}

impl Quadratics {
    /// Quadratics at the counts themselves, as a generalised linear model starts.
    pub fn new(likelihood: &Likelihood, has_size: bool) -> Self {
        let typical = |(&lower, &upper): (&f64, &f64)| {
            match (lower, upper) {
                // A count that could be anything has next to no weight.
                (0.0, f64::INFINITY) => 1e-6,
                (_, f64::INFINITY) => 0.5 + lower,
                _ => 0.5 + 0.5 * (lower + upper),
            }
        };
        let count: Vec<f64> = likelihood
            .lower
            .iter()
            .zip(&likelihood.upper)
            .map(typical)
            .collect();
        let dispersion = if has_size { 1.0 / FIRST_SIZE } else { 0.0 };
        let weight: Vec<f64> = count
            .iter()
            .map(|count| count / (1.0 + count * dispersion))
            .collect();
        let log_count: Vec<f64> = count.iter().map(|count| count.ln()).collect();
        Self {
            linear: weight
                .iter()
                .zip(&log_count)
                .map(|(weight, peak)| weight * peak)
                .collect(),
            mean: count.clone(),
            weight,
            count,
            log_count,
            dispersion,
        }
    }

    /// Takes each row's mean log mean, gradient and curvature over some draws.
    pub fn refit(&mut self, rows: impl Iterator<Item = [f64; 3]>, dispersion: f64) {
        self.dispersion = dispersion;
        for (i, [log_mean, gradient, curvature]) in rows.enumerate() {
            if (log_mean.exp() + gradient + curvature).is_finite() {
                // Mixtures can curve upwards, and a gradient with no curvature would push without end.
                self.weight[i] = curvature.max(0.1 * gradient.abs());
                self.linear[i] = self.weight[i] * log_mean + gradient;
                self.mean[i] = log_mean.exp();
            }
        }
    }

    /// How far a row's quadratic peaks above the log mean around which it was measured.
    pub fn residual(&self, row: usize) -> f64 {
        self.linear[row] / self.weight[row].max(f64::MIN_POSITIVE) - self.mean[row].ln()
    }

    /// Writes each row's weight and linear coefficient at a dispersion, with its likelihood raised to `power`.
    #[inline(always)]
    pub fn carry(&self, dispersion: f64, power: &[f64], weight: &mut [f64], linear: &mut [f64]) {
        let n = power.len();
        let (old_weight, old_linear, mean) =
            (&self.weight[..n], &self.linear[..n], &self.mean[..n]);
        let (count, log_count) = (&self.count[..n], &self.log_count[..n]);
        let (weight, linear) = (&mut weight[..n], &mut linear[..n]);
        for i in 0..n {
            let kept = ((1.0 + mean[i] * self.dispersion) / (1.0 + mean[i] * dispersion)).min(1.0);
            // Less dispersion adds weight, which lies at the count and not at the old mean.
            let at = |dispersion: f64| count[i] / (1.0 + count[i] * dispersion);
            let gained = (at(dispersion) - at(self.dispersion)).max(0.0);
            // The log of a gamma variable falls short of the log of its mean.
            let shortfall = 0.5 * (dispersion - self.dispersion) * count[i] / (1.0 + count[i]);
            weight[i] = power[i] * (kept * old_weight[i] + gained);
            linear[i] = power[i]
                * (kept * old_linear[i] + gained * (log_count[i] + 0.5 * self.dispersion))
                + weight[i] * shortfall;
        }
    }
}

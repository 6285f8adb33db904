//! Quadratic approximations to each row's log likelihood, as a function of its log mean.

use crate::model::Likelihood;

/// The size at which a negative binomial's first sites are taken.
const FIRST_SIZE: f64 = 10.0;

/// Sites keep the dispersion, which is the inverse of the size and zero for the Poisson, at which
/// they were measured, so that they can be carried over to another.
#[derive(Debug, Clone)]
pub(super) struct Sites {
    /// The curvature.
    weight: Vec<f64>,
    /// The curvature times the log mean at which the quadratic peaks.
    pull: Vec<f64>,
    /// The mean around which each was measured.
    pub mean: Vec<f64>,
    /// A count that stands for each row, whatever its bounds, and its log.
    pub count: Vec<f64>,
    log_count: Vec<f64>,
    dispersion: f64,
}

impl Sites {
    /// Sites at the counts themselves, as a generalised linear model starts.
    pub fn new(likelihood: &Likelihood, has_size: bool) -> Self {
        let typical = |(&lower, &upper): (&f64, &f64)| {
            0.5 + if upper.is_finite() {
                0.5 * (lower + upper)
            } else {
                lower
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
            pull: weight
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

    /// Takes each row's mean log mean, slope and curvature over some draws.
    pub fn refit(&mut self, rows: impl Iterator<Item = [f64; 3]>, dispersion: f64) {
        self.dispersion = dispersion;
        for (i, [log_mean, slope, curvature]) in rows.enumerate() {
            if (log_mean.exp() + slope + curvature).is_finite() {
                // Mixtures can curve upwards, and a slope with no curvature would pull without end.
                self.weight[i] = curvature.max(0.1 * slope.abs());
                self.pull[i] = self.weight[i] * log_mean + slope;
                self.mean[i] = log_mean.exp();
            }
        }
    }

    /// Writes each row's weight and pull at a dispersion, with its likelihood raised to `power`.
    #[inline(always)]
    pub fn carry(&self, dispersion: f64, power: &[f64], weight: &mut [f64], pull: &mut [f64]) {
        let n = power.len();
        let (old_weight, old_pull, mean) = (&self.weight[..n], &self.pull[..n], &self.mean[..n]);
        let (count, log_count) = (&self.count[..n], &self.log_count[..n]);
        let (weight, pull) = (&mut weight[..n], &mut pull[..n]);
        for i in 0..n {
            let kept = ((1.0 + mean[i] * self.dispersion) / (1.0 + mean[i] * dispersion)).min(1.0);
            // Less dispersion adds weight, which lies at the count and not at the old mean.
            let at = |dispersion: f64| count[i] / (1.0 + count[i] * dispersion);
            let gained = (at(dispersion) - at(self.dispersion)).max(0.0);
            // The log of a gamma variable falls short of the log of its mean.
            let drift = 0.5 * (dispersion - self.dispersion) * count[i] / (1.0 + count[i]);
            weight[i] = power[i] * (kept * old_weight[i] + gained);
            pull[i] = power[i]
                * (kept * old_pull[i] + gained * (log_count[i] + 0.5 * self.dispersion))
                + weight[i] * drift;
        }
    }
}

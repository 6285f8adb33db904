//! Quadratic approximations to each row's log likelihood, as a function of its log mean.
//!
//! They are measured at one *dispersion*, which is the inverse of a negative binomial's size and zero
//! for the Poisson. At another, each is the Taylor series of the row's likelihood, with what the
//! measurement added to that series. The series is taken nearer to the count as the dispersion falls,
//! because the effects then explain more of it.

use crate::linear::Processor;
use crate::model::Likelihood;

/// The size at which a negative binomial's first quadratics are taken.
const FIRST_SIZE: f64 = 10.0;

/// A residual is never widened by more than this, as its Monte Carlo error would grow with it.
const MOST_WIDENING: f64 = 3.0;

#[derive(Debug, Clone)]
pub(super) struct Quadratics {
    /// The curvature.
    weight: Vec<f64>,
    /// The gradient at the mean around which each was measured, that mean, and its log.
    gradient: Vec<f64>,
    pub mean: Vec<f64>,
    log_mean: Vec<f64>,
    /// A count that stands for each row, whatever its bounds.
    pub count: Vec<f64>,
    dispersion: f64,
    has_size: bool,
    series: Series,
    processor: Processor,
}

/// How the measured quadratics differ from Taylor series.
#[derive(Debug, Clone, Default)]
struct Series {
    /// The counts of the rows that have a plain one, and then the means of the others.
    count: Vec<f64>,
    plain: usize,
    /// The log of each count over its mean.
    residual: Vec<f64>,
    /// The ratio of the curvatures, and the difference of the gradients.
    factor: Vec<f64>,
    excess: Vec<f64>,
}

/// The gradient and curvature of a negative binomial count's log likelihood, in its log mean.
#[inline(always)]
fn derivatives(count: f64, mean: f64, dispersion: f64) -> (f64, f64) {
    let inverse = 1.0 / (1.0 + dispersion * mean);
    (
        (count - mean) * inverse,
        mean * inverse * (1.0 + dispersion * count) * inverse,
    )
}

impl Quadratics {
    /// Quadratics at the counts themselves, as a generalised linear model starts.
    pub fn new(likelihood: &Likelihood, has_size: bool, processor: Processor) -> Self {
        let typical = |(&lower, &upper): (&f64, &f64)| {
            match (lower, upper) {
                // A count that could be anything has next to no weight.
                (0.0, f64::INFINITY) => 1e-6,
                (_, f64::INFINITY) => 0.5 + lower,
                _ => 0.5 + 0.5 * (lower + upper),
            }
        };
        let bounds = likelihood.lower.iter().zip(&likelihood.upper);
        let count: Vec<f64> = bounds.map(typical).collect();
        let dispersion = if has_size { 1.0 / FIRST_SIZE } else { 0.0 };
        let weight = |count: &f64| count / (1.0 + count * dispersion);
        let mut quadratics = Self {
            weight: count.iter().map(weight).collect(),
            gradient: vec![0.0; count.len()],
            mean: count.clone(),
            log_mean: count.iter().map(|count| count.ln()).collect(),
            count,
            dispersion,
            has_size,
            series: Series::default(),
            processor,
        };
        if has_size {
            let plain = likelihood.plain_counts();
            (quadratics.series.count, quadratics.series.plain) = (plain.to_vec(), plain.len());
            quadratics.compare_with_series();
        }
        quadratics
    }

    /// Takes each row's mean log mean, gradient and curvature over some draws.
    pub fn refit(&mut self, rows: impl Iterator<Item = [f64; 3]>, dispersion: f64) {
        self.dispersion = dispersion;
        for (i, [log_mean, gradient, curvature]) in rows.enumerate() {
            if log_mean.exp().is_normal() && (gradient + curvature).is_finite() {
                // Mixtures can curve upwards, and a gradient with no curvature would push without end.
                self.weight[i] = curvature.max(0.1 * gradient.abs());
                self.gradient[i] = gradient;
                (self.mean[i], self.log_mean[i]) = (log_mean.exp(), log_mean);
            }
        }
        if self.has_size {
            self.compare_with_series();
        }
    }

    fn compare_with_series(&mut self) {
        let Series {
            count,
            plain,
            residual,
            factor,
            excess,
        } = &mut self.series;
        count.truncate(*plain);
        count.extend(&self.mean[*plain..]);
        for vector in [&mut *residual, factor, excess] {
            vector.resize(count.len(), 0.0);
        }
        for (i, &count) in count.iter().enumerate() {
            let (gradient, curvature) = derivatives(count, self.mean[i], self.dispersion);
            factor[i] = self.weight[i] / curvature.max(f64::MIN_POSITIVE);
            excess[i] = self.gradient[i] - gradient;
            if i < *plain {
                residual[i] = self.count[i].ln() - self.log_mean[i];
            }
        }
    }

    /// How far a row's quadratic peaks above the log mean around which it was measured.
    pub fn residual(&self, row: usize) -> f64 {
        self.gradient[row] / self.weight[row].max(f64::MIN_POSITIVE)
    }

    /// Writes each row's weight and linear coefficient at a dispersion. The linear coefficient is
    /// the weight times the log mean at the peak.
    #[inline(never)]
    pub fn carry(&self, dispersion: f64, weight: &mut [f64], linear: &mut [f64]) {
        let (n, series) = (self.count.len(), &self.series);
        let (weight, linear, log_mean) = (&mut weight[..n], &mut linear[..n], &self.log_mean[..n]);
        if !self.has_size {
            let (curvature, gradient) = (&self.weight[..n], &self.gradient[..n]);
            for i in 0..n {
                weight[i] = curvature[i];
                linear[i] = weight[i] * log_mean[i] + gradient[i];
            }
            return;
        }
        let mut widening = vec![0.0; n];
        self.processor.run(
            #[inline(always)]
            || {
                let (mean, residual) = (&self.mean[..n], &series.residual[..n]);
                let widening = &mut widening[..n];
                for i in 0..n {
                    widening[i] = (1.0 + dispersion * mean[i]) / (1.0 + self.dispersion * mean[i]);
                    linear[i] = log_mean[i] + residual[i] * (1.0 - widening[i].min(MOST_WIDENING));
                }
                self.processor.exp(linear, weight);
                let (count, factor, excess) =
                    (&series.count[..n], &series.factor[..n], &series.excess[..n]);
                for i in 0..n {
                    let (gradient, curvature) = derivatives(count[i], weight[i], dispersion);
                    let gradient = gradient + excess[i] / widening[i].max(1.0);
                    weight[i] = factor[i] * curvature;
                    linear[i] = weight[i] * linear[i] + gradient;
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::family::Family;
    use crate::model::samples::descriptions;

    /// Each row's quadratic at `dispersion`, once it has been measured at 0.5 around `mean(count)`.
    /// The count comes first.
    fn carried(mean: fn(f64) -> f64, dispersion: f64) -> Vec<[f64; 3]> {
        let processor = Processor::new(true);
        let likelihood = Likelihood::new(&descriptions()[0], processor);
        let mut quadratics = Quadratics::new(&likelihood, true, processor);
        let measured = likelihood.lower.iter().map(|&count| {
            let log_mean = mean(count).ln();
            let gradient = |x| Family::NegativeBinomial { size: 2.0 }.log_mass(count, x).1;
            let curvature = (gradient(log_mean - 1e-5) - gradient(log_mean + 1e-5)) / 2e-5;
            [log_mean, gradient(log_mean), curvature]
        });
        quadratics.refit(measured, 0.5);
        let [mut weight, mut linear] = [(); 2].map(|()| vec![1.0; likelihood.rows.len()]);
        quadratics.carry(dispersion, &mut weight, &mut linear);
        let counts = likelihood.plain_counts().iter().enumerate();
        counts.map(|(i, &z)| [z, weight[i], linear[i]]).collect()
    }

    #[test]
    fn without_dispersion_a_tiny_mean_keeps_its_weight_and_a_large_count_pins_its_row() {
        let zeros: Vec<_> = carried(|_| 0.01, 0.0)
            .into_iter()
            .filter(|x| x[0] == 0.0)
            .collect();
        assert!(!zeros.is_empty() && zeros.iter().all(|x| (x[1] / 0.01 - 1.0).abs() < 0.05));
        let mut large = carried(|count| 1.5 * count + 0.5, 0.0);
        large.retain(|x| x[0] >= 10.0);
        assert!(!large.is_empty());
        for [count, weight, linear] in large {
            assert!((weight / count - 1.0).abs() < 0.15, "{count} {weight}");
            assert!((linear / weight - count.ln()).abs() < 0.01, "{count}");
        }
    }
}

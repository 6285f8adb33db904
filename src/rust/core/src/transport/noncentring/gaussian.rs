//! The map from noise to a standard normal `z` given noisy observations of `reach * z`.
//!
//! Within a group the observations have covariance `diag(1 / p) + V 1 1^T`. The posterior's
//! precision is then diagonal but for a term of rank one, and its root has a closed form. With
//! `v = 1 / (1 + reach^2 p)`, `s = sqrt(v)`, the linear coefficient `h` and sums over the group:
//!
//! ```text
//! T = sum(p) + 1 / V        R = sum(p v) + 1 / V
//! c = reach^2 sum(p s noise) / (R + sqrt(R T)) + reach^3 sum(p v h) / R
//! z = s noise + v (reach h + p c)
//! ```

use super::{Parts, cut};
use crate::linear::{Index, sum, sum_of_logs};

/// The steepest gradient that is believed, in standard deviations.
const STEEPEST: f64 = 5.0;

/// The same for a residual. Where the reach or the precision is tiny, a slight error in the
/// gradient would otherwise pass for a huge observation.
const LARGEST_RESIDUAL: f64 = 10.0;

#[derive(Debug, Clone, Default)]
pub(in crate::transport) struct Gaussian {
    /// `p`
    pub precision: Vec<f64>,
    /// `1 / V`
    pub group_precision: Vec<f64>,
    /// `h`: the observations times their inverse covariance.
    linear: Vec<f64>,
    /// `T`
    total: Vec<f64>,
}

#[derive(Debug, Clone)]
pub(in crate::transport) struct GaussianWork {
    pub z: Vec<f64>,
    /// `s`
    pub spread: Vec<f64>,
    /// `c`, variable by variable.
    common: Vec<f64>,
    scratch: [Vec<f64>; 3],
    /// For each group: `R`, the factor on `sum(p s noise)`, and the two parts of `c`.
    groups: [Vec<f64>; 4],
    group_scratch: [Vec<f64>; 3],
}

impl GaussianWork {
    pub fn new(size: usize, groups: usize) -> Self {
        let [z, spread, common] = [(); 3].map(|()| vec![0.0; size]);
        Self {
            scratch: [(); 3].map(|()| z.clone()),
            groups: [(); 4].map(|()| vec![0.0; groups]),
            group_scratch: [(); 3].map(|()| vec![0.0; groups]),
            z,
            spread,
            common,
        }
    }
}

impl Gaussian {
    /// Completes the Gaussian once its precisions are set.
    #[inline(always)]
    pub fn observe(&mut self, groups: &Index, observation: &[f64]) {
        self.total.clone_from(&self.group_precision);
        groups.collect(&self.precision, &mut self.total);
        self.linear.clear();
        self.linear
            .extend(self.precision.iter().zip(observation).map(|(p, y)| p * y));
        let mut shift = vec![0.0; self.total.len()];
        groups.collect(&self.linear, &mut shift);
        shift
            .iter_mut()
            .zip(&self.total)
            .for_each(|(shift, total)| *shift /= total);
        groups.spread(&shift, &mut self.linear);
        for ((linear, p), y) in self.linear.iter_mut().zip(&self.precision).zip(observation) {
            *linear = p * (y - *linear);
        }
    }

    /// Finds `z`, and returns the log Jacobian.
    #[inline(always)]
    pub fn forward(
        &self,
        groups: &Index,
        reach: f64,
        noise: &[f64],
        work: &mut GaussianWork,
    ) -> f64 {
        let (n, m, square) = (noise.len(), self.total.len(), reach * reach);
        let (p, h) = (&self.precision[..n], &self.linear[..n]);
        let (z, s, common) = (
            &mut work.z[..n],
            &mut work.spread[..n],
            &mut work.common[..n],
        );
        let [kept, noisy, linear_part] = cut(&mut work.scratch, n);
        for j in 0..n {
            s[j] = 1.0 / (1.0 + square * p[j]).sqrt();
            kept[j] = p[j] * s[j] * s[j];
            noisy[j] = p[j] * s[j] * noise[j];
            linear_part[j] = kept[j] * h[j];
        }
        let [rest, factor, from_noise, from_linear] = cut(&mut work.groups, m);
        rest.copy_from_slice(&self.group_precision);
        groups.collect(kept, rest);
        groups.total(noisy, from_noise);
        groups.total(linear_part, from_linear);
        let ([both, widening, _], total) = (cut(&mut work.group_scratch, m), &self.total[..m]);
        for g in 0..m {
            let inverse = 1.0 / rest[g];
            widening[g] = (total[g] * inverse).sqrt();
            factor[g] = square * inverse / (1.0 + widening[g]);
            from_noise[g] *= factor[g];
            from_linear[g] *= reach * square * inverse;
            both[g] = from_noise[g] + from_linear[g];
        }
        groups.spread(both, common);
        for j in 0..n {
            z[j] = s[j] * (noise[j] + s[j] * (reach * h[j] + p[j] * common[j]));
        }
        sum_of_logs(s) + sum_of_logs(widening)
    }

    /// Turns `by_z`, the gradient in `z`, into that in the noise, and returns that in the log of
    /// the reach. The log Jacobian's part is included.
    #[inline(always)]
    pub fn backward(
        &self,
        groups: &Index,
        reach: f64,
        by_z: &[f64],
        work: &mut GaussianWork,
        gradient: &mut [f64],
    ) -> f64 {
        let (n, m, square) = (by_z.len(), self.total.len(), reach * reach);
        let (p, h, gradient) = (&self.precision[..n], &self.linear[..n], &mut gradient[..n]);
        let (z, s, common) = (&work.z[..n], &work.spread[..n], &work.common[..n]);
        let [by_kept, by_noisy, by_linear_part] = cut(&mut work.scratch, n);
        for j in 0..n {
            by_kept[j] = by_z[j] * p[j] * s[j] * s[j];
        }
        let [rest, factor, from_noise, from_linear] = cut(&mut work.groups, m);
        let [by_common, widening, by_rest] = cut(&mut work.group_scratch, m);
        groups.total(by_kept, by_common);
        for g in 0..m {
            let (inverse, derivative) = (1.0 / rest[g], by_common[g]);
            let bend = (1.0 + 0.5 * widening[g]) / (1.0 + widening[g]);
            by_rest[g] = -inverse * (derivative * (bend * from_noise[g] + from_linear[g]) + 0.5);
            // These are not needed again, and make room for three more derivatives.
            factor[g] *= derivative;
            by_common[g] = derivative * reach * square * inverse;
            widening[g] = derivative * (2.0 * from_noise[g] + 3.0 * from_linear[g]);
        }
        groups.spread(by_rest, by_kept);
        groups.spread(factor, by_noisy);
        groups.spread(by_common, by_linear_part);
        for j in 0..n {
            let v = s[j] * s[j];
            let mean = v * (reach * h[j] + p[j] * common[j]);
            let by_scaled_noise = by_z[j] + p[j] * by_noisy[j];
            let by_log_v = by_z[j] * mean + p[j] * v * (by_kept[j] + h[j] * by_linear_part[j]);
            gradient[j] = s[j] * by_scaled_noise;
            by_kept[j] = by_z[j] * v * reach * h[j]
                + (v - 1.0) * (1.0 + by_scaled_noise * (z[j] - mean) + 2.0 * by_log_v);
        }
        sum(by_kept) + sum(widening)
    }

    /// The noise that gives `z`.
    pub fn invert(&self, groups: &Index, reach: f64, z: &[f64], noise: &mut [f64]) {
        let mut at_mean = GaussianWork::new(z.len(), self.total.len());
        self.forward(groups, reach, &vec![0.0; z.len()], &mut at_mean);
        let (p, s) = (&self.precision, &at_mean.spread);
        let terms: Vec<f64> = (0..z.len()).map(|j| p[j] * (z[j] - at_mean.z[j])).collect();
        let mut totals = vec![0.0; self.total.len()];
        groups.collect(&terms, &mut totals);
        let (factor, widening) = (&at_mean.groups[1], &at_mean.group_scratch[1]);
        for (j, &g) in groups.group.iter().enumerate() {
            let common = factor[g as usize] * totals[g as usize] / widening[g as usize];
            noise[j] = (z[j] - at_mean.z[j]) / s[j] - p[j] * s[j] * common;
        }
    }

    /// What the present point shows of each variable, as if none were skewed.
    pub fn decompose(
        &self,
        groups: &Index,
        reach: f64,
        by_z: &[f64],
        work: &GaussianWork,
    ) -> Vec<Parts> {
        // Far from the posterior, a gradient says which way to go but not how far.
        let bounded = |j: usize| {
            by_z[j]
                .min(STEEPEST / work.spread[j])
                .max(-STEEPEST / work.spread[j])
        };
        let derivative: Vec<f64> = (0..by_z.len())
            .map(|j| (bounded(j) + work.z[j]) / reach)
            .collect();
        let mut totals = vec![0.0; self.total.len()];
        groups.collect(&derivative, &mut totals);
        let parts = |(j, &g): (usize, &u32)| {
            let shared = totals[g as usize] / self.group_precision[g as usize];
            let most = LARGEST_RESIDUAL / self.precision[j].sqrt();
            Parts {
                shared,
                explained: reach * work.z[j],
                residual: (derivative[j] / self.precision[j]).min(most).max(-most),
                variance: work.spread[j].powi(2),
                offset: 0.0,
                flatness: 1.0,
            }
        };
        groups.group.iter().enumerate().map(parts).collect()
    }
}

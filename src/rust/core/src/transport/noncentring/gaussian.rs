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
    /// For each group: `R`, `sqrt(T / R)`, the factor on `sum(p s noise)`, the first part of `c`, and `c`.
    groups: [Vec<f64>; 5],
    group_scratch: [Vec<f64>; 4],
    spare: Vec<f64>,
}

/// The slices at one length, which lets the compiler drop bounds checks and vectorise.
#[inline(always)]
fn cut<const N: usize>(vectors: &mut [Vec<f64>; N], length: usize) -> [&mut [f64]; N] {
    vectors.each_mut().map(|vector| &mut vector[..length])
}

impl GaussianWork {
    pub fn new(size: usize, groups: usize) -> Self {
        Self {
            z: vec![0.0; size],
            spread: vec![0.0; size],
            groups: [(); 5].map(|()| vec![0.0; groups]),
            group_scratch: [(); 4].map(|()| vec![0.0; groups]),
            spare: Vec::new(),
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
        let (m, square) = (self.total.len(), reach * reach);
        let [rest, widening, factor, from_noise, common] = cut(&mut work.groups, m);
        rest.copy_from_slice(&self.group_precision);
        from_noise.fill(0.0);
        common.fill(0.0);
        groups.visit(
            [],
            [rest, from_noise, common],
            &mut work.spare,
            #[inline(always)]
            |range, [], [rest, noisy, linear]| {
                let (p, h) = (&self.precision[range.clone()], &self.linear[range.clone()]);
                let (s, noise) = (&mut work.spread[range.clone()], &noise[range]);
                for j in 0..s.len() {
                    let spread = 1.0 / (1.0 + square * p[j]).sqrt();
                    let kept = p[j] * spread * spread;
                    s[j] = spread;
                    noisy[j] += p[j] * spread * noise[j];
                    linear[j] += kept * h[j];
                    rest[j] += kept;
                }
            },
        );
        for (g, total) in self.total.iter().enumerate() {
            let inverse = 1.0 / rest[g];
            widening[g] = (total * inverse).sqrt();
            factor[g] = square * inverse / (1.0 + widening[g]);
            from_noise[g] *= factor[g];
            common[g] = from_noise[g] + common[g] * (reach * square * inverse);
        }
        groups.visit(
            [common],
            [],
            &mut work.spare,
            #[inline(always)]
            |range, [common], []| {
                let (p, h) = (&self.precision[range.clone()], &self.linear[range.clone()]);
                let (s, noise) = (&work.spread[range.clone()], &noise[range.clone()]);
                for (j, z) in work.z[range].iter_mut().enumerate() {
                    *z = s[j] * (noise[j] + s[j] * (reach * h[j] + p[j] * common[j]));
                }
            },
        );
        sum_of_logs(&work.spread) + sum_of_logs(widening)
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
        let (m, square) = (self.total.len(), reach * reach);
        let [rest, widening, factor, from_noise, common] = cut(&mut work.groups, m);
        let [by_rest, by_noisy, by_linear, by_log_reach] = cut(&mut work.group_scratch, m);
        by_log_reach.fill(0.0);
        groups.visit(
            [],
            [by_log_reach],
            &mut work.spare,
            #[inline(always)]
            |range, [], [by_common]| {
                let (p, s) = (&self.precision[range.clone()], &work.spread[range.clone()]);
                for (j, by_z) in by_z[range].iter().enumerate() {
                    by_common[j] += by_z * p[j] * s[j] * s[j];
                }
            },
        );
        for g in 0..m {
            let (inverse, by_common) = (1.0 / rest[g], by_log_reach[g]);
            let bend = 0.5 * widening[g] / (1.0 + widening[g]);
            by_rest[g] = -inverse * (by_common * (common[g] - bend * from_noise[g]) + 0.5);
            by_noisy[g] = by_common * factor[g];
            by_linear[g] = by_common * reach * square * inverse;
            by_log_reach[g] = by_common * (3.0 * common[g] - from_noise[g]);
        }
        groups.visit(
            [common, by_rest, by_noisy, by_linear],
            [by_log_reach],
            &mut work.spare,
            #[inline(always)]
            |range, [common, by_kept, by_noisy, by_linear], [by_log_reach]| {
                let (p, h) = (&self.precision[range.clone()], &self.linear[range.clone()]);
                let (z, s) = (&work.z[range.clone()], &work.spread[range.clone()]);
                let (by_z, gradient) = (&by_z[range.clone()], &mut gradient[range]);
                for j in 0..gradient.len() {
                    let v = s[j] * s[j];
                    let mean = v * (reach * h[j] + p[j] * common[j]);
                    let by_scaled_noise = by_z[j] + p[j] * by_noisy[j];
                    let by_log_v = by_z[j] * mean + p[j] * v * (by_kept[j] + h[j] * by_linear[j]);
                    let through_v = 1.0 + by_scaled_noise * (z[j] - mean) + 2.0 * by_log_v;
                    let through_reach = by_z[j] * v * reach * h[j] + (v - 1.0) * through_v;
                    gradient[j] = s[j] * by_scaled_noise;
                    by_log_reach[j] += through_reach;
                }
            },
        );
        sum(by_log_reach)
    }

    /// Finds `z` and its spread where the noise is zero.
    #[inline(never)]
    pub fn centre(&self, groups: &Index, reach: f64, work: &mut GaussianWork) {
        self.forward(groups, reach, &vec![0.0; work.z.len()], work);
    }

    /// The noise that gives `z`.
    pub fn invert(&self, groups: &Index, reach: f64, z: &[f64], noise: &mut [f64]) {
        let mut at_mean = GaussianWork::new(z.len(), self.total.len());
        self.centre(groups, reach, &mut at_mean);
        let (p, s) = (&self.precision, &at_mean.spread);
        let terms: Vec<f64> = (0..z.len()).map(|j| p[j] * (z[j] - at_mean.z[j])).collect();
        let mut totals = vec![0.0; self.total.len()];
        groups.collect(&terms, &mut totals);
        let (factor, widening) = (&at_mean.groups[2], &at_mean.groups[1]);
        for (j, &g) in groups.group.iter().enumerate() {
            let common = factor[g as usize] * totals[g as usize] / widening[g as usize];
            noise[j] = (z[j] - at_mean.z[j]) / s[j] - p[j] * s[j] * common;
        }
    }

    /// For each variable: what its group explains, what it explains itself, a residual, and its variance.
    /// The first three add up to the observation that would give the likelihood its present gradient.
    pub fn decompose(
        &self,
        groups: &Index,
        reach: f64,
        by_z: &[f64],
        work: &GaussianWork,
    ) -> Vec<[f64; 4]> {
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
            let residual = (derivative[j] / self.precision[j]).min(most).max(-most);
            [shared, reach * work.z[j], residual, work.spread[j].powi(2)]
        };
        groups.group.iter().enumerate().map(parts).collect()
    }
}

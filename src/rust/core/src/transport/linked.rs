//! A quadratic approximation to the evidence that single rows have, such as their deaths.
//!
//! Such evidence is treated as a second noisy observation of each row. It sees
//!
//! ```text
//! log mean + lean * (logit - level)
//! ```
//!
//! The level is taken out because the evidence's own parameters make up for a change in it.

use super::globals::Values;
use crate::model::{Curvature, Likelihood, Parameters};

/// Each vector has a value for each row.
#[derive(Debug, Clone)]
pub(super) struct Linked {
    /// The precision of the observation, and that times its value.
    pub weight: Vec<f64>,
    pub linear: Vec<f64>,
    /// The derivative of what is observed in the logit, with the true mean held fixed.
    pub slope: Vec<f64>,
    /// The same, with the mean of the reported count held fixed.
    pub lean: Vec<f64>,
}

/// The means of one row over some draws.
#[derive(Debug, Clone, Copy)]
pub(super) struct LinkedMeans {
    pub curvature: Curvature,
    /// The gradient of the evidence in the log mean.
    pub gradient: f64,
    pub miss: f64,
    /// The log mean and the logit less the level, before any row effect that is placed last.
    pub log_mean: f64,
    pub logit: f64,
    /// What that effect adds to the logit.
    pub effect: f64,
}

impl Linked {
    /// Whether any row has such evidence.
    pub fn is_present(likelihood: &Likelihood, typical: &Parameters) -> bool {
        let mut rows = likelihood.new_rows();
        rows.expected = vec![1.0; likelihood.rows.len()];
        let curvatures = likelihood.curvatures(&typical.hyperparameters, &rows);
        curvatures.iter().any(|x| x.weight > 0.0)
    }

    /// The first observations, which agree with the `counts` at the typical level. Their weights must
    /// be about right from the start, because the reporting effects are tuned in proportion to them.
    pub fn new(likelihood: &Likelihood, typical: &Values, counts: &[f64]) -> Option<Self> {
        if !Self::is_present(likelihood, &typical.parameters) {
            return None;
        }
        let (mut rows, zeros) = (likelihood.new_rows(), vec![0.0; counts.len()]);
        rows.logit.fill(typical.level);
        likelihood.thin(&mut rows);
        let expected = |(count, log_rate): (&f64, &f64)| count / log_rate.exp();
        rows.expected = counts.iter().zip(&rows.log_rate).map(expected).collect();
        let mut linked = Self {
            weight: zeros.clone(),
            linear: zeros.clone(),
            slope: zeros.clone(),
            lean: zeros,
        };
        let curvatures = likelihood.curvatures(&typical.parameters.hyperparameters, &rows);
        for (i, curvature) in curvatures.into_iter().enumerate() {
            let means = LinkedMeans {
                curvature,
                gradient: 0.0,
                miss: rows.miss[i],
                log_mean: counts[i].ln(),
                logit: 0.0,
                effect: 0.0,
            };
            linked.refit(i, means);
        }
        Some(linked)
    }

    pub fn refit(&mut self, i: usize, means: LinkedMeans) {
        let Curvature { weight, cross } = means.curvature;
        let slope = if weight > 0.0 { cross / weight } else { 0.0 };
        let lean = slope - means.miss;
        let seen = means.log_mean + lean * means.logit + slope * means.effect;
        let linear = weight * seen + means.gradient;
        if linear.is_finite() {
            (self.weight[i], self.linear[i]) = (weight, linear);
            (self.slope[i], self.lean[i]) = (slope, lean);
        }
    }

    /// Adds the observations to the counts' quadratics.
    pub fn add_to(&self, weight: &mut [f64], linear: &mut [f64], cross: &mut Vec<f64>) {
        cross.clear();
        for i in 0..self.weight.len() {
            weight[i] += self.weight[i];
            linear[i] += self.linear[i];
            cross.push(self.weight[i] * self.lean[i]);
        }
    }

    /// Row `i`'s two observations together, given the precision of its count. A row effect with
    /// unit variance is integrated out, which moves the count by `reach` and the logit by `sd`.
    pub fn combine(&self, i: usize, precision: f64, reach: f64, sd: f64) -> Combined {
        let (weight, lean, moved) = (self.weight[i], self.lean[i], sd * self.slope[i]);
        let gap = reach - moved;
        let kept = 1.0 / (1.0 + reach * reach * precision + moved * moved * weight);
        let total = precision + weight + precision * weight * gap * gap;
        Combined {
            weight: kept * total,
            cross: kept * lean * weight * (1.0 + reach * precision * gap),
            of_logit: lean * lean * precision * weight / total.max(f64::MIN_POSITIVE),
            kept,
        }
    }
}

/// The curvature of a row's log likelihood in its log mean and its logit.
#[derive(Debug, Clone, Copy)]
pub(super) struct Combined {
    /// That in the log mean, and that in the product of the two.
    pub weight: f64,
    pub cross: f64,
    /// What is left for the logit if the log mean is free.
    pub of_logit: f64,
    /// The variance of the row effect, given both observations.
    pub kept: f64,
}

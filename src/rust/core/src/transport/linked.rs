//! A quadratic approximation to the evidence that single rows have, such as their deaths.
//!
//! Such evidence is treated as a second noisy observation of each row. It sees
//!
//! ```text
//! log mean + of_logit * offset,    offset = logit - level + recording / of_logit
//! ```
//!
//! The level is taken out because the evidence's own parameters make up for a change in it. The
//! last part is there only if its chances have [effects of their own](super::recording).

use super::globals::Values;
use super::recording::Recording;
use super::sums::Sums;
use crate::model::list::Lists;
use crate::model::{Curvature, Likelihood, Parameters, Rows};

/// Each vector has a value for each row.
#[derive(Debug, Clone)]
pub(super) struct Linked {
    /// The precision of the observation, and that times its value.
    pub weight: Vec<f64>,
    pub linear: Vec<f64>,
    /// The derivative of what is observed in the logit, with the true mean held fixed.
    pub slope: Vec<f64>,
    /// The same, with the mean of the reported count held fixed.
    pub of_logit: Vec<f64>,
    /// Each offset's mean in the last window.
    pub usual_offsets: Vec<f64>,
    pub recording: Option<Recording>,
}

/// Evidence that all but ignores the logit cannot be moved by way of an offset.
fn inverse(of_logit: f64) -> f64 {
    if of_logit.abs() > 1e-6 {
        1.0 / of_logit
    } else {
        0.0
    }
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
            of_logit: zeros.clone(),
            usual_offsets: zeros,
            recording: None,
        };
        let curvatures = likelihood.curvatures(&typical.parameters.hyperparameters, &rows);
        for (i, curvature) in curvatures.into_iter().enumerate() {
            linked.set(
                i,
                curvature,
                rows.miss[i],
                [counts[i].ln(), 0.0, 0.0, 0.0],
                0.0,
            );
        }
        Some(linked)
    }

    /// Takes the row's log mean and its logit less the level, before any row effect that is placed last,
    /// then its recording and what that effect adds to the logit. `gradient` is the evidence's there.
    fn set(
        &mut self,
        i: usize,
        curvature: Curvature,
        miss: f64,
        [log_mean, logit, recording, effect]: [f64; 4],
        gradient: f64,
    ) {
        let Curvature { weight, cross } = curvature;
        let slope = if weight > 0.0 { cross / weight } else { 0.0 };
        let of_logit = slope - miss;
        let offset = logit + recording * inverse(of_logit);
        let linear = weight * (log_mean + of_logit * offset + slope * effect) + gradient;
        if linear.is_finite() {
            (self.weight[i], self.linear[i]) = (weight, linear);
            (self.slope[i], self.of_logit[i]) = (slope, of_logit);
            self.usual_offsets[i] = offset;
        }
    }

    /// Takes sums of each row's two curvatures, gradient, recording and effect, and those of the
    /// [window](super::Window)'s `rows`.
    pub fn refit(&mut self, sums: &Sums<5>, rows: &Sums<4>) {
        for (i, [miss, log_mean, _, logit]) in rows.means().enumerate() {
            let [weight, cross, gradient, recording, effect] = sums.mean(i);
            let place = [log_mean, logit, recording, effect];
            self.set(i, Curvature { weight, cross }, miss, place, gradient);
        }
    }

    /// It is empty if the chances have no effects of their own.
    pub fn recordings(&self, lists: &Lists, values: &Values) -> Vec<f64> {
        let forward = |x: Recording| x.forward(lists, &values.parameters.hyperparameters);
        self.recording.map(forward).unwrap_or_default()
    }

    pub fn find_offsets(&self, lists: &Lists, values: &Values, rows: &Rows, offsets: &mut [f64]) {
        for (offset, logit) in offsets.iter_mut().zip(&rows.logit) {
            *offset = logit - values.level;
        }
        for (i, recording) in self.recordings(lists, values).into_iter().enumerate() {
            offsets[i] += recording * inverse(self.of_logit[i]);
        }
    }

    /// Passes the gradient in the offsets on, and clears it.
    pub fn backward(
        &self,
        lists: &Lists,
        values: &Values,
        by_offsets: &mut [f64],
        rows: &mut Rows,
        by_values: &mut Values,
    ) {
        if let Some(recording) = self.recording {
            let by_logs = by_offsets
                .iter()
                .zip(&self.of_logit)
                .map(|(by, &x)| by * inverse(x));
            let by = &mut by_values.parameters.hyperparameters;
            recording.backward(lists, &values.parameters.hyperparameters, by_logs, by);
        }
        for (by_offset, by_logit) in by_offsets.iter_mut().zip(&mut rows.by_logit) {
            *by_logit += *by_offset;
            by_values.level -= std::mem::take(by_offset);
        }
    }

    /// Adds the observations to the counts' quadratics.
    pub fn add_to(&self, weight: &mut [f64], linear: &mut [f64], cross: &mut Vec<f64>) {
        cross.clear();
        for i in 0..self.weight.len() {
            weight[i] += self.weight[i];
            linear[i] += self.linear[i];
            cross.push(self.weight[i] * self.of_logit[i]);
        }
    }

    /// Row `i`'s two observations together, given the precision of its count. A row effect with
    /// unit variance is integrated out, which moves the count by `reach` and the logit by `sd`.
    pub fn combine(&self, i: usize, precision: f64, reach: f64, sd: f64) -> Combined {
        let (weight, of_logit, moved) = (self.weight[i], self.of_logit[i], sd * self.slope[i]);
        let gap = reach - moved;
        let kept = 1.0 / (1.0 + reach * reach * precision + moved * moved * weight);
        let total = precision + weight + precision * weight * gap * gap;
        Combined {
            weight: kept * total,
            cross: kept * of_logit * weight * (1.0 + reach * precision * gap),
            for_logit: of_logit * of_logit * precision * weight / total.max(f64::MIN_POSITIVE),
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
    pub for_logit: f64,
    /// The variance of the row effect, given both observations.
    pub kept: f64,
}

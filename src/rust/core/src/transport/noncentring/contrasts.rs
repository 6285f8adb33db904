//! What the contrasts between a level's rows say about its reporting effect.
//!
//! A process effect that matches a level can explain whatever the level's rows share. But where they
//! differ in their shares missed, the reporting effect moves some more than others, and large counts
//! measure that closely. They measure the logits themselves, so the effect must fall as the
//! intercept rises. To first order they observe a weighted sum of the logits, with precision `q`.
//! That is combined with the effect's prior, and the other observations act on what is left:
//!
//! ```text
//! t = 1 / sqrt(1 + sd^2 q)        v = t z + t^2 sd pull
//! ```
//!
//! `pull` is the observation less the same sum of the logits before this term, times `q`.

use super::{Noncentring, RowWeights};
use crate::linear::{add_scaled, sum_of_logs};
use crate::model::{Rows, Slot};
use crate::transport::globals::Values;

/// Contrasts are ignored unless they give some level this share of its prior's precision.
const WORTHWHILE: f64 = 0.2;

/// The observation is within this of where the logits have been, as the logistic curve is not
/// straight for any further.
const LONGEST_STEP: f64 = 1.0;

#[derive(Debug)]
pub(in crate::transport) struct Contrasts {
    /// `q`
    precision: Vec<f64>,
    /// The observation times `q`.
    linear: Vec<f64>,
    /// Gives minus the weighted sum of the logits, times `q`.
    weights: Slot,
}

#[derive(Debug, Clone, Default)]
pub(in crate::transport) struct ContrastsWork {
    /// `t`
    spread: Vec<f64>,
    /// The mean of `v`, and then the gradient in the pull.
    mean: Vec<f64>,
}

impl Noncentring {
    /// Finds the contrasts, and takes their precision out of `gained`. The arrays are each level's
    /// sums of the precision times the gain to the powers 0, 1 and 2.
    pub(super) fn set_contrasts_apart(
        &mut self,
        (typical, reach): (&Values, f64),
        of_row: &dyn Fn(usize) -> RowWeights,
        [plain, crossed]: [&[f64]; 2],
        gained: &mut [f64],
    ) {
        let mut variance: Vec<f64> = plain.iter().map(|x| 1.0 / x).collect();
        for ((competitor, shares), _) in self.nested.iter().zip(&self.is_finer).filter(|x| *x.1) {
            let of_competitor = competitor.variance(&typical.parameters.hyperparameters);
            add_scaled(&mut variance, of_competitor, shares);
        }
        let miss = typical.log_miss.exp();
        let [mut precision, mut linear, mut score] = [(); 3].map(|()| vec![0.0; plain.len()]);
        let (mut variables, mut weights) = (vec![0; self.logits], vec![0.0; self.logits]);
        for &(i, j, weight) in self.rows.iter().filter(|x| plain[x.1] > 0.0) {
            let row = of_row(i);
            let undiluted = row.precision * miss * (row.gain - crossed[j] / plain[j]);
            let contrast = weight * undiluted / (plain[j] * variance[j]);
            let of_logit = contrast * miss * row.gain;
            (variables[i], weights[i]) = (j as u32, -of_logit);
            precision[j] += of_logit * weight;
            linear[j] += of_logit * row.logit;
            score[j] += contrast * row.residual;
        }
        let square = (reach / miss).powi(2);
        let is_worthwhile = precision.iter().any(|q| square * q > WORTHWHILE);
        if !(is_worthwhile && linear.iter().all(|x| x.is_finite())) {
            return self.contrasts = None;
        }
        for j in (0..plain.len()).filter(|&j| plain[j] > 0.0) {
            precision[j] = precision[j].max(0.0);
            let most = LONGEST_STEP * precision[j];
            linear[j] += score[j].min(most).max(-most);
            let kept = 1.0 / (1.0 + square * precision[j]);
            gained[j] = kept * crossed[j] * crossed[j] / plain[j];
            self.evidence[j] *= kept;
        }
        self.contrasts = Some(Contrasts {
            precision,
            linear,
            weights: Slot::new(variables, weights, self.processor),
        });
    }
}

impl Contrasts {
    #[inline(never)]
    fn place(&self, sd: f64, rows: &Rows, work: &mut ContrastsWork) {
        let ContrastsWork { spread, mean } = work;
        spread.clone_from(&self.precision);
        mean.clone_from(&self.linear);
        self.weights.add_to_variables(&rows.logit, mean);
        for (t, mean) in spread.iter_mut().zip(mean) {
            let variance = 1.0 / (1.0 + sd * sd * *t);
            (*t, *mean) = (variance.sqrt(), variance * sd * *mean);
        }
    }

    /// Finds `v`, and returns the log Jacobian.
    #[inline(never)]
    pub fn forward(
        &self,
        sd: f64,
        rows: &Rows,
        z: &[f64],
        work: &mut ContrastsWork,
        v: &mut [f64],
    ) -> f64 {
        self.place(sd, rows, work);
        for (j, v) in v.iter_mut().enumerate() {
            *v = work.spread[j] * z[j] + work.mean[j];
        }
        sum_of_logs(&work.spread)
    }

    /// Turns `derivative`, the gradient in `v`, into that in `z`. Adds to that in the logits, and
    /// returns that in the log of the sd. The log Jacobian's part is included.
    #[inline(never)]
    pub fn backward(
        &self,
        sd: f64,
        rows: &mut Rows,
        v: &[f64],
        work: &mut ContrastsWork,
        derivative: &mut [f64],
    ) -> f64 {
        let mut by_log_sd = 0.0;
        for (j, by_v) in derivative.iter_mut().enumerate() {
            let (t, mean) = (work.spread[j], work.mean[j]);
            by_log_sd += *by_v * mean + (t * t - 1.0) * (1.0 + *by_v * (v[j] + mean));
            work.mean[j] = *by_v * t * t * sd;
            *by_v *= t;
        }
        self.weights
            .add_to_rows(1.0, &work.mean, &mut rows.by_logit);
        by_log_sd
    }

    /// The `z` that gives `v`.
    #[inline(never)]
    pub fn invert(&self, sd: f64, rows: &Rows, v: &[f64], work: &mut ContrastsWork, z: &mut [f64]) {
        self.place(sd, rows, work);
        for (j, z) in z.iter_mut().enumerate() {
            *z = (v[j] - work.mean[j]) / work.spread[j];
        }
    }
}

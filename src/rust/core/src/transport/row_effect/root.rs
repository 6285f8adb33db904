//! Finding each row's root, by Halley's method.

use super::{RowEffect, RowEffectWork};
use crate::model::Rows;
use crate::model::family::log_logistic;
use crate::transport::root::find_roots;

/// A last step in the logit that is no longer than this is followed by a Taylor series.
const SHORT_STEP: f64 = 1e-3;

/// Halley's step towards the root of `value`, kept within a factor of two of Newton's.
#[inline(always)]
fn step(value: f64, weight: f64, sd: f64, miss: f64) -> f64 {
    let steepness = 1.0 + weight * sd * miss;
    let square = steepness * steepness;
    let bent = square + 0.5 * value * weight * sd * sd * miss * (1.0 - miss);
    -value * steepness / bent.max(0.5 * square).min(2.0 * square)
}

impl RowEffect {
    /// Moves every effect by one step from the rates in `at`, and updates the logits.
    #[inline(always)]
    pub(super) fn advance(weight: &[f64], sd: f64, start: Option<&Rows>, work: &mut RowEffectWork) {
        let n = weight.len();
        let Rows {
            logit,
            log_rate,
            miss,
            ..
        } = &mut work.rows;
        let (log_rate, miss) = start.map_or((&*log_rate, &*miss), |x| (&x.log_rate, &x.miss));
        let (log_rate, miss, logit) = (&log_rate[..n], &miss[..n], &mut logit[..n]);
        let (v, constant, steps) = (
            &mut work.v[..n],
            &work.constant[..n],
            &mut work.steepness[..n],
        );
        for i in 0..n {
            let value = v[i] + weight[i] * log_rate[i] + constant[i];
            let change = step(value, weight[i], sd, miss[i]);
            v[i] += change;
            steps[i] = sd * change;
            logit[i] += steps[i];
        }
    }

    /// Carries the rates over the last steps, which `work.steepness` holds. The few rows whose
    /// steps were long are solved apart. Says whether every root was found.
    #[inline(always)]
    pub(super) fn finish(&self, weight: &[f64], sd: f64, work: &mut RowEffectWork) -> bool {
        let n = weight.len();
        let (log_rate, miss) = (&mut work.rows.log_rate[..n], &mut work.rows.miss[..n]);
        let steps = &work.steepness[..n];
        let mut any_long = false;
        for i in 0..n {
            any_long |= steps[i].abs() > SHORT_STEP;
            let (x, second) = (steps[i], miss[i] * (miss[i] - 1.0));
            let third = second * (2.0 * miss[i] - 1.0);
            log_rate[i] += x * (miss[i] + x * (0.5 * second + x * (1.0 / 6.0) * third));
            miss[i] += x * (second + 0.5 * x * third);
        }
        if !any_long {
            return true;
        }
        let is_long = |&i: &usize| steps[i].abs() > SHORT_STEP && self.thinned[i] > 0.0;
        let long: Vec<usize> = (0..n).filter(is_long).collect();
        let mut logits: Vec<f64> = long.iter().map(|&i| work.rows.logit[i]).collect();
        find_roots(&mut logits, 1e-6, |logits, steps| {
            for ((&i, &logit), x) in long.iter().zip(logits).zip(steps) {
                log_rate[i] = log_logistic(logit);
                miss[i] = (log_rate[i] - logit).exp();
                let value = work.v[i] + weight[i] * log_rate[i] + work.constant[i];
                let change = step(value, weight[i], sd, miss[i]);
                *x = sd * change;
                (work.v[i], work.rows.logit[i]) = (work.v[i] + change, logit + *x);
                log_rate[i] += miss[i] * *x;
                miss[i] -= miss[i] * (1.0 - miss[i]) * *x;
            }
        })
    }
}

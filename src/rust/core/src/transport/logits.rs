//! Independent effects, given noisy observations of the logits that they add to.
//!
//! [Audits](super::audits) make such observations, and so do the contrasts between large counts. An
//! effect must then fall as the rest of the logit rises, whatever its sd. Let the observations give
//! it the precision `q`, and let `score` be their gradient where it is zero. With `z` standing for
//! what the prior and all other data would give,
//!
//! ```text
//! t = 1 / sqrt(1 + sd^2 q)        v = t z + t^2 sd score
//! ```

use crate::linear::{Processor, sum_of_logs};
use crate::model::Slot;

/// The variance of a logit at which its effect follows the data half way.
const WIDE: f64 = 4.0;

/// How far an effect should follow a quadratic likelihood, if that leaves its logit this `variance`.
///
/// Over a range of many logits no likelihood is quadratic: it is a step, from "next to nothing was
/// reported" to "next to everything". The effect then has its prior's shape on one side of the step, and
/// scales with its sd as if there were no data.
#[inline(always)]
pub(super) fn trust(variance: f64) -> f64 {
    1.0 / (1.0 + (variance * (1.0 / WIDE)).powi(2))
}

#[derive(Debug, Clone)]
pub(super) struct Logits {
    /// `q`
    pub precision: Vec<f64>,
    /// The score where every logit is zero, and what the logits add to it.
    pub linear: Vec<f64>,
    weights: Slot,
}

/// One row's observation.
#[derive(Debug, Clone, Copy)]
pub(super) struct Observed {
    pub row: usize,
    pub variable: usize,
    /// What multiplies the effect in the row's logit.
    pub weight: f64,
    /// The row's gradient in its logit `t` is `linear - curvature t`.
    pub curvature: f64,
    pub linear: f64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct LogitsWork {
    /// `t`
    spread: Vec<f64>,
    /// The mean of `v`, and then the gradient in the score.
    mean: Vec<f64>,
}

impl Logits {
    /// Takes the numbers of rows and variables, and the effects' typical sd.
    pub fn new(
        observed: &[Observed],
        [rows, variables]: [usize; 2],
        sd: f64,
        processor: Processor,
    ) -> Self {
        let (mut precision, mut linear) = (vec![0.0; variables], vec![0.0; variables]);
        for x in observed {
            precision[x.variable] += x.weight * x.weight * x.curvature;
        }
        let trust = |q: &f64| trust(1.0 / (sd.powi(-2) + q.max(0.0)));
        let trusted: Vec<f64> = precision.iter().map(trust).collect();
        let (mut variable, mut weights) = (vec![0; rows], vec![0.0; rows]);
        for x in observed {
            let weight = trusted[x.variable] * x.weight;
            (variable[x.row], weights[x.row]) = (x.variable as u32, -weight * x.curvature);
            linear[x.variable] += weight * x.linear;
        }
        Self {
            precision: precision
                .iter()
                .zip(trusted)
                .map(|(q, trust)| trust * q.max(0.0))
                .collect(),
            linear,
            weights: Slot::new(variable, weights, processor),
        }
    }

    fn place(&self, sd: f64, logits: &[f64], work: &mut LogitsWork) {
        let LogitsWork { spread, mean } = work;
        spread.clone_from(&self.precision);
        mean.clone_from(&self.linear);
        self.weights.add_to_variables(logits, mean);
        for (t, mean) in spread.iter_mut().zip(mean) {
            let variance = 1.0 / (1.0 + sd * sd * *t);
            (*t, *mean) = (variance.sqrt(), variance * sd * *mean);
        }
    }

    /// Turns `z` into `v`, given the logits without the effect, and returns the log Jacobian.
    #[inline(never)]
    pub fn forward(&self, sd: f64, logits: &[f64], work: &mut LogitsWork, z: &mut [f64]) -> f64 {
        self.place(sd, logits, work);
        for (j, z) in z.iter_mut().enumerate() {
            *z = work.spread[j] * *z + work.mean[j];
        }
        sum_of_logs(&work.spread)
    }

    /// Turns `derivative`, the gradient in `v`, into that in `z`. Adds to that in the logits, and
    /// returns that in the log of the sd. The log Jacobian's part is included.
    #[inline(never)]
    pub fn backward(
        &self,
        sd: f64,
        v: &[f64],
        work: &mut LogitsWork,
        derivative: &mut [f64],
        by_logits: &mut [f64],
    ) -> f64 {
        let mut by_log_sd = 0.0;
        for (j, by_v) in derivative.iter_mut().enumerate() {
            let (t, mean) = (work.spread[j], work.mean[j]);
            by_log_sd += *by_v * mean + (t * t - 1.0) * (1.0 + *by_v * (v[j] + mean));
            work.mean[j] = *by_v * t * t * sd;
            *by_v *= t;
        }
        self.weights.add_to_rows(1.0, &work.mean, by_logits);
        by_log_sd
    }

    /// Turns `v` into `z`.
    pub fn invert(&self, sd: f64, logits: &[f64], work: &mut LogitsWork, v: &mut [f64]) {
        self.place(sd, logits, work);
        for (j, v) in v.iter_mut().enumerate() {
            *v = (*v - work.mean[j]) / work.spread[j];
        }
    }
}

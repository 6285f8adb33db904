//! Quadratic approximations to evidence that sees logits directly, as an audit does.
//!
//! Such evidence has rows of its own, after those of the table. Each one's log likelihood is close to
//! `h t - q t^2 / 2` in its logit `t`.

use super::sums::Sums;
use crate::model::Rows;

/// A quadratic peaks no further than this from where it was measured. The logistic curve is all but
/// straight in its tails, where the curvature says nothing of how far to go.
const LONGEST_STEP: f64 = 2.0;

#[derive(Debug, Clone, Default)]
pub(super) struct Audits {
    /// The first of their rows.
    pub first: usize,
    /// The cases that each row has.
    cases: Vec<f64>,
    /// `q` and `h`.
    pub quadratics: Vec<[f64; 2]>,
}

impl Audits {
    /// Quadratics at each row's own share reported. `gradient` is the likelihood's, at a logit of zero.
    pub fn new(first: usize, cases: Vec<f64>, gradient: &[f64]) -> Self {
        let quadratic = |(cases, gradient): (&f64, &f64)| {
            let rate = (0.5 + gradient / (cases + 1.0)).clamp(1e-9, 1.0 - 1e-9);
            let curvature = cases * rate * (1.0 - rate);
            [curvature, curvature * (rate / (1.0 - rate)).ln()]
        };
        Self {
            first,
            quadratics: cases
                .iter()
                .zip(&gradient[first..])
                .map(quadratic)
                .collect(),
            cases,
        }
    }

    /// `rows` hold the gradient of the likelihood alone.
    pub fn observe(&self, rows: &Rows, sums: &mut Sums<3>) {
        sums.add((self.first..).zip(&self.cases).map(|(i, cases)| {
            let curvature = cases * rows.miss[i] * (1.0 - rows.miss[i]);
            [rows.logit[i], rows.by_logit[i], curvature]
        }));
    }

    pub fn refit(&mut self, sums: &Sums<3>) {
        for (quadratic, [logit, gradient, curvature]) in
            self.quadratics.iter_mut().zip(sums.means())
        {
            let curvature = curvature.max(gradient.abs() / LONGEST_STEP);
            *quadratic = [curvature, curvature * logit + gradient];
        }
    }
}

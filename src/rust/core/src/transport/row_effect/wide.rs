//! The equations of a row effect that is so wide that the logistic curve is nowhere near straight.
//!
//! A row may then lie anywhere from the foot of the curve, where its count follows the effect, to the top,
//! where it does not. The equation keeps its form, with three changes:
//!
//! - `c` is cut back until the noise has about the prior's scale at the top, and the count's at the foot;
//! - the equation is centred on the row's means in the warm-up;
//! - the quadratic that the process sees is measured too, so it takes in any other evidence on the row.

use super::{RowEffect, RowEffectFrame, RowEffectWork};
use crate::linear::sum_of_logs;
use crate::model::Rows;
use crate::transport::globals::Values;
use crate::transport::logits::trust;
use crate::transport::sums::Sums;

/// The most that `c^2 w` can be.
const MOST_PRECISION: f64 = 2.0;

/// The most curvature that is added for a count that is sometimes at the top of the curve. The limit
/// that a larger count sets is left to the process's bound.
pub(super) const MOST_CURVATURE: f64 = 12.0;

impl RowEffect {
    /// Adds each row's effect and log mean, then its log mean `before` the effect, the gradient in that,
    /// and the gradient's square.
    pub fn observe_wide(before: &Rows, work: &RowEffectWork, sums: &mut Sums<5>) {
        let rows = before.log_mean.iter().zip(&before.by_log_mean).enumerate();
        sums.add(rows.map(|(i, (&first, &g))| [work.v[i], work.rows.log_mean[i], first, g, g * g]));
    }

    /// As [`Self::integrate`], given the `means` of those sums.
    pub(super) fn integrate_wide(
        &self,
        means: &[[f64; 5]],
        values: &Values,
        relative_miss: &[f64],
        [weight, linear]: [&mut [f64]; 2],
        frame: &mut RowEffectFrame,
    ) {
        let (reach, variance) = (self.reach(values), self.sd(values).powi(2));
        for (i, (weight, linear)) in weight.iter_mut().zip(linear).enumerate() {
            let (w, plain) = (*weight, reach * relative_miss[i] * self.thinned[i]);
            let kept = 1.0 / (1.0 + plain * plain * w);
            let c = (plain * trust(variance * kept)).min((MOST_PRECISION / w).sqrt());
            (frame.weight[i], frame.linear[i]) = (c * w, c * *linear);
            (frame.norm[i], frame.rate[i]) = ((1.0 + c * c * w).sqrt(), 0.0);
            (*weight, *linear) = (kept * w, kept * *linear);
            if let Some([v, log_mean, first, gradient, square]) = means.get(i) {
                frame.linear[i] = v + c * w * log_mean;
                // The variance of a gradient is the curvature with the noise held fixed, which overstates it.
                *weight += (0.5 * (square - gradient * gradient))
                    .min(w + 0.5)
                    .min(self.most_curvature);
                // Far from the posterior, a gradient says which way to go but not how far.
                *weight = weight.max(gradient.abs() / (1.0 + 2.0 * plain));
                *linear = *weight * first + gradient;
            }
        }
        frame.log_norms = sum_of_logs(&frame.norm);
    }
}

//! What sees a term's logits themselves: audits, and the contrasts between a level's counts.
//!
//! A process effect that matches a level can explain whatever the level's rows share. But where they
//! differ in their shares missed, the reporting effect moves some more than others, and large counts
//! measure that closely. To first order they observe a weighted sum of the logits.

use super::{Noncentring, RowWeights};
use crate::linear::add_scaled;
use crate::transport::audits::Audits;
use crate::transport::globals::Values;
use crate::transport::logits::{Logits, Observed};

/// Observations are ignored unless they give some level this share of its prior's precision.
const WORTHWHILE: f64 = 0.2;

/// The contrasts' observation is within this of where the logits have been, as the logistic curve is
/// not straight for any further.
const LONGEST_STEP: f64 = 1.0;

impl Noncentring {
    /// The contrasts, with each level's score at its usual logits. The arrays are each level's sums of
    /// the precision, and of that times the row's share missed over the typical one.
    fn contrasts(
        &self,
        typical: &Values,
        of_row: &dyn Fn(usize) -> RowWeights,
        [plain, crossed]: [&[f64]; 2],
    ) -> (Vec<Observed>, Vec<f64>) {
        let mut variance: Vec<f64> = plain.iter().map(|x| 1.0 / x).collect();
        for ((competitor, shares), _) in self.nested.iter().zip(&self.is_finer).filter(|x| *x.1) {
            let of_competitor = competitor.variance(&typical.parameters.hyperparameters);
            add_scaled(&mut variance, of_competitor, shares);
        }
        let (miss, mut scores) = (typical.log_miss.exp(), vec![0.0; plain.len()]);
        let observed = |&(row, j, weight): &(usize, usize, f64)| {
            let found = of_row(row);
            let undiluted = found.precision * miss * (found.relative_miss - crossed[j] / plain[j]);
            let contrast = undiluted / (plain[j] * variance[j]);
            let curvature = contrast * miss * found.relative_miss;
            scores[j] += weight * contrast * found.residual;
            Observed {
                row,
                variable: j,
                weight,
                curvature,
                linear: curvature * found.logit,
            }
        };
        let rows = self.rows.iter().filter(|x| plain[x.1] > 0.0);
        (rows.map(observed).collect(), scores)
    }

    /// Sets the observations of the logits, and takes the contrasts' precision out of `squared`, which
    /// goes with the other two arrays. `later` is the variance that later terms add to each logit.
    pub(super) fn observe_logits(
        &mut self,
        (typical, sd): (&Values, f64),
        of_row: &dyn Fn(usize) -> RowWeights,
        (audits, later): (&Audits, &[f64]),
        [plain, crossed, squared]: [&mut [f64]; 3],
    ) {
        let (mut observed, mut scores) = Default::default();
        if self.has_contrasts {
            (observed, scores) = self.contrasts(typical, of_row, [plain, crossed]);
        }
        observed.extend(self.audited.iter().map(|&(row, variable, weight)| {
            let [q, h] = audits.quadratics[row - audits.first];
            let kept = 1.0 / (1.0 + q * later[row]);
            Observed {
                row,
                variable,
                weight,
                curvature: kept * q,
                linear: kept * h,
            }
        }));
        let mut logits = Logits::new(&observed, [later.len(), plain.len()], sd, self.processor);
        for ((linear, q), score) in logits.linear.iter_mut().zip(&logits.precision).zip(scores) {
            *linear += score.min(LONGEST_STEP * q).max(-LONGEST_STEP * q);
        }
        let is_worthwhile = logits.precision.iter().any(|q| sd * sd * q > WORTHWHILE);
        if !(is_worthwhile && logits.linear.iter().all(|x| x.is_finite())) {
            return self.logits = None;
        }
        for j in (0..plain.len()).filter(|&j| plain[j] > 0.0) {
            if self.has_contrasts {
                squared[j] = crossed[j] * crossed[j] / plain[j];
            }
            let kept = 1.0 / (1.0 + sd * sd * logits.precision[j]);
            squared[j] *= kept;
            self.evidence[j] *= kept;
        }
        self.logits = Some(logits);
    }
}
